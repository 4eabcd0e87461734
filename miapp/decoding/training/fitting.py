"""Fitting a method: screening, channel selection, its rule, and the scale of its bar."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from miapp.decoding.channels.selection import select_channels
from miapp.decoding.channels.spatial_filter import SpatialFilter, build_spatial_filter
from miapp.decoding.examples import Examples, encode_labels
from miapp.decoding.fit import Fit, Position
from miapp.decoding.folds import class_weights
from miapp.decoding.progress import Progress, part
from miapp.decoding.training.artefact_notes import artefact_notes
from miapp.decoding.training.training_set import ChosenChannels, TrainingSet
from miapp.errors import MiappError
from miapp.language import sentences, tr, tr_plural

# From a bar that still stirs to one that is not pinned at its ends.
_SHARPNESS = (0.1, 2.0)


def fit_all(data: TrainingSet, progress: Progress | None = None) -> tuple[Fit[Any], Examples]:
    """The fit to every trial, and the features that it was learnt from."""
    method, everything = data.method, np.arange(len(data.epochs))
    channels, notes = choose_channels(data, everything, part(progress, 0, 0.7))
    examples = data.examples(channels, everything)
    part(progress, 0, 1)(0.7, tr("Training the classifier"))
    rule = method.learn(examples)
    part(progress, 0, 1)(0.8, tr("Scaling the feedback bar"))
    sharpness = _sharpness(method.held_out(examples), examples.targets)
    positions = fit_positions(data, channels, everything, part(progress, 0.8, 1), scaled=True)
    spatial_filter = channels.spatial_filter
    notes += method.notes(rule, examples) + _cautions(data, spatial_filter)
    return Fit(spatial_filter, rule, sharpness, data.until_s, tuple(notes), positions), examples


def choose_channels(
    data: TrainingSet, train: np.ndarray, progress: Progress
) -> tuple[ChosenChannels, list[str]]:
    """Judged on the trials `train` alone, over the whole period whatever the strategy."""
    method = data.method
    encode_labels(data.classes[data.targets[train]], len(train), data.classes)
    faults = data.screen.faults(train, data.wanted)
    names = [name for name in data.wanted if name not in faults]
    notes = [faults[name] for name in data.wanted if name in faults]
    if not names:
        raise MiappError(
            sentences(tr("No channel carries a usable signal."), *notes[:4]),
            tr("Check the electrodes and record again."),
        )
    usable = [name for name in data.names if name not in faults]
    spatial_filter, changes = build_spatial_filter(names, usable, method.reference)
    channels = ChosenChannels(spatial_filter, frozenset(faults))
    data.features(channels, None, part(progress, 0, 0.3))
    if method.select_channels:
        seen = data.examples(channels, train)
        score, essential = method.subset_score(seen), method.essential_rows(seen)
        rows = select_channels(score, len(names), essential, part(progress, 0.3, 1))
        channels = ChosenChannels(spatial_filter, channels.faults, rows)
        changes.append(
            tr_plural(
                "Channel selection kept {number} of {count} channel.",
                "Channel selection kept {number} of {count} channels.",
                len(names),
                number=len(rows),
            )
        )
    return channels, notes + changes


def fit_positions(
    data: TrainingSet,
    channels: ChosenChannels,
    train: np.ndarray,
    progress: Progress,
    *,
    scaled: bool,
) -> tuple[Position[Any], ...]:
    if data.method.strategy != "per-window":
        return ()
    positions = []
    for number, window in enumerate(data.windows):
        progress(number / len(data.windows), tr("Training a model for each window"))
        reader, examples = data.reader(window), data.examples(channels, train, window)
        sharpness = _sharpness(reader.held_out(examples), examples.targets) if scaled else 1.0
        positions.append(Position(window.until_s, reader.learn(examples), sharpness))
    return tuple(positions)


def _cautions(data: TrainingSet, spatial_filter: SpatialFilter) -> list[str]:
    method, batches = data.method, data.batches(np.arange(len(data.epochs)), spatial_filter)
    first = max(0, method._sample(method._earliest_s()))
    windows = (spatial_filter.apply(epochs[..., first:]) for _, epochs in batches)
    band = (method.low_hz, method.high_hz)
    artefacts = artefact_notes(windows, data.targets, spatial_filter.channels, method.sfreq, band)
    return artefacts + method.cautions(data.epochs)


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
