"""An array has no unit, and MNE's are in volts where ours are in microvolts."""

# English: only the Python API comes here.

import math
import warnings

import numpy as np

_MICRO = 6  # powers of ten
_UNLIKE = 1.5  # likewise; no person's EEG changes so much


def typical_step(epochs: np.ndarray) -> float:
    """The size of the signal, blind to an amplifier's offset; zero if all of it is flat."""
    steps = np.array([np.abs(np.diff(trial.astype(float))).mean(axis=-1) for trial in epochs])
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def in_unit_of(trained_step: float, epochs: np.ndarray) -> np.ndarray:
    """Converts between volts and microvolts, and warns of any other great change of size."""
    if epochs.shape[2] < 2 or not (step := typical_step(epochs)):
        return epochs
    apart = math.log10(trained_step / step)
    if abs(abs(apart) - _MICRO) < _UNLIKE:
        return epochs * 10.0 ** math.copysign(_MICRO, apart)
    if abs(apart) > _UNLIKE:
        warnings.warn(
            f"These trials are {10**-apart:.2g} times the size of those of training, so their "
            "predictions may mean nothing. Give them in volts or microvolts, at the same gain.",
            stacklevel=2,
        )
    return epochs
