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
    """One run left out where every run can be spared; otherwise blocks of consecutive trials."""
    classes, targets, counts = np.unique(trials.labels, return_inverse=True, return_counts=True)
    if counts.min() < _FEWEST_TO_SCORE:
        raise TooFewTrials(
            "There are too few trials to measure the accuracy: "
            f"{counts.min()} of {classes[counts.argmin()]}.",
            f"Record at least {_FEWEST_TO_SCORE} of each class; 20 or more work far better.",
        )
    left = [
        np.bincount(targets[trials.runs != run], minlength=len(classes))
        for run in np.unique(trials.runs)
    ]
    if np.min(left) >= FEWEST_PER_CLASS:
        return Split("one run left out", trials.runs)
    # Blocks are cut class by class: a test block rich in one class would leave training poor in
    # it, which pushes the score below chance.
    folds = fold_numbers(targets, _FOLDS)
    return Split(f"{folds.max() + 1} blocks of trials, each left out in turn", folds)
