"""Ending calibration once the evidence is enough, by a test that may be looked at at any time.

Trials come in blocks. A model of the earlier blocks, held still, bets on how a block's cues are
arranged among its trials. Knowing how many there are of each class wins nothing, so counting past
cues is of no use. If the EEG says nothing of the cues, the winnings are a martingale, and by
Ville's inequality they ever reach 1/p with probability at most p.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from miapp.decoding.channels.spatial_filter import wanted_channels
from miapp.decoding.model import Decoder, train
from miapp.decoding.recipe import Recipe
from miapp.eeg.cues import class_order
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.scores import Score, score

_BLOCK_PER_CLASS = 3
_FEWEST_PER_CLASS = 12
_ENOUGH_P = 0.01  # stricter than the verdict: a model that is barely above chance needs more trials
_BOLDNESS = np.array([0.5, 1.0, 2.0, 4.0])  # the stake is split among these powers of the odds


class EarlyStop:
    def __init__(
        self, recipe: Recipe, channels: Sequence[str], sfreq: float, classes: Sequence[str]
    ) -> None:
        self._recipe, self._sfreq = recipe, sfreq
        # Only these are kept: a trial of a dense cap at a high rate is many megabytes.
        self._channels = tuple(_channels_read(recipe, channels, sfreq))
        self._rows = [list(channels).index(name) for name in self._channels]
        self._classes = class_order(list(classes))  # as a model has them
        self._trials: list[tuple[np.ndarray, str]] = []
        self._decoder: Decoder | None = None
        self._block: list[tuple[np.ndarray, int]] = []  # log probabilities and the cued class
        self._decisions: list[tuple[str, str | None]] = []
        self._log_wealth = np.zeros(len(_BOLDNESS))
        self._p_value = 1.0

    @property
    def n_trials(self) -> int:
        return len(self._trials)

    @property
    def enough(self) -> bool:
        labels = [label for _, label in self._trials]
        return (
            self._p_value <= _ENOUGH_P
            and min(map(labels.count, self._classes)) >= _FEWEST_PER_CLASS
        )

    @property
    def score(self) -> Score:
        """Of the decisions made before each trial was learnt; the first block has none."""
        decisions = list(self._decisions)
        result = score([d[0] for d in decisions], [d[1] for d in decisions], self._classes)
        return replace(result, p_value=self._p_value)

    def add(self, trial: np.ndarray, label: str) -> None:
        """Takes a whole trial, as `cut_trial` gives it. One with lost samples is passed over."""
        if label not in self._classes:
            raise MiappError(
                f"The class {label} is not among {', '.join(self._classes)}.",
                "Give only trials of the classes that are being calibrated.",
            )
        trial = trial[self._rows]
        if not np.isfinite(trial).all():
            return
        if self._decoder is not None:
            shares = self._decoder.probabilities(trial)
            self._decisions.append(
                (label, None if shares is None else self._classes[shares.argmax()])
            )
            if shares is not None:
                self._block.append((np.log(np.maximum(shares, 1e-3)), self._classes.index(label)))
        self._trials.append((trial.astype(np.float32), label))
        if not self.n_trials % (_BLOCK_PER_CLASS * len(self._classes)):
            self._settle()
            with suppress(MiappError):  # too few of a class so far, or no usable signal
                self._learn()

    def _settle(self) -> None:
        if self._block:
            logs, targets = map(np.array, zip(*self._block, strict=True))
            self._log_wealth += log_winnings(logs[..., None] * _BOLDNESS, targets)
            wealth = logsumexp(self._log_wealth, b=1 / len(_BOLDNESS))
            self._p_value = min(self._p_value, float(np.exp(-max(wealth, 0))))
        self._block = []

    def _learn(self) -> None:
        length = min(trial.shape[1] for trial, _ in self._trials)
        trials = Trials(
            data=np.array([trial[:, :length] for trial, _ in self._trials]),
            labels=np.array([label for _, label in self._trials]),
            sfreq=self._sfreq,
            channels=self._channels,
            runs=np.zeros(self.n_trials, int),
            onsets_s=np.arange(self.n_trials) * length / self._sfreq,
        )
        if set(trials.classes) == set(self._classes):
            self._decoder = train(trials, self._recipe).decoder(self._channels, self._sfreq)


def _channels_read(recipe: Recipe, cap: Sequence[str], sfreq: float) -> Sequence[str]:
    with suppress(MiappError):  # a wrong setting is for training to report, not to stop a recording
        reader = recipe.estimator(sfreq, 0.0, cap)
        if reader.reference == "recorded":
            return wanted_channels(reader.use_channels, cap, reader.default_channels)
    return cap


def log_winnings(logs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The likelihood of `targets` over its mean among all their arrangements, as a logarithm.

    `logs` is (n_trials, n_classes, ...) of log probabilities.
    """
    # By how many of each class are still to be placed: the chance-weighted likelihood so far.
    states = {tuple(np.bincount(targets)): np.ones(logs.shape[2:])}
    for shares in np.exp(logs):
        following: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(logs.shape[2:]))
        for left, likelihood in states.items():
            for target in np.flatnonzero(left):
                fewer = (*left[:target], left[target] - 1, *left[target + 1 :])
                following[fewer] += likelihood * shares[target] * left[target] / sum(left)
        states = following
    (mean,) = states.values()
    return logs[np.arange(len(targets)), targets].sum(axis=0) - np.log(mean)
