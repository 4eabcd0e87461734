"""A model's decisions through one run, with what it carries from trial to trial.

It changes only between trials and only from past trials, so the same calls in the same order give
the same decisions, live or from the run's file.
"""

from collections.abc import Sequence

import numpy as np

from miapp.decoding.model import Model

_STUCK_TRIALS = 6
_FEWEST_PER_CLASS = 2


class RunDecoder:
    def __init__(self, model: Model, channels: Sequence[str], sfreq: float) -> None:
        self.classes = model.classes
        self._decoder = model.decoder(channels, sfreq)
        self._bias = np.zeros(len(self.classes))
        self._past: list[tuple[str, np.ndarray]] = []  # label, log probabilities before the bias
        self._recentred_at = 0

    def probabilities(self, trial_so_far: np.ndarray) -> np.ndarray | None:
        return self._unbiased(self._decoder.probabilities(trial_so_far))

    def finish(self, trial: np.ndarray, label: str, *, clean: bool = True) -> np.ndarray | None:
        """The decision on a whole trial. Only `clean` trials bear on later ones."""
        own = self._decoder.probabilities(trial)
        decision = self._unbiased(own)
        if own is not None and clean:
            self._past.append((label, np.log(np.maximum(own, 1e-6))))
        return decision

    @property
    def stuck_on(self) -> str | None:
        """The class that won every recent trial, although others were cued."""
        recent = self._past[self._recentred_at :][-_STUCK_TRIALS:]
        winners = {self.classes[np.argmax(logs - self._bias)] for _, logs in recent}
        missed = sum(label not in winners for label, _ in recent)
        stuck = len(recent) == _STUCK_TRIALS and len(winners) == 1 and missed >= _FEWEST_PER_CLASS
        return winners.pop() if stuck else None

    @property
    def can_recentre(self) -> bool:
        labels = [label for label, _ in self._past]
        return all(labels.count(name) >= _FEWEST_PER_CLASS for name in self.classes)

    def recentre(self) -> None:
        """Take out the lean that the recent trials share, each cued class weighing the same."""
        if self.can_recentre:
            by_class = [[logs for label, logs in self._past if label == c] for c in self.classes]
            self._bias = np.mean([np.mean(logs[-5:], axis=0) for logs in by_class], axis=0)
            self._recentred_at = len(self._past)

    def _unbiased(self, probabilities: np.ndarray | None) -> np.ndarray | None:
        if probabilities is None or not self._bias.any():
            return probabilities
        weights = np.maximum(probabilities, 1e-6) * np.exp(-self._bias)
        return weights / weights.sum()
