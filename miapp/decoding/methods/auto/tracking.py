"""Keeping an alignment true through a run, from a resting baseline and from past trials."""

from collections import deque
from dataclasses import replace

import numpy as np

from miapp.decoding.alignment import (
    Alignment,
    at_gains_of,
    average,
    fitted_gains,
    mended,
    powers,
    resting_alignment,
)
from miapp.decoding.folds import class_weights

_REST_DRIFT = 1.0  # rest is a rough guide to imagery, so only a large shift is worth following
_GAIN_SHARE, _OLD_REST = 0.6, 8.0
_MEMORY = 40  # trials
# What the starting average is worth against new trials: at most, after a baseline, after a shift.
_SETTLED, _FROM_REST, _SHIFTED = 20.0, 4.0, 1.0


class Tracker:
    """Holds still unless the signal has clearly shifted, or it is `eager` to follow any drift."""

    def __init__(self, start: Alignment | None, *, eager: bool = False) -> None:
        self.alignment = self._start = start
        self._eager = eager or start is None
        self._trials: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._rests: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._targets: deque[int] = deque(maxlen=_MEMORY)

    def realign(self, rest: np.ndarray) -> None:
        """From the covariances of a few stretches of rest, each as long as a lead-in."""
        if (old := self.alignment) is None:
            new = resting_alignment(rest)
        else:
            mean = average(mended(rest, old.rest))
            if not old.has_shifted(mean, len(rest), at_rest=True):
                return
            new = old.carried(old.rest, mean)
        self.alignment = self._start = replace(new, n_trials=_FROM_REST)
        self._eager = True  # rest is only a rough guide to imagery
        self._trials.clear()
        self._rests.clear()
        self._targets.clear()

    def add_rest(self, lead_in: np.ndarray) -> None:
        """Takes in the rest before a trial, and nothing of its imagery."""
        start = self._start = self._start or resting_alignment(lead_in[None])
        self._rests.append(mended(lead_in[None], (self.alignment or start).rest)[0])
        self.alignment = following_rest(start, np.array(self._rests))

    @property
    def knows_rest(self) -> bool:
        return bool(self._rests)

    def add(self, imagery: np.ndarray, lead_in: np.ndarray, target: int = 0) -> None:
        """Takes in a finished trial. Given their `target`, the classes weigh the same."""
        start = self._start = self._start or resting_alignment(lead_in[None])
        self._trials.append(mended(imagery[None], (self.alignment or start).imagery)[0])
        self._targets.append(target)
        count = len(self._trials)
        mean = average(np.array(self._trials), class_weights(np.array(self._targets)))
        if start.has_shifted(mean, count):
            old, worth = at_gains_of(mean, start.imagery), _SHIFTED
        elif self._eager:
            old, worth = start.imagery, min(start.n_trials, _SETTLED)
        else:
            self.alignment = start
            return
        blend = (worth * old + count * mean) / (worth + count)
        self.alignment = start.carried(start.imagery, blend)


def following_rest(start: Alignment, rests: np.ndarray) -> Alignment:
    """The alignment that suits the covariances of some lead-ins."""
    count, mean = len(rests), average(rests)
    # Resting mu comes and goes by itself, so the upper bands tell of the gains.
    upper = slice((len(mean) - 1) // 2, -1)
    if start.fits_gains and start.has_shifted(mean, count, at_rest=True):
        start = start.at_gains(fitted_gains(mean[upper], start.rest[upper]))
    if not start.has_shifted(mean, count, _REST_DRIFT, at_rest=True):
        return start
    old = start.rest
    if not start.fits_gains:
        gains = np.exp(_GAIN_SHARE * np.log(powers(mean) / powers(old))[upper].mean(axis=0) / 2)
        old = old * np.outer(gains, gains)
    return start.carried(start.rest, (_OLD_REST * old + count * mean) / (_OLD_REST + count))
