"""Dividing whole trials into folds, each of which is tested by a model of the others."""

from dataclasses import dataclass

import numpy as np

from miapp.decoding.examples import FEWEST_PER_CLASS
from miapp.decoding.folds import fold_numbers
from miapp.eeg.trials import Trials
from miapp.errors import MiappError

_FOLDS = 10
_FEWEST_TO_SCORE = 4


class TooFewTrials(MiappError):
    """There may be enough trials to train, but not to cross-validate."""


@dataclass(frozen=True, eq=False)
class Split:
    scheme: str  # in plain words
    folds: np.ndarray  # (n_trials,) the fold in which each trial is tested


def choose_split(trials: Trials) -> Split:
    """One run left out where every run can be spared; otherwise consecutive blocks."""
    classes, targets, counts = np.unique(trials.labels, return_inverse=True, return_counts=True)
    if counts.min() < _FEWEST_TO_SCORE:
        raise TooFewTrials(
            "There are too few trials to measure the accuracy: "
            f"{counts.min()} of {classes[counts.argmin()]}.",
            f"Record at least {_FEWEST_TO_SCORE} of each class; 20 or more work far better.",
        )
    if (_fewest_left(targets, trials.runs) >= FEWEST_PER_CLASS).all():
        return Split("one run left out", trials.runs)
    n_folds = min(_FOLDS, counts.min())
    folds = np.arange(len(trials)) * n_folds // len(trials)
    if (_fewest_left(targets, folds) < counts / 2).any():  # a class was recorded in one stretch
        folds = fold_numbers(targets, n_folds)
    return Split(f"each of {n_folds} blocks of trials left out", folds)


def _fewest_left(targets: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """For each class, the fewest training trials that any fold leaves it."""
    members = np.eye(targets.max() + 1, dtype=int)[targets]
    return np.min([members[folds != fold].sum(axis=0) for fold in np.unique(folds)], axis=0)
