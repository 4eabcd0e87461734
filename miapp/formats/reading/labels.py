"""Giving a recording the classes that come in a file of their own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from miapp.eeg.cues import SHORTEST_IMAGERY_S
from miapp.eeg.marker_advice import listed_markers
from miapp.eeg.markers import (
    GRAZ_UNKNOWN_CUE,
    UNLABELLED,
    count_unlabelled,
    is_bad_mark,
    marker_key,
)
from miapp.eeg.recording import Event, Ground, Recording
from miapp.errors import MiappError
from miapp.formats.reading.label_files import LabelFile, load_labels
from miapp.formats.reading.limits import check_size
from miapp.formats.reading.names import ARRAY_SUFFIXES, label_file_beside
from miapp.formats.reading.onsets import onsets_in_seconds
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.stages import by_stages
from miapp.formats.reading.text import encoding_notes
from miapp.formats.reading.triggers import names_zero
from miapp.language import listed, tr, tr_plural

_GRAZ_CLASSES = {"769": "1", "770": "2", "771": "3", "772": "4"}
_FASTER_LABELS = 10  # the labels of a 100 Hz competition file are those of the 1000 Hz one
_SAME_CUE_S = 0.25
_OWN_PREFIX = "recording/"


@dataclass(frozen=True)
class _Placed:
    events: list[Event]
    how: str
    notes: list[str] = field(default_factory=list)
    grounds: dict[str, Ground] = field(default_factory=dict)


def labels_in(file: Path, options: ReadOptions, *, need_onsets: bool = False) -> LabelFile:
    try:
        check_size(file.name, file.stat().st_size)
        if not file.is_file():
            raise ValueError(tr("it is not a file"))
        return load_labels(file, options.markers, need_onsets=need_onsets)
    except MiappError:
        raise
    except Exception as error:  # SciPy raises every kind of error on a damaged file
        raise MiappError(
            tr(
                "The labels in {file} cannot be read ({error}).",
                file=file,
                error=getattr(error, "strerror", None) or error,
            ),
            tr(
                "Give one label to a line, a table with the columns onset and label, or a vector "
                "in a .mat or .npy file."
            ),
        ) from error


def with_labels(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """Those that the user gives or, if the recording needs some, those that lie beside it."""
    needed = count_unlabelled(recording) or not recording.events
    if (file := options.labels or (label_file_beside(path) if needed else None)) is None:
        return recording
    try:
        labels = labels_in(file, options, need_onsets=not recording.events)
        placed = _placed(recording, file.name, labels, options)
    except MiappError as error:
        if options.labels or recording.events:
            raise
        return replace(recording, warnings=(*recording.warnings, error.cause))
    notes = [tr("The labels are taken from {file}.", file=file.name), *placed.notes]
    if file.suffix.lower() not in (*ARRAY_SUFFIXES, ".xlsx"):
        notes += encoding_notes(file, set(labels.values))
    why = listed([tr("in {file}", file=file.name), placed.how]) if labels.column else placed.how
    classes = Ground(labels.column or file.name, why)
    return replace(
        recording,
        events=tuple(sorted(placed.events, key=lambda event: event.onset_s)),
        warnings=(*recording.warnings, *notes),
        grounds=recording.grounds | placed.grounds | {"classes": classes},
    )


def held_labels(labels: Sequence[str], sfreq: float, zero: bool) -> list[Event]:
    """From a label for every sample. 0 is none, unless `zero`."""
    events, start = [], 0
    for label, stretch in groupby(labels):
        length = sum(1 for _ in stretch)
        if label and (zero or label != "0"):
            events.append(Event(start / sfreq, label, length / sfreq))
        start += length
    return events


def _placed(recording: Recording, name: str, labels: LabelFile, options: ReadOptions) -> _Placed:
    own, values, n_samples = list(recording.events), labels.values, recording.data.shape[1]
    step = 1 if len(values) <= n_samples + 1 else _FASTER_LABELS
    if abs(len(values) - step * n_samples) <= max(step - 1, 1) and len(values) > len(own):
        held = held_labels(values[::step][:n_samples], recording.sfreq, names_zero(options))
        events, notes = _beside(own, held, name)
        return _Placed(events, tr("a label for every sample"), notes)
    if labels.onsets is None:
        if staged := by_stages(name, _for_each_stage(own, values), own):
            rest = [event for event in own if event not in staged.replaced]
            return _Placed(staged.events + rest, tr("a label for every trial"), staged.notes)
        return _Placed(_by_trial(recording, name, values), tr("a label for every trial"))
    seconds, unit = onsets_in_seconds(
        labels.onset_name, labels.onsets, n_samples, recording.sfreq, labels.first_sample
    )
    scale = {"seconds": 1, "samples": 1 / recording.sfreq, "milliseconds": 1e-3}[unit.value]
    lengths = np.zeros(len(values)) if labels.durations is None else np.nan_to_num(labels.durations)
    lengths *= scale if lengths.max() > 30 else 1
    stages = labels.stages or [""] * len(values)
    rows = [e for e in map(Event, seconds.tolist(), values, lengths.tolist(), stages) if e.name]
    notes = []
    if n_blank := len(values) - len(rows):
        notes.append(
            tr("Rows of {file} left out, having no label: {number}.", file=name, number=n_blank)
        )
    if staged := by_stages(name, rows, own):
        rows, own = staged.events, [event for event in own if event not in staged.replaced]
        notes += staged.notes
    events, clashes = _beside(own, rows, name)
    return _Placed(events, tr("by onset"), notes + clashes, {"onsets": unit})


def _for_each_stage(own: list[Event], labels: list[str]) -> list[Event]:
    """The markers that come once for each label, under that label. Graz's codes are no stages."""
    counts = Counter(event.name for event in own)
    if counts.keys() & {UNLABELLED, GRAZ_UNKNOWN_CUE, *_GRAZ_CLASSES} or not all(labels):
        return []
    turns = {name: iter(labels) for name, count in counts.items() if count == len(labels)}
    return [replace(e, name=next(turns[e.name]), code=e.name) for e in own if e.name in turns]


