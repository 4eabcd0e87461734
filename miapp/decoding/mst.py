"""Power of the modified S-transform with an RBF SVM (Xu et al. 2020)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from miapp.decoding.estimator import TrialClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.insights import Curves, HeadMaps, Insight
from miapp.decoding.selection import RbfSubsetScore, SubsetScore
from miapp.decoding.svm import RbfSvm, fit_rbf_svm

_TINY = 1e-100
_SPECTRA_SHOWN = 2


def mst_power(
    signal: np.ndarray, sfreq: float, frequencies: np.ndarray, p: float, q: float
) -> np.ndarray:
    """The time mean of |MST|², from (..., n_times) to (..., n_frequencies).

    The window is a Gaussian of p / f^q seconds. By Parseval's theorem the mean is a weighted sum
    of the signal's power spectrum, so the transform itself is never formed.
    """
    n_times = signal.shape[-1]
    bins = fft.rfftfreq(n_times, 1 / sfreq)
    width = 2 * np.pi * p / frequencies**q
    bins = bins[bins <= np.max(frequencies + 6 / width), None]  # beyond, weights are below 1e-15
    # A real signal's bins also stand for their negative twins, except at zero and Nyquist.
    twinned = (bins > 0) & (2 * np.arange(len(bins))[:, None] != n_times)
    weights = np.exp(-(((bins - frequencies) * width) ** 2))
    weights += twinned * np.exp(-(((bins + frequencies) * width) ** 2))
    spectrum = fft.rfft(signal)[..., : len(bins)]
    return (spectrum.real**2 + spectrum.imag**2) @ (weights / n_times**2)


@dataclass(kw_only=True, repr=False, eq=False)
class MstSvm(TrialClassifier[RbfSvm]):
    """Each channel's MST power at every hertz of the band, classified by an RBF SVM."""

    rule_type = RbfSvm

    reference: str = "laplacian"
    select_channels: bool = True
    p: float = 0.52
    q: float = 1.0
    log_power: bool = True
    C: float = 0.0
    gamma: float = 0.0

    def _frequencies(self) -> np.ndarray:
        return np.arange(self.low_hz, self.high_hz + 1e-9)

    def describe(self, signal: np.ndarray) -> np.ndarray:
        window = self._band_window(signal)
        power = mst_power(window, self.sfreq, self._frequencies(), self.p, self.q)
        return np.log(power + _TINY) if self.log_power else power

    def learn(self, examples: Examples) -> RbfSvm:
        features = examples.features.reshape(len(examples.targets), -1)
        return fit_rbf_svm(features, examples.targets, self.C, self.gamma)

    def apply_rule(self, rule: RbfSvm, features: np.ndarray) -> np.ndarray:
        return rule.scores(features.reshape(len(features), -1))

    def subset_score(self, examples: Examples) -> SubsetScore:
        return RbfSubsetScore(examples.features, examples.targets)

    def insights(self, rule: RbfSvm, examples: Examples) -> list[Insight]:
        logs = examples.features if self.log_power else np.log(examples.features + _TINY)
        decibels = 10 / np.log(10) * logs
        means = np.array([trials.mean(axis=0) for trials in examples.by_class(decibels).values()])
        contrast = (means.var(axis=0) / (decibels.var(axis=0) + _TINY)).max(axis=1)
        spectra = [
            Curves(
                f"Rhythms at {examples.channels[row]}",
                "The average MST spectrum of each task, at one of the channels where they differ "
                "most. A hand's imagery should lower 8-13 Hz or 13-30 Hz on the opposite side.",
                self._frequencies(),
                "Frequency (Hz)",
                "Power (dB re 1 µV²)",
                dict(zip(examples.classes, means[:, row], strict=True)),
            )
            for row in np.argsort(-contrast)[:_SPECTRA_SHOWN]
        ]
        changes = HeadMaps(
            "Where the power changes",
            "Each task's power against the average of all tasks, in dB, at the channels in use. "
            "For a hand, expect a fall over the opposite side, near C3 or C4.",
            examples.channels,
            dict(zip(examples.classes, (means - means.mean(axis=0)).mean(axis=2), strict=True)),
        )
        return [*spectra, changes]
