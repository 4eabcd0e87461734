"""Fitting an estimator: screening, channel selection, its rule, and the scale of its bar."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import groupby, repeat
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from miapp.decoding.channels.screening import ChannelScreen
from miapp.decoding.channels.selection import select_channels
from miapp.decoding.channels.spatial_filter import (
    SpatialFilter,
    build_spatial_filter,
    wanted_channels,
)
from miapp.decoding.examples import Examples, as_epochs, encode_labels
from miapp.decoding.folds import class_weights
from miapp.decoding.insights.kinds import Insight
from miapp.decoding.progress import Progress, part
from miapp.decoding.strategies import Window, window_positions
from miapp.decoding.training.artefact_notes import artefact_notes
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.decoding.estimator.classifier import TrialClassifier

Rule = TypeVar("Rule")

# From a bar that still stirs to one that is not pinned at its ends.
_SHARPNESS = (0.1, 2.0)
_CACHE_BYTES = 2**28  # features beyond the first set are kept only while they fit in this


@dataclass(frozen=True, eq=False)
class Position(Generic[Rule]):
    """The `per-window` strategy's model of the window that ends at `until_s`."""

    until_s: float
    rule: Rule
    sharpness: float


@dataclass(frozen=True, eq=False)
class Fit(Generic[Rule]):
    """Everything that was learnt, as arrays and plain values."""

    spatial_filter: SpatialFilter = field(metadata={"stored_as": "montage"})
    rule: Rule
    sharpness: float  # turns the rule's scores into log probabilities
    trained_until_s: float
    notes: tuple[str, ...]
    positions: tuple[Position[Rule], ...] = ()

    @property
    def montage(self) -> SpatialFilter:
        """The name under which `spatial_filter` was released."""
        return self.spatial_filter


@dataclass(frozen=True, eq=False)
class _Channels:
    """What screening and selection made of some training trials."""

    screened: SpatialFilter
    faults: frozenset[str]
    selected: list[int] | None = None

    @property
    def spatial_filter(self) -> SpatialFilter:
        return self.screened if self.selected is None else self.screened.keep(self.selected)


