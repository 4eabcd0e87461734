"""The protocol editor."""

import random
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.errors import MiappError
from miapp.language import shown, tr
from miapp.language.names import class_name
from miapp.protocol.protocol import AFFECTED_HAND, CUES, FEEDBACKS, Protocol, ranges
from miapp.storage.protocols import read_protocol, save_protocol
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.files import ask_open
from miapp.ui.plots.timeline import TrialPreview
from miapp.ui.widgets import STRETCH, button, card, choice, form, label, number, row, tick

_OF_A_TRIAL = ("fixation_s", "beep_s", "imagery_s", "relax_s", "random_pause_s")


class ProtocolDialog(Dialog):
    def __init__(self, parent: QWidget, data_folder: Path, protocol: Protocol) -> None:
        super().__init__(parent, tr("Protocol"))
        self._data_folder, self.protocol = data_folder, protocol
        self.name, self.beep = QLineEdit(), tick(tr("Beep in each trial"))
        self.name.setMaxLength(80)
        self.classes = {
            c: tick(tr("affected hand") if c == AFFECTED_HAND else class_name(c)) for c in CUES
        }
        self.feedback = choice(FEEDBACKS)
        limits = ranges()
        self.numbers = {
            name: number(0, r.low, r.high, *(("s", 2) if name.endswith("_s") else ("", 0)))
            for name, r in limits.items()
        }
        self.preview, self.length = TrialPreview(), label(role="muted")
        trial = {limits[n].label: box for n, box in self.numbers.items() if n in _OF_A_TRIAL}
        run = {limits[n].label: box for n, box in self.numbers.items() if n not in _OF_A_TRIAL}
        share = limits["affected_percent"].label
        self.numbers["affected_percent"].setAccessibleName(shown(share))
        self.arrange(
            form(
                {
                    tr("Name"): self.name,
                    tr("Cues"): row(*self.classes.values(), STRETCH),
                    tr("Feedback"): row(
                        (self.feedback, 1), label(share, wrap=False), run.pop(share)
                    ),
                }
            ),
            row(
                card(tr("A trial"), form(trial), self.beep, STRETCH),
                card(tr("A run"), form(run), STRETCH),
            ),
            card("", self.preview, self.length),
            footer=(button(tr("Open a file…"), self._ask_file),),
        )
        self._show(protocol)
        for box in (*self.classes.values(), self.beep):
            box.toggled.connect(self._preview)
        self.feedback.activated.connect(self._preview)
        for spinner in self.numbers.values():
            spinner.valueChanged.connect(self._preview)

    def apply(self) -> None:
        self.protocol = save_protocol(self._data_folder, self._read())

    def _ask_file(self) -> None:
        ask_open(
            self, tr("Open a protocol"), "*.toml", lambda path: self._show(read_protocol(path))
        )

    def _show(self, protocol: Protocol) -> None:
        self._opened = protocol
        self.name.setText(shown(protocol.title))
        self.beep.setChecked(protocol.beep)
        self.feedback.setCurrentIndex(self.feedback.findData(protocol.feedback))
        for name, box in self.classes.items():
            box.setChecked(name in protocol.classes)
        for name, spinner in self.numbers.items():
            spinner.setValue(getattr(protocol, name))
        self._preview()

    def _read(self) -> Protocol:
        numbers: dict[str, Any] = {
            name: box.value() if box.decimals() else round(box.value())
            for name, box in self.numbers.items()
        }
        numbers["feedback"] = self.feedback.currentData()
        classes = tuple(name for name, box in self.classes.items() if box.isChecked())
        name = self.name.text().strip()
        if name == shown(self._opened.title):  # left as it was, so it is stored in English
            name = self._opened.name
        return Protocol(name, classes, self.beep.isChecked(), **numbers)

    def _preview(self) -> None:
        try:
            protocol = self._read()
        except MiappError as error:
            self.problem.say(str(error), "warning")
            return
        self.problem.clear()
        calibration, feedback = (
            protocol.timeline(protocol.classes, count, random.Random(0), n_catch)
            for count, n_catch in (
                (protocol.trials, protocol.catch_trials),
                (protocol.feedback_trials, protocol.feedback_catch_trials),
            )
        )
        self.preview.show_trial(replace(calibration.trials[0], blank_s=protocol.random_pause_s))
        self.length.setText(
            tr(
                "Calibration takes {calibration:.1f} min, and a feedback run {feedback:.1f} min.",
                calibration=protocol.runs * calibration.duration_s / 60,
                feedback=feedback.duration_s / 60,
            )
        )
