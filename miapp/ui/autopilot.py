"""Steps through a whole visit unattended, by the same buttons that an operator presses."""
# English: only a command prints these words, and a step is known by its English in any language.

import time
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QEventLoop, QTimer

from miapp.errors import MiappError
from miapp.session.rig.stimulator import Armed
from miapp.session.run.run import Run
from miapp.session.visit import next_run
from miapp.session.visit.visit import Visit
from miapp.stimulus import messages
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.override import OverrideDialog
from miapp.ui.main_window import MainWindow
from miapp.ui.pages.patient import PatientPage
from miapp.ui.pages.signal import SignalPage

_PATIENCE_S = 120.0


class Autopilot:
    def __init__(
        self, window: MainWindow, screenshots: Path | None, tell: Callable[[float, str], None]
    ) -> None:
        self._window, self._screenshots, self._tell = window, screenshots, tell
        self._unexpected: list[str] = []
        window.failed_unexpectedly.connect(self._unexpected.append)
        self._shots = 0
        self.armed: Armed | None = None  # as the feedback run began

    def fly(self, pseudonym: str) -> Visit:
        """A visit of this patient, with the amplifier that the window has on offer."""
        window = self._window
        assert isinstance(window.page, PatientPage)
        window.page.choose(patient := window.workspace.registry.patient(pseudonym))
        self._shoot("patient")
        if window.workspace.registry.models(patient.id):  # Start visit would skip the calibration
            window.workspace.begin_visit(patient)
            window.go("amplifier")
        else:
            self._press("Start visit")
        visit = window.workspace.visit
        assert visit is not None
        self._shoot("amplifier")
        self._tell(0.0, "Connecting")
        self._press("Connect")
        self._wait(lambda: isinstance(window.page, SignalPage) and bool(window.page.findings))
        self._wait(lambda: visit.rig.window.is_open)
        self._shoot("signal-check")
        self._press("Next: calibrate")
        self._shoot("calibration-set-up")
        planned = next_run.planned_calibration_runs(visit)
        for number in range(planned):
            self._tell(0.1 + 0.5 * number / planned, f"Calibration run {number + 1} of {planned}")
            self._press("Start the next run" if number else "Start calibration")
            if (conductor := window.workspace.conductor) and conductor.lesson:
                conductor.skip()  # nobody is there to learn from it
            self._see_through(visit, None if number else RunKind.CALIBRATION)
        self._press("Next: train")
        self._tell(0.6, "Training")
        self._press("Train")
        self._wait(lambda: visit.learning.trained is not None, patience_s=1800)
        self._shoot("train")
        window.links["feedback"].click()
        self._shoot("feedback-set-up")
        self._tell(0.7, "Feedback run")
        self.armed = visit.rig.stimulator.armed
        self._start_feedback(visit)
        self._see_through(visit, RunKind.FEEDBACK)
        if (disarmed := visit.rig.stimulator.disarmed) and not disarmed.is_expected:
            raise MiappError(disarmed.words, "Mend that and run the demo again.")
        self._press("Next: summary")
        self._wait(lambda: not window.workspace.background.busy)
        self._shoot("summary")
        self._press("Finish visit")
        self._wait(lambda: window.workspace.visit is None)
        self._tell(1.0, "Done")
        return visit

    def _start_feedback(self, visit: Visit) -> None:
        if not next_run.grounds(visit).objections:
            self._press("Start feedback")
            return
        self._press("Start all the same…")
        dialog = self._window.findChild(OverrideDialog)
        assert dialog is not None
        dialog.reason.setText("Unattended demonstration")
        dialog.ok.click()

    def _see_through(self, visit: Visit, pictured: RunKind | None) -> None:
        self._wait(lambda: visit.run_record is not None)
        run = visit.run
        assert run is not None
        patience_s = _PATIENCE_S + 2 * run.time_left_s
        if pictured and self._screenshots:
            self._wait(lambda: run.finished or _is_photogenic(run), patience_s)
            visit.rig.window.send(messages.Screenshot(self._path(f"patient-{pictured}")))
            self._shoot(str(pictured))
        self._wait(lambda: visit.run_record is None, patience_s)
        if run.failure:
            raise MiappError(run.failure, "Mend that and run the demo again.")

    def _press(self, words: str) -> None:
        def ready() -> bool:
            return self._window.page.step == words and self._window.page.primary.isEnabled()

        self._wait(ready)
        self._window.page.primary.click()

    def _wait(self, done: Callable[[], bool], patience_s: float = _PATIENCE_S) -> None:
        window, deadline = self._window, time.monotonic() + patience_s
        while not done():
            trouble = self._unexpected or [
                window.problem.words or window.workspace.rig.window.failure or ""
            ]
            if not window.isVisible():
                trouble = ["The window was closed."]
            elif time.monotonic() > deadline:
                trouble = [f"Nothing happened on the {window.page_name} page."]
            if trouble[0]:
                raise MiappError(f"The demo stopped. {trouble[0]}", "`miapp doctor` may tell more.")
            loop = QEventLoop()
            QTimer.singleShot(20, loop.quit)
            loop.exec()

    def _path(self, name: str) -> Path:
        assert self._screenshots is not None
        self._shots += 1
        return self._screenshots / f"{self._shots:02d}-{name}.png"

    def _shoot(self, name: str) -> None:
        if self._screenshots is not None:
            settled = time.monotonic() + 0.1
            self._wait(lambda: time.monotonic() > settled)
            self._window.grab().save(str(self._path(name)))


def _is_photogenic(run: Run) -> bool:
    """Well into a trial's imagery, with some trials done."""
    begun = not run.live or any(2 < time < 3.5 for time, _ in run.live.trace[-1:])
    cued = run.scene in run.timeline.labels
    return len(run.outcomes) >= 0.6 * len(run.timeline.trials) and cued and begun
