"""A trial as band covariances, a quarter of a second at a time. Each rests on the past alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.signal import sosfilt

from miapp.decoding.alignment import powers
from miapp.decoding.channels.sensorimotor import sensorimotor_channels
from miapp.eeg.channels import nearest, position
from miapp.eeg.filters import band_pass_sections, hum_sections
from miapp.eeg.trials import lead_in_samples

EDGES_HZ = (7.0, 10.0, 14.0, 20.0, 30.0)
# After the bands of the rhythms come those of two witnesses, except for a detector of version 1.
RHYTHMS, FAST, SLOW = slice(0, 4), 4, 5
VERSION = 2
_FAST_HZ, _SLOW_HZ = (32.0, 44.0), (2.0, 5.0)
BLOCK_S = 0.25
FIRST_BLOCK = 2  # before it, the EEG answers the sight of the cue
LEAD_IN_BLOCKS = 7  # the one before them lets the filters settle
_ORDER = 2  # a steeper filter would answer later
_MOST_CHANNELS = 24
_SPARSE, _MOST_REFERENCES, _REFERENCE_DEGREES = 8, 12, 60
_MIDLINE = 0.05


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each is (n_blocks, n_bands, n_channels, n_channels)."""

    lead_in: np.ndarray  # only those with a signal
    imagery: np.ndarray  # from FIRST_BLOCK on


def detector_channels(cap: Sequence[str], hemisphere: str | None = None) -> list[str]:
    """The sensorimotor ones; with `hemisphere`, those of that side and the midline."""
    names = _on_side(sensorimotor_channels(cap), hemisphere)
    return names[:: max(1, -(-len(names) // _MOST_CHANNELS))]


def reference_channels(cap: Sequence[str], hemisphere: str | None = None) -> list[str]:
    """Around a sparse strip. What they share with it is taken out, and they get no weight."""
    if len(strip := sensorimotor_channels(cap)) >= _SPARSE:
        return []
    around = [name for name in nearest("Cz", cap, _REFERENCE_DEGREES) if name not in strip]
    return _on_side(around[:_MOST_REFERENCES], hemisphere)


def _on_side(names: list[str], hemisphere: str | None) -> list[str]:
    if hemisphere is None:
        return names
    side = -1 if hemisphere == "left" else 1
    across = {name: side * xyz[0] for name in names if (xyz := position(name)) is not None}
    on_side = any(x > _MIDLINE for x in across.values())
    return [name for name, x in across.items() if on_side and x > -_MIDLINE]


def whole_blocks(n_samples: int, sfreq: float) -> int:
    """How many have been completed by so many samples after the cue."""
    count = int(n_samples / sfreq / BLOCK_S) + 1
    return count if round(count * BLOCK_S * sfreq) <= n_samples else count - 1


def end_s(block: int) -> float:
    """When a block of `Blocks.imagery` is complete, counted from the cue."""
    return (FIRST_BLOCK + block + 1) * BLOCK_S


def n_bands(version: int) -> int:
    return RHYTHMS.stop if version == 1 else SLOW + 1


def trial_blocks(trial: np.ndarray, sfreq: float, version: int = VERSION) -> Blocks:
    """Of (n_channels, n_times) of raw EEG from the lead-in on, which may end at any time."""
    cue = lead_in_samples(sfreq)
    covs = _covariances(trial, sfreq, cue, -LEAD_IN_BLOCKS, version)
    return Blocks(_with_signal(covs[:LEAD_IN_BLOCKS]), covs[LEAD_IN_BLOCKS + FIRST_BLOCK :])


def whole_trial_blocks(trial: np.ndarray, sfreq: float) -> Blocks:
    """Without a block that ends with the trial: no hand could still move for it."""
    return trial_blocks(trial[:, :-1], sfreq)


def rest_blocks(rest: np.ndarray, sfreq: float, version: int = VERSION) -> np.ndarray:
    """Of a stretch of raw rest. Its start is left out, as a trial's is."""
    if not rest.shape[1]:
        return np.empty((0, n_bands(version), len(rest), len(rest)), np.float32)
    return _with_signal(_covariances(rest, sfreq, 0, FIRST_BLOCK, version))


def _covariances(
    signal: np.ndarray, sfreq: float, origin: int, first: int, version: int
) -> np.ndarray:
    numbers = np.arange(first, whole_blocks(signal.shape[1] - origin, sfreq) + 1)
    ends = origin + np.round(numbers[1:] * BLOCK_S * sfreq).astype(int)
    width = int(BLOCK_S * sfreq)
    with np.errstate(invalid="ignore"):  # lost samples pass through
        raw = signal.astype(np.float64)
        # Starting from the first sample's level keeps an amplifier's offset from ringing a filter.
        quiet = raw - raw[:, :1]
        if version > 1 and len(notches := hum_sections(sfreq)):
            quiet = sosfilt(notches, quiet)
        bands = np.array([sosfilt(band, quiet) for band in _filters(sfreq)[: n_bands(version)]])
        samples = ends[:, None] + np.arange(-width, 0)
        cut = np.ascontiguousarray(bands[..., samples].transpose(2, 0, 1, 3))
        # A filter rings on after its electrode has died, which would pass for a fading rhythm.
        cut *= (np.ptp(raw[:, samples], axis=2) > 0).T[:, None, :, None]
        return (cut @ cut.swapaxes(2, 3) / width).astype(np.float32)


@lru_cache(maxsize=32)
def _filters(sfreq: float) -> list[np.ndarray]:
    rhythms = [band_pass_sections(*band, sfreq, _ORDER) for band in pairwise(EDGES_HZ)]
    high = min(_FAST_HZ[1], 0.49 * sfreq)
    fast = band_pass_sections(min(_FAST_HZ[0], 0.9 * high), high, sfreq, _ORDER + 1)
    return [*rhythms, fast, band_pass_sections(*_SLOW_HZ, sfreq, _ORDER)]


def _with_signal(covs: np.ndarray) -> np.ndarray:
    return covs[(powers(covs) > 0).all(axis=(1, 2))]
