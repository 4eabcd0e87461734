"""Training a model together with an honest estimate of how well it will do."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from miapp.decoding.model import Model, Trainer
from miapp.decoding.progress import Progress, part
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.evaluation.confounds import order_notes, refuse_repeats
from miapp.evaluation.scores import Score, score
from miapp.evaluation.splits import Split, choose_split


@dataclass(frozen=True, eq=False)
class Calibration:
    model: Model  # trained on every trial
    score: Score | None  # None only for a model that was stored without being cross-validated
    scheme: str


def calibrate(
    trials: Trials, recipe: Recipe, progress: Progress | None = None, split: Split | None = None
) -> Calibration:
    """Raises `splits.TooFewTrials` if the trials cannot be cross-validated."""
    trainer = Trainer(trials, recipe)
    split = split or choose_split(trials)
    n_folds = len(split.parts())
    share = n_folds / (n_folds + 2)
    result = _score(trainer, trials, split, part(progress, 0, share))
    model = trainer.model(part(progress, share, 1))
    fit = replace(model.fit, notes=model.notes + order_notes(trials))
    return Calibration(replace(model, fit=fit), result, split.scheme)


def cross_validate(
    trials: Trials, recipe: Recipe, progress: Progress | None = None
) -> tuple[Score, str]:
    """The score and scheme of `calibrate`, without training the final model."""
    trainer = Trainer(trials, recipe)
    split = choose_split(trials)
    return _score(trainer, trials, split, progress), split.scheme


def _score(trainer: Trainer, trials: Trials, split: Split, progress: Progress | None) -> Score:
    refuse_repeats(trials)
    predicted = decide_by_fold(trainer.predict_held_out, split, progress)
    return score(trials.labels[split.tested], predicted, trials.classes, cross_validated=True)


def decide_by_fold(
    decide: Callable[..., np.ndarray], split: Split, progress: Progress | None = None
) -> np.ndarray:
    """What `decide(train, test, progress=)` gives to each tested trial, in the trials' order."""
    parts, decisions = split.parts(), []
    for number, (train, test) in enumerate(parts):
        step = f"Testing on unseen trials, part {number + 1} of {len(parts)}"
        report = part(progress, number / len(parts), (number + 1) / len(parts), step)
        decisions.append(decide(train, test, progress=report))
    return np.concatenate(decisions)[np.argsort(np.concatenate([test for _, test in parts]))]
