"""From a patient's stored runs to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from miapp.decoding.methods import Recipe
from miapp.decoding.progress import Progress
from miapp.storage.records import RunRecord
from miapp.storage.runs import TrialMark, load_trials

if TYPE_CHECKING:
    from miapp.evaluation.calibration import Calibration


@dataclass(frozen=True, eq=False)
class Trained:
    calibration: "Calibration"
    marks: list[TrialMark]
    channels: tuple[str, ...]  # those on offer, of which the model may use fewer
    warnings: tuple[str, ...]


def train_on_runs(
    runs: Sequence[RunRecord], excluded: Sequence[str], recipe: Recipe, progress: Progress
) -> Trained:
    from miapp.evaluation.calibration import calibrate

    progress(0.0, "Reading the runs")
    trials, marks = load_trials(runs, excluded)
    used = trials.subset(np.array([mark.used for mark in marks]))
    return Trained(calibrate(used, recipe, progress), marks, trials.channels, trials.warnings)
