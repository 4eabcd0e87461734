"""How a data set's runs are got: from MOABB's loader or, where that loses something, its files."""

# English: only the commands open public data sets.

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.recording import Ground, Recording
from miapp.errors import MiappError
from miapp.formats.annotations import with_annotations_applied
from miapp.formats.read import read_with
from miapp.formats.reading.from_mne import from_raw
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.overruling import overruled
from miapp.formats.reading.triggers import spans

_SHORTEST_PADDING = 8  # samples
_OVERSHOOT_S = 0.1


class Source:
    """Any data set, as MOABB loads it. Its markers are MOABB's names of the classes."""

    name_pattern = "S{:03d}"

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset

    @property
    def markers(self) -> list[str]:
        """Those that make trials unless the user names others."""
        return list(self.dataset.event_id)

    def size(self, n_people: int, markers: Collection[str]) -> str:
        return "MOABB does not tell the size, and some data sets take many gigabytes"

    def fetch(self, subject: int, markers: Collection[str]) -> list[Path]:
        """Downloads whatever is missing."""
        self.dataset.data_path(subject)
        return []

    def runs(self, subject: int, markers: Collection[str], options: ReadOptions) -> list[Recording]:
        sessions = self.dataset.get_data([subject])[subject]
        options = options.for_file(Path()) if options.settings_file else options
        return [
            self._recording(f"session {session}, run {run}", raw, options)
            for session, runs in sessions.items()
            for run, raw in runs.items()
        ]

    def _recording(self, name: str, raw: Any, options: ReadOptions) -> Recording:
        # MOABB has turned the trigger lines into annotations that span the imagery.
        raw = raw.pick([row for row, kind in enumerate(raw.get_channel_types()) if kind != "stim"])
        recording = with_annotations_applied(from_raw(name, raw, "V", options))
        early_s = max(-self.dataset.interval[0], 0)  # a few begin their trials before the cue
        events = tuple(
            replace(event, onset_s=event.onset_s + early_s, duration_s=event.duration_s - early_s)
            if event.name in self.dataset.event_id
            else event
            for event in recording.events
        )
        grounds = recording.grounds | {"classes": Ground("annotations", "as MOABB gives them")}
        recording = _broken_at_padding(replace(recording, events=events, grounds=grounds))
        return overruled(recording, options)


class _PhysioNet(Source):
    """MOABB cuts its imagery of 4.1 s to 3 s, and takes the pauses for a class."""

    _MEGABYTES_A_RUN = 2.6

    @property
    def markers(self) -> list[str]:
        return ["left_hand", "right_hand"]

    def size(self, n_people: int, markers: Collection[str]) -> str:
        return f"about {n_people * len(self._numbers(markers)) * self._MEGABYTES_A_RUN:.0f} MB"

    def fetch(self, subject: int, markers: Collection[str]) -> list[Path]:
        # `data_path` would fetch eight runs, whichever are needed.
        return list(map(Path, self.dataset._load_data(subject, self._numbers(markers))))

    def runs(self, subject: int, markers: Collection[str], options: ReadOptions) -> list[Recording]:
        runs = []
        for number, path in zip(self._numbers(markers), self.fetch(subject, markers), strict=True):
            run = _read(path, options, path)
            if number in self.dataset.hand_runs:
                runs.append(_renamed(run, {"T0": "rest", "T1": "left_hand", "T2": "right_hand"}))
            else:  # where T1 and T2 must not be mistaken for those of the hands
                run = _renamed(run, {"T0": "rest", "T1": "hands", "T2": "feet"})
                runs.append(replace(run, events=tuple(replace(e, code="") for e in run.events)))
        return runs

    def _numbers(self, markers: Collection[str]) -> list[int]:
        both = {marker.lower() for marker in markers} & {"hands", "feet"}
        single = {marker.lower() for marker in markers} - {"rest", *both}
        hand_runs = self.dataset.hand_runs if single or not both else []
        return sorted([*hand_runs, *(self.dataset.feet_runs if both else [])])


