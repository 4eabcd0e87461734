"""Labelled trials as a method sees them, and the checks on what it is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from miapp.errors import MiappError
from miapp.language import tr
from miapp.language.names import class_name

FEWEST_PER_CLASS = 2


@dataclass(frozen=True, eq=False)
class Examples:
    features: np.ndarray  # (n_trials, ...)
    targets: np.ndarray  # (n_trials,) indices into `classes`
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    runs: np.ndarray | None = None  # (n_trials,) numbered in time order, where known

    def on_trials(self, trials: np.ndarray) -> "Examples":
        runs = None if self.runs is None else self.runs[trials]
        return replace(
            self, features=self.features[trials], targets=self.targets[trials], runs=runs
        )

    def on_channels(self, rows: Sequence[int], axes: Sequence[int]) -> "Examples":
        features = self.features
        for axis in axes:
            features = features.take(rows, axis)
        return replace(self, features=features, channels=tuple(self.channels[r] for r in rows))

    def by_class(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """`values` (n_trials, ...) split by the trials' classes."""
        return {name: values[self.targets == index] for index, name in enumerate(self.classes)}


def class_means(values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(n_trials, ...) to (n_classes, ...)."""
    members = targets == np.arange(targets.max() + 1)[:, None]
    return np.tensordot(members / members.sum(axis=1, keepdims=True), values, 1)


def as_epochs(X: Any) -> np.ndarray:
    try:
        epochs = np.asarray(X)
    except ValueError as error:
        raise MiappError(  # English: only the API can do this
            "The trials differ in shape.", "Cut them all to one length."
        ) from error
    if epochs.ndim != 3 or not epochs.size or epochs.dtype.kind not in "fiu":
        raise MiappError(  # English: only the API can do this
            f"The trials are an array of shape {epochs.shape} and type {epochs.dtype}.",
            "Give numbers shaped (trials, channels, samples).",
        )
    if not all(np.isfinite(trial).all() for trial in epochs):
        raise MiappError(tr("Some trials have missing samples."), tr("Leave those trials out."))
    return epochs


def encode_labels(
    y: Any, n_trials: int, expected: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes and each trial's index into them, if there is enough to learn from."""
    labels = np.asarray(y)
    if labels.shape != (n_trials,):
        raise MiappError(  # English: only the API can do this
            f"There are {labels.size} labels for {n_trials} trials.", "Give one for each trial."
        )
    classes = np.unique(labels) if expected is None else expected
    if len(classes) < 2:
        raise MiappError(
            tr(
                "All trials are of one class, {class_name}.", class_name=class_name(str(classes[0]))
            ),
            tr("Use trials of at least two classes, as in --events T1=left,T2=right."),
        )
    targets = np.searchsorted(classes, labels)
    counts = np.bincount(targets, minlength=len(classes))
    if counts.min() < FEWEST_PER_CLASS:
        raise MiappError(
            tr(
                "There are too few trials to train: {number} of {class_name}.",
                number=counts.min(),
                class_name=class_name(str(classes[counts.argmin()])),
            ),
            tr(
                "Record at least {fewest} of each class; 20 or more work far better.",
                fewest=FEWEST_PER_CLASS,
            ),
        )
    return classes, targets
