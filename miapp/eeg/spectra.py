"""Power spectra, for looking at the signal. Decoding does not go through here."""

from collections.abc import Sequence

import numpy as np
import scipy

from miapp.eeg.channels import over_hand_area

MU_HZ, BETA_HZ = (8.0, 13.0), (13.0, 30.0)


def spectrum(data: np.ndarray, sfreq: float, segment_s: float = 1.0) -> tuple[np.ndarray, ...]:
    """Frequencies, and Welch's density in µV²/Hz along the last axis. Lost samples give NaN."""
    lost = ~np.isfinite(data)
    frequencies, density = scipy.signal.welch(
        np.where(lost, 0.0, data),
        sfreq,
        nperseg=min(data.shape[-1], round(segment_s * sfreq)),
    )
    return frequencies, np.where(lost.any(axis=-1, keepdims=True), np.nan, density)


def band_power(frequencies: np.ndarray, density: np.ndarray, low: float, high: float) -> np.ndarray:
    """The power from `low` up to `high`, in µV²."""
    inside = (frequencies >= low) & (frequencies < high)
    return density[..., inside].sum(axis=-1) * (frequencies[1] - frequencies[0])


def hand_area_weights(channels: Sequence[str]) -> dict[str, np.ndarray]:
    """For each hemisphere that the cap covers, the channel weights that pick out its hand area.

    That is the nearest channel less the mean of its neighbours, where it has at least two.
    """
    weights = {}
    for side in ("left", "right"):
        if rows := [channels.index(name) for name in over_hand_area(side, channels)]:
            weights[side] = np.eye(len(channels))[rows[0]]
            if len(rows) > 2:
                weights[side][rows[1:]] = -1 / (len(rows) - 1)
    return weights