class TrainingSet:
    """Labelled epochs on which an estimator can be fitted many times, describing each once."""

    def __init__(
        self, estimator: "TrialClassifier[Any]", X: Any, y: Any, runs: np.ndarray | None = None
    ) -> None:
        epochs = as_epochs(X)
        self._estimator, self._runs = estimator, runs
        self._classes, self._targets = encode_labels(y, len(epochs))
        estimator.check_window(epochs)
        self._epochs = estimator.cropped(epochs)
        self._names = estimator.names_of(epochs)
        self._wanted = wanted_channels(
            estimator.use_channels, self._names, estimator.default_channels
        )
        self._screen = ChannelScreen(self._epochs, self._names)
        self._features: dict[tuple[frozenset[str], Window | None], np.ndarray] = {}
        self._until_s = estimator.until_s(self._epochs)
        self._windows = window_positions(
            estimator._earliest_s(), self._until_s, estimator.sliding_s
        )

    def with_labels(self, y: Any) -> "TrainingSet":
        """The same epochs under other labels, sharing their features."""
        other = copy(self)
        other._estimator = copy(self._estimator)
        other._classes, other._targets = encode_labels(y, len(self._epochs))
        return other

    @property
    def estimator(self) -> "TrialClassifier[Any]":
        return self._estimator

    def fit(self, progress: Progress | None = None) -> list[Insight]:
        """Fits the estimator to all the trials, and tells what it looks at."""
        estimator, everything = self._estimator, np.arange(len(self._epochs))
        channels, notes = self._choose_channels(everything, part(progress, 0, 0.7))
        examples = self._examples(channels, everything)
        part(progress, 0, 1)(0.7, "Training the classifier")
        rule = estimator.learn(examples)
        part(progress, 0, 1)(0.8, "Scaling the feedback bar")
        sharpness = _sharpness(estimator.held_out(examples), examples.targets)
        positions = self._positions(channels, everything, part(progress, 0.8, 1), scaled=True)
        spatial_filter = channels.spatial_filter
        notes += estimator.notes(rule, examples) + self._cautions(spatial_filter)
        estimator.fit_ = Fit(
            spatial_filter, rule, sharpness, self._until_s, tuple(notes), positions
        )
        estimator.classes_ = self._classes
        estimator.channels_ = spatial_filter.channels
        estimator.n_features_in_ = len(self._names)
        return estimator.insights(rule, examples)

    def predict_held_out(
        self, train: np.ndarray, test: np.ndarray, progress: Progress | None = None
    ) -> np.ndarray:
        """The labels that a fit to the trials `train` alone gives at the end of trials `test`."""
        if self._estimator.follows_shifts:
            return self.held_out_course(train, test, [self._until_s], progress)[:, 0]
        channels, _ = self._choose_channels(train, part(progress, 0, 0.9))
        part(progress, 0, 1)(0.9, "Training the classifier")
        strategy, last = self._estimator.strategy, self._windows[-1]
        learnt_on = last if strategy == "per-window" else None
        tested_on = None if strategy == "enlarging" else last
        rule = self._reader(learnt_on).learn(self._examples(channels, train, learnt_on))
        features = self._examples(channels, test, tested_on).features
        return self._classes[self._reader(tested_on).apply_rule(rule, features).argmax(axis=1)]

    def held_out_course(
        self,
        train: np.ndarray,
        test: np.ndarray,
        times_s: Sequence[float] | np.ndarray,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Likewise at each time, (n_test, n_times); "" before the first decision."""
        estimator = self._estimator
        channels, _ = self._choose_channels(train, part(progress, 0, 0.6))
        positions = self._positions(channels, train, part(progress, 0.6, 0.8), scaled=False)
        if positions and not estimator.follows_shifts:
            rule = positions[-1].rule
        else:
            rule = estimator.learn(self._examples(channels, train))
        fit = Fit(channels.spatial_filter, rule, 1.0, self._until_s, (), positions)
        course = np.full((len(test), len(times_s)), "", self._classes.astype(str).dtype)
        if estimator.follows_shifts:
            fits = iter(estimator.fits_in_turn(fit, self._examples(channels, test)))
        else:
            fits = repeat(fit)
        for batch, epochs in self._batches(test, fit.spatial_filter):
            part(progress, 0.8, 1)(batch.start / len(test), "Following the decisions in time")
            for own, alike in groupby(range(len(epochs)), lambda _: next(fits)):
                rows = np.array(list(alike))
                for column, time_s in enumerate(times_s):
                    so_far = epochs[rows, :, : max(0, estimator._sample(time_s))]
                    if (shares := estimator.decide(own, so_far)) is not None:
                        course[batch.start + rows, column] = self._classes[shares.argmax(axis=1)]
        return course

    def _cautions(self, spatial_filter: SpatialFilter) -> list[str]:
        estimator, everything = self._estimator, np.arange(len(self._epochs))
        first = max(0, estimator._sample(estimator._earliest_s()))
        windows = (
            spatial_filter.apply(e[..., first:])
            for _, e in self._batches(everything, spatial_filter)
        )
        band = (estimator.low_hz, estimator.high_hz)
        artefacts = artefact_notes(
            windows, self._targets, spatial_filter.channels, estimator.sfreq, band
        )
        return artefacts + estimator.cautions(self._epochs)

    def _positions(
        self, channels: _Channels, train: np.ndarray, progress: Progress, *, scaled: bool
    ) -> tuple[Position[Any], ...]:
        if self._estimator.strategy != "per-window":
            return ()
        positions = []
        for number, window in enumerate(self._windows):
            progress(number / len(self._windows), "Training a model for each window")
            reader, examples = self._reader(window), self._examples(channels, train, window)
            sharpness = _sharpness(reader.held_out(examples), examples.targets) if scaled else 1.0
            positions.append(Position(window.until_s, reader.learn(examples), sharpness))
        return tuple(positions)

    def _choose_channels(
        self, train: np.ndarray, progress: Progress
    ) -> tuple[_Channels, list[str]]:
        """Judged on the trials `train` alone, over the whole period whatever the strategy."""
        estimator = self._estimator
        encode_labels(self._classes[self._targets[train]], len(train), self._classes)
        faults = self._screen.faults(train, self._wanted)
        names = [name for name in self._wanted if name not in faults]
        notes = [f"{n} {faults[n]}, so it is left out." for n in self._wanted if n in faults]
        if not names:
            raise MiappError(
                f"No channel carries a usable signal. {' '.join(notes[:4])}".strip(),
                "Check the electrodes and record again.",
            )
        usable = [name for name in self._names if name not in faults]
        spatial_filter, changes = build_spatial_filter(names, usable, estimator.reference)
        channels = _Channels(spatial_filter, frozenset(faults))
        self._described(channels, None, part(progress, 0, 0.3))
        if estimator.select_channels:
            seen = self._examples(channels, train)
            score, essential = estimator.subset_score(seen), estimator.essential_rows(seen)
            rows = select_channels(score, len(names), essential, part(progress, 0.3, 1))
            channels = _Channels(spatial_filter, channels.faults, rows)
            changes.append(f"Channel selection kept {len(rows)} of {len(names)} channels.")
        return channels, notes + changes

    def _reader(self, window: Window | None) -> "TrialClassifier[Any]":
        return self._estimator if window is None else self._estimator.from_time(window.from_s)

    def _examples(
        self, channels: _Channels, trials: np.ndarray, window: Window | None = None
    ) -> Examples:
        """In `window`, or over the whole period."""
        features, classes = self._described(channels, window), tuple(map(str, self._classes))
        examples = Examples(
            features, self._targets, channels.screened.channels, classes, self._runs
        )
        if channels.selected is not None:
            examples = self._estimator.on_channels(examples, channels.selected)
        return examples.on_trials(trials)

    def _described(
        self, channels: _Channels, window: Window | None, progress: Progress | None = None
    ) -> np.ndarray:
        key = (channels.faults, window)
        if key in self._features:
            return self._features[key]
        if sum(features.nbytes for features in self._features.values()) > _CACHE_BYTES:
            self._features.clear()
        reader, count = self._reader(window), len(self._epochs)
        stop = None if window is None else reader._sample(window.until_s)
        for batch, epochs in self._batches(np.arange(count), channels.screened):
            part(progress, 0, 1)(batch.start / count, "Filtering the trials")
            described = reader.describe(channels.screened.apply(epochs[..., :stop]))
            if not batch.start:
                features = np.empty((count, *described.shape[1:]), described.dtype)
            features[batch] = described
        self._features[key] = features
        return features

    def _batches(
        self, trials: np.ndarray, spatial_filter: SpatialFilter
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """A few trials at a time on the spatial filter's inputs, which bounds the memory."""
        rows = [self._names.index(name) for name in spatial_filter.inputs]
        size = max(1, 2**18 // (len(rows) * self._epochs.shape[2]))
        for start in range(0, len(trials), size):
            batch = slice(start, start + size)
            yield batch, self._epochs[trials[batch, None], rows]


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
