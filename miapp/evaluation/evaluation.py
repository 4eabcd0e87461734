"""Everything that can honestly be said about one method on one person's trials."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from miapp.decoding.model import Trainer
from miapp.decoding.progress import Progress, part
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.eeg.usable import method_rows
from miapp.evaluation.calibration import completed, decide_by_fold
from miapp.evaluation.confounds import refuse_repeats
from miapp.evaluation.detecting import decision_times
from miapp.evaluation.detection import Detection
from miapp.evaluation.motor import MotorCheck
from miapp.evaluation.plan import Detecting, Plan
from miapp.evaluation.scores import Score, score
from miapp.evaluation.splits import Split, TooFewTrials, choose_split, split_within
from miapp.language import recognised, tr

_STEP_S = 0.5
_MOST_STEPS = 20


@dataclass(frozen=True)
class Decisions:
    """On trials that the model which decided had not seen."""

    scheme: str
    cross_validated: bool
    classes: tuple[str, ...]
    labels: tuple[str, ...]
    predicted: tuple[str, ...]  # "" for no decision

    @cached_property
    def score(self) -> Score:
        predicted = [name or None for name in self.predicted]
        return score(self.labels, predicted, self.classes, cross_validated=self.cross_validated)

    @property
    def hits(self) -> np.ndarray:
        return np.array(self.labels) == np.array(self.predicted)


@dataclass(frozen=True)
class TimeCourse:
    """How good the live decision is at each time after the cue, from the first decision on."""

    times_s: list[float]
    accuracy: list[float]
    kappa: list[float]

    def maximum(self, measure: str) -> tuple[float, float]:
        """The time and value of the best `accuracy` or `kappa`. Picked afterwards, it flatters."""
        values = getattr(self, measure)
        return self.times_s[int(np.argmax(values))], max(values)


@dataclass(frozen=True)
class Permutation:
    n: int
    p_value: float
    mean_accuracy: float  # with shuffled labels


@dataclass(frozen=True)
class Evaluation:
    main: Decisions
    beside: Decisions | None  # a hold-out beside cross-validation, or the other way round
    course: TimeCourse
    permutation: Permutation | None
    notes: tuple[str, ...]  # on the trials, and those of the model of all of them
    detection: Detection | None = None  # of imagery against rest
    motor: MotorCheck = field(default_factory=MotorCheck)

    @property
    def score(self) -> Score:
        return self.main.score

    @property
    def cross_validation(self) -> Decisions | None:
        return self.main if self.main.cross_validated else self.beside

    @property
    def hold_out(self) -> Decisions | None:
        return self.beside if self.main.cross_validated else self.main

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Evaluation":
        """From the JSON of `dataclasses.asdict`."""

        def decisions(plain: dict[str, Any]) -> Decisions:
            lists = (tuple(plain[key]) for key in ("classes", "labels", "predicted"))
            return Decisions(recognised(plain["scheme"]), plain["cross_validated"], *lists)

        found = values["detection"]
        return cls(
            decisions(values["main"]),
            values["beside"] and decisions(values["beside"]),
            TimeCourse(**values["course"]),
            values["permutation"] and Permutation(**values["permutation"]),
            tuple(map(recognised, values["notes"])),
            found and Detection.from_plain(found),
            MotorCheck(values["motor"]["is_motor"], recognised(values["motor"]["words"])),
        )


def evaluate(
    trials: Trials,
    recipe: Recipe,
    plan: Plan | None = None,
    progress: Progress | None = None,
    *,
    detecting: Detecting | None = None,
) -> Evaluation:
    """Channels, parameters and classifier are all chosen anew within each fold."""
    everything, trials = trials, trials.subset(method_rows(trials))
    plan, trainer = plan or Plan(), Trainer(trials, recipe)
    split = choose_split(trials, plan.scheme, plan.folds)
    refuse_repeats(trials)
    crossed, times = split.is_cross_validation, _times(trials.imagery_s)
    end = 1 / (1 + plan.permutations / 10)
    every = decision_times(trials.imagery_s)
    follow = partial(trainer.held_out_course, times_s=every)
    at_every = decide_by_fold(follow, split, part(progress, 0, 0.6 * end))
    decided = at_every[:, np.abs(np.subtract.outer(times, every)).argmin(axis=1)]
    steps = [_decisions(trials, split, column, crossed) for column in decided.T]
    first = min(int((decided != "").any(axis=0).argmax()), len(times) - 1)
    scores = [step.score for step in steps[first:]]
    course = TimeCourse(times[first:], [s.accuracy for s in scores], [s.kappa for s in scores])

    beside = None
    with suppress(TooFewTrials):
        other = (
            choose_split(trials, "hold-out") if crossed else split_within(trials, split, plan.folds)
        )
        if any(np.array_equal(test, np.flatnonzero(other.tested)) for _, test in split.parts()):
            # The last run, which was a fold already.
            predicted = decided[other.tested[split.tested], -1]
        else:
            step = tr("Testing on held-out trials") if crossed else tr("Cross-validating")
            report = part(progress, 0.6 * end, 0.75 * end, step)
            predicted = decide_by_fold(trainer.predict_held_out, other, report)
        beside = _decisions(trials, other, predicted, not crossed)

    model = trainer.model(part(progress, 0.75 * end, 0.9 * end, tr("Training on all the trials")))
    whole = completed(everything, model, split, at_every, detecting, part(progress, 0.9 * end, end))
    permutation = None
    if plan.permutations:
        hits, report = int(steps[-1].hits.sum()), part(progress, end, 1)
        permutation = _permute(trainer, trials, split, hits, plan.permutations, report)
    return Evaluation(
        steps[-1], beside, course, permutation, whole.model.notes, whole.detection, whole.motor
    )


def _times(imagery_s: float) -> list[float]:
    step = _STEP_S * math.ceil(imagery_s / _STEP_S / _MOST_STEPS)
    return [*np.arange(step, imagery_s - step / 2, step).tolist(), round(imagery_s, 9)]


def _decisions(trials: Trials, split: Split, predicted: np.ndarray, crossed: bool) -> Decisions:
    labels = tuple(trials.labels[split.tested].tolist())
    return Decisions(split.scheme, crossed, trials.classes, labels, tuple(predicted.tolist()))


def _permute(
    trainer: Trainer, trials: Trials, split: Split, hits: int, n: int, progress: Progress
) -> Permutation:
    # Within a run, so that telling runs apart earns nothing; within a fold, so that every fold
    # keeps its share of each class.
    cells = np.unique([trials.runs, split.folds], axis=1, return_inverse=True)[1].ravel()
    members = [np.flatnonzero(cells == cell) for cell in range(cells.max() + 1)]
    rng, shuffled_hits = np.random.default_rng(0), np.empty(n)
    for number in range(n):
        progress(
            number / n, tr("Shuffling the labels, {share:.0%} done", share=10 * number // n / 10)
        )
        labels = trials.labels.copy()
        for rows in members:
            labels[rows] = rng.permutation(labels[rows])
        predicted = decide_by_fold(trainer.with_labels(labels).predict_held_out, split)
        shuffled_hits[number] = np.sum(predicted == labels[split.tested])
    p_value = (1 + int(np.sum(shuffled_hits >= hits))) / (1 + n)
    return Permutation(n, p_value, float(shuffled_hits.mean() / split.tested.sum()))
