"""Making a prior from the trials of several people."""

# English: only a command makes priors.

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from miapp.decoding.alignment import aligned_by_day
from miapp.decoding.channels.screening import ChannelScreen
from miapp.decoding.channels.sensorimotor import MIRRORED, STRIP, mirror_rows, on_strip
from miapp.decoding.examples import as_epochs, encode_labels
from miapp.decoding.folds import class_weights
from miapp.decoding.methods.auto.estimator import IMAGERY, REST, Auto
from miapp.decoding.prior import Prior
from miapp.eeg.checksums import checksums
from miapp.eeg.trials import Trials, lead_in_samples
from miapp.errors import MiappError

_RIDGE = 1.0
_SPREAD = 0.2  # every person's tangents are scaled to this, so that restless ones do not rule


@dataclass(frozen=True, eq=False)
class Contribution:
    """What a prior needs of one person; far smaller than the trials."""

    features: np.ndarray
    targets: np.ndarray
    runs: np.ndarray
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    seen: np.ndarray


def contribution(trials: Trials) -> Contribution:
    epochs = as_epochs(trials.data)
    classes, targets = encode_labels(trials.labels, len(trials))
    names = [name for name in STRIP if name in trials.channels]
    names = names if len(names) >= 2 else on_strip(trials.channels)
    signal = epochs[:, [trials.channels.index(name) for name in names]]
    faults = ChannelScreen(signal, names).faults(np.arange(len(trials)), names) if names else {}
    sound = [row for row, name in enumerate(names) if name not in faults]
    if len(sound) < 2:
        raise MiappError(
            "There are fewer than two usable sensorimotor channels.",
            "Use recordings with named channels such as C3 and C4.",
        )
    reader = Auto(sfreq=trials.sfreq, tmin=trials.tmin)
    reader.check_window(signal)
    return Contribution(
        np.concatenate([reader.describe(trial[None, sound].astype(float)) for trial in signal]),
        targets,
        trials.runs,
        tuple(map(str, classes)),
        tuple(names[row] for row in sound),
        checksums(epochs, trials.channels, lead_in_samples(trials.sfreq)),
    )


def pool(people: Mapping[str, Contribution], credit: str = "") -> tuple[Prior, list[str]]:
    """A prior of the commonest classes, on the channels that most have; and who is left out."""
    sets = Counter(person.classes for person in people.values())
    classes = max(sets, key=sets.__getitem__, default=())
    counts = Counter(name for person in people.values() for name in person.channels)
    channels = tuple(name for name, count in counts.items() if 2 * count > len(people))
    kept, warnings = [], []
    for name, person in people.items():
        if person.classes != classes:
            warnings.append(f"{name} is left out: the classes are not {', '.join(classes)}.")
        elif len(set(person.channels) & set(channels)) < 2:
            warnings.append(f"{name} is left out: the channels are not those of the others.")
        else:
            kept.append(person)
    if len(kept) < 2:
        raise MiappError(
            f"A prior needs at least two people with the same classes and cap; found {len(kept)}.",
            "Give a folder with a subfolder of recordings for each person.",
        )
    seen = np.unique(np.concatenate([person.seen for person in kept]))
    weights = _ridge(kept, channels, classes)
    edges = Auto(sfreq=1).edges_hz
    return Prior(classes, channels, edges, weights, len(kept), credit, seen), warnings


def _ridge(
    people: list[Contribution], channels: tuple[str, ...], classes: tuple[str, ...]
) -> np.ndarray:
    """Every person and class counts the same. Each trial counts in its mirror image too."""
    twins = mirror_rows(channels)
    mirrors = (twins >= 0).all() and {MIRRORED.get(name) for name in classes} == set(classes)
    rows, columns = np.triu_indices(len(channels))
    twice = np.where(rows == columns, 1, np.sqrt(2))  # the lower triangle is left out
    gram: np.ndarray | float = 0.0
    moments: np.ndarray | float = 0.0
    for person in people:
        tangents, targets = _tangents(person, channels), person.targets
        if mirrors:
            opposite = np.array([classes.index(MIRRORED[name]) for name in classes])
            tangents = np.concatenate([tangents, tangents[..., twins[:, None], twins]])
            targets = np.concatenate([targets, opposite[targets]])
        root = np.sqrt(class_weights(targets) / len(targets) / len(people))[:, None]
        features = root * (tangents[..., rows, columns] * twice).reshape(len(targets), -1)
        gram += features.T @ features
        codes = 2 * (np.eye(len(classes))[targets] - 1 / len(classes))  # ±1 for two classes
        moments += features.T @ (root * codes)
    upper = np.linalg.solve(gram + _RIDGE * np.eye(features.shape[1]), moments).T
    weights = np.empty((len(classes), *tangents.shape[1:]))
    weights[..., rows, columns] = upper.reshape(len(classes), -1, len(rows)) / twice
    weights[..., columns, rows] = weights[..., rows, columns]
    return weights


def _tangents(person: Contribution, channels: tuple[str, ...]) -> np.ndarray:
    """On `channels`; zero where the person lacks one."""
    shared = [name for name in channels if name in person.channels]
    own = np.array([person.channels.index(name) for name in shared])
    common = np.array([channels.index(name) for name in shared])
    covs = person.features[..., own[:, None], own]
    _, found, _ = aligned_by_day(covs[:, IMAGERY], covs[:, REST], person.targets, person.runs)
    tangents = np.zeros((*found.shape[:2], len(channels), len(channels)))
    tangents[..., common[:, None], common] = found * _SPREAD / max(found.std(), 1e-100)
    return tangents
