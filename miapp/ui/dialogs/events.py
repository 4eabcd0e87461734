"""Showing how recordings from elsewhere were read, and asking which marker is which class."""

import html
import re
from collections import Counter
from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.cues import CLASSES, EventMap, classes_of
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.reading.tasks import pooled_tasks
from miapp.reports.plain_words import counted
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.recording_view import RecordingView
from miapp.ui.table import Table
from miapp.ui.widgets import Banner, button, choice, label, row, tick

_MOST_MARKERS = 60
_MOST_WARNINGS = 4
_NO_MARKERS = (
    "There are no markers, so nothing says when which movement was imagined. "
    "Choose a recording that holds its cues."
)


class EventsDialog(Dialog):
    overrule = pyqtSignal(arguments=[])

    def __init__(self, parent: QWidget, recordings: Sequence[Recording]) -> None:
        super().__init__(parent, "Which marker is which movement?", "Use these")
        self.resize(1120, 700)
        self._recordings = recordings
        self.maps: list[EventMap] = []
        self.table = Table(["File", "Marker", "Count", "Class"], _NO_MARKERS)
        self.per_file = tick("The markers mean different things in different files")
        self.per_file.toggled.connect(self._list)
        self.classes: dict[tuple[int | None, str], QComboBox] = {}
        self.warnings, self.view = Banner(), RecordingView()
        self.file = choice({index: run.name for index, run in enumerate(recordings)})
        self.file.setAccessibleName("File shown")
        self.file.currentIndexChanged.connect(self._show)
        self.about = label()
        self.change = button("Change how it is read…", self.overrule.emit)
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
            raise MiappError("Fewer than two classes are chosen.", "Give each cue its class.")
        for recording, mapping in zip(self._recordings, self.maps, strict=True):
            if recording.events and not any(event.name in mapping for event in recording.events):
                raise MiappError(
                    f"No marker of {recording.name} has a class.",
                    "Give one, or leave the file out.",
                )

    def _map(self, index: int) -> dict[str, str]:
        return {
            marker: box.currentData()
            for (file, marker), box in self.classes.items()
            if file in (None, index) and box.currentData()
        }

    def _show(self) -> None:
        shown, runs = self.recording, self._recordings
        self.about.setText(
            f"{counted(len(runs), 'file')}, {sum(r.duration_s for r in runs) / 60:.1f} min. "
            f"{shown.name} has {len(shown.channels)} channels at {shown.sfreq:g} Hz."
        )
        cued = [run for run in runs if run.events]
        bare = [f"{run.name} has no markers, and is left out." for run in runs if not run.events]
        others = {w: f"{run.name}: {w}" for run in runs[::-1] for w in run.warnings}
        own = [*shown.warnings, *(note for w, note in others.items() if w not in shown.warnings)]
        # Its guesses stand in the table, and here a button does what a flag does.
        own = [note for note in own if not note.startswith("Guessed ")]
        notes = [*pooled_tasks(cued), *bare * bool(cued), *own]
        notes = [
            re.sub(r", as in --.*|\. If that is wrong, set --.*", ".", note)
            for note in dict.fromkeys(notes)
        ]
        self.warnings.setToolTip(f"<p>{html.escape(' '.join(notes))}</p>")
        more = [f"And {len(notes[_MOST_WARNINGS:])} more."] * (len(notes) > _MOST_WARNINGS)
        self.warnings.say(" ".join(notes[:_MOST_WARNINGS] + more), "warning")
        self.view.show_recording(shown, self._map(self.file.currentIndex()))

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
                    "All" if file is None else self._recordings[file].name,
                    re.sub(r"^(-?\d+)\.0+$", r"\1", name),  # as --events takes it
                    str(counts[file, name]),
                )
                for file, name in keys
            ]
        )
        options = {"": "Not a cue"} | {name: name for name in (*CLASSES, *known.values()) if name}
        self.classes = {key: choice(options, known.get(key[1])) for key in keys}
        before: QWidget = self.table
        for index, ((_, marker), box) in enumerate(self.classes.items()):
            self.table.setCellWidget(index, 3, box)
            box.setAccessibleName(f"Class of {marker}")
            self.setTabOrder(before, box)
            box.currentIndexChanged.connect(self._show)
            before = box
        self._show()
