"""Ending calibration once the evidence is enough, by a test that may be looked at at any time.

Trials come in blocks. A model of the earlier blocks, held still, bets on how a block's cues are
arranged among its trials. Knowing how many there are of each class wins nothing, so counting past
cues is of no use. If the EEG says nothing of the cues, the winnings are a martingale, and by
Ville's inequality they ever reach 1/p with probability at most p.

A won bet is not enough: the counts must show a margin too, or the model could fail its next test.
"""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from miapp.decoding.channels.spatial_filter import wanted_channels
from miapp.decoding.detection.blocks import (
    detector_channels,
    reference_channels,
    whole_trial_blocks,
)
from miapp.decoding.detection.detector import FALSE_RATES, RunDetector
from miapp.decoding.detection.examples import DetectionSet
from miapp.decoding.detection.training import fit_detector
from miapp.decoding.model import Decoder, train
from miapp.decoding.prior import SHIPPED, detector_prior
from miapp.decoding.recipe import Recipe
from miapp.eeg.filters import resample
from miapp.eeg.markers import class_order
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.detecting import detect
from miapp.evaluation.plan import Detecting
from miapp.evaluation.scores import Score, score
from miapp.evaluation.splits import choose_split
from miapp.protocol.protocol import REST

_BLOCK_PER_CLASS = 3
_FEWEST_PER_CLASS = 12
_WITH_RESTS, _FEWEST_TRIES, _FEWEST_RESTS = 8, 24, 8  # a block, and the least in all
_ODDS = 2.0  # log odds of a try, for each standard deviation of evidence
_MEMORY, _HIGHEST_RATE = 80, 250.0
_ENOUGH_P = 0.01  # stricter than the verdict: a model that is barely above chance needs more trials
_BOLDNESS = np.array([0.5, 1.0, 2.0, 4.0])  # the stake is split among these powers of the odds


class _Betting(ABC):
    """Keeps the newest trials, small: a trial of a dense cap at a high rate is many megabytes."""

    def __init__(self, cap: Sequence[str], read: Sequence[str], sfreq: float, block: int) -> None:
        self._channels, self._rows = tuple(read), [list(cap).index(name) for name in read]
        self._rates, self._block_size = (sfreq, min(sfreq, _HIGHEST_RATE)), block
        self._trials: deque[tuple[np.ndarray, str]] = deque(maxlen=_MEMORY)
        self._counts: Counter[str] = Counter()
        self._block: list[tuple[np.ndarray, int]] = []  # log probabilities and the cued class
        self._log_wealth = np.zeros(len(_BOLDNESS))
        self.p_value, self.enough = 1.0, False

    @property
    def n_trials(self) -> int:
        return self._counts.total()

    @abstractmethod
    def _has_many_trials(self) -> bool: ...

    @abstractmethod
    def _counted_p(self) -> float:
        """By the ordinary test, which knows nothing of the bet."""

    @abstractmethod
    def _bet(self, trial: np.ndarray, label: str) -> None:
        """Adds to `_block`, from the EEG alone."""

    @abstractmethod
    def _learn(self, trials: Trials) -> None: ...

    def add(self, trial: np.ndarray, label: str) -> None:
        """Takes a whole trial, as `cut_trial` gives it. One with lost samples is passed over."""
        if not np.isfinite(trial := trial[self._rows]).all():
            return
        trial = resample(trial, *self._rates).astype(np.float32)
        self._bet(trial, label)
        self._trials.append((trial, label))
        self._counts[label] += 1
        if not self.n_trials % self._block_size:
            self._settle()
            with suppress(MiappError):  # too few of a class so far, or no usable signal
                self._learn(self._so_far())
        if not self.enough and self.p_value <= _ENOUGH_P and self._has_many_trials():
            with suppress(MiappError):
                self.enough = self._counted_p() <= _ENOUGH_P

    def _settle(self) -> None:
        if self._block:
            logs, targets = map(np.array, zip(*self._block, strict=True))
            self._log_wealth += log_winnings(logs[..., None] * _BOLDNESS, targets)
            wealth = logsumexp(self._log_wealth, b=1 / len(_BOLDNESS))
            self.p_value = min(self.p_value, float(np.exp(-max(wealth, 0))))
        self._block = []

    def _so_far(self) -> Trials:
        length, count = min(trial.shape[1] for trial, _ in self._trials), len(self._trials)
        return Trials(
            data=np.array([trial[:, :length] for trial, _ in self._trials]),
            labels=np.array([label for _, label in self._trials]),
            sfreq=self._rates[1],
            channels=self._channels,
            runs=np.zeros(count, int),
            onsets_s=np.arange(count) * length / self._rates[1],
        )


