"""The classifiers that can follow a method's features, each kept as plain arrays."""

from dataclasses import dataclass

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import BayesianRidge, LogisticRegression

from miapp.decoding.classifiers.svm import KernelSvm, Linear, fit_svm
from miapp.decoding.classifiers.trees import Trees, fit_boosting, fit_forest
from miapp.decoding.distances import spread, squared_distances
from miapp.decoding.estimator.classifier import TrialClassifier
from miapp.decoding.examples import class_means
from miapp.decoding.fit import Rule
from miapp.decoding.folds import class_weights

_LEAST_SHRINKAGE = 1e-3


@dataclass(frozen=True, eq=False)
class Neighbours:
    centre: np.ndarray
    scale: np.ndarray
    trials: np.ndarray  # centred and scaled
    targets: np.ndarray
    count: int

    def scores(self, features: np.ndarray) -> np.ndarray:
        distances = squared_distances((features - self.centre) / self.scale, self.trials)
        return 2 * neighbour_shares(distances, self.targets, self.count)


Classifier = Linear | KernelSvm | Neighbours | Trees


@dataclass(kw_only=True, repr=False, eq=False)
class FeatureClassifier(TrialClassifier[Rule]):
    """A method that ends in a vector for each trial, for any of the classifiers."""

    classifier: str = "svm"
    kernel: str = "linear"
    C: float = 1.0
    gamma: float = 0.0
    neighbours: int = 5

    def _fit_classifier(
        self, features: np.ndarray, targets: np.ndarray, scale: np.ndarray | None = None
    ) -> Classifier:
        """The features are divided by `scale`, or else standardised."""
        if self.classifier == "svm":
            return fit_svm(features, targets, self.kernel, self.C, self.gamma, scale)
        if self.classifier in ("forest", "boosting"):
            return (fit_forest if self.classifier == "forest" else fit_boosting)(features, targets)
        centre, scale = features.mean(axis=0), spread(features) if scale is None else scale
        standard = (features - centre) / scale
        if self.classifier == "knn":
            return Neighbours(centre, scale, standard, targets, self.neighbours)
        fitted = (fit_lda if self.classifier == "lda" else fit_bayesian_lda)(standard, targets)
        weights = fitted.weights / scale[:, None]
        return Linear(weights, fitted.intercepts - centre @ weights)


def neighbour_shares(distances: np.ndarray, targets: np.ndarray, count: int) -> np.ndarray:
    """(n, n_known) distances to (n, n_classes) shares of the nearest, classes weighing the same."""
    # Were all of them asked, every trial would get the same answer.
    count = max(1, min(count, len(targets) // 2))
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    ballots = np.eye(targets.max() + 1)[targets] * class_weights(targets)[:, None]
    votes = ballots[nearest].sum(axis=1)
    return votes / votes.sum(axis=1, keepdims=True)


def fit_lda(features: np.ndarray, targets: np.ndarray) -> Linear:
    """With Ledoit-Wolf shrinkage. No covariance is formed: features may far outnumber trials."""
    means = class_means(features, targets)
    residuals = features - means[targets]
    shrinkage = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), _LEAST_SHRINKAGE)
    _, singular, axes = np.linalg.svd(residuals, full_matrices=False)
    ridge = shrinkage * max(np.mean(residuals**2), 1e-12)
    along = 1 / ((1 - shrinkage) * singular**2 / len(features) + ridge) - 1 / ridge
    weights = means.T / ridge + axes.T @ (along[:, None] * (axes @ means.T))
    return _of_order_one(weights, -np.sum(means.T * weights, axis=0) / 2, features)


def fit_bayesian_lda(features: np.ndarray, targets: np.ndarray) -> Linear:
    """Regression on each class's label, regularised by the evidence."""
    fits = [
        BayesianRidge().fit(features, 1.0 * (targets == target), class_weights(targets))
        for target in range(targets.max() + 1)
    ]
    weights = np.array([fit.coef_ for fit in fits]).T
    return _of_order_one(weights, np.array([fit.intercept_ for fit in fits]), features)


def fit_logistic(features: np.ndarray, targets: np.ndarray, C: float) -> Linear:
    fit = LogisticRegression(C=C, max_iter=1000).fit(features, targets, class_weights(targets))
    weights, intercepts = fit.coef_.T, fit.intercept_
    if len(intercepts) == 1:
        weights, intercepts = np.c_[-weights, weights], np.r_[-intercepts, intercepts]
    return _of_order_one(weights, intercepts, features)


def _of_order_one(weights: np.ndarray, intercepts: np.ndarray, features: np.ndarray) -> Linear:
    size = np.sqrt((features @ weights + intercepts).var(axis=1).mean()) or 1.0
    return Linear(weights / size, intercepts / size)
