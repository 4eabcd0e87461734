"""A trial as band covariances, a quarter of a second at a time. Each rests on the past alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from miapp.decoding.alignment import powers
from miapp.decoding.channels.sensorimotor import sensorimotor_channels
from miapp.eeg.channels import position
from miapp.eeg.filters import band_pass
from miapp.eeg.trials import lead_in_samples

EDGES_HZ = (7.0, 10.0, 14.0, 20.0, 30.0)
BLOCK_S = 0.25
FIRST_BLOCK = 2  # before it, the EEG answers the sight of the cue
LEAD_IN_BLOCKS = 7  # the one before them lets the filters settle
_ORDER = 2  # a steeper filter would answer later
_MOST_CHANNELS = 24
_MIDLINE = 0.05


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each is (n_blocks, n_bands, n_channels, n_channels)."""

    lead_in: np.ndarray  # only those with a signal
    imagery: np.ndarray  # from FIRST_BLOCK on


def detector_channels(cap: Sequence[str], hemisphere: str | None = None) -> list[str]:
    """The sensorimotor ones; with `hemisphere`, those of that side and the midline."""
    names = sensorimotor_channels(cap)
    if hemisphere is not None:
        side = -1 if hemisphere == "left" else 1
        across = {name: side * xyz[0] for name in names if (xyz := position(name)) is not None}
        on_side = any(x > _MIDLINE for x in across.values())
        names = [name for name, x in across.items() if on_side and x > -_MIDLINE]
    return names[:: max(1, -(-len(names) // _MOST_CHANNELS))]


def whole_blocks(n_samples: int, sfreq: float) -> int:
    """How many have been completed by so many samples after the cue."""
    count = int(n_samples / sfreq / BLOCK_S) + 1
    return count if round(count * BLOCK_S * sfreq) <= n_samples else count - 1


def end_s(block: int) -> float:
    """When a block of `Blocks.imagery` is complete, counted from the cue."""
    return (FIRST_BLOCK + block + 1) * BLOCK_S


def trial_blocks(trial: np.ndarray, sfreq: float) -> Blocks:
    """Of (n_channels, n_times) of raw EEG from the lead-in on, which may end at any time."""
    cue = lead_in_samples(sfreq)
    covs = _covariances(trial, sfreq, cue, -LEAD_IN_BLOCKS)
    return Blocks(_with_signal(covs[:LEAD_IN_BLOCKS]), covs[LEAD_IN_BLOCKS + FIRST_BLOCK :])


def whole_trial_blocks(trial: np.ndarray, sfreq: float) -> Blocks:
    """Without a block that ends with the trial: no hand could still move for it."""
    return trial_blocks(trial[:, :-1], sfreq)


def rest_blocks(rest: np.ndarray, sfreq: float) -> np.ndarray:
    """Of a stretch of raw rest. Its start is left out, as a trial's is."""
    if not rest.shape[1]:
        return np.empty((0, len(EDGES_HZ) - 1, len(rest), len(rest)), np.float32)
    return _with_signal(_covariances(rest, sfreq, 0, FIRST_BLOCK))


def _covariances(signal: np.ndarray, sfreq: float, origin: int, first: int) -> np.ndarray:
    numbers = np.arange(first, whole_blocks(signal.shape[1] - origin, sfreq) + 1)
    ends = origin + np.round(numbers[1:] * BLOCK_S * sfreq).astype(int)
    width = int(BLOCK_S * sfreq)
    with np.errstate(invalid="ignore"):  # lost samples pass through
        raw = signal.astype(np.float64)
        bands = np.array([band_pass(raw, *band, sfreq, _ORDER) for band in pairwise(EDGES_HZ)])
        samples = ends[:, None] + np.arange(-width, 0)
        cut = np.ascontiguousarray(bands[..., samples].transpose(2, 0, 1, 3))
        # A filter rings on after its electrode has died, which would pass for a fading rhythm.
        cut *= (np.ptp(raw[:, samples], axis=2) > 0).T[:, None, :, None]
        return (cut @ cut.swapaxes(2, 3) / width).astype(np.float32)


def _with_signal(covs: np.ndarray) -> np.ndarray:
    return covs[(powers(covs) > 0).all(axis=(1, 2))]