class EarlyStop(_Betting):
    """On the evidence that a method tells the classes apart."""

    def __init__(
        self, recipe: Recipe, channels: Sequence[str], sfreq: float, classes: Sequence[str]
    ) -> None:
        read = _channels_read(recipe, channels, sfreq)
        super().__init__(channels, read, sfreq, _BLOCK_PER_CLASS * len(classes))
        self._recipe = recipe
        self._classes = class_order(list(classes))  # as a model has them
        self._decoder: Decoder | None = None
        self._decisions: list[tuple[str, str | None]] = []

    @property
    def score(self) -> Score:
        """Of the decisions made before each trial was learnt; the first block has none."""
        return replace(self._counted(), p_value=self.p_value)

    def add(self, trial: np.ndarray, label: str) -> None:
        if label not in self._classes:
            raise MiappError(  # English: only a program can ask for it
                f"The class {label} is not among {', '.join(self._classes)}.",
                "Give only trials of the classes that are being calibrated.",
            )
        super().add(trial, label)

    def _has_many_trials(self) -> bool:
        return min(self._counts[name] for name in self._classes) >= _FEWEST_PER_CLASS

    def _counted(self) -> Score:
        decisions = list(self._decisions)
        return score([d[0] for d in decisions], [d[1] for d in decisions], self._classes)

    def _counted_p(self) -> float:
        return self._counted().p_value

    def _bet(self, trial: np.ndarray, label: str) -> None:
        if self._decoder is not None:
            shares = self._decoder.probabilities(trial)
            self._decisions.append(
                (label, None if shares is None else self._classes[shares.argmax()])
            )
            if shares is not None:
                self._block.append((np.log(np.maximum(shares, 1e-3)), self._classes.index(label)))

    def _learn(self, trials: Trials) -> None:
        if set(trials.classes) == set(self._classes):
            self._decoder = train(trials, self._recipe).decoder(self._channels, trials.sfreq)


class DetectionStop(_Betting):
    """On the evidence that a detector tells tries from cued rests: those of `affected`, if any."""

    def __init__(
        self,
        recipe: Recipe,
        channels: Sequence[str],
        sfreq: float,
        hemisphere: str | None = None,
        affected: str | None = None,
    ) -> None:
        read = detector_channels(channels, hemisphere) + reference_channels(channels, hemisphere)
        super().__init__(channels, read, sfreq, _WITH_RESTS)
        self.hemisphere, self.affected, self._recipe = hemisphere, affected, recipe
        self._prior = str(recipe.resolved().get("prior", SHIPPED))
        self._detector: RunDetector | None = None

    def _has_many_trials(self) -> bool:
        tries = [count for name, count in self._counts.items() if name != REST]
        many = min(tries, default=0) >= _FEWEST_PER_CLASS and sum(tries) >= _FEWEST_TRIES
        return many and self._counts[REST] >= _FEWEST_RESTS

    def _counted_p(self) -> float:
        trials = self._so_far()
        detecting = Detecting(hemisphere=self.hemisphere)
        found = detect(trials, self._recipe, detecting, choose_split(trials)).detection
        return found.for_side(self.affected).p_value if found else 1.0

    def _bet(self, trial: np.ndarray, label: str) -> None:
        if self._detector is None or (self.affected and label not in (self.affected, REST)):
            return
        detector = self._detector.detector
        rows = [self._channels.index(name) for name in detector.channels]
        evidence = self._detector.evidence(whole_trial_blocks(trial[rows], self._rates[1]))
        means = dict(zip(detector.movements, np.nan_to_num(evidence).mean(axis=0), strict=True))
        # Without a side, for whichever movement has the most: the bet must not read the label.
        mean = means.get(self.affected, 0.0) if self.affected else max(means.values())
        self._block.append((np.array([_ODDS * mean, 0.0]), int(label == REST)))

    def _learn(self, trials: Trials) -> None:
        data = DetectionSet(trials, self.hemisphere)
        detector = fit_detector(data, range(len(trials)), detector_prior(self._prior))
        self._detector = RunDetector(detector, FALSE_RATES["normal"])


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
