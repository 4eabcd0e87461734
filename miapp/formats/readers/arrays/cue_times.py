"""When the cue comes within trials that were saved apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from miapp.eeg.kinds import holds_codes
from miapp.formats.readers.arrays.scope import Scope, cells_of
from miapp.formats.reading.matlab import is_numeric
from miapp.formats.reading.triggers import spans
from miapp.language import tr

_CUE_SECONDS = ("cueat", "cuetime", "cueonset", "prestim", "pretime")

Epochs = np.ndarray | Sequence[np.ndarray]
Marks = list[tuple[int, str]]  # of one trial: the sample and the code of each


@dataclass(frozen=True, eq=False)
class CueTimes:
    seconds: float | np.ndarray  # after the start: of all trials, or of each
    why: str
    guessed: bool = False
    imagery_s: float | np.ndarray = 0.0  # 0 if it lasts to the trial's end


def marks_in(epochs: Epochs) -> list[Marks]:
    """Those of each trial, if its first or last row holds codes in nearly all."""
    for row in (-1, 0) if len(epochs[0]) > 1 else ():
        lines = [np.nan_to_num(epoch[row]) for epoch in epochs]
        if all(np.mean(line == 0) > 0.1 for line in lines):
            marked = [line for line in lines if line.any()]
            if len(marked) > 0.8 * len(lines) and all(map(holds_codes, marked)):
                return [[(start, f"{line[start]:g}") for start, _ in spans(line)] for line in lines]
    return []


def cue_times(scope: Scope, n_times: int, sfreq: float, marks: list[Marks]) -> CueTimes:
    if found := scope.number("tmin", "xmin"):
        return CueTimes(0 - found[1], tr("stated in {name}", name=found[0]))
    if found := scope.number(*_CUE_SECONDS):
        in_samples = found[1] >= n_times / sfreq
        seconds = found[1] / sfreq if in_samples else found[1]
        return CueTimes(seconds, tr("stated in {name}", name=found[0]), guessed=in_samples)
    if found := scope.number("pretrigger"):
        return CueTimes(found[1] / sfreq, tr("stated in {name}", name="pretrigger"))
    for name in ("times", "time", "t"):
        times = (cells_of(scope.get(name)) or [scope.get(name)])[0]
        if is_numeric(times) and times.shape[-1] == n_times and times.ndim < 3:
            times = times.reshape(-1, n_times)[0]
            if times[0] <= 0 < times[-1] and (np.diff(times) > 0).all():
                return CueTimes(
                    int(np.argmin(np.abs(times))) / sfreq, tr("where {name} is 0", name=name)
                )
    if marks and (count := median_low(map(len, marks))) in (1, 2, 3):
        return _at_marks(marks, count, sfreq)
    return CueTimes(0.0, tr("the file does not say"), guessed=True)


def _at_marks(marks: list[Marks], count: int, sfreq: float) -> CueTimes:
    """Three marks are instruction, imagery and break. Of two, one at the very start is no cue.

    With a stray or missing mark, the cue is the first with a cue's code, or else at the usual time.
    """
    usual = [trial for trial in marks if len(trial) == count]
    starts = np.median([[start for start, _ in trial] for trial in usual], axis=0)
    cue = 1 if count == 3 or (count == 2 and starts[0] == 0) else 0
    cue_codes = {trial[cue][1] for trial in usual}

    def sample(trial: Marks) -> float:
        if len(trial) == count:
            return trial[cue][0]
        return next((start for start, code in trial if code in cue_codes), starts[cue])

    seconds = np.array([sample(trial) for trial in marks]) / sfreq
    if count < 3:
        return CueTimes(seconds, tr("at a mark in a row of codes"), guessed=True)
    typical = np.median([trial[2][0] - trial[1][0] for trial in usual])
    lengths = [trial[2][0] - trial[1][0] if len(trial) == 3 else typical for trial in marks]
    why = tr("at the second of three marks in a row of codes")
    return CueTimes(seconds, why, guessed=True, imagery_s=np.array(lengths) / sfreq)
