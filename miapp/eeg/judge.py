"""The one judge of the signal: for live feedback, training and `predict` alike.

It looks every quarter of a second, counted from the cue, and learns only from finished trials and
baselines. So its verdict does not depend on how the samples arrive.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from miapp.eeg import faults
from miapp.eeg.channels import nearest, position
from miapp.eeg.faults import Fault, faults_of
from miapp.eeg.levels import FLAT_UV, SETTLING_S, STEP_S, WINDOW_S, Levels, Meter, window_ends
from miapp.eeg.trials import LEAD_IN_S, lead_in_samples

VERSION = 2  # a run file names it; the first learnt rest from spoiled trials too
STEADY_TRIALS = 3  # after so many, a signal that has changed but is steady becomes the usual one
_MEMORY, _LAST_SECOND = 600, 4  # windows
_SHORTEST_BASELINE = 0.3  # of what was recorded


@dataclass(frozen=True)
class Verdict:
    """On a trial so far."""

    fault: Fault | None = None
    sound_s: float | None = None  # from the cue until the fault was found; zero for the lead-in
    is_humming: bool = False
    starts_afresh: bool = False  # the last STEADY_TRIALS show what is usual from now on

    @property
    def cause(self) -> str | None:
        return self.fault.cause if self.fault else None

    @property
    def is_open(self) -> bool:
        """A cap that comes off first shows as a weaker signal, and is named a moment later."""
        return self.fault is None or self.fault.is_change


def watched_rows(channels: Sequence[str], in_use: Sequence[str]) -> list[int]:
    """The channels in use, less those far from the motor cortex, where each blink would count."""
    central = set(nearest("Cz", in_use, within_degrees=60))
    names = [name for name in in_use if name in central or position(name) is None]
    return [channels.index(name) for name in names or in_use]


def dead_rows(window: np.ndarray) -> list[int]:
    """The channels that are flat, or lost."""
    with np.errstate(invalid="ignore"):
        return np.flatnonzero(~(window.astype(np.float64).std(axis=1) >= FLAT_UV)).tolist()


class Judge:
    """Takes raw EEG on `channels`. Of `needed` ones, none may be dead, even from the start."""

    def __init__(self, channels: Sequence[str], sfreq: float, needed: Sequence[str] = ()) -> None:
        self.wants_baseline = False
        self._sfreq, self._cue = sfreq, lead_in_samples(sfreq)
        self._watched = watched_rows(channels, needed or channels)
        self._needed = [channels.index(name) for name in needed]
        self._history: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._usual: np.ndarray | None = None
        self._changed: deque[Levels] = deque(maxlen=STEADY_TRIALS)
        self.begin()

    def begin(self) -> None:
        self._meter, self._verdict = Meter(self._sfreq), Verdict()
        self._levels: Levels | None = None
        self._ends: list[int] = []  # of the windows measured
        self._against = self._usual

    def follow(self, trial_so_far: np.ndarray) -> Verdict:
        """From the lead-in on. Bad samples stay in the decoder's window, so a fault stands."""
        if self._verdict.is_open:
            self._look(trial_so_far, self._due(trial_so_far))
        return self._verdict

    def finish(self, trial: np.ndarray) -> Verdict:
        """The verdict on a whole trial, which then bears on later ones."""
        due = self._due(trial)
        if [*self._ends, *due][-1:] != [trial.shape[1]] and trial.shape[1] >= self._meter.width:
            due.append(trial.shape[1])
        self._look(trial, due)
        verdict, levels = self._verdict, self._levels
        if is_gain := self._is_higher_gain():
            verdict = replace(verdict, fault=faults.STRONGER)
        if levels is not None and verdict.fault is None:
            self._learn(levels.uv)
        elif levels is not None and verdict.fault is not None and verdict.fault.is_change:
            self._changed.append(levels)
            self.wants_baseline = is_gain or _is_lasting(levels, self._against)
            if self._has_settled():
                self._learn(np.concatenate([past.uv for past in self._changed]), afresh=True)
                verdict = replace(verdict, starts_afresh=True)
        else:
            self._changed.clear()
        self.begin()
        return verdict

    def sound_stretch(self, rest: np.ndarray) -> slice | None:
        """The longest in a resting baseline, judged by itself; None if that is too short."""
        starts = np.flatnonzero(np.diff(np.isfinite(rest[self._watched]).all(axis=0), prepend=0))
        spans = [
            self._longest_sound(rest, start, stop)
            for start, stop in zip(starts[::2], [*starts[1::2], rest.shape[1]], strict=False)
        ]
        start, stop = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
        if stop - start <= _SHORTEST_BASELINE * rest.shape[1]:
            return None
        # These can last all through it, and so look usual.
        is_off = faults.is_unrelated_noise(rest[self._watched, start:stop], self._sfreq)
        return None if is_off or dead_rows(rest[self._needed, start:stop]) else slice(start, stop)

    def start_afresh(self, rest: np.ndarray) -> None:
        """From a sound stretch of a resting baseline."""
        if len(ends := window_ends(rest.shape[1], self._sfreq)):
            self._learn(Meter(self._sfreq).measure(rest[self._watched], ends).uv, afresh=True)
            self.begin()

    def _due(self, so_far: np.ndarray) -> list[int]:
        """The ends of the windows that are complete, and not yet measured."""
        step, length = STEP_S * self._sfreq, so_far.shape[1]
        first = round((SETTLING_S + WINDOW_S - LEAD_IN_S) / STEP_S)
        ends = [self._cue + round(n * step) for n in range(first, int(length / step) + 1)]
        if self._ends:
            return [end for end in ends if self._ends[-1] < end <= length]
        # Where a recording has no lead-in, or only part of one, its first sample is repeated.
        lead_in = so_far[self._watched, : self._cue]
        padding = int(np.argmax([*(lead_in != lead_in[:, :1]).any(axis=0), True])) - 1
        earliest = padding + (SETTLING_S + WINDOW_S) * self._sfreq if padding > step / 8 else 0
        return [end for end in ends if earliest <= end <= length and length >= self._cue]

    def _look(self, so_far: np.ndarray, ends: list[int]) -> None:
        if not ends:
            return
        new = self._meter.measure(so_far[self._watched], np.array(ends))
        levels = self._levels = new if self._levels is None else self._levels.joined(new)
        self._ends += ends
        if self._against is None:  # the first trial has only its own lead-in to go by
            n_windows = max(sum(end <= self._cue for end in self._ends), 1)
            self._against = _usual_of(levels.uv[:n_windows])
        verdict, found = self._verdict, faults_of(levels, self._against)[-len(ends) :]
        may_be_off = len(ends) == len(self._ends) and (found[0] is None or found[0].is_change)
        lead_in = so_far[self._watched, : self._cue]
        if may_be_off and faults.is_unrelated_noise(lead_in, self._sfreq):
            found[0] = faults.NO_EEG
        for end, fault in zip(ends, found, strict=True):
            if fault is None and dead_rows(so_far[self._needed, end - self._meter.width : end]):
                fault = faults.DEAD
            if fault is not None and verdict.fault is None:
                verdict = Verdict(fault, sound_s=max(end - 1 - self._cue, 0) / self._sfreq)
            elif fault in faults.WITHOUT_EEG and verdict.is_open:
                verdict = replace(verdict, fault=fault)
        self._verdict = replace(verdict, is_humming=faults.is_humming(levels.uv[-1], self._against))

    def _is_higher_gain(self) -> bool:
        if self._levels is None or self._against is None:
            return False
        has_risen = self._verdict.fault in (faults.MUSCLES, faults.MOVEMENT, faults.STRONGER)
        parts = self._levels.uv, self._levels.uv[-_LAST_SECOND:]
        return has_risen and all(faults.is_higher_gain(uv, self._against) for uv in parts)

    def _learn(self, uv: np.ndarray, *, afresh: bool = False) -> None:
        if afresh:
            self._history.clear()
        self._history.extend(uv)
        self._usual, self.wants_baseline = _usual_of(np.array(self._history)), False
        self._changed.clear()

    def _has_settled(self) -> bool:
        usual = _usual_of(np.concatenate([levels.uv for levels in self._changed]))
        while self._changed and any(any(faults_of(levels, usual)) for levels in self._changed):
            self._changed.popleft()
        return len(self._changed) == STEADY_TRIALS

    def _longest_sound(self, rest: np.ndarray, start: int, stop: int) -> tuple[int, int]:
        if not len(ends := window_ends(stop - start, self._sfreq)):
            return start, start
        meter = Meter(self._sfreq)
        levels = meter.measure(rest[self._watched, start:stop], ends)
        sound = np.array([fault is None for fault in faults_of(levels, _usual_of(levels.uv))])
        if self._usual is not None:  # these must not become the usual signal
            sound &= ~faults.are_alike(levels.uv, self._usual)
            sound &= ~faults.is_noise(levels.uv, self._usual)
        stretches = [list(group) for ok, group in groupby(range(len(ends)), sound.item) if ok]
        if not (best := max(stretches, key=len, default=[])):
            return start, start
        first = start + int(ends[best[0]]) - meter.width if best[0] else start
        return first, stop if best[-1] == len(ends) - 1 else start + int(ends[best[-1]])


