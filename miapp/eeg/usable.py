"""Which trials a method may learn the classes from."""

import math

import numpy as np

from miapp.eeg.trials import Trials
from miapp.language import tr

_FEWEST_PER_CLASS = 4
WATCHED = tr(
    "In some trials the hand moved on the screen. Watching it weakens the same rhythms, which "
    "raises the accuracy; a calibration run without feedback gives a fair one."
)


def has_moved(trials: Trials) -> np.ndarray:
    moved = [around.moved_s < math.inf for around in trials.surroundings]
    return np.array(moved or [False] * len(trials), bool)


def method_rows(trials: Trials) -> np.ndarray:
    """A mask. Catch trials are the detector's, unless there is only one movement to set them
    against. Runs in which the hand moved are left out, if the others are enough.
    """
    rows = np.ones(len(trials), bool)
    if trials.surroundings:
        is_catch = np.array([around.is_catch for around in trials.surroundings], bool)
        if len(set(trials.labels[~is_catch])) > 1:
            rows = ~is_catch
    clean = rows & ~np.isin(trials.runs, trials.runs[has_moved(trials)])
    counts = [np.sum(trials.labels[clean] == label) for label in set(trials.labels[rows])]
    return clean if min(counts, default=0) >= _FEWEST_PER_CLASS else rows
