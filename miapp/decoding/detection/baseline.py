"""What a person's rest looks like today, and a block's features as seen from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from miapp.decoding.alignment import (
    at_gains_of,
    average,
    congruent,
    matrix_function,
    powers,
    whitening,
)
from miapp.decoding.detection.blocks import RHYTHMS
from miapp.decoding.detection.witnesses import log_gains, without_sway

_LOADING = 0.02
_FLOOR = 0.05  # of the usual power, so that a quiet block does not count without limit
_WILD, _DEAD = 30.0, 300.0  # times a channel's usual power, and a share of it
# What the stored rest is worth against stretches of today's: usually, once a resting baseline
# has been taken, and after a clear shift.
_SETTLED, _AFRESH, _SHIFTED = 60.0, 4.0, 2.0
_OTHER_GAIN = 2.0  # times the power above the rhythms
_NOISE_MARGIN, _DRIFT, _NOISE_FLOOR = 2.0, 0.5, 0.2


@dataclass(frozen=True, eq=False)
class Baseline:
    mean: np.ndarray  # (n_bands, n_channels, n_channels)
    scatter: float  # a typical stretch's squared distance from it

    @cached_property
    def _whitening(self) -> np.ndarray:
        loaded = self.mean * (1 + _LOADING * np.eye(self.mean.shape[-1]))
        return whitening(loaded).astype(np.float32)

    @property
    def has_witnesses(self) -> bool:
        return len(self.mean) > RHYTHMS.stop

    def steadied(self, covs: np.ndarray) -> np.ndarray:
        """Consecutive blocks, without the sway of leads."""
        return without_sway(covs, self._whitening, self.mean) if self.has_witnesses else covs

    def log_gains(self, covs: np.ndarray) -> np.ndarray:
        return log_gains(covs, self._whitening)

    def features(self, covs: np.ndarray) -> np.ndarray:
        """(n_blocks, n_features): each channel's log power, and how each pair varies together.

        Whitening leaves each channel what its neighbours do not share, much as a Laplacian does.
        """
        white = congruent(self._whitening[RHYTHMS], covs[:, RHYTHMS])
        power = powers(white)
        white = white / (power.mean(axis=-1)[..., None, None] + _FLOOR)
        diagonal = np.arange(power.shape[-1])
        white[..., diagonal, diagonal] = np.log(np.maximum(power, 0) + _FLOOR)
        return flattened(white)

    def is_sound(self, covs: np.ndarray) -> np.ndarray:
        """For each block, whether no electrode is lost, dead or wild."""
        gain = powers(covs[:, RHYTHMS]).sum(axis=1) / powers(self.mean[RHYTHMS]).sum(axis=0)
        return ((gain > 1 / _DEAD) & (gain < _WILD)).all(axis=1)

    def distance(self, covs: np.ndarray) -> np.ndarray:
        def floored_log(values: np.ndarray) -> np.ndarray:
            return np.log((np.maximum(values, 0) + _NOISE_FLOOR) / (1 + _NOISE_FLOOR))

        white = congruent(self._whitening[RHYTHMS], covs[..., RHYTHMS, :, :])
        logs = matrix_function(white, floored_log)
        return np.sum(logs**2, axis=(-3, -2, -1))

    def updated(
        self, rests: Sequence[np.ndarray], *, afresh: bool = False
    ) -> tuple["Baseline", float]:
        """With stretches of today's rest; and the share that these then have in it."""
        if not rests:
            return self, 0.0
        today, count = _average(rests), len(rests)
        old, worth = self.mean, _AFRESH if afresh else _SETTLED
        if self.distance(today) > self.scatter * (_NOISE_MARGIN / count + _DRIFT):
            old, worth = at_gains_of(today, old), _SHIFTED
        elif self.has_witnesses and self._is_at_another_gain(today):
            old, worth = at_gains_of(today, old), min(worth, _AFRESH)
        blend = (worth * old + count * today) / (worth + count)
        return replace(self, mean=blend), count / (count + worth)

    def _is_at_another_gain(self, today: np.ndarray) -> bool:
        now, before = self.log_gains(np.array([today, self.mean]))
        return bool(abs(now - before) > np.log(_OTHER_GAIN))


def baseline_of(rests: Sequence[np.ndarray]) -> Baseline:
    """From stretches of rest, each the blocks of about one lead-in."""
    baseline = Baseline(_average(rests), 0.0)
    distances = baseline.distance(np.array([rest.mean(axis=0) for rest in rests]))
    return replace(baseline, scatter=float(np.median(distances)))


def flattened(matrices: np.ndarray) -> np.ndarray:
    """(..., n_bands, n, n) symmetric to (..., n_features), keeping inner products."""
    rows, columns, twice = _triangle(matrices.shape[-1])
    upper = matrices[..., rows, columns] * twice
    return upper.reshape(*upper.shape[:-2], upper.shape[-2] * upper.shape[-1])


def as_matrices(vectors: np.ndarray, n_channels: int) -> np.ndarray:
    """The inverse of `flattened`."""
    rows, columns, twice = _triangle(n_channels)
    upper = vectors.reshape(*vectors.shape[:-1], -1, len(rows)) / twice
    matrices = np.empty((*upper.shape[:-1], n_channels, n_channels))
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def _triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2)).astype(np.float32)


def _average(rests: Sequence[np.ndarray]) -> np.ndarray:
    return average(np.array([rest.mean(axis=0, dtype=np.float64) for rest in rests]))
