"""What every method shares: channels, band, window, selection and probabilities.

A method is a subclass in two stages. `_describe` reduces each trial on its own, without labels, to
features such as a covariance. `_learn` fits a rule to features, and `_scores` applies it. Folds and
channel subsets index the features, so the costly first stage runs once.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from miapp.decoding.examples import Examples, as_epochs, encode_labels
from miapp.decoding.folds import balanced_accuracy, class_weights, held_out_scores
from miapp.decoding.insights import Insight
from miapp.decoding.montage import Montage, build_montage, wanted_channels
from miapp.decoding.progress import Progress, part
from miapp.decoding.screening import ChannelScreen
from miapp.decoding.selection import SubsetScore, select_channels
from miapp.eeg.filters import band_pass
from miapp.errors import MiappError

Rule = TypeVar("Rule")

SHORTEST_WINDOW_S = 0.5
_FIRST_DECISION_S = 1.0
# From a bar that still stirs to one that is not pinned at its ends.
_SHARPNESS = (0.1, 2.0)


@dataclass(frozen=True, eq=False)
class Fit(Generic[Rule]):
    """Everything that was learnt, as arrays and plain values."""

    montage: Montage
    rule: Rule
    sharpness: float  # turns the rule's scores into log probabilities
    trained_until_s: float
    notes: tuple[str, ...]


@dataclass(kw_only=True, repr=False, eq=False)
class TrialClassifier(ClassifierMixin, BaseEstimator, ABC, Generic[Rule]):
    """Classifies unfiltered epochs (n_trials, n_channels, n_times) that begin at `tmin`.

    Times count from the cue. The other parameters are described in `methods.METHODS`.
    """

    rule_type: ClassVar[type]  # a dataclass of arrays and plain values; see `state`
    channel_axes: ClassVar[tuple[int, ...]] = (1,)  # of the features

    sfreq: float
    tmin: float = 0.0
    channel_names: Sequence[str] | None = None
    low_hz: float = 8.0
    high_hz: float = 30.0
    start_s: float = 0.5
    end_s: float = 0.0
    use_channels: str = "auto"
    reference: str = "recorded"
    select_channels: bool = False

    @abstractmethod
    def _describe(self, signal: np.ndarray) -> np.ndarray:
        """Features (n_trials, ...) of re-referenced epochs, which may end at any time."""

    @abstractmethod
    def _learn(self, examples: Examples) -> Rule: ...

    @abstractmethod
    def _scores(self, rule: Rule, features: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes), of the order of one; the highest is the decision."""

    def _insights(self, rule: Rule, examples: Examples) -> list[Insight]:
        return []

    def _notes(self, rule: Rule, examples: Examples) -> list[str]:
        return []

    def _essential_rows(self, examples: Examples) -> Sequence[int]:
        """The channels that selection must keep."""
        return ()

    def _subset_score(self, examples: Examples) -> SubsetScore:
        """How selection judges channels. Override it where there is a faster way."""
        return lambda rows: balanced_accuracy(
            self._held_out(self._on_channels(examples, rows)), examples.targets
        )

    def _window_span_s(self) -> tuple[float, float]:
        """The earliest time that the method reads, and how far training trials must reach."""
        return self.start_s, self.start_s + SHORTEST_WINDOW_S

    def _band_window(self, signal: np.ndarray) -> np.ndarray:
        """The band-passed signal, from the window's start for as long as there is data."""
        filtered = band_pass(signal, self.low_hz, self.high_hz, self.sfreq)
        return filtered[..., self._sample(self._window_span_s()[0]) :]

    def fit(self, X: Any, y: Any) -> Self:
        TrainingSet(self, X, y).fit()
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """(n_trials, n_classes). Epochs may be shorter or longer than those of `fit`."""
        check_is_fitted(self)
        epochs = as_epochs(X)
        names = self._names(epochs)
        if len(names) != self.n_features_in_:
            raise MiappError(
                f"The trials have {len(names)} channels, the training trials had "
                f"{self.n_features_in_}.",
                "Give the same channels in the same order.",
            )
        rows = [names.index(name) for name in self.fit_.montage.inputs]
        probabilities = self.decide(self.fit_, epochs[:, rows])
        if probabilities is None:
            raise MiappError(
                "The trials end before a decision can be made.",
                f"Give at least {self._first_decision_s(self.fit_):g} s after the cue.",
            )
        return probabilities

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def decide(self, fit: Fit[Rule], epochs: np.ndarray) -> np.ndarray | None:
        """Probabilities from all of `epochs` so far (the enlarging window), on `fit`'s inputs.

        None if they are too short or not finite.
        """
        epochs = self._cropped(epochs)
        too_short = epochs.shape[2] < self._sample(self._first_decision_s(fit))
        if too_short or not np.isfinite(epochs).all():
            return None
        scores = self._scores(fit.rule, self._describe(fit.montage.apply(epochs)))
        scores[(epochs == epochs[..., :1]).all(axis=(1, 2))] = 0  # a dead signal shows nothing
        # A short window's scores are noisier by this root, and would throw the bar about.
        first = self._window_span_s()[0]
        share = (self._until_s(epochs) - first) / (fit.trained_until_s - first)
        return softmax(scores * fit.sharpness * np.sqrt(min(share, 1)), axis=1)

    def _first_decision_s(self, fit: Fit[Rule]) -> float:
        ready = max(self._window_span_s()[0] + SHORTEST_WINDOW_S, _FIRST_DECISION_S)
        return min(ready, fit.trained_until_s)

    def _sample(self, time_s: float) -> int:
        return round((time_s - self.tmin) * self.sfreq)

    def _until_s(self, epochs: np.ndarray) -> float:
        return self.tmin + epochs.shape[2] / self.sfreq

    def _cropped(self, epochs: np.ndarray) -> np.ndarray:
        return epochs[..., : self._sample(self.end_s)] if self.end_s else epochs

    def _names(self, epochs: np.ndarray) -> list[str]:
        if self.channel_names is None:
            return [f"Ch{number + 1}" for number in range(epochs.shape[1])]
        if len(self.channel_names) != epochs.shape[1]:
            raise MiappError(
                f"There are {len(self.channel_names)} names for {epochs.shape[1]} channels.",
                "Give one name for each channel.",
            )
        return list(self.channel_names)

    def _on_channels(self, examples: Examples, rows: Sequence[int]) -> Examples:
        return examples.on_channels(rows, self.channel_axes)

    def _held_out(self, examples: Examples) -> np.ndarray:
        def fit_and_score(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            return self._scores(self._learn(examples.on_trials(train)), examples.features[test])

        return held_out_scores(fit_and_score, examples.targets)


class TrainingSet:
    """Labelled epochs on which an estimator can be fitted many times, describing each once."""

    def __init__(self, estimator: TrialClassifier[Any], X: Any, y: Any) -> None:
        epochs = as_epochs(X)
        self._estimator = estimator
        self._classes, self._targets = encode_labels(y, len(epochs))
        self._check_window(epochs)
        self._epochs = estimator._cropped(epochs)
        self._names = estimator._names(epochs)
        self._wanted = wanted_channels(estimator.use_channels, self._names)
        self._screen = ChannelScreen(self._epochs, self._names)
        self._features: dict[frozenset[str], np.ndarray] = {}

    def fit(self, progress: Progress | None = None) -> list[Insight]:
        """Fits the estimator to all the trials, and tells what it looks at."""
        estimator, everything = self._estimator, np.arange(len(self._epochs))
        montage, examples, notes = self._prepare(everything, everything, part(progress, 0, 0.7))
        part(progress, 0, 1)(0.7, "Training the classifier")
        rule = estimator._learn(examples)
        part(progress, 0, 1)(0.8, "Scaling the feedback bar")
        sharpness = _sharpness(estimator._held_out(examples), examples.targets)
        notes += estimator._notes(rule, examples)
        until_s = estimator._until_s(self._epochs)
        estimator.fit_ = Fit(montage, rule, sharpness, until_s, tuple(notes))
        estimator.classes_ = self._classes
        estimator.channels_ = montage.channels
        estimator.n_features_in_ = len(self._names)
        return estimator._insights(rule, examples)

    def predict_held_out(
        self, train: np.ndarray, test: np.ndarray, progress: Progress | None = None
    ) -> np.ndarray:
        """The labels that a fit to the trials `train` alone gives to the trials `test`."""
        both = np.concatenate([train, test])
        _, examples, _ = self._prepare(train, both, part(progress, 0, 0.9))
        part(progress, 0, 1)(0.9, "Training the classifier")
        rule = self._estimator._learn(examples.on_trials(np.arange(len(train))))
        scores = self._estimator._scores(rule, examples.features[len(train) :])
        return self._classes[scores.argmax(axis=1)]

    def _prepare(
        self, train: np.ndarray, wanted: np.ndarray, progress: Progress
    ) -> tuple[Montage, Examples, list[str]]:
        """The trials `wanted`, on channels chosen from the trials `train` alone."""
        estimator = self._estimator
        encode_labels(self._classes[self._targets[train]], len(train), self._classes)
        faults = self._screen.faults(train, self._wanted)
        channels = [name for name in self._wanted if name not in faults]
        notes = [f"{n} {faults[n]}, so it is left out." for n in self._wanted if n in faults]
        if not channels:
            raise MiappError(
                f"No channel carries a usable signal. {' '.join(notes[:4])}".strip(),
                "Check the electrodes and record again.",
            )
        usable = [name for name in self._names if name not in faults]
        montage, changes = build_montage(channels, usable, estimator.reference)
        key = frozenset(faults)
        if key not in self._features:
            self._features[key] = self._describe(montage, part(progress, 0, 0.3))
        classes = tuple(map(str, self._classes))
        examples = Examples(self._features[key], self._targets, montage.channels, classes)
        if estimator.select_channels:
            seen = examples.on_trials(train)
            score, essential = estimator._subset_score(seen), estimator._essential_rows(seen)
            rows = select_channels(score, len(channels), essential, part(progress, 0.3, 1))
            montage, examples = montage.keep(rows), estimator._on_channels(examples, rows)
            changes.append(f"Channel selection kept {len(rows)} of {len(channels)} channels.")
        return montage, examples.on_trials(wanted), notes + changes

    def _describe(self, montage: Montage, progress: Progress) -> np.ndarray:
        rows = [self._names.index(name) for name in montage.inputs]
        size = max(1, 2**20 // (len(rows) * self._epochs.shape[2]))  # bounds the memory
        batches = []
        for start in range(0, len(self._epochs), size):
            progress(start / len(self._epochs), "Filtering the trials")
            signal = montage.apply(self._epochs[start : start + size, rows])
            batches.append(self._estimator._describe(signal))
        return np.concatenate(batches)

    def _check_window(self, epochs: np.ndarray) -> None:
        estimator = self._estimator
        first, needed = estimator._window_span_s()
        if estimator.end_s and estimator.end_s < needed:
            raise MiappError(
                f"The window ends at {estimator.end_s:g} s, but must reach {needed:g} s.",
                "Raise end_s, or start the window earlier.",
            )
        last = max(needed, estimator.end_s)
        if estimator._sample(first) < 0 or estimator._sample(last) > epochs.shape[2]:
            raise MiappError(
                f"The window from {first:g} to {last:g} s after the cue lies outside the trials, "
                f"which run from {estimator.tmin:.3g} to {estimator._until_s(epochs):.3g} s.",
                "Choose an earlier or shorter window, or record longer trials.",
            )


def _sharpness(held_out: np.ndarray, targets: np.ndarray) -> float:
    """One factor for all scores, so that probabilities never contradict the decision."""
    # Platt's softened targets keep a few flawless trials from being taken for certainty.
    n_classes = held_out.shape[1]
    counts = np.bincount(targets)[targets, None]
    soft = (np.eye(n_classes)[targets] * counts + 1) / (counts + n_classes)
    weighted = soft * class_weights(targets)[:, None]

    def loss(factor: float) -> float:
        return -np.sum(weighted * log_softmax(factor * held_out, axis=1))

    return float(minimize_scalar(loss, bounds=_SHARPNESS, method="bounded").x)
