"""Sub-ABLD: spatial filters that part the classes' means but not the trials of one class.

A reconstruction of the method of Thiyam, Cruces, Olias et al. 2017; see docs/methods.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from miapp.decoding.csp import normalised, principal_axes, shrunk, stacked_banks
from miapp.decoding.examples import class_means
from miapp.decoding.fit import Rule
from miapp.decoding.methods.csp_svm import CspRule, CspSvm, SpatialClassifier
from miapp.decoding.methods.ctws_csp.estimator import CtwsCsp, CtwsRule

_STEPS = 50
_SMALLEST_STEP = 1e-4
_SETTLED = 1e-4  # a step's gain, as a share of the criterion
_INSIDE = 0.01  # of the interval for κ
_FLOOR = 1e-9  # keeps a flat trial's covariance invertible


def divergence(
    basis: np.ndarray, first: np.ndarray, second: np.ndarray, alpha: float, beta: float
) -> tuple[np.ndarray, np.ndarray]:
    """D(WᵀAW ‖ WᵀBW) for each A of (n, d, d) and one B, and its gradient (n, d, p) in W."""
    a_w, b_w = first @ basis, second @ basis
    whiten = np.linalg.inv(np.linalg.cholesky(basis.T @ b_w)).T
    ratios, rotations = np.linalg.eigh((basis @ whiten).T @ a_w @ whiten)
    ratios, vectors = np.maximum(ratios, _FLOOR)[:, None], whiten @ rotations
    up, down = ratios**beta, ratios**-alpha
    mixed = alpha * up + beta * down
    values = np.log(mixed / (alpha + beta)).sum(axis=(1, 2)) / (alpha * beta)
    slopes = (up - down) / (ratios * mixed)
    gradients = 2 * (a_w @ vectors - b_w @ vectors * ratios) * slopes @ vectors.swapaxes(1, 2)
    return values, gradients


def balance(ratios: np.ndarray, pairs: int, alpha: float, beta: float) -> float:
    """κ, under which the highest and lowest `pairs` of the descending `ratios` diverge most."""

    def tie(x: float, y: float) -> float:
        if np.isclose(x, y):
            return x
        quotient = alpha * (x**beta - y**beta) / (beta * (y**-alpha - x**-alpha))
        return quotient ** (1 / (alpha + beta))

    low, high = tie(ratios[pairs], ratios[-pairs]), tie(ratios[pairs - 1], ratios[-pairs - 1])
    margin = _INSIDE * (high - low)
    return 1.0 if low < 1 < high else low + margin if low >= 1 else high - margin


@dataclass(kw_only=True, repr=False, eq=False)
class _AbldFilters(SpatialClassifier[Rule]):
    """Puts Sub-ABLD in the place of CSP."""

    alpha: float = 1.5
    beta: float = 1.5
    eta: float = 0.1

    def spatial_filters(self, covs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        covs = normalised(covs)
        _, axes = principal_axes(covs.mean(axis=0))
        covs = shrunk(axes.T @ covs @ axes, self.shrinkage) + _FLOOR * np.eye(axes.shape[1])
        banks = range(targets.max() + 1 if targets.max() > 1 else 1)
        return stacked_banks([self._bank(covs, targets, bank) @ axes.T for bank in banks])

    def _bank(self, covs: np.ndarray, targets: np.ndarray, target: int) -> np.ndarray:
        means = class_means(covs, targets)
        own, rest = means[target], np.delete(means, target, axis=0).mean(axis=0)
        shares, csp = (part[..., ::-1] for part in eigh(own, own + rest))
        size, pairs = len(own), min(self.filter_pairs, len(own) // 2)
        if size in (1, 2 * pairs):  # no subspace is left to choose
            return csp.T
        # In CSP's coordinates the data are white, and CSP's choice is the outer axes.
        ratios = shares / (1 - shares)
        kappa = balance(ratios, pairs, self.alpha, self.beta)
        own, rest = np.diag(shares), np.diag(1 - shares)
        groups = [csp.T @ covs[targets == t] @ csp for t in range(len(means))]
        terms = [(1.0, own[None], kappa * rest)]
        terms += [(-self.eta / len(covs), group, group.mean(axis=0)) for group in groups]
        basis = self._ascend(np.eye(size)[:, np.r_[:pairs, -pairs:0]], terms)
        _, rotation = np.linalg.eigh(basis.T @ own @ basis)
        return (csp @ basis @ rotation).T[::-1]

    def _ascend(
        self, basis: np.ndarray, terms: list[tuple[float, np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        """Raises the weighted sum of divergences over orthonormal bases."""

        def criterion(basis: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = 0.0, np.zeros_like(basis)
            for weight, first, second in terms:
                values, gradients = divergence(basis, first, second, self.alpha, self.beta)
                value += weight * values.sum()
                gradient += weight * gradients.sum(axis=0)
            return value, gradient

        (value, gradient), step = criterion(basis), 0.1
        for _ in range(_STEPS):
            if step < _SMALLEST_STEP or (slope := np.linalg.norm(gradient)) < 1e-9:
                break
            moved, _ = np.linalg.qr(basis + step / slope * gradient)
            reached, onwards = criterion(moved)
            if (gain := reached - value) < 0.1 * step * slope:
                step /= 2
                continue
            basis, value, gradient, step = moved, reached, onwards, 1.5 * step
            if gain < _SETTLED * abs(value):
                break
        return basis


@dataclass(kw_only=True, repr=False, eq=False)
class SubAbld(CspSvm, _AbldFilters[CspRule]):
    """Log-variance of Sub-ABLD filters, classified by a linear SVM."""


@dataclass(kw_only=True, repr=False, eq=False)
class CtwsSubAbld(CtwsCsp, _AbldFilters[CtwsRule]):
    """Time window selection in front of Sub-ABLD."""
