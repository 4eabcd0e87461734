"""Support vector machines, fitted by scikit-learn and kept as plain arrays."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn import config_context
from sklearn.svm import SVC

from miapp.decoding.distances import spread, squared_distances
from miapp.decoding.folds import balanced_accuracy, class_weights, held_out_scores

# The first of each wins a tie.
_C_GRID = (1.0, 10.0, 100.0)
_LINEAR_C_GRID = (1.0, 0.1, 0.01)
_GAMMA_GRID = (0.25, 0.05, 1.0)
_DEGREE = 3


@dataclass(frozen=True, eq=False)
class Linear:
    weights: np.ndarray  # (n_features, n_classes)
    intercepts: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights + self.intercepts


@dataclass(frozen=True, eq=False)
class KernelSvm:
    kernel: str  # rbf or polynomial
    gamma: float
    centre: np.ndarray
    scale: np.ndarray
    vectors: np.ndarray  # (n_vectors, n_features), centred and scaled
    weights: np.ndarray  # (n_vectors, n_classes)
    intercepts: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        pairs = _pairwise(self.kernel, (features - self.centre) / self.scale, self.vectors)
        return _kernel(self.kernel, pairs, self.gamma) @ self.weights + self.intercepts


def fit_svm(
    features: np.ndarray,
    targets: np.ndarray,
    kernel: str,
    C: float,
    gamma: float = 0.0,
    scale: np.ndarray | None = None,
) -> Linear | KernelSvm:
    """On (n_trials, n_features) over `scale` (their spread by default), classes weighing the same.

    `gamma` is in units of 1 / n_features. A zero `C` or `gamma` is searched for.
    """
    linear = kernel == "linear"
    centre, scale = features.mean(axis=0), spread(features) if scale is None else scale
    scale = scale if linear else scale * np.sqrt(features.shape[1])
    standard = (features - centre) / scale
    pairs = _pairwise(kernel, standard, standard)

    def accuracy(candidate: tuple[float, float]) -> float:
        gram = _kernel(kernel, pairs, candidate[1])

        def fit_and_score(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            columns = gram[:, train]
            duals, intercepts = _solve(columns[train], targets[train], candidate[0])
            return columns[test] @ duals + intercepts

        return balanced_accuracy(held_out_scores(fit_and_score, targets), targets)

    costs = (C,) if C else _LINEAR_C_GRID if linear else _C_GRID
    grid = list(product(costs, (gamma,) if gamma or linear else _GAMMA_GRID))
    C, gamma = max(grid, key=accuracy) if len(grid) > 1 else grid[0]
    duals, intercepts = _solve(_kernel(kernel, pairs, gamma), targets, C)
    if linear:
        weights = standard.T @ duals / scale[:, None]
        return Linear(weights, intercepts - centre @ weights)
    support = duals.any(axis=1)
    return KernelSvm(kernel, gamma, centre, scale, standard[support], duals[support], intercepts)


def _pairwise(kernel: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return squared_distances(a, b) if kernel == "rbf" else a @ b.T


def _kernel(kernel: str, pairs: np.ndarray, gamma: float) -> np.ndarray:
    if kernel == "linear":
        return pairs
    return np.exp(-gamma * pairs) if kernel == "rbf" else (gamma * pairs + 1) ** _DEGREE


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
