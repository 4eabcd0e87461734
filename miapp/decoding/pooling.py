"""Making a prior from the trials of several people, for `auto` and for the detector."""

# English: only a command makes priors.

from collections.abc import Mapping
from dataclasses import dataclass, replace

from miapp.decoding.detection.pooling import (
    DetectorContribution,
    detector_contribution,
    pool_detectors,
)
from miapp.decoding.methods.auto import pooling as auto
from miapp.decoding.prior import Prior
from miapp.eeg.trials import Trials
from miapp.eeg.usable import method_rows


@dataclass(frozen=True, eq=False)
class Contribution:
    """What a prior needs of one person; far smaller than the trials."""

    classes: auto.Contribution
    detection: DetectorContribution | None


def contribution(trials: Trials) -> Contribution:
    of_classes = auto.contribution(trials.subset(method_rows(trials)))
    return Contribution(of_classes, detector_contribution(trials))


def pool(people: Mapping[str, Contribution], credit: str = "") -> tuple[Prior, list[str]]:
    """With who is left out, and why."""
    prior, warnings = auto.pool({name: one.classes for name, one in people.items()}, credit)
    with_rest = [one.detection for one in people.values() if one.detection is not None]
    if len(with_rest) < 2:
        return prior, [*warnings, "Too few have rest, so the detector keeps the shipped prior."]
    return replace(prior, detectors=pool_detectors(with_rest, prior.channels)), warnings
