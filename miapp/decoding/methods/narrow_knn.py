"""Statistics of narrow windows, with each channel voting by its nearest neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from miapp.decoding.classifiers.choice import neighbour_shares
from miapp.decoding.estimator.classifier import TrialClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.folds import balanced_accuracy
from miapp.decoding.insights.kinds import Insight
from miapp.decoding.insights.power_maps import power_maps
from miapp.errors import MiappError
from miapp.language import tr

_WINDOWS = 5
_DISTANCES_AT_ONCE = 2**18
_TINY = 1e-100
_LEAST_MEAN = 1e-6  # of the standard deviation


def amplitude_statistics(signal: np.ndarray) -> np.ndarray:
    """(..., n_times) to (..., 3): the mean absolute value, the RMS and the SD."""
    power = np.vecdot(signal, signal) / signal.shape[-1]
    variance = np.maximum(power - signal.mean(axis=-1) ** 2, _TINY)
    return np.stack([np.abs(signal).mean(axis=-1), np.sqrt(power), np.sqrt(variance)], axis=-1)


def all_statistics(signal: np.ndarray) -> np.ndarray:
    """(..., 7): those, then skewness, kurtosis, variance / mean and SD / mean."""
    amplitudes, mean = amplitude_statistics(signal), signal.mean(axis=-1)
    deviation = amplitudes[..., 2]
    standard = (signal - mean[..., None]) / deviation[..., None]
    squares = standard**2
    moments = [np.vecdot(squares, other) / signal.shape[-1] for other in (standard, squares)]
    ratio = deviation / np.copysign(np.maximum(np.abs(mean), _LEAST_MEAN * deviation), mean)
    return np.concatenate([amplitudes, np.stack([*moments, deviation * ratio, ratio], -1)], -1)


@dataclass(frozen=True, eq=False)
class NarrowRule:
    rows: np.ndarray  # (n_trials, n_channels, n_statistics)
    targets: np.ndarray
    weights: np.ndarray  # (n_channels,) of the votes, summing to one


@dataclass(kw_only=True, repr=False, eq=False)
class NarrowKnn(TrialClassifier[NarrowRule]):
    """Labels each channel of a trial by Canberra k-NN, and the trial by their vote."""

    rule_type = NarrowRule

    reference: str = "laplacian"
    statistics: str = "amplitude"
    windows: str = "1,2,3,4,5"
    neighbours: int = 5
    same_channel: bool = True
    weigh_channels: bool = True

    def describe(self, signal: np.ndarray) -> np.ndarray:
        windows = np.array_split(self._band_window(signal), _WINDOWS, axis=-1)
        # Skewness and mean change sign at random after a band-pass, which Canberra counts in full.
        measure = all_statistics if self.statistics == "all" else amplitude_statistics
        return np.concatenate([measure(windows[number]) for number in self._used()], axis=-1)

    def _used(self) -> list[int]:
        numbers = {text.strip() for text in self.windows.split(",")}
        if not numbers <= {str(number + 1) for number in range(_WINDOWS)}:
            raise MiappError(
                tr("'{text}' is not a value for {name}.", text=self.windows, name="windows"),
                tr("Give numbers from 1 to {highest}, such as 1,2,5.", highest=_WINDOWS),
            )
        return sorted(int(number) - 1 for number in numbers)

    def learn(self, examples: Examples) -> NarrowRule:
        rows, targets = examples.features, examples.targets
        weights = np.ones(rows.shape[1])
        if self.weigh_channels:
            shares = self._shares(rows, rows, targets, leave_out=True)
            skill = np.array([balanced_accuracy(channel, targets) for channel in shares])
            # A high power, lest many channels that are a little lucky outvote a few good ones.
            weights = np.maximum(skill - 1 / len(examples.classes), 0.01) ** 4
        return NarrowRule(rows, targets, weights / weights.sum())

    def apply_rule(self, rule: NarrowRule, features: np.ndarray) -> np.ndarray:
        shares = self._shares(features, rule.rows, rule.targets)
        if not self.weigh_channels:  # the majority of the rows' labels; the shares break a tie
            labels = np.eye(shares.shape[2])[shares.argmax(axis=2)]
            shares = labels + shares / (2 * len(shares))
        return 3 * np.tensordot(rule.weights, shares, 1)

    def _shares(
        self, rows: np.ndarray, known: np.ndarray, targets: np.ndarray, *, leave_out: bool = False
    ) -> np.ndarray:
        """(n_channels, n_trials, n_classes). With `leave_out`, no row looks at its own trial."""
        n_trials, n_channels = rows.shape[:2]
        trial_of = np.repeat(np.arange(len(known)), 1 if self.same_channel else n_channels)
        pooled, shares = known.reshape(len(trial_of), -1), []
        size = max(1, _DISTANCES_AT_ONCE // (n_trials * len(trial_of)))
        for first in range(0, n_channels, size):
            distances = np.array(
                [
                    cdist(rows[:, row], known[:, row] if self.same_channel else pooled, "canberra")
                    for row in range(first, min(first + size, n_channels))
                ]
            )
            if leave_out:
                distances[:, trial_of, np.arange(len(trial_of))] = np.inf
            shares.append(
                neighbour_shares(np.concatenate(distances), targets[trial_of], self.neighbours)
            )
        return np.concatenate(shares).reshape(n_channels, n_trials, -1)

    def insights(self, rule: NarrowRule, examples: Examples) -> list[Insight]:
        rms = examples.features.reshape(*examples.features.shape[:2], len(self._used()), -1)[..., 1]
        return [power_maps(np.mean(rms**2, axis=2), examples)]
