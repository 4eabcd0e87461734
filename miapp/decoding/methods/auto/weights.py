"""Fitting `auto`'s weights to one person: Bayesian linear regression on tangents.

Weights are (n_classes, n_bands, n_channels, n_channels), the last band being the broad one. They
start from a prior's, and a linear map of each trial's tangent says which way it may pull them.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from miapp.decoding.alignment import congruent, matrix_function
from miapp.decoding.channels.sensorimotor import mirror_rows, nearness_to_hands

_NOISE = 0.7  # variance of a target of ±1 about the best possible score
_OWN_WITH_PRIOR, _OWN_ALONE = 0.4, 1.0  # variance of the person's own part of a score
_GAIN, _BAND_GAIN = 0.3, 1.0  # variances of a factor on the start, and of one on each of its bands
_BROAD = 6.0  # the broad band's covariance is the steadiest, so it may pull harder
_SYMMETRIC = 0.25  # left against right mostly shows as a difference between the hemispheres


def class_scores(weights: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    return _flat(tangents) @ _flat(weights).T


def fit_weights(
    start: np.ndarray,
    tangents: np.ndarray,
    targets: np.ndarray,
    trust: np.ndarray,
    channels: Sequence[str],
    classes: Sequence[str],
) -> tuple[np.ndarray, np.ndarray]:
    """`start` moved towards `tangents`, each of which counts as `trust` trials; and intercepts.

    Classes are fitted in pairs: against all the rest, one that lies between two would never win.
    """
    weights, intercepts = np.zeros_like(start), np.zeros(len(classes))
    for one, other in combinations(range(len(classes)), 2):
        inside = (targets == one) | (targets == other)
        middle = (
            tangents[targets == one].mean(axis=0) + tangents[targets == other].mean(axis=0)
        ) / 2
        centred, codes = tangents[inside] - middle, np.where(targets[inside] == one, 1.0, -1.0)
        two_hands = {classes[one], classes[other]} == {"left", "right"}
        pulls = _pulls(centred, tuple(channels), two_hands)
        pair = _fit_pair((start[one] - start[other]) / 2, centred, pulls, codes, trust[inside])
        for target, share in ((one, 2 / len(classes)), (other, -2 / len(classes))):
            weights[target] += share * pair
            intercepts[target] -= share * np.vdot(pair, middle)
    return weights, intercepts


def _fit_pair(
    start: np.ndarray, tangents: np.ndarray, pulls: np.ndarray, codes: np.ndarray, trust: np.ndarray
) -> np.ndarray:
    own = _OWN_WITH_PRIOR if start.any() else _OWN_ALONE
    first = _posterior(start, tangents, own * pulls, codes, trust)
    # Few sources carry the effect, so a second fit also favours those that the first one found.
    focused = _unit(congruent(matrix_function(first, np.abs), tangents), tangents)
    return _posterior(start, tangents, own * (pulls + focused) / 2, codes, trust)


def _posterior(
    start: np.ndarray, tangents: np.ndarray, pulls: np.ndarray, codes: np.ndarray, trust: np.ndarray
) -> np.ndarray:
    by_band = np.einsum("tbij,bij->tb", tangents, start)
    gains = _GAIN + _BAND_GAIN * np.eye(len(start))
    # In place: for a whole course, each copy of the kernel is some 70 MB.
    kernel = _flat(tangents) @ _flat(pulls).T
    for rows in np.array_split(np.arange(len(kernel)), len(kernel) // 256 + 1):
        kernel[rows] += by_band[rows] @ gains @ by_band.T
    kernel[np.diag_indices_from(kernel)] += _NOISE / trust
    factored = lu_factor(kernel.T, overwrite_a=True, check_finite=False)
    duals = lu_solve(factored, codes - by_band.sum(axis=1), trans=1, check_finite=False)
    factors = 1 + duals @ by_band @ gains
    return factors[:, None, None] * start + np.tensordot(duals, pulls, 1)


def _pulls(tangents: np.ndarray, channels: tuple[str, ...], two_hands: bool) -> np.ndarray:
    pulls = tangents.copy()
    if two_hands:
        twins, paired, nearness = _layout(channels)
        opposed = (1 - _SYMMETRIC) / (1 + _SYMMETRIC)
        pulls = (pulls - opposed * paired * pulls[..., twins[:, None], twins]) * nearness
    pulls[:, -1] *= _BROAD
    return _unit(pulls, tangents)


@lru_cache(maxsize=8)
def _layout(channels: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    twins, nearness = mirror_rows(channels), nearness_to_hands(channels)
    return twins, np.outer(twins >= 0, twins >= 0), np.outer(nearness, nearness)


def _unit(pulls: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    """Scaled so that an average trial's pull moves its own score by one."""
    return pulls / max(float(np.vdot(pulls, tangents)) / len(tangents), 1e-100)


def _flat(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(len(matrices), -1)
