"""Opening a recording of any known kind."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from miapp.eeg.markers import class_named, count_unlabelled
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.annotations import with_annotations_applied
from miapp.formats.kinds import (
    ARRAYS,
    TABLE,
    Format,
    format_of,
    is_folder_recording,
    main_file,
    named_like,
)
from miapp.formats.reading.bids import bids_runs, bids_subjects, task_of, with_side_cars
from miapp.formats.reading.named_trials import with_class_of_name
from miapp.formats.reading.names import ARRAY_SUFFIXES, is_label_file, natural_order
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.overruling import overruled
from miapp.formats.runfile.layout import HEADER_ELEMENT
from miapp.language import listed, tr, tr_plural

_SIDE_CAR = re.compile(
    r"[-_](eve|ave|cov|ica|trans|fwd|inv|proj|annot)\.fif|(raw|epo|eeg)-\d+\.fif"
    r"|(events|channels|electrodes|scans|participants)\.(tsv|csv|txt)$|^~\$",
    re.IGNORECASE,
)
_DERIVED = re.compile(r"(?<![a-z])(feature|result|model|weight|score)s?(?![a-z])", re.IGNORECASE)
_FEWEST_TRIALS = 4


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    labels: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Recording:
    """The EEG and events of a file, in microvolts and under standard channel names.

    `sfreq` is the sampling rate in Hz, for a file that does not state its own. `labels` is a file
    with the class of each trial, for a recording that lacks them. `settings` overrule what is
    guessed, as in `{"cue_at": 2, "unit": "mV"}`, and any `miapp.toml` beside or above the file.
    """
    given = {"sfreq": sfreq, "labels": labels and os.fspath(labels)}
    return read_with(Path(path), ReadOptions().with_settings(settings or {}).with_settings(given))


def read_with(path: Path, options: ReadOptions) -> Recording:
    path = main_file(path)
    kind = format_of(path)
    try:
        recording = _read(path, kind, options)
    except MiappError:
        raise
    except FileNotFoundError as error:
        raise MiappError(
            tr(
                "{file} needs another file that is missing ({missing}).",
                file=path.name,
                missing=error.filename or error,
            ),
            tr("Keep all the files of a recording in one folder, under their original names."),
        ) from error
    except ImportError as error:
        raise MiappError(
            tr(
                "{file} cannot be read, because a part of miapp is missing ({error}).",
                file=path.name,
                error=error,
            ),
            tr("The file may well be sound. Install miapp again."),
        ) from error
    except MemoryError as error:
        raise MiappError(
            tr("{file} does not fit in this computer's memory.", file=path.name),
            tr("Close other programs, or split the recording."),
        ) from error
    except Exception as error:  # the libraries raise every kind of error on a damaged file
        raise MiappError(
            tr(
                "{file} is damaged and cannot be read as {format} ({error}).",
                file=path.name,
                format=kind.name,
                error=str(error).strip() or type(error).__name__,
            ),
            tr("Copy or export it again from the original."),
        ) from error
    notes = []
    if others := options.passed_over.get(path):
        notes.append(
            tr("Passed over in its folder, as no recordings: {files}.", files=listed(others))
        )
    if options.sfreq not in (None, recording.sfreq) and not options.force_sfreq:
        notes.append(
            tr(
                "The file states {stated:g} Hz, so {given:g} Hz was not used.",
                stated=recording.sfreq,
                given=options.sfreq,
            )
        )
    if unlabelled := count_unlabelled(recording):
        notes.append(
            tr_plural(
                "The class of {count} trial is missing: it is in a label file.",
                "The classes of {count} trials are missing: they are in a label file.",
                unlabelled,
            )
        )
    return replace(recording, warnings=(*recording.warnings, *notes))


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder and its folders of classes, in order, without side files."""
    places = (folder, *class_folders(folder))
    found = [path for place in places for path in place.glob("[!.]*") if _is_recording(path)]
    return sorted([path for path in found if not _is_derived(path)] or found, key=natural_order)


def class_folders(folder: Path) -> list[Path]:
    """Those with a file for every trial, if several of them are named like `left` and `right`."""
    inner = list(folder.glob("[!.]*/"))
    if len(named := [path for path in inner if class_named(path.name)]) < 2:
        return []
    filled = [p for p in inner if sum(map(_may_be_recording, p.glob("*"))) >= _FEWEST_TRIALS]
    return filled if set(named) <= set(filled) else []


