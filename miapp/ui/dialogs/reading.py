"""Overruling what was decided about files, or answering what could not be."""

from collections.abc import Mapping
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.recording import Ground
from miapp.errors import MiappError
from miapp.formats.reading.options import SETTINGS_FILE, TOPICS, Question, ReadOptions, as_text
from miapp.language import joined, listed, sentences, shown, tr
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import form, label, tick


def _such_as(example: str) -> str:
    return tr("Such as {example}", example=example)


_FIELDS = {
    "variables": (tr("Variables or sheet"), _such_as("data=X,labels=y")),
    "axes": (tr("Order of the axes"), _such_as("samples,channels")),
    "force_sfreq": (tr("Sampling rate (Hz)"), ""),
    "unit": (tr("Unit"), ""),
    "eeg": (tr("EEG channels"), _such_as(listed(("C3,Cz,C4", "1-22"), "or"))),
    "channel_names": (tr("Channel names"), _such_as(listed(("C3,Cz,C4", "Ch1=C3"), "or"))),
    "markers": (tr("Column of the classes"), ""),
    "labels": (tr("File of labels"), tr("Its full path")),
    "events": (tr("Markers' classes"), _such_as("0=left,1=right")),
    "cue_at": (tr("Cue after (s)"), ""),
    "imagery": (tr("Imagery lasts (s)"), ""),
    "task": (tr("BIDS task"), _such_as("imagery")),
}


class ReadingDialog(Dialog):
    """Once accepted, `options` has the user's settings, and `keep` says whether to store them."""

    def __init__(
        self,
        parent: QWidget,
        options: ReadOptions,
        folder: Path,
        grounds: Mapping[str, Ground],
        fault: MiappError | None = None,
    ) -> None:
        super().__init__(parent, tr("How are these files to be read?"), tr("Read again"))
        self.setMinimumWidth(620)
        self.options = options
        self.fields: dict[str, QComboBox] = {}
        decided = {TOPICS[topic]: ground for topic, ground in grounds.items() if topic in TOPICS}
        for key, (_, example) in _FIELDS.items():
            choices = decided[key].choices if key in decided and key != "eeg" else ()
            if isinstance(fault, Question) and fault.key == key:
                choices = fault.choices
            box = self.fields[key] = QComboBox()
            box.setEditable(True)
            box.addItems(choices)
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.setEditText(as_text(getattr(options, key)) if key in options.origins else "")
            if (edit := box.lineEdit()) is not None:
                now = tr("Now: {value}", value=decided[key].value) if key in decided else ""
                edit.setPlaceholderText(shown(joined(". ", filter(None, (now, example)))))
        self.keep_bad = tick(tr("Also use trials and channels marked as bad"), options.keep_bad)
        self.keep = tick(
            tr(
                "Keep for every file in {folder} (in {file})",
                folder=folder.name or folder,
                file=SETTINGS_FILE,
            )
        )
        self.arrange(
            label(tr("Leave a field blank for miapp to decide."), "muted"),
            form({title: self.fields[key] for key, (title, _) in _FIELDS.items()}),
            self.keep_bad,
            self.keep,
        )
        if isinstance(fault, Question) and fault.key in self.fields:
            remedy = tr("Choose under “{field}”.", field=_FIELDS[fault.key][0])
            self.problem.say(sentences(fault.cause, remedy), "warning")
            self.fields[fault.key].setFocus()
        elif fault:
            self.problem.say(str(fault), "bad")

    def apply(self) -> None:
        values = {key: box.currentText() for key, box in self.fields.items()}
        kept = {"sfreq": self.options.sfreq, "keep_bad": self.keep_bad.isChecked() or None}
        for key, text in values.items():  # one at a time, to name the field at fault
            ReadOptions().with_settings({key: text}, _FIELDS[key][0])
        self.options = ReadOptions().with_settings(values | kept)
