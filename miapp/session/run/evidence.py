"""Watching a calibration run for the moment when it has shown enough."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from logging import getLogger

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.decoding.recipe import Recipe
from miapp.eeg.judge import Judge
from miapp.evaluation.plan import Detecting
from miapp.evaluation.stopping import DetectionStop, EarlyStop


class Evidence:
    """Works on a thread of its own, so that learning never holds up the run."""

    def __init__(
        self,
        recipe: Recipe,
        amplifier: Amplifier,
        channels: Sequence[str],
        rule: EarlyStop | DetectionStop,
    ) -> None:
        self.recipe, self.channels, self.rule = recipe, tuple(channels), rule
        self.p_value: float | None = None  # once it is enough
        self._rows = [amplifier.channels.index(name) for name in channels]
        self._judge = Judge(self.channels, amplifier.sfreq)
        self._thread = ThreadPoolExecutor(1, "evidence")

    def add(self, trial: np.ndarray, label: str) -> None:
        self._thread.submit(self._weigh, trial, label).add_done_callback(_log_failure)

    def speaks_for(self, recipe: Recipe, excluded: Sequence[str], detecting: Detecting) -> bool:
        """Whether a model with these choices is the one that it was gathered on."""
        if isinstance(self.rule, DetectionStop):
            is_same_side = self.rule.affected in (None, detecting.affected)
            if self.rule.hemisphere != detecting.hemisphere or not is_same_side:
                return False
        return recipe == self.recipe and set(self.channels).isdisjoint(excluded)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _weigh(self, trial: np.ndarray, label: str) -> None:
        # A jaw clenched for one hand only would be strong evidence, of the wrong thing.
        if self.p_value is None and self._judge.finish(trial[self._rows]).fault is None:
            self.rule.add(trial[self._rows], label)
            self.p_value = self.rule.p_value if self.rule.enough else None


def _log_failure(weighing: Future[None]) -> None:
    if not weighing.cancelled() and (error := weighing.exception()):
        getLogger(__name__).error("A trial could not be weighed", exc_info=error)
