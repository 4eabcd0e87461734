"""Tables of events that give each trial several rows, such as instruction, imagery and break."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from miapp.eeg.markers import class_named, marker_key
from miapp.eeg.recording import Event
from miapp.language import tr, tr_plural

_IMAGERY = re.compile(r"imag|\bmi\b|attempt", re.IGNORECASE)
_MOST_STAGES = 6
_FEWEST_CHANGES = 3  # of the class
_CLEARLY_LONGER = 1.2
_SAME_TIME_S, _EARLY_S = 0.05, 0.25
_MOST = 0.8  # of the trials


@dataclass(frozen=True)
class Staged:
    events: list[Event]  # in place of the table's
    replaced: list[Event]  # the recording's own marks of the stages
    notes: list[str]


def by_stages(name: str, rows: Sequence[Event], own: Sequence[Event]) -> Staged | None:
    """One cue for each trial, if `rows` go through the same stages in every trial.

    A row has its class as `name` and its stage as `code`. Only the cue keeps the class as its name.
    Where the recording's `own` markers give the stages too, their times count: one table may serve
    a whole study.
    """
    staged = [row for row in rows if row.code]
    stages, trials = _in_trials(staged)
    if not trials or (cue := _imagery_stage(trials, stages)) is None:
        return None
    other = stages[stages.index(cue) - 1]
    classes = zip(sorted({row.name for row in staged}), ("left", "right"), strict=False)
    example = ",".join(f"{one}/{other}={class_named(one) or label}" for one, label in classes)
    notes: list[str] = [
        tr(
            "Each trial of {file} has {number} stages, and stage {stage} is taken for the cue. To "
            "use another, give class and stage, as in --events {example}.",
            file=name,
            number=len(stages),
            stage=cue,
            example=shlex.quote(example),
        )
    ]
    cues = [row for row in staged if row.code == cue]
    if len(cues) < len(trials):
        notes.append(
            tr(
                "Trials of {file} left out, having no cue: {number}.",
                file=name,
                number=len(trials) - len(cues),
            )
        )
    keys = {marker_key(stage) for stage in stages}
    marks = [event for event in own if marker_key(event.name) in keys]
    marked = _own_times(trials, marks)
    if sum(row in marked for row in cues) < _MOST * len(cues):
        marked, marks = {}, []
    else:
        notes += _timing_notes(name, cues, marked)
    events = [
        Event(
            marked.get(row, row.onset_s),
            row.name if row.code == cue else f"stage {row.code}",  # English
            row.duration_s,
            code=f"{row.name}/{row.code}",
        )
        for row in staged
    ]
    return Staged(events + [row for row in rows if not row.code], marks, notes)


def _in_trials(rows: list[Event]) -> tuple[list[str], list[list[Event]]]:
    """The stages in their order, and the trials. None unless most go through all, in one class."""
    found = list(dict.fromkeys(row.code for row in rows))
    if not 1 < len(found) <= _MOST_STAGES or len(set(map(class_named, found)) - {None}) > 1:
        return found, []
    # The table may begin in the middle of a trial.
    orders = [found[first:] + found[:first] for first in range(len(found))]
    stages = min(orders, key=lambda order: len(_parted(rows, order)))
    trials = _parted(rows, stages)
    n_whole = sum(len(trial) == len(stages) for trial in trials)
    changes = sum(one[0].name != other[0].name for one, other in pairwise(trials))
    # Two values that take turns within a few blocks are rather the classes themselves.
    are_classes = changes >= (_FEWEST_CHANGES if len(stages) == 2 else 1)
    are_classes |= len(trials) > 1 and all(class_named(trial[0].name) for trial in trials)
    return stages, trials if n_whole >= _MOST * len(trials) and are_classes else []


def _parted(rows: list[Event], stages: list[str]) -> list[list[Event]]:
    trials = [[rows[0]]]
    for before, row in pairwise(rows):
        if row.name != before.name or stages.index(row.code) <= stages.index(before.code):
            trials.append([])
        trials[-1].append(row)
    return trials


def _imagery_stage(trials: list[list[Event]], stages: list[str]) -> str | None:
    """The one that is named so, or else the longest. The last of three or more is the break."""
    if len(named := list(filter(_IMAGERY.search, stages))) == 1:
        return named[0]
    whole = [trial for trial in trials if len(trial) == len(stages)]
    lengths = np.median([[row.duration_s for row in trial] for trial in whole], axis=0)
    gaps = np.median(np.diff([[row.onset_s for row in trial] for trial in whole]), axis=0)
    for measure in (lengths[:-1], gaps) if len(stages) > 2 else (lengths,):
        second, longest = np.sort(measure)[-2:]
        if longest > _CLEARLY_LONGER * second:
            return stages[np.argmax(measure)]
    return None


def _own_times(trials: list[list[Event]], marks: list[Event]) -> dict[Event, float]:
    """For each row that has one: the time of the nearest mark of its stage within its trial."""
    edges = [trial[0].onset_s - _EARLY_S for trial in trials] + [np.inf]
    found = {}
    for trial, (start, stop) in zip(trials, pairwise(edges), strict=True):
        within = [mark for mark in marks if start <= mark.onset_s < stop]
        for row in trial:
            if times := [m.onset_s for m in within if marker_key(m.name) == marker_key(row.code)]:
                found[row] = times[np.abs(np.subtract(times, row.onset_s)).argmin()]
    return found


def _timing_notes(name: str, cues: list[Event], marked: dict[Event, float]) -> list[str]:
    notes: list[str] = []
    shifts = [abs(marked[cue] - cue.onset_s) for cue in cues if cue in marked]
    if n_moved := sum(shift > _SAME_TIME_S for shift in shifts):
        notes.append(
            tr_plural(
                "The recording's own marks differ from {file} in {number} of {count} trial; each "
                "cue is taken at its own mark.",
                "The recording's own marks differ from {file} in {number} of {count} trials; each "
                "cue is taken at its own mark.",
                len(cues),
                file=name,
                number=n_moved,
            )
        )
    if n_unmarked := len(cues) - len(shifts):
        notes.append(
            tr(
                "Cues without a mark in the recording, taken as in {file}: {number}.",
                file=name,
                number=n_unmarked,
            )
        )
    return notes
