"""What the calibration and feedback pages share: a set-up view, then the run as it goes."""

import time
from typing import TYPE_CHECKING, ClassVar

from PyQt6.QtWidgets import QLineEdit, QProgressBar, QStackedWidget, QWidget

from miapp.protocol import markers
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.dialog import confirm
from miapp.ui.pages.page import ONE_SCREEN, NextStep, Page
from miapp.ui.plots.eeg import RhythmPower, Traces
from miapp.ui.widgets import Banner, Item, Tone, button, card, column, label, panel, row
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run.run import Run

_SCENES = {
    markers.READY: "Get ready",
    markers.BASELINE_START: "Resting baseline",
    markers.BASELINE_END: "Get ready",
    markers.TRIAL_START: "Fixation cross",
    markers.RELAX: "Relax",
    markers.TRIAL_END: "Relax",
    markers.BREAK: "Break",
    markers.PAUSE: "Paused",
    markers.RUN_END: "Finished",
}
_DRAWN_MARKERS = (markers.BEEP, markers.RELAX, markers.PAUSE, markers.NOTE_PREFIX)
_RHYTHMS_EVERY_S = 0.25


class RunningPage(Page):
    kind: ClassVar[RunKind]

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.run: Run | None = None
        self.scene = label(role="heading", wrap=False)
        self.scene.setMinimumWidth(150)
        self.count = label(wrap=False)
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.status = Banner()
        self.traces, self.rhythms = Traces(seconds=10, most=8), RhythmPower()
        self.note = QLineEdit()
        self.note.setPlaceholderText("Type a note and press Enter to mark this moment")
        self.note.setAccessibleName("Note")
        self.note.setMinimumWidth(340)
        self.note.returnPressed.connect(self._add_note)
        self.stop = button("Stop", self._ask_to_stop)
        self.uncover = button("Show the patient's window", workspace.uncover_patient_screen)
        self.again = button("Another run", self._set_up_again)
        self._views = QStackedWidget()
        self._rhythms_drawn = 0.0
        self._end_was_seen = False

    def arrange_views(self, set_up: QWidget, *live: Item, footer: tuple[Item, ...] = ()) -> None:
        progress = card("", row(self.scene, (self.bar, 1), self.count))
        eeg = row((card("", self.traces), 3), (card("", self.rhythms), 2))
        self._views.addWidget(set_up)
        self._views.addWidget(panel(column(progress, self.status, *live, (eeg, 5))))
        self.arrange(
            (self._views, 1), footer=(self.stop, self.note, self.uncover, self.again, *footer)
        )

    def show_set_up(self) -> None:
        """Bring the set-up view up to date."""

    def first_step(self) -> NextStep:
        raise NotImplementedError

    def step_after(self, run: "Run") -> NextStep:
        raise NotImplementedError

    def result(self, run: "Run") -> None:
        """Say in `status` how the finished run went."""

    def watch(self) -> None:
        """Show the run that has just started."""
        self.run = self.visit.run
        self._views.setCurrentIndex(1)
        self.tick()

    def enter(self) -> None:
        # A run that ended while the operator was at the signal check still shows its result.
        unseen = self.run is not None and self.run is self.visit.run and not self._end_was_seen
        if not unseen:
            self._set_up_again()

    def refresh(self) -> None:
        run = self.run
        recording = run is not None and not run.finished
        self._end_was_seen = not recording
        self.stop.setVisible(recording)
        self.note.setVisible(recording)
        self.uncover.setVisible(recording and self.workspace.has_one_screen)
        self.again.setVisible(run is not None and run.finished)
        if run is None:
            return
        done, planned = len(run.outcomes), len(run.timeline.trials)
        self.bar.setRange(0, planned)
        self.bar.setValue(planned if run.ended_early else done)
        minutes, seconds = divmod(round(run.time_left_s), 60)
        left = f"  ·  {minutes}:{seconds:02d} left" if recording else ""
        self.count.setText(f"{done} of {planned} trials{left}")
        self.scene.setText(_SCENES.get(run.scene, f"Cue: {run.scene}") if recording else "Finished")
        if recording:
            self._report_state(run)
            self._draw_eeg(run)
        elif run.failure:
            self.status.say(f"{run.failure} What was recorded is kept.", "bad")
        else:
            self.result(run)

    def _draw_eeg(self, run: "Run") -> None:
        drawn = (*_DRAWN_MARKERS, *run.timeline.labels)
        self.traces.follow(run.amplifier, [m for m in run.markers.copy() if m[1].startswith(drawn)])
        if time.monotonic() - self._rhythms_drawn > _RHYTHMS_EVERY_S:
            self._rhythms_drawn = time.monotonic()
            self.rhythms.follow(run.amplifier, self.visit.preferences.excluded)

    def next_step(self) -> NextStep:
        if self.run is None:
            return self.first_step()
        if self.run.finished:
            return self.step_after(self.run)
        if self.workspace.rig.window.failure:
            return "Restart the patient's screen", self.conductor.go_on
        if self.run.paused:
            return "Resume", self.conductor.go_on
        return "Pause", self.conductor.pause

    def _report_state(self, run: "Run") -> None:
        if run.amplifier.problem:
            words = "The run is paused. It goes on, repeating the lost trial, once the EEG is back."
            self.status.say(f"{run.amplifier.problem} {words}", "bad")
        elif run.held_because:
            tone: Tone = "bad" if self.workspace.rig.window.failure else "info"
            self.status.say(f"{run.held_because} The EEG is still being recorded.", tone)
        elif run.paused:
            self.status.say("Paused. A trial that was cut short will be repeated.")
        elif disarmed := self._unexpected_disarming():
            self.status.say(disarmed, "bad")
        elif not run.notice and self.workspace.has_one_screen and len(run.outcomes) < 3:
            self.status.say(f"{ONE_SCREEN} The button below shows it.")
        else:
            self.status.say(run.notice, "warning")

    def _unexpected_disarming(self) -> str | None:
        disarmed = self.conductor.disarming
        return disarmed.words if disarmed and not disarmed.is_expected else None

    def _set_up_again(self) -> None:
        self.run = None
        self._views.setCurrentIndex(0)
        self.workspace.show_patient_screen()
        self.show_set_up()

    def _ask_to_stop(self) -> None:
        self.conductor.pause()  # at once, so that nothing is triggered while the question is open
        words = "The run is paused. If you stop it, its whole trials so far are kept."
        confirm(self, "Stop this run?", words, "Stop the run", self.conductor.stop)

    def _add_note(self) -> None:
        if self.run is not None and self.note.text().strip():
            self.run.note(self.note.text().strip())
            self.note.clear()
