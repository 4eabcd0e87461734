"""Opening recordings from elsewhere, asking on the way for whatever one of them leaves unsaid."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from miapp.eeg.markers import EventMap, count_unlabelled
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.kinds import main_file
from miapp.formats.read import naming_side_files, of_task, read_with, runs_at
from miapp.formats.reading.options import MissingRate, Question, ReadOptions, store_settings
from miapp.language import tr
from miapp.ui.background import Background
from miapp.ui.dialogs.events import EventsDialog
from miapp.ui.dialogs.files import ask_several
from miapp.ui.dialogs.missing import LabelsDialog, RateDialog
from miapp.ui.dialogs.reading import ReadingDialog
from miapp.ui.widgets import attempt
from miapp.ui.workspace import Workspace

Chosen = Callable[[list[Recording], list[EventMap]], object]


class Opening:
    """Reads the files in turn, shows them, and hands them to `then` with their classes."""

    def __init__(
        self, parent: QWidget, background: Background, then: Chosen, per_file: str = ""
    ) -> None:
        self.options = ReadOptions()
        self._parent, self._background, self._then = parent, background, then
        self._per_file = per_file
        self._folder, self._from_folder = Path(), False
        self._all: list[Path] = []
        self._paths: list[Path] = []
        self._recordings: list[Recording] = []

    def begin(self, chosen: Sequence[Path], folder: Path | None = None) -> None:
        """Settings that the user wants kept go into `folder`, or else beside the first file."""
        # A recording that is a folder, as in BIDS, can be chosen by a file in it.
        places = [
            path.parent
            if path.name == "dataset_description.json" or path.parent.suffix in (".mff", ".ds")
            else path
            for path in chosen
        ]
        self._folder, self._from_folder = folder or chosen[0].parent, folder is not None
        self._all = list(dict.fromkeys(main_file(run) for p in places for run in runs_at(p)))
        self._start()

    def _start(self) -> None:
        self._paths, self._recordings = of_task(self._all, self.options), []
        if self._paths:
            self._read()
        else:
            self._overrule(MiappError(tr("No run is of that task."), tr("Check its spelling.")))

    def _read(self, labels: Path | None = None) -> None:
        path = self._paths[len(self._recordings)]
        options = self.options.with_settings({"labels": labels})

        def work() -> Recording | MiappError:
            try:
                is_first = self._from_folder and not self._recordings
                noting = naming_side_files(options, self._paths) if is_first else options
                return read_with(path, noting)
            except MiappError as error:
                return error

        self._background.do(work, partial(self._check, path, options))

    def _check(self, path: Path, options: ReadOptions, found: Recording | MiappError) -> None:
        if isinstance(found, MissingRate):
            rate = RateDialog(self._parent, path.name)
            rate.accepted.connect(lambda: self._read_at(rate.rate.value()))
            rate.open()
        elif isinstance(found, MiappError):
            if not (isinstance(found, Question) or self.options.origins.keys() - {"sfreq"}):
                raise found
            self._overrule(found)
        elif options.labels is None and (unlabelled := count_unlabelled(found)):
            ask = LabelsDialog(self._parent, path.name, unlabelled)
            ask.accepted.connect(lambda: self._read(ask.file) if ask.file else self._add(found))
            ask.open()
        else:
            self._add(found)

    def _read_at(self, sfreq: float) -> None:
        self.options = self.options.with_settings({"sfreq": sfreq})
        self._read()

    def _add(self, recording: Recording) -> None:
        self._recordings.append(recording)
        if len(self._recordings) < len(self._paths):
            self._read()
            return
        dialog = EventsDialog(self._parent, self._recordings)
        if self._per_file:
            dialog.per_file.setText(self._per_file)
        dialog.change.show()
        dialog.overrule.connect(partial(self._overrule, None, dialog))
        dialog.accepted.connect(
            lambda: attempt(self._parent, partial(self._then, self._recordings, dialog.maps))
        )
        dialog.open()

    def _overrule(self, fault: MiappError | None, events: EventsDialog | None = None) -> None:
        def use() -> None:
            self.options = dialog.options
            keep = dialog.keep.isChecked()
            if events is not None:
                events.reject()
            self._start()
            if keep:
                store_settings(self.options, self._folder)

        grounds = events.recording.grounds if events else {}
        dialog = ReadingDialog(events or self._parent, self.options, self._folder, grounds, fault)
        dialog.accepted.connect(lambda: attempt(self._parent, use))
        dialog.open()


def ask_recordings(parent: QWidget, workspace: Workspace, then: Chosen) -> None:
    """Ask for files, read them, ask for their events, and hand those that have some to `then`."""

    def use(recordings: list[Recording], maps: list[EventMap]) -> None:
        cued = [n for n, recording in enumerate(recordings) if recording.events]
        then([recordings[n] for n in cued], [maps[n] for n in cued])

    ask_several(parent, tr("Open recordings"), Opening(parent, workspace.background, use).begin)
