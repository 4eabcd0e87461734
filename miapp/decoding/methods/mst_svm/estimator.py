"""Power of the modified S-transform with an RBF SVM (Xu et al. 2020), and the paper's rivals."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from miapp.decoding.channels.selection import RbfSubsetScore, SubsetScore
from miapp.decoding.classifiers.choice import Classifier, FeatureClassifier
from miapp.decoding.examples import Examples, class_means
from miapp.decoding.insights.kinds import Curves, Insight
from miapp.decoding.insights.power_maps import power_maps
from miapp.decoding.methods.mst_svm.features import (
    ar_coefficients,
    band_edges,
    band_powers,
    lbp_histogram,
    mst_power,
)
from miapp.language import sentences, tr

_TINY = 1e-100
_SPECTRA_SHOWN = 2
_PAPER_HZ = 100
_WIDTHS = tuple(product((0.25, 0.52, 1.0, 2.0), (0.75, 1.0)))


@dataclass(frozen=True, eq=False)
class MstRule:
    width: int  # which of the candidates for p and q
    classifier: Classifier


@dataclass(kw_only=True, repr=False, eq=False)
class MstSvm(FeatureClassifier[MstRule]):
    """Each channel's MST power at every hertz of the band, classified by an RBF SVM.

    A trial's features are (n_channels, n_candidates for p and q, n).
    """

    rule_type = MstRule

    reference: str = "laplacian"
    select_channels: bool = True
    features: str = "mst"
    p: float = 0.52
    q: float = 1.0
    search_width: bool = False
    log_power: bool = True
    ar_order: int = 6
    kernel: str = "rbf"
    C: float = 0.0

    def _frequencies(self) -> np.ndarray:
        if self.features == "band-power":
            return np.convolve(band_edges(self.low_hz, self.high_hz), [0.5, 0.5], "valid")
        return np.arange(self.low_hz, self.high_hz + 1e-9)

    def _widths(self) -> list[tuple[float, float]]:
        """The candidates for (p, q); the first wins a tie."""
        if self.features != "mst":
            return [(1.0, 1.0)]
        return list(dict.fromkeys([(self.p, self.q), *(_WIDTHS if self.search_width else ())]))

    def _is_power(self) -> bool:
        return self.features in ("mst", "st", "band-power")

    def describe(self, signal: np.ndarray) -> np.ndarray:
        window = self._band_window(signal)
        if not self._is_power():
            # These count in samples, so they mean something else at a rate far from the paper's.
            window = window[..., :: max(1, int(self.sfreq / max(_PAPER_HZ, 2.5 * self.high_hz)))]
            if self.features == "ar":
                return ar_coefficients(window, self.ar_order)[:, :, None]
            return lbp_histogram(window, 4 if self.features == "lbp4" else 8)[:, :, None]
        widths, frequencies = np.array(self._widths()), self._frequencies()
        if self.features == "band-power":
            power = band_powers(window, self.sfreq, band_edges(self.low_hz, self.high_hz))
        else:
            p, q = np.repeat(widths, len(frequencies), axis=0).T
            power = mst_power(window, self.sfreq, np.tile(frequencies, len(widths)), p, q)
        power = power.reshape(*window.shape[:2], len(widths), -1)
        return np.log(power + _TINY) if self.log_power else power

    def learn(self, examples: Examples) -> MstRule:
        features, targets = examples.features, examples.targets

        def accuracy(width: int) -> float:
            return RbfSubsetScore(features[:, :, width], targets)(range(features.shape[1]))

        searchable = features.shape[2] > 1 and np.bincount(targets).min() > 1
        width = max(range(features.shape[2]), key=accuracy) if searchable else 0
        vectors = features[:, :, width].reshape(len(targets), -1)
        return MstRule(width, self._fit_classifier(vectors, targets))

    def apply_rule(self, rule: MstRule, features: np.ndarray) -> np.ndarray:
        return rule.classifier.scores(features[:, :, rule.width].reshape(len(features), -1))

    def subset_score(self, examples: Examples) -> SubsetScore:
        return RbfSubsetScore(examples.features[:, :, 0], examples.targets)

    def notes(self, rule: MstRule, examples: Examples) -> list[str]:
        p, q = self._widths()[rule.width]
        return (
            [tr("The search chose p = {p:g} and q = {q:g}.", p=p, q=q)]
            if len(self._widths()) > 1
            else []
        )

    def insights(self, rule: MstRule, examples: Examples) -> list[Insight]:
        values = examples.features[:, :, rule.width]
        caption = tr("The average of each task, at one of the channels where they differ most.")
        if not self._is_power():
            numbers = np.arange(values.shape[2]) + 1.0
            return [
                Curves(
                    tr("Features at {channel}", channel=channel),
                    caption,
                    numbers,
                    tr("Feature (number)"),
                    tr("Value"),
                    means,
                )
                for channel, means in _most_different(values, examples).items()
            ]
        logs = values if self.log_power else np.log(values + _TINY)
        advice = tr("A hand's imagery should lower 8-13 Hz or 13-30 Hz on the opposite side.")
        spectra = [
            Curves(
                tr("Rhythms at {channel}", channel=channel),
                sentences(caption, advice),
                self._frequencies(),
                tr("Frequency (Hz)"),
                tr("Power (dB re 1 µV²)"),
                means,
            )
            for channel, means in _most_different(10 / np.log(10) * logs, examples).items()
        ]
        return [*spectra, power_maps(np.exp(logs.mean(axis=2)), examples)]


def _most_different(values: np.ndarray, examples: Examples) -> dict[str, dict[str, np.ndarray]]:
    """Each class's mean, at the channels where the classes differ most."""
    means = class_means(values, examples.targets)
    contrast = (means.var(axis=0) / (values.var(axis=0) + _TINY)).max(axis=1)
    return {
        examples.channels[row]: dict(zip(examples.classes, means[:, row], strict=True))
        for row in np.argsort(-contrast)[:_SPECTRA_SHOWN]
    }
