"""Common spatial patterns with a linear SVM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.channels.spatial_filter import SpatialFilter
from miapp.decoding.classifiers.choice import Classifier, FeatureClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.insights.kinds import HeadMaps, Insight, Scatter
from miapp.decoding.training.training_set import Rule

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
    means = _class_means(covs, targets)
    rests = (means.sum(axis=0) - means) / (len(means) - 1)
    banks = range(1 if len(means) == 2 else len(means))
    return stacked_banks([csp_filters(means[b], rests[b], pairs, shrinkage) for b in banks])


def stacked_banks(banks: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([bank[: min(map(len, banks))] for bank in banks])


def log_variances(filters: np.ndarray, covs: np.ndarray) -> np.ndarray:
    """(n_trials, n_banks * n_filters): the log of each filter's share of its bank's power."""
    return _log_shares(np.vecdot(filters @ covs[:, None], filters))


def _log_shares(power: np.ndarray) -> np.ndarray:
    power = np.maximum(power, _TINY)
    if power.shape[2] > 1:  # a lone filter's share would always be one
        power /= power.sum(axis=-1, keepdims=True)
    return np.log(power).reshape(len(power), -1)


def _class_means(covs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Of the trace-normalised covariances, which are never formed."""
    members = targets == np.arange(targets.max() + 1)[:, None]
    return np.tensordot(members / members.sum(axis=1, keepdims=True) / _traces(covs), covs, 1)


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


@dataclass(kw_only=True, repr=False, eq=False)
class SpatialClassifier(FeatureClassifier[Rule]):
    """A method with spatial filters in front of its classifier."""

    filter_pairs: int = 2
    shrinkage: float = 0.05

    def spatial_filters(self, covs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """(n_banks, n_filters, n_channels)."""
        return fit_filters(covs, targets, self.filter_pairs, self.shrinkage)

    def _plain_csp(self) -> "CspSvm":
        """A quick judge of channels and windows, for searches that need hundreds of fits."""
        return CspSvm(sfreq=self.sfreq, filter_pairs=self.filter_pairs, shrinkage=self.shrinkage)


@dataclass(frozen=True, eq=False)
class CspRule:
    filters: np.ndarray
    classifier: Classifier


@dataclass(kw_only=True, repr=False, eq=False)
class CspSvm(SpatialClassifier[CspRule]):
    """Log-variance of common spatial patterns, classified by a linear SVM."""

    rule_type = CspRule
    channel_axes = (1, 2)

    def describe(self, signal: np.ndarray) -> np.ndarray:
        return covariances(self._band_window(signal))

    def learn(self, examples: Examples) -> CspRule:
        covs, targets = examples.features, examples.targets
        filters = self.spatial_filters(covs, targets)
        return CspRule(filters, self._fit_classifier(log_variances(filters, covs), targets))

    def apply_rule(self, rule: CspRule, features: np.ndarray) -> np.ndarray:
        return rule.classifier.scores(log_variances(rule.filters, features))

    def raw_scores(
        self, rule: CspRule, spatial_filter: SpatialFilter, epochs: np.ndarray
    ) -> np.ndarray:
        # Mixing channels commutes with the band-pass, which then has only a few signals to filter.
        unmix = rule.filters.reshape(-1, len(spatial_filter.channels)) @ spatial_filter.weights
        sources = self._band_window(unmix @ epochs.astype(np.float64))
        power = np.vecdot(sources, sources) / sources.shape[-1]
        return rule.classifier.scores(_log_shares(power.reshape(-1, *rule.filters.shape[:2])))

    def subset_score(self, examples: Examples) -> SubsetScore:
        return FeatureClassifier.subset_score(self._plain_csp(), examples)

    def insights(self, rule: CspRule, examples: Examples) -> list[Insight]:
        return [
            pattern_maps(rule.filters, examples.features, examples),
            feature_scatter("How the trials separate", rule.filters, examples.features, examples),
        ]
