"""Measuring the cue delay with a photodiode."""

import re
from datetime import date

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QWidget

from miapp.eeg.photodiode import Lag
from miapp.language import sentences, tr, tr_plural
from miapp.session.rig.rig import Rig
from miapp.session.rig.timing_check import FLASHES, TimingCheck
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import Banner, choice, form, label
from miapp.ui.workspace import Workspace

_PHOTODIODE = re.compile("photo|diode|light", re.IGNORECASE)
_ITS_NAME = "Photodiode"  # English: as channel names are read
_STEADY_MS = 15.0  # about one frame


class TimingDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, tr("Check timing"), tr("Start"))
        self._workspace, self.flashes = workspace, FLASHES
        self._rig: Rig = workspace.rig
        assert self._rig.amplifier is not None
        inputs, last = self._rig.amplifier.inputs, self._rig.last_timing()
        self._names = [role.name for role in inputs.roles]
        likely = [
            *(row for row, name in enumerate(self._names) if name == last.get("input")),
            *(row for row, name in enumerate(self._names) if _PHOTODIODE.search(name)),
            *inputs.other_rows,
            len(self._names) - 1,
        ]
        self.input = choice({r: f"{r + 1}: {n}" for r, n in enumerate(self._names)}, likely[0])
        self.bar, self.status = QProgressBar(), Banner()
        self.bar.setTextVisible(False)
        self.bar.hide()
        if last:
            self.status.say(
                tr(
                    "Measured on {day}: a delay of {delay:.0f} ms, with {jitter:.0f} ms of jitter.",
                    day=date.fromisoformat(last["date"]),
                    delay=last["lag_ms"],
                    jitter=last["jitter_ms"],
                )
            )
        self._check: TimingCheck | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self.cancel.setText(tr("Close"))
        self.finished.connect(self._end)
        self.arrange(
            label(
                tr(
                    "Fix a photodiode to the bottom right corner of the patient's screen, and plug "
                    "it into a spare input. The corner flashes for a minute, so do this without "
                    "the patient. The delay is kept for this amplifier, and added to every cue."
                )
            ),
            form({tr("Photodiode's input"): self.input}),
            self.bar,
            self.status,
        )

    def _submit(self) -> None:
        self._workspace.show_patient_screen()
        self._check = TimingCheck(self._rig, self.input.currentData(), self.flashes)
        self._workspace.uncover_patient_screen()
        self.status.say(tr("Flashing…"))
        self._show_running(True)
        self._timer.start(100)

    def _follow(self) -> None:
        if self._check is None:
            return
        self.bar.setValue(round(100 * self._check.progress))
        with self.problem.catching():
            try:
                lag = self._check.poll()
            except BaseException:
                self._end()
                self.status.clear()
                raise
            if lag is not None:
                self._end()
                self._keep(lag)

    def _keep(self, lag: Lag) -> None:
        assert self._rig.amplifier is not None
        name = self._names[self.input.currentData()]
        self._rig.save_timing(lag, name)
        words = [
            tr_plural(
                "Saved: a delay of {delay:.0f} ms, with {jitter:.0f} ms of jitter, from {found} of "
                "{count} flash.",
                "Saved: a delay of {delay:.0f} ms, with {jitter:.0f} ms of jitter, from {found} of "
                "{count} flashes.",
                lag.flashes,
                delay=lag.lag_ms,
                jitter=lag.jitter_ms,
                found=lag.found,
            )
        ]
        if lag.jitter_ms > _STEADY_MS:
            words.append(
                tr("That is unsteady: close other programs, and check the amplifier's link.")
            )
        if name in self._rig.amplifier.channels:
            words.append(
                tr(
                    "If it stays plugged in, call {input} {name} under Channel names.",
                    input=name,
                    name=_ITS_NAME,
                )
            )
        self.status.say(sentences(*words), "warning" if lag.jitter_ms > _STEADY_MS else "good")

    def _end(self) -> None:
        self._timer.stop()
        check, self._check = self._check, None
        if check is not None:
            check.close()
            self._show_running(False)

    def _show_running(self, running: bool) -> None:
        self.bar.setValue(0)
        self.bar.setVisible(running)
        self.ok.setEnabled(not running)
        self.input.setEnabled(not running)
        self.cancel.setText(tr("Stop") if running else tr("Close"))
