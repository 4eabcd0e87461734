"""Training a model together with an honest estimate of how well it will do."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from miapp.decoding.examples import FEWEST_PER_CLASS
from miapp.decoding.model import Model, Trainer
from miapp.decoding.progress import Progress, part
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.eeg.usable import WATCHED, has_moved, method_rows
from miapp.evaluation.confounds import order_notes, refuse_repeats
from miapp.evaluation.detecting import Detected, decision_times, detect, may_veto, on_all_trials
from miapp.evaluation.detection import Detection
from miapp.evaluation.motor import MotorCheck, check_motor
from miapp.evaluation.plan import Detecting
from miapp.evaluation.scores import Score, score
from miapp.evaluation.splits import TRAIN_ONLY, Split, choose_split
from miapp.language import tr, tr_plural

_MOST_FOLDS, _GROUPS = 8, 5
_IN_GROUPS = tr_plural(
    "each of {count} group of runs left out", "each of {count} groups of runs left out", _GROUPS
)
_DETECTOR_TRIALS = 400  # no fewer than it learns from


@dataclass(frozen=True, eq=False)
class Calibration:
    model: Model  # trained on every trial
    score: Score | None  # None only for a model that was stored without being cross-validated
    scheme: str
    detection: Detection | None = None  # of its detector, on trials that that had not seen
    motor: MotorCheck = field(default_factory=MotorCheck)


def calibrate(
    trials: Trials,
    recipe: Recipe,
    progress: Progress | None = None,
    split: Split | None = None,
    *,
    detecting: Detecting | None = None,
) -> Calibration:
    """Raises `splits.TooFewTrials` if the trials cannot be cross-validated.

    `split` is of the trials that the method learns from, which `eeg.usable` picks.
    """
    own = trials.subset(method_rows(trials))
    trainer = Trainer(own, recipe)
    split = split or training_split(own)
    refuse_repeats(own)
    n_folds, times = len(split.parts()), decision_times(own.imagery_s)
    share = 0.85 * n_folds / (n_folds + 2)
    follow = partial(trainer.held_out_course, times_s=times)
    decided = decide_by_fold(follow, split, part(progress, 0, share))
    model = trainer.model(part(progress, share, 0.85, tr("Training on all the trials")))
    rest = part(progress, 0.85, 1)
    calibration = completed(trials, model, split, decided, detecting, rest, own)
    part(progress, 0, 1)(1.0, tr("Done"))
    return calibration


def training_split(trials: Trials) -> Split:
    """Many runs are left out in groups: a fold for each would make the time grow as the square."""
    split = choose_split(trials)
    runs, ranks = np.unique(split.folds, return_inverse=True)
    if len(runs) <= _MOST_FOLDS or not np.array_equal(split.folds, trials.runs):
        return split
    folds = ranks * _GROUPS // len(runs)
    left = (np.sum(trials.labels[folds != n] == c) for n in range(_GROUPS) for c in trials.classes)
    if min(left) < FEWEST_PER_CLASS:
        return split
    return replace(split, scheme=_IN_GROUPS, folds=folds)


def detector_rows(runs: np.ndarray) -> np.ndarray:
    """A mask of the newest runs' trials. It learns from no older one, so none tests it."""
    first = min(np.unique(runs)[-_MOST_FOLDS:][0], runs[-_DETECTOR_TRIALS:][0])
    return runs >= first


def completed(
    trials: Trials,
    model: Model,
    split: Split,
    decided: np.ndarray,
    detecting: Detecting | None,
    progress: Progress,
    own: Trials | None = None,
) -> Calibration:
    """A model with its score, its detector and its checks.

    `decided` holds the method's decisions on the tested trials at `decision_times`. `own` are
    the method's trials, if they are at hand: another copy would be searched for repeats anew.
    """
    rows = method_rows(trials)
    own = trials.subset(rows) if own is None else own
    labels = own.labels[split.tested]
    predicted = [name or None for name in decided[:, -1]]
    result = score(labels, predicted, own.classes, cross_validated=True)

    def hits_of(other: Recipe) -> np.ndarray:
        return decide_by_fold(Trainer(own, other).predict_held_out, split) == labels

    progress(0.0, tr("Checking that the evidence is motor"))
    motor = check_motor(own, split, model, result, decided[:, -1] == labels, hits_of)
    progress(0.4, tr("Telling imagery from rest"))
    vetoes, times = None, decision_times(own.imagery_s)
    if may_veto(result, motor.is_motor):
        pairs = zip(np.flatnonzero(rows)[split.tested].tolist(), decided.tolist(), strict=True)
        vetoes = {number: dict(zip(times, row, strict=True)) for number, row in pairs}
    everywhere = on_all_trials(split, rows, trials.runs)
    scheme = split.scheme
    if scheme == _IN_GROUPS and not (newest := detector_rows(trials.runs)).all():
        trials, older = trials.subset(newest), int(np.sum(~newest))
        folds = np.where(everywhere.folds[newest] < 0, TRAIN_ONLY, trials.runs)
        everywhere = Split(scheme, folds, ~everywhere.tested[newest])
        vetoes = vetoes and {number - older: decided for number, decided in vetoes.items()}
        scheme = tr_plural(
            "{way_of_testing} (the detector: the newest {count} run)",
            "{way_of_testing} (the detector: each of the newest {count} runs)",
            len(set(trials.runs)),
            way_of_testing=scheme,
        )
    detecting = detecting or Detecting()
    found = detect(trials, model.recipe, detecting, everywhere, vetoes)
    detection = found.detection and found.detection.for_side(detecting.affected)
    notes = order_notes(own) + (WATCHED,) * bool(has_moved(own).any())
    return Calibration(_with(model, found, notes), result, scheme, detection, motor)


def untested(
    trials: Trials, recipe: Recipe, progress: Progress | None, detecting: Detecting
) -> Calibration:
    """For trials too few to cross-validate."""
    model = Trainer(trials.subset(method_rows(trials)), recipe).model(progress)
    return Calibration(
        _with(model, detect(trials, recipe, detecting, None)), None, tr("not tested")
    )


def _with(model: Model, found: Detected, notes: tuple[str, ...] = ()) -> Model:
    fit = replace(model.fit, notes=model.notes + notes + found.notes)
    return replace(model, fit=fit, detector=found.detector)


def decide_by_fold(
    decide: Callable[..., np.ndarray], split: Split, progress: Progress | None = None
) -> np.ndarray:
    """What `decide(train, test, progress=)` gives to each tested trial, in the trials' order."""
    parts, decisions = split.parts(), []
    for number, (train, test) in enumerate(parts):
        step = tr(
            "Testing on unseen trials, part {part} of {parts}", part=number + 1, parts=len(parts)
        )
        report = part(progress, number / len(parts), (number + 1) / len(parts), step)
        decisions.append(decide(train, test, progress=report))
    return np.concatenate(decisions)[np.argsort(np.concatenate([test for _, test in parts]))]
