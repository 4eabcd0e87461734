"""Labelled epochs, with each trial's features worked out once whatever the folds."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from miapp.decoding.base import BaseMethod
from miapp.decoding.channels.screening import ChannelScreen
from miapp.decoding.channels.spatial_filter import SpatialFilter, wanted_channels
from miapp.decoding.examples import Examples, as_epochs, encode_labels
from miapp.decoding.progress import Progress, part
from miapp.decoding.strategies import Window, window_positions
from miapp.language import tr

_CACHE_BYTES = 2**28  # features beyond the first set are kept only while they fit in this


@dataclass(frozen=True, eq=False)
class ChosenChannels:
    """What screening and selection made of some training trials."""

    screened: SpatialFilter
    faults: frozenset[str]
    selected: list[int] | None = None

    @property
    def spatial_filter(self) -> SpatialFilter:
        return self.screened if self.selected is None else self.screened.keep(self.selected)


class TrainingSet:
    """It reads `method`, and never changes it."""

    def __init__(
        self, method: BaseMethod[Any], X: Any, y: Any, runs: np.ndarray | None = None
    ) -> None:
        epochs = as_epochs(X)
        self.method, self._runs = method, runs
        self.classes, self.targets = encode_labels(y, len(epochs))
        method.check_window(epochs)
        self.epochs = method.cropped(epochs)
        self.names = method.names_of(epochs)
        self.wanted = wanted_channels(method.use_channels, self.names, method.default_channels)
        self.screen = ChannelScreen(self.epochs, self.names)
        self.until_s = method.until_s(self.epochs)
        self.windows = window_positions(method._earliest_s(), self.until_s, method.sliding_s)
        self._features: dict[tuple[frozenset[str], Window | None], np.ndarray] = {}

    def with_labels(self, y: Any) -> "TrainingSet":
        """The same epochs under other labels, sharing their features."""
        other = copy(self)
        other.classes, other.targets = encode_labels(y, len(self.epochs))
        return other

    def reader(self, window: Window | None) -> BaseMethod[Any]:
        return self.method if window is None else self.method.from_time(window.from_s)

    def examples(
        self, channels: ChosenChannels, trials: np.ndarray, window: Window | None = None
    ) -> Examples:
        """In `window`, or over the whole period."""
        features, classes = self.features(channels, window), tuple(map(str, self.classes))
        examples = Examples(features, self.targets, channels.screened.channels, classes, self._runs)
        if channels.selected is not None:
            examples = self.method.on_channels(examples, channels.selected)
        return examples.on_trials(trials)

    def features(
        self, channels: ChosenChannels, window: Window | None, progress: Progress | None = None
    ) -> np.ndarray:
        key = (channels.faults, window)
        if key in self._features:
            return self._features[key]
        if sum(features.nbytes for features in self._features.values()) > _CACHE_BYTES:
            self._features.clear()
        reader, count = self.reader(window), len(self.epochs)
        stop = None if window is None else reader._sample(window.until_s)
        for batch, epochs in self.batches(np.arange(count), channels.screened):
            part(progress, 0, 1)(batch.start / count, tr("Filtering the trials"))
            described = reader.describe(channels.screened.apply(epochs[..., :stop]))
            if not batch.start:
                features = np.empty((count, *described.shape[1:]), described.dtype)
            features[batch] = described
        self._features[key] = features
        return features

    def batches(
        self, trials: np.ndarray, spatial_filter: SpatialFilter
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """A few trials at a time on the spatial filter's inputs, which bounds the memory."""
        rows = [self.names.index(name) for name in spatial_filter.inputs]
        size = max(1, 2**18 // (len(rows) * self.epochs.shape[2]))
        for start in range(0, len(trials), size):
            batch = slice(start, start + size)
            yield batch, self.epochs[trials[batch, None], rows]
