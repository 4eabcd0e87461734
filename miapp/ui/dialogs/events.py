"""Showing how recordings from elsewhere were read, and asking which marker is which class."""

import re
from collections import Counter
from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.markers import CLASSES, EventMap, classes_of
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.reading.tasks import pooled_tasks
from miapp.language import Text, sentences, shown, tr, tr_context, tr_plural
from miapp.language.names import class_name
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.recording_view import RecordingView
from miapp.ui.table import Table
from miapp.ui.widgets import Banner, as_tooltip, button, choice, label, row, tick

_MOST_MARKERS = 60
_MOST_WARNINGS = 4
_NO_MARKERS = tr(
    "There are no markers, so nothing says when which movement was imagined. Choose a recording "
    "that holds its cues."
)


class EventsDialog(Dialog):
    overrule = pyqtSignal(arguments=[])

    def __init__(self, parent: QWidget, recordings: Sequence[Recording]) -> None:
        super().__init__(parent, tr("Which marker is which movement?"), tr("Use these"))
        self.resize(1120, 700)
        self._recordings = recordings
        self.maps: list[EventMap] = []
        self.table = Table(
            [tr("File"), tr("Marker"), tr_context("how many", "Count"), tr("Class")], _NO_MARKERS
        )
        self.per_file = tick(tr("The markers mean different things in different files"))
        self.per_file.toggled.connect(self._list)
        self.classes: dict[tuple[int | None, str], QComboBox] = {}
        self.warnings, self.view = Banner(), RecordingView()
        self.file = choice({index: run.name for index, run in enumerate(recordings)})
        self.file.setAccessibleName(shown(tr("File shown")))
        self.file.currentIndexChanged.connect(self._show)
        self.about = label()
        self.change = button(tr("Change how it is read…"), self.overrule.emit)
        self.arrange(
            row(self.file, (self.about, 1)),
            self.warnings,
            (row((self.table, 1), (self.view, 2)), 1),
            self.per_file,
            footer=(self.change,),
        )
        self.change.hide()  # for whoever can read the files again to show
        for control in (self.per_file, self.file):
            control.setVisible(len(recordings) > 1)
        self._list()
        self.ok.setEnabled(bool(self.classes))

    @property
    def recording(self) -> Recording:
        """The one that is shown."""
        return self._recordings[self.file.currentIndex()]

    def apply(self) -> None:
        self.maps = [self._map(index) for index in range(len(self._recordings))]
        if len({name for mapping in self.maps for name in mapping.values()}) < 2:
            raise MiappError(
                tr("Fewer than two classes are chosen."), tr("Give each cue its class.")
            )
        for recording, mapping in zip(self._recordings, self.maps, strict=True):
            if recording.events and not any(event.name in mapping for event in recording.events):
                raise MiappError(
                    tr("No marker of {file} has a class.", file=recording.name),
                    tr("Give one, or leave the file out."),
                )

    def _map(self, index: int) -> dict[str, str]:
        return {
            marker: box.currentData()
            for (file, marker), box in self.classes.items()
            if file in (None, index) and box.currentData()
        }

    def _show(self) -> None:
        recording, runs = self.recording, self._recordings
        minutes = sum(run.duration_s for run in runs) / 60
        self.about.setText(
            sentences(
                tr_plural(
                    "{count} file, {minutes:.1f} min.",
                    "{count} files, {minutes:.1f} min.",
                    len(runs),
                    minutes=minutes,
                ),
                tr_plural(
                    "{file} has {count} channel at {rate:g} Hz.",
                    "{file} has {count} channels at {rate:g} Hz.",
                    len(recording.channels),
                    file=recording.name,
                    rate=recording.sfreq,
                ),
            )
        )
        notes = self._notes()
        self.warnings.setToolTip(as_tooltip(sentences(*notes)))
        if more := len(notes[_MOST_WARNINGS:]):
            # Translators: more warnings.
            notes[_MOST_WARNINGS:] = [tr("And {number} more.", number=more)]
        self.warnings.say(sentences(*notes), "warning")
        self.view.show_recording(recording, self._map(self.file.currentIndex()))

    def _notes(self) -> list[str]:
        own, runs = self.recording.warnings, self._recordings
        cued = [run for run in runs if run.events]
        bare = [
            tr("{file} has no markers, and is left out.", file=run.name)
            for run in runs
            if cued and not run.events
        ]
        others = {w: f"{run.name}: " + w for run in runs[::-1] for w in run.warnings}
        warnings = [*own, *(note for w, note in others.items() if w not in own)]
        # Its guesses stand in the table.
        warnings = [note for note in warnings if not note.startswith("Guessed ")]  # English
        return [*map(_without_flag, dict.fromkeys([*pooled_tasks(cued), *bare, *warnings]))]

    def _list(self) -> None:
        separate = self.per_file.isChecked()
        self.table.setColumnHidden(0, not separate)
        counts = Counter(
            (index if separate else None, event.name)
            for index, recording in enumerate(self._recordings)
            for event in recording.events
        )
        known = {
            event.name: name
            for run in self._recordings
            for event, name in zip(run.events, classes_of(run), strict=True)
            if name
        }
        known |= {marker: box.currentData() for (_, marker), box in self.classes.items()}
        most = _MOST_MARKERS * (len(self._recordings) if separate else 1)
        keys = sorted((key for key, _ in counts.most_common(most)), key=lambda k: (k[0] or 0, k[1]))
        self.table.fill(
            [
                (
                    tr_context("files", "All") if file is None else self._recordings[file].name,
                    re.sub(r"^(-?\d+)\.0+$", r"\1", name),  # as --events takes it
                    str(counts[file, name]),
                )
                for file, name in keys
            ]
        )
        options = {"": tr("Not a cue")} | {
            name: class_name(name) for name in (*CLASSES, *known.values()) if name
        }
        self.classes = {key: choice(options, known.get(key[1])) for key in keys}
        before: QWidget = self.table
        for index, ((_, marker), box) in enumerate(self.classes.items()):
            self.table.setCellWidget(index, 3, box)
            box.setAccessibleName(shown(tr("Class of {marker}", marker=marker)))
            self.setTabOrder(before, box)
            box.currentIndexChanged.connect(self._show)
            before = box
        self._show()


def _without_flag(note: str) -> str:
    """Here a button does what a flag does. A translation is not cut, and keeps its flag."""
    english = re.sub(r", as in --.*|\. If that is wrong, set --.*", ".", note)
    return Text(english, note.say) if isinstance(note, Text) else english
