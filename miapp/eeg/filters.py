"""Causal filters along the last axis: no output sample depends on a later input sample."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from miapp.errors import MiappError
from miapp.language import tr

MAINS_HZ = (50.0, 60.0)
_NOTCH_WIDTH_HZ = 6.0
_SWAY_HZ = 4.8


@lru_cache(maxsize=256)
def band_pass_sections(low: float, high: float, sfreq: float, order: int = 4) -> np.ndarray:
    """A Butterworth band-pass as second-order sections."""
    if not 0 < low < high < sfreq / 2:
        raise MiappError(
            tr(
                "A band of {low:g}-{high:g} Hz does not fit a signal sampled at {sfreq:g} Hz.",
                low=low,
                high=high,
                sfreq=sfreq,
            ),
            tr(
                "Choose a band between 0 and {highest:g} Hz, its lower edge first.",
                highest=sfreq / 2,
            ),
        )
    return signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


def band_pass(
    data: np.ndarray, low: float, high: float, sfreq: float, order: int = 4
) -> np.ndarray:
    # Starting from the first sample's level keeps an amplifier's offset from ringing the filter.
    return signal.sosfilt(band_pass_sections(low, high, sfreq, order), data - data[..., :1])


def resample(data: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    """`data` at the rate `target`, delayed by ten samples of the lower of the two rates."""
    if sfreq == target:
        return data
    ratio = Fraction(target / sfreq).limit_denominator(1000)
    up, down = ratio.numerator, ratio.denominator
    level = data[..., :1]
    resampled = signal.upfirdn(_anti_alias(up, down), data - level, up, down)
    return resampled[..., : -(-data.shape[-1] * up // down)] + level


@lru_cache(maxsize=32)
def _anti_alias(up: int, down: int) -> np.ndarray:
    factor = max(up, down)
    return up * signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))


@lru_cache(maxsize=32)
def hum_sections(sfreq: float) -> np.ndarray:
    """Notches at both mains frequencies. Wide ones settle quickly, and spare a drifting clock."""
    notches = [
        np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, sfreq))
        for hz in MAINS_HZ
        if hz < sfreq / 2
    ]
    return np.array(2 * notches).reshape(-1, 6)


@lru_cache(maxsize=32)
def sway_sections(sfreq: float) -> np.ndarray:
    """A high-pass that parts swaying leads, blinks and drift from the mu rhythm just above."""
    return signal.cheby2(5, 40, _SWAY_HZ, "highpass", fs=sfreq, output="sos")
