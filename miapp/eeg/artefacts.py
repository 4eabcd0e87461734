"""Moments of bad signal, judged against the same person's usual signal.

One rule withholds live feedback and marks calibration trials.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from miapp.eeg.channels import nearest, position
from miapp.eeg.quality import FLAT_UV, MUSCLE_HZ
from miapp.eeg.spectra import band_power, spectrum

WINDOW_S = 0.5
_MUSCLE_RATIO = 3.5
_MUSCLE_UV = (4.0, 30.0)  # never an artefact below the first; always one above the second
_BURST_RATIO = 8.0
_BURST_UV = 50.0
_MEMORY = 600  # windows


def watched_rows(channels: Sequence[str], in_use: Sequence[str]) -> list[int]:
    """The channels in use, less those far from the motor cortex, where each blink would count."""
    central = set(nearest("Cz", in_use, within_degrees=60))
    names = [name for name in in_use if name in central or position(name) is None]
    return [channels.index(name) for name in names or in_use]


def _levels(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """RMS of the muscle band and of the motor band, (..., 2, n_channels)."""
    frequencies, density = spectrum(windows, sfreq, WINDOW_S)
    bands = [band_power(frequencies, density, *band) for band in (MUSCLE_HZ, (7, 30))]
    return np.sqrt(np.stack(bands, axis=-2))


def _fault(levels: np.ndarray, usual: np.ndarray) -> str | None:
    if np.isnan(levels).any():
        return "lost samples"
    (muscle, motor), (usual_muscle, usual_motor) = levels, usual
    limit = np.clip(_MUSCLE_RATIO * usual_muscle, *_MUSCLE_UV)
    if np.mean(muscle > limit) >= 0.25:
        return "muscle activity"
    if np.any(motor > np.maximum(_BURST_RATIO * usual_motor, _BURST_UV)):
        return "movement or a loose electrode"
    flat = motor < FLAT_UV
    # An electrode that is always flat, such as the reference, is the signal check's business.
    if np.any(flat & (usual_motor >= FLAT_UV)) or flat.mean() > 0.5:
        return "a flat or saturated electrode"
    return None


def dead_rows(window: np.ndarray, sfreq: float) -> list[int]:
    """The channels of at least half a second that are flat, or lost."""
    return np.flatnonzero(~(_levels(window, sfreq)[1] >= FLAT_UV)).tolist()


def mark_trials(imagery: np.ndarray, sfreq: float) -> list[str | None]:
    """For each trial of (n_trials, n_channels, n_times), what spoils it, or None."""
    width = round(WINDOW_S * sfreq)
    windows = np.lib.stride_tricks.sliding_window_view(imagery, width, axis=-1)[:, :, :: width // 2]
    levels = np.array([_levels(trial.swapaxes(0, 1), sfreq) for trial in windows])
    usual = np.median(np.nan_to_num(levels), axis=(0, 1))
    return [next(filter(None, (_fault(w, usual) for w in trial)), None) for trial in levels]


class Guard:
    """Watches live EEG, and learns from it what is usual."""

    def __init__(self, sfreq: float) -> None:
        self.width = round(WINDOW_S * sfreq)
        self._sfreq = sfreq
        self._history: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._usual: np.ndarray | None = None

    def learn(self, data: np.ndarray) -> None:
        """Take in the whole windows of (n_channels, n_times), except those that are faulty."""
        count = data.shape[1] // self.width
        if count:
            windows = data[:, : count * self.width].reshape(len(data), count, -1).swapaxes(0, 1)
            levels = _levels(windows, self._sfreq)
            self._history.extend(w for w in levels if self._judge(w) is None)
        if self._history:
            self._usual = np.median(self._history, axis=0)

    def fault(self, window: np.ndarray) -> str | None:
        return self._judge(_levels(window, self._sfreq))

    def first_fault(self, data: np.ndarray, start: int) -> str | None:
        """Among half-overlapping windows from sample `start` on, the very newest included."""
        ends = [*range(start + self.width, data.shape[1], self.width // 2), data.shape[1]]
        return next(
            filter(None, (self.fault(data[:, end - self.width : end]) for end in ends)), None
        )

    def _judge(self, levels: np.ndarray) -> str | None:
        return _fault(levels, levels if self._usual is None else self._usual)
