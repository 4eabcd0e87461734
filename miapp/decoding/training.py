"""Fitting an estimator: screening, channel selection, its rule, and the scale of its bar."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from miapp.decoding.examples import Examples, as_epochs, encode_labels
from miapp.decoding.folds import class_weights
from miapp.decoding.insights import Insight
from miapp.decoding.montage import Montage, build_montage, wanted_channels
from miapp.decoding.progress import Progress, part
from miapp.decoding.screening import ChannelScreen
from miapp.decoding.selection import select_channels
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.decoding.estimator import TrialClassifier

Rule = TypeVar("Rule")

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


class TrainingSet:
    """Labelled epochs on which an estimator can be fitted many times, describing each once."""

    def __init__(self, estimator: "TrialClassifier[Any]", X: Any, y: Any) -> None:
        epochs = as_epochs(X)
        self._estimator = estimator
        self._classes, self._targets = encode_labels(y, len(epochs))
        estimator.check_window(epochs)
        self._epochs = estimator.cropped(epochs)
        self._names = estimator.names_of(epochs)
        self._wanted = wanted_channels(estimator.use_channels, self._names)
        self._screen = ChannelScreen(self._epochs, self._names)
        self._features: dict[frozenset[str], np.ndarray] = {}

    def fit(self, progress: Progress | None = None) -> list[Insight]:
        """Fits the estimator to all the trials, and tells what it looks at."""
        estimator, everything = self._estimator, np.arange(len(self._epochs))
        montage, examples, notes = self._prepare(everything, everything, part(progress, 0, 0.7))
        part(progress, 0, 1)(0.7, "Training the classifier")
        rule = estimator.learn(examples)
        part(progress, 0, 1)(0.8, "Scaling the feedback bar")
        sharpness = _sharpness(estimator.held_out(examples), examples.targets)
        notes += estimator.notes(rule, examples)
        until_s = estimator.until_s(self._epochs)
        estimator.fit_ = Fit(montage, rule, sharpness, until_s, tuple(notes))
        estimator.classes_ = self._classes
        estimator.channels_ = montage.channels
        estimator.n_features_in_ = len(self._names)
        return estimator.insights(rule, examples)

    def predict_held_out(
        self, train: np.ndarray, test: np.ndarray, progress: Progress | None = None
    ) -> np.ndarray:
        """The labels that a fit to the trials `train` alone gives to the trials `test`."""
        both = np.concatenate([train, test])
        _, examples, _ = self._prepare(train, both, part(progress, 0, 0.9))
        part(progress, 0, 1)(0.9, "Training the classifier")
        rule = self._estimator.learn(examples.on_trials(np.arange(len(train))))
        scores = self._estimator.apply_rule(rule, examples.features[len(train) :])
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
            self._features[key] = self._features_of(montage, part(progress, 0, 0.3))
        classes = tuple(map(str, self._classes))
        examples = Examples(self._features[key], self._targets, montage.channels, classes)
        if estimator.select_channels:
            seen = examples.on_trials(train)
            score, essential = estimator.subset_score(seen), estimator.essential_rows(seen)
            rows = select_channels(score, len(channels), essential, part(progress, 0.3, 1))
            montage, examples = montage.keep(rows), estimator.on_channels(examples, rows)
            changes.append(f"Channel selection kept {len(rows)} of {len(channels)} channels.")
        return montage, examples.on_trials(wanted), notes + changes

    def _features_of(self, montage: Montage, progress: Progress) -> np.ndarray:
        rows = [self._names.index(name) for name in montage.inputs]
        size = max(1, 2**20 // (len(rows) * self._epochs.shape[2]))  # bounds the memory
        batches = []
        for start in range(0, len(self._epochs), size):
            progress(start / len(self._epochs), "Filtering the trials")
            signal = montage.apply(self._epochs[start : start + size, rows])
            batches.append(self._estimator.describe(signal))
        return np.concatenate(batches)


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
