"""Filter-bank CSP, keeping the best individual features by mutual information (MIBIF)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.special import entr

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.classifiers.choice import Classifier
from miapp.decoding.csp import log_variances
from miapp.decoding.distances import spread
from miapp.decoding.examples import Examples
from miapp.decoding.insights.csp_pictures import pattern_maps
from miapp.decoding.insights.kinds import Curves, Insight
from miapp.decoding.methods.csp_svm import SpatialClassifier
from miapp.language import tr

_ORDER = 4
_NEGLIGIBLE = 1e-4


def band_covariances(signal: np.ndarray, sfreq: float, bands: np.ndarray) -> np.ndarray:
    """(n_trials, n_channels, n_times) to (n_trials, n_bands, n_channels, n_channels).

    Each band weighs one cross-spectrum by a Butterworth filter's gain, which spares a pass of a
    filter over every channel for every band.
    """
    n_trials, n_channels, n_times = signal.shape
    length = fft.next_fast_len(n_times, real=True)
    spectrum = fft.rfft(signal.astype(np.float32), length)[..., 1:]
    bins = fft.rfftfreq(length, 1 / sfreq)[1:]
    covs = np.empty((n_trials, len(bands), n_channels, n_channels), np.float32)
    for number, (low, high) in enumerate(bands):
        gain = 1 / (1 + ((bins**2 - low * high) / (bins * (high - low))) ** (2 * _ORDER))
        inside = np.flatnonzero(gain >= _NEGLIGIBLE * gain.max())
        passed = slice(inside[0], inside[-1] + 1)
        weights = np.sqrt(2 * gain[passed] / (length * n_times)).astype(np.float32)
        parts = (spectrum[..., passed] * weights).view(np.float32)  # real and imaginary
        covs[:, number] = parts @ parts.swapaxes(1, 2)
    return covs


def mutual_information(features: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Bits that each column tells of the true-or-false `members`, by Parzen windows."""
    groups = (features[members], features[~members])
    widths = [(4 / (3 * len(group))) ** 0.2 * spread(group) for group in groups]
    joint = np.empty((2, *features.shape))
    for side, (group, width) in enumerate(zip(groups, widths, strict=True)):
        for trial, values in enumerate(features):
            joint[side, trial] = np.exp(-0.5 * ((values - group) / width) ** 2).sum(axis=0) / width
    doubt = entr(joint / joint.sum(axis=0)).sum(axis=0).mean(axis=0)
    return (entr([members.mean(), 1 - members.mean()]).sum() - doubt) / np.log(2)


@dataclass(frozen=True, eq=False)
class FbcspRule:
    bands: np.ndarray  # the numbers of those with a chosen feature
    filters: tuple[np.ndarray, ...]  # for each of them
    chosen: np.ndarray  # among their joined features
    information: np.ndarray  # (n_bands,) that of each band's best feature
    classifier: Classifier


@dataclass(kw_only=True, repr=False, eq=False)
class FbcspSvm(SpatialClassifier[FbcspRule]):
    """CSP in overlapping narrow bands; the most informative features go to a linear SVM."""

    rule_type = FbcspRule
    channel_axes = (2, 3)

    low_hz: float = 4.0
    high_hz: float = 40.0
    band_width_hz: float = 4.0
    best_features: int = 4

    def bands(self) -> np.ndarray:
        """(n_bands, 2), each overlapping the next by half."""
        width = min(self.band_width_hz, self.high_hz - self.low_hz)
        lows = np.arange(self.low_hz, self.high_hz - width + 1e-9, width / 2)
        return np.c_[lows, lows + width]

    def describe(self, signal: np.ndarray) -> np.ndarray:
        return band_covariances(self._band_window(signal), self.sfreq, self.bands())

    def learn(self, examples: Examples) -> FbcspRule:
        targets, filters, features = examples.targets, [], []
        for band in examples.features.swapaxes(0, 1):
            covs = band.astype(np.float64)
            filters.append(self.spatial_filters(covs, targets))
            features.append(log_variances(filters[-1], covs))
        # Each feature's band and bank, and the feature from the other end of that bank.
        band_of = np.concatenate([np.full(f.shape[1], n) for n, f in enumerate(features)])
        bank_of = np.concatenate([np.repeat(np.arange(len(f)), f.shape[1]) for f in filters])
        offsets = [
            np.tile(np.arange(f.shape[1])[::-1] - np.arange(f.shape[1]), len(f)) for f in filters
        ]
        partner = np.arange(len(band_of)) + np.concatenate(offsets)
        joined, bits, kept = (
            np.hstack(features),
            np.empty(len(band_of)),
            np.zeros(len(band_of), bool),
        )
        for bank in range(bank_of.max() + 1):
            own = np.flatnonzero(bank_of == bank)
            bits[own] = mutual_information(joined[:, own], targets == bank)
            best = own[np.argsort(-bits[own], kind="stable")[: self.best_features]]
            kept[best] = kept[partner[best]] = True
        bands = np.unique(band_of[kept])
        return FbcspRule(
            bands,
            tuple(filters[band] for band in bands),
            np.flatnonzero(kept[np.isin(band_of, bands)]),
            np.array([bits[band_of == band].max() for band in range(len(filters))]),
            self._fit_classifier(joined[:, kept], targets),
        )

    def apply_rule(self, rule: FbcspRule, features: np.ndarray) -> np.ndarray:
        used = zip(rule.bands, rule.filters, strict=True)
        joined = np.hstack([log_variances(filters, features[:, band]) for band, filters in used])
        return rule.classifier.scores(joined[:, rule.chosen])

    def subset_score(self, examples: Examples) -> SubsetScore:
        whole_band = examples.features.sum(axis=1, dtype=np.float64)
        return self._plain_csp().subset_score(replace(examples, features=whole_band))

    def filter_banks(
        self, rule: FbcspRule, examples: Examples
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        means = examples.features.mean(axis=0, dtype=np.float64)[rule.bands]
        return [(w, mean) for banks, mean in zip(rule.filters, means, strict=True) for w in banks]

    def insights(self, rule: FbcspRule, examples: Examples) -> list[Insight]:
        best = rule.information[rule.bands].argmax()
        return [
            pattern_maps(rule.filters[best], examples.features[:, rule.bands[best]], examples),
            Curves(
                tr("Which rhythms tell the tasks apart"),
                tr(
                    "How much each band's best feature tells of the task in the training trials. "
                    "Expect a peak at 8-13 Hz or 13-30 Hz; one at either end suggests eyes or "
                    "muscles."
                ),
                self.bands().mean(axis=1),
                tr("Frequency (Hz)"),
                tr("Mutual information (bits)"),
                {tr("best feature"): rule.information},
            ),
        ]
