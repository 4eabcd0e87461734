"""Asking for what a recording does not say itself: its rate, or its labels."""

from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.errors import MiappError
from miapp.formats.reading.limits import MAX_SFREQ
from miapp.language import tr, tr_plural
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.files import ask_open
from miapp.ui.widgets import button, form, label, number, row


class RateDialog(Dialog):
    def __init__(self, parent: QWidget, name: str) -> None:
        super().__init__(parent, tr("What is the sampling rate?"), tr("Use this rate"))
        self.rate = number(0, 0, MAX_SFREQ, "Hz", decimals=2)
        self.rate.selectAll()
        self.arrange(
            label(
                tr(
                    "{file} does not state its rate. The amplifier's manual or settings give it; a "
                    "Unicorn records at 250 Hz. It is also used for the other files that state "
                    "none.",
                    file=name,
                )
            ),
            form({tr("Sampling rate"): self.rate}),
        )

    def apply(self) -> None:
        if not self.rate.value():
            raise MiappError(tr("No rate is given."), tr("Type the number of samples a second."))


class LabelsDialog(Dialog):
    """Once accepted, `file` is the label file, or None to go on with the labelled trials alone."""

    def __init__(self, parent: QWidget, name: str, unlabelled: int) -> None:
        super().__init__(parent, tr("Where are the labels?"), tr("Use this file"))
        self.file: Path | None = None
        self.path = QLineEdit()
        self.skip = button(tr("Go on without"), self.accept)
        self.arrange(
            label(
                tr_plural(
                    "{file} has {count} trial whose class is in another file: text with one label "
                    "to a line, a table by trial or by onset, or a MATLAB or NumPy file.",
                    "{file} has {count} trials whose classes are in another file: text with one "
                    "label to a line, a table by trial or by onset, or a MATLAB or NumPy file.",
                    unlabelled,
                    file=name,
                )
            ),
            form({tr("Label file"): row((self.path, 1), button(tr("Choose…"), self._browse))}),
            footer=(self.skip,),
        )

    def apply(self) -> None:
        if not Path(self.path.text()).is_file():
            raise MiappError(tr("There is no such file."), tr("Choose the file of the labels."))
        self.file = Path(self.path.text())

    def _browse(self) -> None:
        ask_open(self, tr("Open labels"), "*", lambda path: self.path.setText(str(path)))
