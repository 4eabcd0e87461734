"""Tables of events that give each trial several rows, such as instruction, imagery and break."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from miapp.eeg.cues import class_named, marker_key
from miapp.eeg.recording import Event

_IMAGERY = re.compile(r"imag|\bmi\b|attempt", re.IGNORECASE)
_MOST_STAGES = 6
_FEWEST_CHANGES = 3  # of the class; what changes less often is a block or a session
_CLEARLY_LONGER = 1.2
_SAME_TIME_S = 0.25
_MARKED_SHARE = 0.8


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
    stages = list(dict.fromkeys(row.code for row in staged))
    trials = _trials(staged, stages)
    if not trials or (cue := _imagery_stage(trials, stages)) is None:
        return None
    notes = [
        f"{name} has {len(stages)} rows for each trial, and stage {stages[cue]} is taken for the "
        f"cue. To use another, give class and stage, as in --events "
        f"{trials[0][0].name}/{stages[cue - 1]}=left."
    ]
    keys = {marker_key(stage) for stage in stages}
    marks = [event for event in own if marker_key(event.name) in keys]
    timed, n_unmarked = _at_own_marks(trials, marks, cue)
    if n_unmarked > (1 - _MARKED_SHARE) * len(trials):
        timed, marks = trials, []
    else:
        notes += _timing_notes(name, trials, timed, cue, n_unmarked)
    events = [
        replace(
            row, name=row.name if at == cue else f"stage {row.code}", code=f"{row.name}/{row.code}"
        )
        for trial in timed
        for at, row in enumerate(trial)
    ]
    return Staged(events + [row for row in rows if not row.code], marks, notes)


def _trials(rows: list[Event], stages: list[str]) -> list[list[Event]]:
    """Nothing unless the stages come in turn, under one class at a time."""
    if not 1 < len(stages) <= _MOST_STAGES or len(set(map(class_named, stages)) - {None}) > 1:
        return []
    trials = [rows[at : at + len(stages)] for at in range(0, len(rows), len(stages))]
    for trial in trials:
        in_turn = [row.code for row in trial] == stages[: len(trial)]
        if not in_turn or len({row.name for row in trial}) > 1:
            return []
    changes = sum(one[0].name != other[0].name for one, other in pairwise(trials))
    return trials if changes >= _FEWEST_CHANGES else []


def _imagery_stage(trials: list[list[Event]], stages: list[str]) -> int | None:
    """The one that is named so, or else the longest. The last of three or more is the break."""
    if len(named := [at for at, stage in enumerate(stages) if _IMAGERY.search(stage)]) == 1:
        return named[0]
    whole = [trial for trial in trials if len(trial) == len(stages)]
    lengths = np.median([[row.duration_s for row in trial] for trial in whole], axis=0)
    if len(stages) > 2:
        gaps = np.median(np.diff([[row.onset_s for row in trial] for trial in whole]), axis=0)
        lengths = lengths[:-1] if lengths.any() else gaps
    second, longest = np.sort(lengths)[-2:]
    return int(np.argmax(lengths)) if longest > _CLEARLY_LONGER * second else None


def _at_own_marks(
    trials: list[list[Event]], marks: list[Event], cue: int
) -> tuple[list[list[Event]], int]:
    """Each row at the nearest mark of its stage within its trial, and how many cues have none."""
    edges = [trial[0].onset_s - _SAME_TIME_S for trial in trials] + [np.inf]
    timed, n_unmarked = [], 0
    for trial, (start, stop) in zip(trials, pairwise(edges), strict=True):
        within = [mark for mark in marks if start <= mark.onset_s < stop]
        rows = []
        for at, row in enumerate(trial):
            times = np.array(
                [m.onset_s for m in within if marker_key(m.name) == marker_key(row.code)]
            )
            if times.size:
                row = replace(row, onset_s=float(times[np.abs(times - row.onset_s).argmin()]))
            elif at == cue:
                n_unmarked += 1
            rows.append(row)
        timed.append(rows)
    return timed, n_unmarked


def _timing_notes(
    name: str, listed: list[list[Event]], timed: list[list[Event]], cue: int, n_unmarked: int
) -> list[str]:
    pairs = [(a[cue], b[cue]) for a, b in zip(listed, timed, strict=True) if len(a) > cue]
    notes = []
    if n_moved := sum(abs(a.onset_s - b.onset_s) > _SAME_TIME_S / 5 for a, b in pairs):
        notes.append(
            f"The recording's own marks differ from {name} in {n_moved} of {len(pairs)} trials; "
            "each cue is taken at its own mark."
        )
    if n_unmarked:
        notes.append(f"Cues without a mark in the recording, taken as in {name}: {n_unmarked}.")
    return notes
