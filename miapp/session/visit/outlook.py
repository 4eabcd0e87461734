"""A look at a calibration when it is half done, in case it is going nowhere."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.detecting import detect
from miapp.evaluation.detection import Detection
from miapp.evaluation.obstacles import find_obstacles
from miapp.evaluation.plan import Detecting
from miapp.evaluation.splits import choose_split
from miapp.protocol.protocol import EARNED
from miapp.session.run.run import Run
from miapp.session.visit.coaching import Advice, advise
from miapp.session.visit.visit import Visit
from miapp.storage.runs import load_trials

log = logging.getLogger(__name__)

_FEWEST_TRIALS = 16
_LEAD = 0.2  # of the hits' share over the false activations'


class Outlook:
    """It reads the run's file on a thread of its own, and changes neither run nor score."""

    def __init__(self, visit: Visit, run: Run) -> None:
        self._visit, self._run = visit, run
        self._look: Future[Advice | None] | None = None

    def advice(self) -> Advice | None:
        """Call often. None unless the first half has shown next to nothing."""
        half = len(self._run.timeline.trials) // 2
        is_due = len(self._run.outcomes) >= half >= _FEWEST_TRIALS
        if self._look is None and is_due and self._visit.protocol.feedback == EARNED:
            thread = ThreadPoolExecutor(1, "outlook")
            self._look = thread.submit(self._judge)
            thread.shutdown(wait=False)
        return self._look.result() if self._look and self._look.done() else None

    def _judge(self) -> Advice | None:
        visit, side = self._visit, self._run.record.purpose.affected_side
        try:
            trials, marks = load_trials([self._run.record])
            obstacles = find_obstacles(trials, [mark.artefact for mark in marks], side)
            clean = trials.subset(np.array([mark.used for mark in marks]))
            found = detection_so_far(clean, visit.recipe, visit.hemisphere, side)
        except MiappError as error:  # training will say so, in its place
            log.info("No outlook: %s", type(error).__name__)
            return None
        if found is not None and is_promising(found):
            return None
        return advise(obstacles, found, visit.preferences.task)


def detection_so_far(
    trials: Trials, recipe: Recipe, hemisphere: str | None, side: str | None
) -> Detection | None:
    try:
        found = detect(trials, recipe, Detecting(hemisphere), choose_split(trials)).detection
    except MiappError:  # too few trials have good signal
        return None
    return found and found.for_side(side)


def is_promising(found: Detection) -> bool:
    """Against all the rests, since one hand's own are too few as yet."""
    return (found.leading.hit_rate or 0) - (found.false_rate or 0) >= _LEAD