def _beside(own: list[Event], added: list[Event], name: str) -> tuple[list[Event], list[str]]:
    """A cue without a class gives way to one with. Markers that only look like labels are renamed.

    They are told by lying within a labelled trial without being its cue.
    """
    onsets = np.array([event.onset_s for event in added])
    ends = onsets + [max(event.duration_s, SHORTEST_IMAGERY_S) for event in added]
    keys = np.array([marker_key(event.name) for event in added], object)
    labels, kept, clash = set(keys), [], False
    for event in own:
        at_once = np.abs(onsets - event.onset_s) < _SAME_CUE_S
        key = marker_key(event.name)
        if key in labels and key not in keys[at_once]:
            within = (onsets < event.onset_s) & (event.onset_s < ends - _SAME_CUE_S)
            clash |= bool((at_once | within).any())
        if event.name not in (UNLABELLED, GRAZ_UNKNOWN_CUE) or not at_once.any():
            kept.append(event)
    if not clash:
        return added + kept, []
    alike = {event.name for event in kept if marker_key(event.name) in labels}
    kept = [replace(e, name=_OWN_PREFIX + e.name, code="") if e.name in alike else e for e in kept]
    return added + kept, [
        tr(
            "The recording's own markers {markers} do not agree with {file}, so they are kept "
            "apart, with {prefix} before them.",
            markers=listed(sorted(alike)),
            file=name,
            prefix=_OWN_PREFIX,
        )
    ]


def _by_trial(recording: Recording, name: str, values: list[str]) -> list[Event]:
    """To Graz cues, to the trials of an array or, in any other file, to the markers that fit."""

    def misfit(cause: str) -> MiappError:
        return MiappError(cause, tr("Give the label file that belongs to this recording."))

    events = list(recording.events)
    keys = [marker_key(event.name) for event in events]
    marks = [n for n, event in enumerate(events) if not is_bad_mark(event)]
    graz = [n for n in marks if keys[n] == GRAZ_UNKNOWN_CUE or keys[n] in _GRAZ_CLASSES]
    of_array = [n for n in marks if keys[n] == UNLABELLED or events[n].code == events[n].name]
    if not graz and "layout" in recording.grounds and of_array:
        at, own = of_array, [events[n].code for n in of_array]
    elif graz:
        at, own = graz, [_GRAZ_CLASSES.get(keys[n], "") for n in graz]
    else:
        fitting = [key for key, count in Counter(keys).items() if count == len(values)]
        if len(fitting) != 1 and len(marks) != len(values):
            found = listed_markers(events) or tr("none")
            raise misfit(
                tr_plural(
                    "{file} has {count} label, but there is no telling which markers of "
                    "{recording} it fits ({markers}).",
                    "{file} has {count} labels, but there is no telling which markers of "
                    "{recording} they fit ({markers}).",
                    len(values),
                    file=name,
                    recording=recording.name,
                    markers=found,
                )
            )
        at = [n for n in marks if keys[n] in fitting or not fitting]
        own = [""] * len(at)
    if len(values) == own.count(""):
        rest = iter(values)
        values = [label or next(rest) for label in own]
    elif len(values) != len(own):
        raise misfit(
            tr_plural(
                "{file} has {count} label, but {recording} has {trials} trials, {unlabelled} of "
                "them unlabelled.",
                "{file} has {count} labels, but {recording} has {trials} trials, {unlabelled} of "
                "them unlabelled.",
                len(values),
                file=name,
                recording=recording.name,
                trials=len(own),
                unlabelled=own.count(""),
            )
        )
    elif any(old and new and old != new for old, new in zip(own, values, strict=True)):
        raise misfit(
            tr_plural(
                "{file} has {count} label, but it contradicts those that {recording} has itself.",
                "{file} has {count} labels, but they contradict those that {recording} has itself.",
                len(values),
                file=name,
                recording=recording.name,
            )
        )
    codes = {label: code for code, label in _GRAZ_CLASSES.items()}
    if not graz or not set(values) <= {"", *codes}:  # 0 and 1, say, are not Graz's class numbers
        codes = {}
    for n, label in zip(at, values, strict=True):
        if label:
            events[n] = replace(events[n], name=codes.get(label, label), code=label)
    return events
