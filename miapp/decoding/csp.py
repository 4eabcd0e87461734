"""The mathematics of common spatial patterns, which several methods share."""

from collections.abc import Sequence

import numpy as np

_RANK_TOLERANCE = 1e-7  # above the rounding of single precision
_TINY = 1e-100


def covariances(signal: np.ndarray) -> np.ndarray:
    """(..., n_channels, n_times) of band-passed signal to (..., n_channels, n_channels)."""
    return signal @ signal.swapaxes(-1, -2) / signal.shape[-1]


def normalised(covs: np.ndarray) -> np.ndarray:
    return covs / _traces(covs)[:, None, None]


def shrunk(covs: np.ndarray, shrinkage: float) -> np.ndarray:
    """Moved towards the identity, keeping the trace."""
    size = covs.shape[-1]
    return (1 - shrinkage) * covs + shrinkage * _traces(covs)[..., None, None] / size * np.eye(size)


def _traces(covs: np.ndarray) -> np.ndarray:
    return np.maximum(np.trace(covs, axis1=-2, axis2=-1, dtype=np.float64), _TINY)


def principal_axes(cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The powers and the axes (columns) inside the true rank."""
    power, axes = np.linalg.eigh(cov)
    inside = power >= _RANK_TOLERANCE * power[-1]
    return power[inside], axes[:, inside]


def csp_filters(first: np.ndarray, second: np.ndarray, pairs: int, shrinkage: float) -> np.ndarray:
    """Rows w solving first w = λ (first + second) w, from both ends, the highest λ first."""
    power, axes = principal_axes(first + second)
    rank = len(power)
    first = shrunk(axes.T @ first @ axes, shrinkage)
    whiten = 1 / np.sqrt((1 - shrinkage) * power + shrinkage * power.mean() + _TINY)
    _, rotation = np.linalg.eigh(first * np.outer(whiten, whiten))
    filters = ((axes * whiten) @ rotation).T[::-1]
    pairs = min(pairs, rank // 2)
    return np.concatenate([filters[:pairs], filters[-pairs:]]) if pairs else filters


def fit_filters(covs: np.ndarray, targets: np.ndarray, pairs: int, shrinkage: float) -> np.ndarray:
    """(n_banks, n_filters, n_channels): one bank for two classes, else each against the rest."""
    means = mean_covariances(covs, targets)
    rests = (means.sum(axis=0) - means) / (len(means) - 1)
    banks = range(1 if len(means) == 2 else len(means))
    return stacked_banks([csp_filters(means[b], rests[b], pairs, shrinkage) for b in banks])


def stacked_banks(banks: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([bank[: min(map(len, banks))] for bank in banks])


def log_variances(filters: np.ndarray, covs: np.ndarray) -> np.ndarray:
    """(n_trials, n_banks * n_filters): the log of each filter's share of its bank's power."""
    return log_shares(np.vecdot(filters @ covs[:, None], filters))


def log_shares(power: np.ndarray) -> np.ndarray:
    power = np.maximum(power, _TINY)
    if power.shape[2] > 1:  # a lone filter's share would always be one
        power /= power.sum(axis=-1, keepdims=True)
    return np.log(power).reshape(len(power), -1)


def mean_covariances(covs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of the trace-normalised covariances, which are never formed."""
    members = targets == np.arange(targets.max() + 1)[:, None]
    return np.tensordot(members / members.sum(axis=1, keepdims=True) / _traces(covs), covs, 1)