def naming_side_files(options: ReadOptions, runs: Sequence[Path]) -> ReadOptions:
    """So that the first run of each folder warns of the files that were passed over there."""
    passed_over, used = {}, set(runs)
    for folder, first in {run.parent: run for run in reversed(runs)}.items():
        others = filter(_may_be_recording, sorted(set(folder.glob("[!.]*")) - used))
        passed_over[first] = [p.name for p in others if _is_derived(p) or not _is_recording(p)]
    return replace(options, passed_over=passed_over)


def runs_at(path: Path, options: ReadOptions | None = None) -> list[Path]:
    """The runs of a BIDS folder or of a part of one, the recordings in a folder, or the file."""
    if not os.path.isdir(path) or is_folder_recording(path):  # noqa: PTH112 (never raises)
        return [path]
    runs = [run for subject in bids_subjects(path).values() for run in subject]
    runs = runs or bids_runs(path) or recordings_in(path) or [path]
    if not (chosen := of_task(runs, options or ReadOptions())):
        tasks = listed(sorted({task_of(run.name) for run in runs}))
        raise MiappError(
            tr("{path} has no run of the task that is set.", path=path),
            tr("Give one of: {choices}.", choices=tasks),
        )
    return chosen


def of_task(runs: Sequence[Path], options: ReadOptions) -> list[Path]:
    """Without the BIDS runs of other tasks than the one that is set."""
    return [
        run
        for run in runs
        if not (task := task_of(run.name))
        or options.for_file(run).task.casefold() in ("", task.casefold())
    ]


def is_named_like_recording(path: Path) -> bool:
    """Or like a part of one. The name of a table or of NumPy's arrays does not tell."""
    kind = named_like(main_file(path))
    return kind is not None and kind.module != TABLE and kind.name != "NumPy"


def _read(path: Path, kind: Format, options: ReadOptions) -> Recording:
    read = import_module(f"miapp.formats.readers.{kind.module}").read
    if kind.module == "xdf" and _is_own_run(path):  # nothing in it is guessed
        return read(path, options)
    options = options.for_file(path)
    recording: Recording = read(path, options)
    if kind.module != "xdf":  # its markers are free text, and its timestamps show the breaks
        recording = with_annotations_applied(recording)
        recording = with_side_cars(recording, path, options, events=not _has_timed_labels(options))
    if kind.module != ARRAYS and (
        options.labels or count_unlabelled(recording) or not recording.events
    ):
        from miapp.formats.reading.labels import with_labels

        recording = with_labels(recording, path, options)
    recording = with_class_of_name(recording, path, options)
    return overruled(recording, options) if recording.grounds else recording


def _has_timed_labels(options: ReadOptions) -> bool:
    """Whether the user gives a table of events, which then stands for the one of BIDS."""
    if options.labels is None or options.labels.suffix.lower() in ARRAY_SUFFIXES:
        return False

    from miapp.formats.reading.labels import labels_in

    return labels_in(options.labels, options).onsets is not None


def _is_own_run(path: Path) -> bool:
    with path.open("rb") as file:
        return f"<{HEADER_ELEMENT}>".encode() in file.read(256)


def _may_be_recording(path: Path) -> bool:
    """Going by its name."""
    kind = named_like(path)
    if kind is None or not (path.is_file() or is_folder_recording(path)) or main_file(path) != path:
        return False
    is_labels = kind.module in (ARRAYS, TABLE) and is_label_file(path)
    return not (is_labels or _SIDE_CAR.search(path.name))


def _is_recording(path: Path) -> bool:
    if not _may_be_recording(path) or (kind := named_like(path)) is None:
        return False
    if kind.module in (ARRAYS, TABLE):
        return import_module(f"miapp.formats.readers.{kind.module}").holds_samples(path)
    return True


def _is_derived(path: Path) -> bool:
    """A matrix of features can be shaped like EEG, so only its name tells."""
    kind = named_like(path)
    return kind is not None and kind.module in (ARRAYS, TABLE) and bool(_DERIVED.search(path.stem))
