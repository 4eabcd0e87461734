"""Common spatial patterns with a linear SVM."""

from dataclasses import dataclass

import numpy as np

from miapp.decoding.estimator import TrialClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.insights import HeadMaps, Insight, Scatter
from miapp.decoding.svm import LinearSvm, fit_linear_svm

_RANK_TOLERANCE = 1e-9
_TINY = 1e-100


def covariances(signal: np.ndarray) -> np.ndarray:
    """(..., n_channels, n_times) of band-passed signal to (..., n_channels, n_channels)."""
    return signal @ signal.swapaxes(-1, -2) / signal.shape[-1]


def csp_filters(first: np.ndarray, second: np.ndarray, pairs: int, shrinkage: float) -> np.ndarray:
    """Rows w solving first w = λ (first + second) w, from both ends, the highest λ first."""
    power, axes = np.linalg.eigh(first + second)
    inside = power >= _RANK_TOLERANCE * power[-1]
    power, axes = power[inside], axes[:, inside]
    rank = len(power)
    first = axes.T @ first @ axes
    first = (1 - shrinkage) * first + shrinkage * np.trace(first) / rank * np.eye(rank)
    whiten = 1 / np.sqrt((1 - shrinkage) * power + shrinkage * power.mean() + _TINY)
    _, rotation = np.linalg.eigh(first * np.outer(whiten, whiten))
    filters = ((axes * whiten) @ rotation).T[::-1]
    pairs = min(pairs, rank // 2)
    return np.concatenate([filters[:pairs], filters[-pairs:]]) if pairs else filters


def fit_filters(covs: np.ndarray, targets: np.ndarray, pairs: int, shrinkage: float) -> np.ndarray:
    """(n_banks, n_filters, n_channels): one bank for two classes, else each against the rest."""
    means = _class_means(covs, targets)
    rests = (means.sum(axis=0) - means) / (len(means) - 1)
    banks = range(1 if len(means) == 2 else len(means))
    filters = [csp_filters(means[bank], rests[bank], pairs, shrinkage) for bank in banks]
    return np.array([bank[: min(map(len, filters))] for bank in filters])


def log_variances(filters: np.ndarray, covs: np.ndarray) -> np.ndarray:
    """(n_trials, n_banks * n_filters): the log of each filter's share of its bank's power."""
    power = np.maximum(np.sum(filters @ covs[:, None] * filters, axis=-1), _TINY)
    if filters.shape[1] > 1:  # a lone filter's share would always be one
        power /= power.sum(axis=-1, keepdims=True)
    return np.log(power).reshape(len(covs), -1)


def _class_means(covs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    normalised = covs / np.maximum(np.trace(covs, axis1=1, axis2=2), _TINY)[:, None, None]
    return np.array([normalised[targets == t].mean(axis=0) for t in range(targets.max() + 1)])


def pattern_maps(filters: np.ndarray, covs: np.ndarray, examples: Examples) -> HeadMaps:
    """For each class, how the source that it weakens most appears on the scalp."""
    mean = _class_means(covs, examples.targets).mean(axis=0)
    weakened = filters[0, [-1, 0]] if len(filters) == 1 else filters[:, -1]
    patterns = weakened @ mean
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    return HeadMaps(
        "Where the rhythm weakens",
        "Strong colour marks the rhythm that each task weakens most (its CSP pattern). For a hand, "
        "expect it over the opposite side, near C3 or C4. At the forehead or the rim of the cap "
        "it suggests eye or muscle activity.",
        examples.channels,
        dict(zip(examples.classes, patterns / np.where(peaks, peaks, 1), strict=True)),
    )


def feature_scatter(
    title: str, filters: np.ndarray, covs: np.ndarray, examples: Examples
) -> Scatter:
    return Scatter(
        title,
        "Each dot is a training trial. The further apart the colours, the easier the tasks are to "
        "tell apart. The model was fitted to these dots, so trust the accuracy over the picture.",
        "First filter (log share of power)",
        "Last filter (log share of power)",
        examples.by_class(log_variances(filters, covs)[:, [0, -1]]),
    )


@dataclass(frozen=True, eq=False)
class CspRule:
    filters: np.ndarray
    svm: LinearSvm


@dataclass(kw_only=True, repr=False, eq=False)
class CspSvm(TrialClassifier[CspRule]):
    """Log-variance of common spatial patterns, classified by a linear SVM."""

    rule_type = CspRule
    channel_axes = (1, 2)

    filter_pairs: int = 2
    shrinkage: float = 0.05
    C: float = 1.0

    def describe(self, signal: np.ndarray) -> np.ndarray:
        return covariances(self._band_window(signal))

    def learn(self, examples: Examples) -> CspRule:
        covs, targets = examples.features, examples.targets
        filters = fit_filters(covs, targets, self.filter_pairs, self.shrinkage)
        return CspRule(filters, fit_linear_svm(log_variances(filters, covs), targets, self.C))

    def apply_rule(self, rule: CspRule, features: np.ndarray) -> np.ndarray:
        return rule.svm.scores(log_variances(rule.filters, features))

    def insights(self, rule: CspRule, examples: Examples) -> list[Insight]:
        return [
            pattern_maps(rule.filters, examples.features, examples),
            feature_scatter("How the trials separate", rule.filters, examples.features, examples),
        ]
