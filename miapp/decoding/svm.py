"""Support vector machines, fitted by scikit-learn and kept as plain arrays."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.svm import SVC

from miapp.decoding.folds import balanced_accuracy, class_weights, held_out_scores

# The first of each wins a tie.
_C_GRID = (1.0, 10.0, 100.0)
_GAMMA_GRID = (0.25, 0.05, 1.0)


@dataclass(frozen=True, eq=False)
class LinearSvm:
    weights: np.ndarray  # (n_features, n_classes)
    intercepts: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights + self.intercepts


@dataclass(frozen=True, eq=False)
class RbfSvm:
    scale: np.ndarray  # (n_features,), with the kernel's width folded in
    vectors: np.ndarray  # (n_vectors, n_features), scaled
    weights: np.ndarray  # (n_vectors, n_classes)
    intercepts: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        kernel = np.exp(-squared_distances(features / self.scale, self.vectors))
        return kernel @ self.weights + self.intercepts


def spread(features: np.ndarray) -> np.ndarray:
    """Standard deviations over trials that are safe to divide by."""
    deviation = features.std(axis=0)
    return np.where(deviation > 1e-9 * np.abs(features).max(axis=0), deviation, 1.0)


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return cdist(a, b, "sqeuclidean")


def fit_linear_svm(features: np.ndarray, targets: np.ndarray, C: float) -> LinearSvm:
    """On standardised (n_trials, n_features), every class weighing the same."""
    centre, scale = features.mean(axis=0), spread(features)
    standard = (features - centre) / scale
    duals, intercepts = _solve(standard @ standard.T, targets, C)
    weights = standard.T @ duals / scale[:, None]
    return LinearSvm(weights, intercepts - centre @ weights)


def fit_rbf_svm(features: np.ndarray, targets: np.ndarray, C: float, gamma: float) -> RbfSvm:
    """Likewise. `gamma` is in units of 1 / n_features; a zero `C` or `gamma` is searched for."""
    scale = spread(features) * np.sqrt(features.shape[1])
    distances = squared_distances(features / scale, features / scale)

    def fit_and_score(c: float, g: float, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        kernel = np.exp(-g * distances[:, train])
        duals, intercepts = _solve(kernel[train], targets[train], c)
        return kernel[test] @ duals + intercepts

    def accuracy(pair: tuple[float, float]) -> float:
        return balanced_accuracy(held_out_scores(partial(fit_and_score, *pair), targets), targets)

    if not (C and gamma):
        grid = product((C,) if C else _C_GRID, (gamma,) if gamma else _GAMMA_GRID)
        C, gamma = max(grid, key=accuracy)
    duals, intercepts = _solve(np.exp(-gamma * distances), targets, C)
    support = duals.any(axis=1)
    scale = scale / np.sqrt(gamma)
    return RbfSvm(scale, features[support] / scale, duals[support], intercepts)


def _solve(kernel: np.ndarray, targets: np.ndarray, C: float) -> tuple[np.ndarray, np.ndarray]:
    """Dual weights (n_trials, n_classes) and intercepts, each class against the rest."""
    n_classes = targets.max() + 1
    duals, intercepts = np.zeros((len(targets), n_classes)), np.zeros(n_classes)
    # On so few trials, checking the arguments takes longer than the fit.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        for target in range(1 if n_classes == 2 else 0, n_classes):
            members = (targets == target).astype(int)
            machine = SVC(kernel="precomputed", C=C, random_state=0)
            machine.fit(kernel, members, sample_weight=class_weights(members))
            duals[machine.support_, target] = machine.dual_coef_[0]
            intercepts[target] = machine.intercept_[0]
    if n_classes == 2:
        duals[:, 0], intercepts[0] = -duals[:, 1], -intercepts[1]
    return duals, intercepts
