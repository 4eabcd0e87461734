"""Overruling what was decided about files, or answering what could not be."""

from collections.abc import Mapping
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.recording import Ground
from miapp.errors import MiappError
from miapp.formats.reading.options import SETTINGS_FILE, TOPICS, Question, ReadOptions, as_text
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import form, label, tick

_FIELDS = {
    "variables": ("Variables or sheet", "Such as data=X,labels=y"),
    "axes": ("Order of the axes", "Such as samples,channels"),
    "force_sfreq": ("Sampling rate (Hz)", ""),
    "unit": ("Unit", ""),
    "eeg": ("EEG channels", "Such as C3,Cz,C4 or 1-22"),
    "channel_names": ("Channel names", "Such as C3,Cz,C4 or Ch1=C3"),
    "markers": ("Column of the classes", ""),
    "labels": ("File of labels", "Its full path"),
    "events": ("Markers' classes", "Such as 0=left,1=right"),
    "cue_at": ("Cue after (s)", ""),
    "imagery": ("Imagery lasts (s)", ""),
    "task": ("BIDS task", "Such as imagery"),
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
        super().__init__(parent, "How are these files to be read?", "Read again")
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
                now = f"Now: {decided[key].value}" if key in decided else ""
                edit.setPlaceholderText(". ".join(filter(None, (now, example))))
        self.keep_bad = tick("Also use trials and channels marked as bad", options.keep_bad)
        self.keep = tick(f"Keep for every file in {folder.name or folder} (in {SETTINGS_FILE})")
        self.arrange(
            label("Leave a field blank for miapp to decide.", "muted"),
            form({title: self.fields[key] for key, (title, _) in _FIELDS.items()}),
            self.keep_bad,
            self.keep,
        )
        if isinstance(fault, Question) and fault.key in self.fields:
            self.problem.say(f"{fault.cause} Choose under “{_FIELDS[fault.key][0]}”.", "warning")
            self.fields[fault.key].setFocus()
        elif fault:
            self.problem.say(str(fault), "bad")

    def apply(self) -> None:
        values = {key: box.currentText() for key, box in self.fields.items()}
        kept = {"sfreq": self.options.sfreq, "keep_bad": self.keep_bad.isChecked() or None}
        for key, text in values.items():  # one at a time, to name the field at fault
            ReadOptions().with_settings({key: text}, f"under “{_FIELDS[key][0]}”")
        self.options = ReadOptions().with_settings(values | kept)
