"""What the bands beside the motor rhythms, and the back of the head, say of a block.

Imagery leaves these alone. So they tell a small fall in gain, a swaying lead or shut eyes from it,
where the judge of the signal sees no fault.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from miapp.decoding.alignment import congruent, powers
from miapp.decoding.detection.blocks import FAST, SLOW
from miapp.eeg.channels import position

_SWAY, _SWAY_MEMORY = 4.0, 0.7  # times all the usual slow power, in one direction
_LEAK = 2.0  # times a band's usual power in that direction
_PRECISION = 1e-4
# By how many blocks are averaged. Strong imagery lowers the gain a little, but not in the lead-in.
_MARGINS, _LEAD_IN_MARGIN = {1: 3.2, 2: 2.3, 6: 1.8}, 0.6
_MU_BANDS = slice(0, 2)


def without_sway(covs: np.ndarray, whiten: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Consecutive blocks, with what swaying leads leak into each band taken out.

    The slow band shows the directions in which they sway. Those get their `usual` covariance, at
    the level of the other directions. `whiten` whitens `usual`.
    """
    size = covs.shape[-1]
    if size < 3 or not len(covs):
        return covs
    slow = np.nan_to_num(congruent(whiten[SLOW], covs[:, SLOW]), posinf=0, neginf=0)
    slow = lfilter([1 - _SWAY_MEMORY], [1, -_SWAY_MEMORY], slow, axis=0)
    sways = (powers(slow).mean(axis=1) > _SWAY) & np.isfinite(covs).all(axis=(1, 2, 3))
    if not sways.any():
        return covs
    values, vectors = (part[..., ::-1][..., : size // 3] for part in np.linalg.eigh(slow[sways]))
    colour = np.linalg.inv(whiten)
    directions = np.linalg.qr(whiten @ (colour[SLOW] @ vectors)[:, None]).Q
    directions *= (values > _SWAY * size)[:, None, None]
    swaying = directions @ directions.swapaxes(-1, -2)
    still = np.eye(size) - swaying
    now, rest = congruent(whiten, covs[sways]), congruent(whiten, usual)

    def power(part: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        return np.sum(part * matrices, axis=(-2, -1), keepdims=True)

    level = power(still, now) / power(still, rest)
    mended = congruent(colour, congruent(still, now) + level * congruent(swaying, rest))
    leaks = power(swaying, now) > _LEAK * power(swaying, rest)
    # Under a huge swing, little is left of the EEG but rounding errors.
    can_mend = power(still, now) > _PRECISION * power(swaying, now)
    covs = covs.copy()
    covs[sways] = np.where(leaks & can_mend, mended, covs[sways])
    return covs


def log_gains(covs: np.ndarray, whiten: np.ndarray) -> np.ndarray:
    """Of each block: the typical channel's whitened power above the motor rhythms."""
    fast = np.sort(powers(congruent(whiten[FAST], covs[:, FAST])), axis=1)
    size = fast.shape[1]
    return np.log(np.maximum(fast[:, [(size - 1) // 2, size // 2]], 1e-6)).mean(axis=1)


def falls(gains: np.ndarray, cue: int) -> np.ndarray:
    """For each block from `cue` on: how far the gain has fallen beyond doubt, in SDs of rest."""
    gains = np.nan_to_num(gains)
    found = np.full(len(gains), max(-gains[:cue].sum() / max(cue, 1) - _LEAD_IN_MARGIN, 0))
    for length, margin in _MARGINS.items():
        means = np.convolve([*gains, 0], np.full(length, 1 / length))[: len(gains)]
        found = np.maximum(found, -means - margin)
    return found[cue:]


def alpha_at_the_back(covs: np.ndarray, channels: Sequence[str]) -> float:
    """The blocks' mean power at 7-14 Hz between the front row of channels and the back row."""
    slope = _front_to_back(tuple(channels))
    return float(np.sum(slope @ covs[:, _MU_BANDS] @ slope) / max(len(covs), 1))


@lru_cache(maxsize=32)
def _front_to_back(channels: tuple[str, ...]) -> np.ndarray:
    places = [position(name) for name in channels]
    forward = np.array([0.0 if xyz is None else xyz[1] for xyz in places])
    return (forward - forward.mean()) * (np.ptp(forward) > 0.1)
