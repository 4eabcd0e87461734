"""Which stretch of a trial a decision reads (Arpaia et al.), and how that stretch is tapered."""

# English: only the Python API can name a taper that there is not.

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.signal import get_window

from miapp.errors import MiappError

_STEP_S = 0.5
_TAPERS = {"hann": "hann", "hamming": "hamming", "kaiser": ("kaiser", 4.0)}


@dataclass(frozen=True)
class Window:
    """Counted from the cue."""

    from_s: float
    until_s: float


def latest_window(earliest_s: float, now_s: float, length_s: float) -> Window:
    return Window(max(earliest_s, now_s - length_s), now_s)


def window_positions(earliest_s: float, until_s: float, length_s: float) -> list[Window]:
    """The windows that get a model each: half a second apart, the last ending with the trial."""
    steps = max(0, int((until_s - earliest_s - length_s) / _STEP_S + 1e-6))
    ends = (until_s - step * _STEP_S for step in range(steps, -1, -1))
    return [latest_window(earliest_s, end, length_s) for end in ends]


def tapered(signal: np.ndarray, taper: str) -> np.ndarray:
    """Along the last axis, keeping the power of a steady signal."""
    return signal if taper == "none" else signal * _weights(taper, signal.shape[-1])


@lru_cache(maxsize=16)
def _weights(taper: str, n_times: int) -> np.ndarray:
    if taper not in _TAPERS:
        raise MiappError(f"There is no taper '{taper}'.", f"Use none, {', '.join(_TAPERS)}.")
    weights = get_window(_TAPERS[taper], n_times)
    return weights / np.sqrt(np.mean(weights**2))
