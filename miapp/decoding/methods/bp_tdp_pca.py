"""Band power and time-domain parameters, reduced by PCA (Jusas and Samuvel)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.decoding.channels.selection import RbfSubsetScore, SubsetScore
from miapp.decoding.classifiers.choice import Classifier
from miapp.decoding.csp import covariances
from miapp.decoding.distances import spread
from miapp.decoding.examples import Examples
from miapp.decoding.insights.kinds import Insight
from miapp.decoding.insights.power_maps import power_maps
from miapp.decoding.methods.csp_svm import SpatialClassifier
from miapp.decoding.strategies import tapered
from miapp.eeg.filters import band_pass

_BANDS = ((8, 12), (14, 18))
_TINY = 1e-100


def smoothing_weights(n_times: int, u: float) -> np.ndarray:
    """Each sample's part in the last y[n] = u p[n] + (1 − u) y[n−1], scaled to average one."""
    weights = (1 - u) ** np.arange(n_times - 1.0, -1, -1)
    return weights / weights.mean()


def principal_components(centred: np.ndarray, share: float) -> np.ndarray:
    """(n_features, n): the fewest axes that hold this share of the variance."""
    _, singular, axes = np.linalg.svd(centred, full_matrices=False)
    held = np.cumsum(singular**2)
    return axes[: np.searchsorted(held, share * held[-1]) + 1].T


@dataclass(frozen=True, eq=False)
class BpTdpRule:
    filters: np.ndarray | None  # (n_filters, n_channels)
    centre: np.ndarray
    scale: np.ndarray
    components: np.ndarray | None
    classifier: Classifier


@dataclass(kw_only=True, repr=False, eq=False)
class BpTdpPca(SpatialClassifier[BpTdpRule]):
    """Log power of two bands and of the signal's derivatives, then PCA and an RBF SVM.

    A trial's features are (n_channels, n_kinds) powers, or with `csp` the covariances
    (n_channels, n_channels, n_kinds). The kinds are the derivatives from 0, then the bands.
    """

    rule_type = BpTdpRule

    low_hz: float = 7.0
    reference: str = "laplacian"
    features: str = "both"
    derivatives: int = 2
    smoothing_s: float = 0.0
    pca_share: float = 0.95
    csp: bool = False
    kernel: str = "rbf"
    gamma: float = 0.25

    def describe(self, signal: np.ndarray) -> np.ndarray:
        filtered = band_pass(signal, self.low_hz, self.high_hz, self.sfreq, order=5)
        first = self._sample(self._earliest_s())
        stride = self._stride() if self.high_hz >= _BANDS[-1][1] else 1  # the bands must still fit
        thinned, rate = filtered[..., first % stride :: stride], self.sfreq / stride
        kinds = [thinned]
        for _ in range(self.derivatives):
            kinds.append(np.diff(kinds[-1], prepend=kinds[-1][..., :1]))
        kinds = [kind[..., first // stride :] for kind in kinds]
        if self.smoothing_s:
            u = min(1, 1 / (self.smoothing_s * rate))
            kinds = [kind * np.sqrt(smoothing_weights(kind.shape[-1], u)) for kind in kinds]
        kinds += [band_pass(thinned, *band, rate)[..., first // stride :] for band in _BANDS]
        kinds = [tapered(kind, self.taper) for kind in kinds]
        return np.stack([covariances(k) if self.csp else np.mean(k**2, -1) for k in kinds], -1)

    def on_channels(self, examples: Examples, rows: Sequence[int]) -> Examples:
        return examples.on_channels(rows, (1, 2) if self.csp else (1,))

    def learn(self, examples: Examples) -> BpTdpRule:
        filters = components = None
        if self.csp:
            filters = np.vstack(
                list(self.spatial_filters(examples.features[..., 0], examples.targets))
            )
        logs = self._logs(examples.features, filters).reshape(len(examples.targets), -1)
        centre, scale = logs.mean(axis=0), spread(logs)
        vectors = (logs - centre) / scale
        if self.pca_share < 1:
            components = principal_components(vectors, self.pca_share)
            vectors = vectors @ components
        # One scale for all, or the weakest components would count as much as the strongest.
        common = np.full(vectors.shape[1], vectors.std() or 1.0)
        classifier = self._fit_classifier(vectors, examples.targets, common)
        return BpTdpRule(filters, centre, scale, components, classifier)

    def apply_rule(self, rule: BpTdpRule, features: np.ndarray) -> np.ndarray:
        logs = self._logs(features, rule.filters).reshape(len(features), -1)
        vectors = (logs - rule.centre) / rule.scale
        return rule.classifier.scores(
            vectors if rule.components is None else vectors @ rule.components
        )

    def _logs(self, features: np.ndarray, filters: np.ndarray | None) -> np.ndarray:
        """(n_trials, n_channels or n_filters, n_kinds in use)."""
        if filters is not None:
            features = np.einsum("fa,tabk,fb->tfk", filters, features, filters, optimize=True)
        kinds = {"bp": slice(-len(_BANDS), None), "tdp": slice(-len(_BANDS)), "both": slice(None)}
        return np.log(np.maximum(features[..., kinds[self.features]], _TINY))

    def _powers(self, examples: Examples) -> np.ndarray:
        return np.einsum("taak->tak", examples.features) if self.csp else examples.features

    def subset_score(self, examples: Examples) -> SubsetScore:
        return RbfSubsetScore(self._logs(self._powers(examples), None), examples.targets)

    def filter_banks(
        self, rule: BpTdpRule, examples: Examples
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        if rule.filters is None:
            return []
        n_banks = len(examples.classes) if len(examples.classes) > 2 else 1
        mean = examples.features[..., 0].mean(axis=0)
        return [(bank, mean) for bank in np.split(rule.filters, n_banks)]

    def insights(self, rule: BpTdpRule, examples: Examples) -> list[Insight]:
        return [power_maps(self._powers(examples)[..., 0], examples)]