def judge_run(trials: Iterable[np.ndarray], channels: Sequence[str], sfreq: float) -> list[Verdict]:
    """The trials of one run, each from its lead-in on, in the order of time."""
    judge = Judge(channels, sfreq)
    return [judge.finish(trial) for trial in trials]


def cap_faults(data: np.ndarray, channels: Sequence[str], sfreq: float) -> dict[Fault, float]:
    """Those of the whole cap that show without a usual signal to compare with, each with the share
    of a few seconds in which it does.
    """
    if not len(ends := window_ends(data.shape[1], sfreq)):
        return {}
    data = data[watched_rows(channels, channels)]
    levels = Meter(sfreq).measure(data, ends)
    usual = _usual_of(levels.uv)
    holds = {
        faults.LOST: faults.is_filled_in(levels, usual),
        faults.ALIKE: faults.are_alike(levels.uv, usual),
        faults.NO_EEG: faults.is_noise(levels.uv, usual) | faults.is_unrelated_noise(data, sfreq),
    }
    return {fault: float(windows.mean()) for fault, windows in holds.items()}


def _usual_of(uv: np.ndarray) -> np.ndarray:
    return np.median(np.nan_to_num(uv), axis=0)


def _is_lasting(levels: Levels, usual: np.ndarray | None) -> bool:
    """Whether a change still holds for most of the trial's last second."""
    found = faults_of(levels, usual)[-_LAST_SECOND:] if usual is not None else []
    return sum(fault is not None and fault.is_change for fault in found) > len(found) / 2
