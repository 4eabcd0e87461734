"""The detector's part of a prior: each movement against rest, pooled over people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.decoding.channels.sensorimotor import MIRRORED, mirror_rows
from miapp.decoding.detection.baseline import as_matrices, flattened
from miapp.decoding.detection.examples import DetectionSet, Undetectable, features_of
from miapp.eeg.trials import Trials
from miapp.protocol.protocol import REST

_RIDGE = 0.05


@dataclass(frozen=True, eq=False)
class DetectorContribution:
    means: np.ndarray  # (n_trials, n_features), scaled so that restless people do not rule
    labels: np.ndarray
    channels: tuple[str, ...]


def detector_contribution(trials: Trials) -> DetectorContribution | None:
    """None if the person's recordings hold too little rest."""
    try:
        data = DetectionSet(trials, with_references=False)
        features = features_of([data[n] for n in range(len(trials))], data.n_blocks)
    except Undetectable:
        return None
    means = features.means
    means -= means.mean(axis=0)
    means /= np.sqrt(np.mean(np.sum(means**2, axis=1)))
    return DetectorContribution(means, features.labels, data.channels)


def pool_detectors(
    people: Sequence[DetectorContribution], channels: tuple[str, ...]
) -> dict[str, np.ndarray]:
    """By movement, (n_bands, n_channels, n_channels). Each trial counts in its mirror image too."""
    twins = mirror_rows(channels)
    versions = [(_on(person, channels), person.labels) for person in people]
    if (twins >= 0).all():
        versions += [
            (means[..., twins[:, None], twins], np.array([MIRRORED.get(x, "") for x in labels]))
            for means, labels in versions
        ]
    pooled = {}
    for movement in sorted({str(x) for person in people for x in person.labels} - {REST}):
        rows, codes = [], []
        for means, labels in versions:
            tries, rests = (flattened(means[labels == name]) for name in (movement, REST))
            if len(tries):
                middle = (tries.mean(axis=0) + rests.mean(axis=0)) / 2
                for group, code in ((tries, 1.0), (rests, -1.0)):
                    root = (2 * len(group)) ** -0.5
                    rows.append(root * (group - middle))
                    codes += [root * code] * len(group)
        design, n_versions = np.vstack(rows), len(rows) / 2
        gram = design.T @ design + _RIDGE * n_versions * np.eye(design.shape[1])
        pooled[movement] = as_matrices(np.linalg.solve(gram, codes @ design), len(channels))
    return pooled


def _on(person: DetectorContribution, channels: tuple[str, ...]) -> np.ndarray:
    """As matrices on `channels`; zero where the person lacks one."""
    same = np.array(channels)[:, None] == np.array(person.channels)
    return same @ as_matrices(person.means, len(person.channels)) @ same.T
