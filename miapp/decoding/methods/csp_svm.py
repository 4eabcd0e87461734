"""Common spatial patterns with a linear SVM."""

from dataclasses import dataclass

import numpy as np

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.channels.spatial_filter import SpatialFilter
from miapp.decoding.classifiers.choice import Classifier, FeatureClassifier
from miapp.decoding.csp import covariances, fit_filters, log_shares, log_variances
from miapp.decoding.examples import Examples
from miapp.decoding.fit import Rule
from miapp.decoding.insights.csp_pictures import feature_scatter, pattern_maps
from miapp.decoding.insights.kinds import Insight
from miapp.language import tr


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

    def raw_scores(self, rule: CspRule, montage: SpatialFilter, epochs: np.ndarray) -> np.ndarray:
        # Mixing channels commutes with the band-pass, which then has only a few signals to filter.
        unmix = rule.filters.reshape(-1, len(montage.channels)) @ montage.weights
        sources = self._band_window(unmix @ epochs.astype(np.float64))
        power = np.vecdot(sources, sources) / sources.shape[-1]
        return rule.classifier.scores(log_shares(power.reshape(-1, *rule.filters.shape[:2])))

    def subset_score(self, examples: Examples) -> SubsetScore:
        return FeatureClassifier.subset_score(self._plain_csp(), examples)

    def filter_banks(
        self, rule: CspRule, examples: Examples
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(bank, examples.features.mean(axis=0)) for bank in rule.filters]

    def insights(self, rule: CspRule, examples: Examples) -> list[Insight]:
        return [
            pattern_maps(rule.filters, examples.features, examples),
            feature_scatter(
                tr("How the trials separate"), rule.filters, examples.features, examples
            ),
        ]
