"""Opening recordings from elsewhere, and saying which of their markers is which class."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.cues import CLASSES, EventMap, count_unlabelled, default_event_map
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.read import main_file, read_recording, runs_at
from miapp.formats.reading.options import MissingRate
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.files import ask_several
from miapp.ui.dialogs.missing import LabelsDialog, RateDialog
from miapp.ui.table import Table
from miapp.ui.widgets import Banner, attempt, choice, counted, label, tick
from miapp.ui.workspace import Workspace

_MOST_MARKERS = 60
_NO_MARKERS = (
    "There are no markers, so nothing says when which movement was imagined. "
    "Choose a recording that holds its cues."
)
Chosen = Callable[[list[Recording], list[EventMap]], object]


class EventsDialog(Dialog):
    def __init__(self, parent: QWidget, recordings: Sequence[Recording]) -> None:
        super().__init__(parent, "Which marker is which movement?", "Use these")
        self.resize(700, 520)
        self._recordings = recordings
        self.maps: list[EventMap] = []
        self.table = Table(["File", "Marker", "Count", "Class"], _NO_MARKERS)
        self.per_file = tick("The markers mean different things in different files")
        self.per_file.toggled.connect(self._list)
        self.classes: dict[tuple[int | None, str], QComboBox] = {}
        warnings = Banner()
        first = recordings[0]
        about = (
            f"{counted(len(recordings), 'file')}, "
            f"{sum(r.duration_s for r in recordings) / 60:.1f} min. "
            f"{first.name} has {len(first.channels)} channels at {first.sfreq:g} Hz."
        )
        self.arrange(label(about), warnings, (self.table, 1), self.per_file)
        self.per_file.setVisible(len(recordings) > 1)
        warnings.say(" ".join(dict.fromkeys(w for r in recordings for w in r.warnings)), "warning")
        self._list()
        self.ok.setEnabled(bool(self.classes))

    def apply(self) -> None:
        self.maps = [
            {
                marker: box.currentData()
                for (file, marker), box in self.classes.items()
                if file in (None, index) and box.currentData()
            }
            for index in range(len(self._recordings))
        ]
        if len({name for mapping in self.maps for name in mapping.values()}) < 2:
            raise MiappError("Fewer than two classes are chosen.", "Give each cue its class.")
        for recording, mapping in zip(self._recordings, self.maps, strict=True):
            if not any(event.name in mapping for event in recording.events):
                raise MiappError(
                    f"No marker of {recording.name} has a class.",
                    "Give one, or leave the file out.",
                )

    def _list(self) -> None:
        separate = self.per_file.isChecked()
        self.table.setColumnHidden(0, not separate)
        counts = Counter(
            (index if separate else None, event.name)
            for index, recording in enumerate(self._recordings)
            for event in recording.events
        )
        known = {k: v for run in self._recordings for k, v in default_event_map(run).items()}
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
        options = {"": "Not a cue"} | {name: name for name in CLASSES}
        self.classes = {key: choice(options, known.get(key[1])) for key in keys}
        before: QWidget = self.table
        for index, ((_, marker), box) in enumerate(self.classes.items()):
            self.table.setCellWidget(index, 3, box)
            box.setAccessibleName(f"Class of {marker}")
            self.setTabOrder(before, box)
            before = box


def ask_recordings(parent: QWidget, workspace: Workspace, then: Chosen) -> None:
    """Ask for files, read them, ask for their events, and hand all that to `then`."""
    ask_several(parent, "Open recordings", _Opening(parent, workspace, then).begin)


class _Opening:
    """Reads the files one after another, asking on the way for whatever one of them lacks."""

    def __init__(self, parent: QWidget, workspace: Workspace, then: Chosen) -> None:
        self._parent, self._background, self._then = parent, workspace.background, then
        self._paths: list[Path] = []
        self._recordings: list[Recording] = []
        self._sfreq: float | None = None

    def begin(self, chosen: list[Path]) -> None:
        # A BIDS folder can be chosen as a file too: by its description.
        places = [p.parent if p.name == "dataset_description.json" else p for p in chosen]
        self._paths = list(dict.fromkeys(main_file(run) for p in places for run in runs_at(p)))
        self._read()

    def _read(self, labels: Path | None = None) -> None:
        path = self._paths[len(self._recordings)]

        def work() -> Recording | None:
            for sfreq in dict.fromkeys((None, self._sfreq)):
                with contextlib.suppress(MissingRate):
                    return read_recording(path, sfreq=sfreq, labels=labels)
            return None

        self._background.do(work, partial(self._check, path, labels))

    def _check(self, path: Path, labels: Path | None, recording: Recording | None) -> None:
        if recording is None:
            rate = RateDialog(self._parent, path.name)
            rate.accepted.connect(lambda: self._read_at(rate.rate.value()))
            rate.open()
        elif labels is None and (unlabelled := count_unlabelled(recording)):
            ask = LabelsDialog(self._parent, path.name, unlabelled)
            ask.accepted.connect(lambda: self._read(ask.file) if ask.file else self._add(recording))
            ask.open()
        else:
            self._add(recording)

    def _read_at(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._read()

    def _add(self, recording: Recording) -> None:
        self._recordings.append(recording)
        if len(self._recordings) < len(self._paths):
            self._read()
            return
        dialog = EventsDialog(self._parent, self._recordings)
        dialog.accepted.connect(
            lambda: attempt(self._parent, partial(self._then, self._recordings, dialog.maps))
        )
        dialog.open()