class _Liu2024(Source):
    """MOABB gives the classes to the first 40 marks of imagery, so a stray one swaps the hands."""

    name_pattern = "sub-{:02d}"

    def size(self, n_people: int, markers: Collection[str]) -> str:
        return "one archive of about 460 MB holds all 50"

    @cached_property
    def _download(self) -> tuple[Path, Path]:
        """The folder of the patients and their table of events. Each asking reads the archive."""
        first = self.dataset.data_path(self.dataset.subject_list[0])[0]
        return Path(first).parents[2], Path(self.dataset.data_infos()[1])

    def fetch(self, subject: int, markers: Collection[str]) -> list[Path]:
        name = self.name_pattern.format(subject)
        return [self._download[0] / name / "eeg" / f"{name}_task-motor-imagery_eeg.edf"]

    def runs(self, subject: int, markers: Collection[str], options: ReadOptions) -> list[Recording]:
        (path,), (unpacked, table) = self.fetch(subject, markers), self._download
        run = _read(path, options.with_settings({"labels": table}), unpacked)
        # How this layout is read is settled, and need not be said for each of 50 patients.
        settled = ("The labels are", "Each trial of", "Guessed the onsets", "Not taken")
        warnings = tuple(
            warning.replace(table.name, "the table of events")
            for warning in run.warnings
            if not warning.startswith(settled) and not warning.endswith("left out: CPz.")
        )
        return [_renamed(replace(run, warnings=warnings), {"1": "left_hand", "2": "right_hand"})]


class _MentalTasks(Source):
    """BNCI 004-2015. MOABB gives it another study's classes, and a cue 3 s early."""

    @property
    def markers(self) -> list[str]:
        return ["right_hand", "feet"]

    def fetch(self, subject: int, markers: Collection[str]) -> list[Path]:
        return list(map(Path, self.dataset.data_path(subject)))

    def runs(self, subject: int, markers: Collection[str], options: ReadOptions) -> list[Recording]:
        tasks = ("word_association", "subtraction", "navigation", "right_hand", "feet")
        names = {str(number): task for number, task in enumerate(tasks, start=1)}
        return [_renamed(_read(p, options, p), names) for p in self.fetch(subject, markers)]


class _BerlinIVa(Source):
    """BCI Competition III, set IVa. MOABB takes its tenths of a microvolt for whole ones."""

    def runs(self, subject: int, markers: Collection[str], options: ReadOptions) -> list[Recording]:
        return super().runs(subject, markers, replace(options, unit=options.unit or "0.1V"))


def source_of(dataset: Any) -> Source:
    own = {
        "PhysionetMI": _PhysioNet,
        "Liu2024": _Liu2024,
        "BNCI2015_004": _MentalTasks,
        "BNCI2003_004": _BerlinIVa,
    }
    return own.get(type(dataset).__name__, Source)(dataset)


def _read(path: Path, options: ReadOptions, download: Path) -> Recording:
    """MOABB takes `download`, a file or a folder, for complete as long as it exists."""
    try:
        return read_with(path, options)
    except MiappError as error:
        remedy = f"If the download was cut short, delete {download} and run this again."
        raise MiappError(error.cause, f"{remedy} Otherwise: {error.remedy}") from error


def _renamed(run: Recording, names: Mapping[str, str]) -> Recording:
    """The file's own marker stays as the code, so `--events` takes either."""
    events = []
    for event in run.events:
        marker = event.name if event.name in names else event.code
        events.append(replace(event, name=names[marker], code=marker) if marker in names else event)
    return replace(run, events=tuple(events))


def _broken_at_padding(run: Recording) -> Recording:
    """MOABB joins trials that were saved apart with zeros, which must not pass for rest."""
    silent = np.count_nonzero(run.data, axis=0) == 0
    padding = [one for one in spans(silent) if one[1] - one[0] >= _SHORTEST_PADDING]
    if not padding:
        return run
    starts_s = np.array([start for start, _ in padding]) / run.sfreq
    events = []
    for event in run.events:
        left_s = min(starts_s[starts_s > event.onset_s], default=np.inf) - event.onset_s
        overshoots = 0 < event.duration_s - left_s <= _OVERSHOOT_S
        events.append(replace(event, duration_s=float(left_s)) if overshoots else event)
    edges = {sample for one in padding for sample in one if 0 < sample < run.data.shape[1]}
    return replace(run, events=tuple(events), breaks=tuple(sorted({*run.breaks, *edges})))
