"""Noticing EEG at another gain than a model was trained on."""

from collections import deque

import numpy as np

from miapp.eeg.filters import band_pass
from miapp.eeg.trials import lead_in_samples
from miapp.language import tr

_BAND_HZ = (8.0, 24.0)
_UNTIL_S = 0.5  # after the cue: before any decision, and some of an epoch that has no lead-in
_UNLIKE = 3.0  # one person's rhythms change far less from day to day
_MEMORY = 9  # trials
_MOST_CHANNELS = 8


def signal_size(trial: np.ndarray, sfreq: float) -> float:
    """The typical channel's RMS at the start of a raw trial; zero if it is flat or lost."""
    start = trial[
        :: -(-len(trial) // _MOST_CHANNELS), : lead_in_samples(sfreq) + round(_UNTIL_S * sfreq)
    ]
    if not start.size or not np.isfinite(start).all() or sfreq <= 2 * _BAND_HZ[1]:
        return 0.0
    start = start[:, np.argmax((start != start[:, :1]).any(axis=0)) :]  # past any padding
    return float(np.median(band_pass(start.astype(float), *_BAND_HZ, sfreq, 2).std(axis=1)))


class GainWatch:
    """Judges by the last few trials, so that one artefact is not taken for another gain."""

    def __init__(self, trained_uv: float, sfreq: float) -> None:
        self._trained, self._sfreq = trained_uv, sfreq
        self._sizes: deque[float] = deque(maxlen=_MEMORY)
        self.warning: str | None = None

    def gain(self, trial_so_far: np.ndarray) -> float:
        """One, unless the signal is unlike that of training."""
        return self._gain([*self._sizes, signal_size(trial_so_far, self._sfreq)])

    def add(self, trial: np.ndarray) -> None:
        self._sizes.append(signal_size(trial, self._sfreq))
        if (gain := self._gain(list(self._sizes))) != 1 and len(self._sizes) > 1:
            self.warning = tr(
                "The signal is unlike that of training: about {gain:.2g} times the size. It is "
                "scaled to fit, but check the amplifier's gain and unit, or train again.",
                gain=gain,
            )

    def _gain(self, sizes: list[float]) -> float:
        if not self._trained or not any(sizes):
            return 1.0
        gain = float(np.median([size for size in sizes if size])) / self._trained
        return 1.0 if 1 / _UNLIKE < gain < _UNLIKE else gain
