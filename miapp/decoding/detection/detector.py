"""A trained detector, and how it follows the person's rest through a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from miapp.decoding.detection.activation import (
    Activation,
    Pace,
    activations,
    against_lead_in,
    peak,
)
from miapp.decoding.detection.baseline import Baseline, as_matrices, baseline_of, flattened
from miapp.decoding.detection.blocks import LEAD_IN_BLOCKS, RHYTHMS, VERSION, Blocks, n_bands
from miapp.decoding.detection.witnesses import alpha_at_the_back, falls
from miapp.protocol.protocol import REST

# A difficulty is the share of rests in which an activation is allowed.
FALSE_RATES = {"easy": 0.2, "normal": 0.1, "hard": 0.05}
_TRAINED_RESTS = 6  # what training's trials of rest are worth against a run's own
_MEMORY = 30  # stretches of rest
_FEWEST_RESTS = 4  # before a detector without a baseline says anything
DECISION_STEP_S = 0.5
_LOWEST_THRESHOLD = 0.2
# Shares of the trained threshold: once today's rest is known, and more with one stretch to go by.
# The first is under one since a run corrects for its drift, which training's rests were not given.
_SURE, _DOUBT = 0.95, 0.38
FEWEST_BLOCKS = 4  # in a stretch
_LEAD_IN_SD = 0.5  # of a lead-in's mean score
_RECENT, _FALLEN = 5, 0.4  # stretches of rest, and SDs of a block's gain
_DISCOUNT = 2.0  # times what a fall in gain explains, to make up for the margin of doubt
# Times the usual alpha at the back, and the usual power of muscle: at first, and once it was so.
_RESTLESS, _STILL_RESTLESS = np.array([3.0, 1.5]), np.array([1.3, 1.15])


@dataclass(frozen=True, eq=False)
class Detector:
    movements: tuple[str, ...]
    channels: tuple[str, ...]
    weights: np.ndarray  # (n_movements, n_features)
    baseline: Baseline | None  # None until the person has been seen at rest
    # (2, n_scores): a resting block's mean and SD of each movement's score, and then of its gain
    rest_scores: np.ndarray
    peak: float  # the mean of the highest evidence in a trial of rest
    peak_spread: float
    usual: float = 0.0  # the evidence in imagery
    vetoes: bool = False  # whether the model's method may keep the wrong movement from starting
    hemisphere: str | None = None  # if it is confined to one
    version: int = 1  # the first has no witnesses, and follows today's rest only slowly
    pace: Pace = field(default_factory=Pace)

    def threshold(self, false_rate: float) -> float:
        level = self.peak + NormalDist().inv_cdf(1 - false_rate) * self.peak_spread
        return max(level, _LOWEST_THRESHOLD)

    def check_shapes(self) -> None:
        n, movements = len(self.channels), len(self.movements)
        shapes = [self.weights.shape, self.rest_scores.shape]
        shapes += [self.baseline.mean.shape] if self.baseline else []
        wanted = [
            (movements, RHYTHMS.stop * n * (n + 1) // 2),
            (2, movements if self.version == 1 else movements + 1),
            (n_bands(self.version), n, n),
        ]
        is_known = 1 <= self.version <= VERSION and self.pace.leak_s > 0
        if not (movements and is_known) or shapes != wanted[: len(shapes)]:
            raise ValueError("parts of different detectors")

    def without(self, names: Sequence[str]) -> "Detector":
        """Whitening keeps channels apart, so a few can be left out."""
        rows = np.array([row for row, name in enumerate(self.channels) if name not in names])
        if len(rows) == len(self.channels):
            return self
        weights = flattened(as_matrices(self.weights, len(self.channels))[..., rows[:, None], rows])
        channels = tuple(self.channels[row] for row in rows)
        # The scores of rest have changed, and are learnt afresh.
        return replace(self, channels=channels, weights=weights, baseline=None)


def decision_time(time_s: float) -> float:
    """When the method last made a decision that can veto."""
    return DECISION_STEP_S * int(time_s / DECISION_STEP_S + 1e-6)


class RunDetector:
    """It adapts to the person's rest, and never to how often they succeed."""

    def __init__(self, detector: Detector, false_rate: float) -> None:
        self.detector, self._threshold = detector, detector.threshold(false_rate)
        self._peaks: tuple[float, ...] = ()  # of this run's trials of rest
        self._stored = detector.baseline
        self._rests: tuple[np.ndarray, ...] = ()
        self._afresh = False
        self._baseline, self._scores = detector.baseline, detector.rest_scores
        self._drift = np.zeros(len(detector.movements))  # of today's rest, towards imagery
        self._was_restless = np.zeros(2, bool)
        self._last_trial: np.ndarray | None = None
        identity = np.tile(np.eye(len(detector.channels)), (RHYTHMS.stop, 1, 1))
        self._per_gain = detector.weights @ flattened(identity)  # score, for each of log power

    @property
    def threshold(self) -> float:
        """Raised while little of today's rest is known, and if this run's trials of rest reach
        higher than those of training did.
        """
        share = 1.0 if self.detector.version == 1 else _SURE + _DOUBT / max(len(self._rests), 1)
        excess = sum(found - self.detector.peak for found in self._peaks)
        raised = max(excess, 0.0) / (len(self._peaks) + _TRAINED_RESTS)
        return self._threshold * share + raised

    def add_trial(self, blocks: Blocks) -> None:
        """Call after each sound trial."""
        self._last_trial = blocks.imagery

    def add_trial_of_rest(self, evidence: np.ndarray) -> None:
        if np.isfinite(evidence).all() and len(evidence):
            found = float(np.mean([peak(column, self.detector.pace) for column in evidence.T]))
            self._peaks = (*self._peaks, found)[-_MEMORY:]

    def start_afresh(self, rest: np.ndarray) -> None:
        """From the blocks of a resting baseline. The rest of earlier trials is forgotten."""
        if len(rest) >= LEAD_IN_BLOCKS:
            self._rests = tuple(np.array_split(rest, len(rest) // LEAD_IN_BLOCKS))
            self._afresh, self._peaks, self._was_restless = True, (), np.zeros(2, bool)
            self._update()

    def add_rest(self, lead_in: np.ndarray) -> None:
        if len(lead_in) < FEWEST_BLOCKS:
            return
        if self._baseline is not None and self._baseline.has_witnesses:
            lead_in = self._baseline.steadied(lead_in)
            self._was_restless = self._is_restless(self._baseline, lead_in)
        if not self._was_restless.any():
            self._rests = (*self._rests, lead_in)[-_MEMORY:]
            self._update()

    def evidence(self, blocks: Blocks) -> np.ndarray:
        """(n_blocks, n_movements); NaN where the signal is not sound."""
        n_movements, cue = len(self.detector.movements), len(blocks.lead_in)
        if (baseline := self._baseline) is None:
            return np.full((len(blocks.imagery), n_movements), np.nan)
        covs = baseline.steadied(np.concatenate([blocks.lead_in, blocks.imagery]))
        scores = (_scores(baseline, covs, self.detector.weights) - self._scores[0]) / self._scores[
            1
        ]
        lead_in, imagery = scores[:cue, :n_movements], scores[cue:, :n_movements]
        if baseline.has_witnesses:
            fall = falls(scores[:, -1], cue)[:, None] * self._scores[1, -1]
            explained = fall * np.maximum(-self._per_gain, 0) / self._scores[1, :-1]
            imagery = imagery - _DISCOUNT * explained - self._drift
        return against_lead_in(imagery, lead_in[np.isfinite(lead_in[:, 0])], self.detector.pace)

    def activations(
        self,
        evidence: np.ndarray,
        movement: str,
        decided: Callable[[float], str | None] = lambda time_s: None,
    ) -> list[Activation]:
        """`decided` gives the class that the model's method had chosen by a time."""
        detector = self.detector

        def vetoed(time_s: float) -> bool:
            return detector.vetoes and decided(time_s) not in (movement, REST, None)

        own = evidence[:, detector.movements.index(movement)]
        return activations(own, self.threshold, detector.usual, detector.pace, vetoed)

    def _is_restless(self, baseline: Baseline, lead_in: np.ndarray) -> np.ndarray:
        """Whether the eyes are shut, and whether the jaw is tense: to end either at the cue would
        pass for imagery. What lasts through the trials too is part of today's rest.
        """

        def signs(covs: np.ndarray) -> np.ndarray:
            gain = np.exp(baseline.log_gains(covs).mean() - self._scores[0, -1])
            return np.array([alpha_at_the_back(covs, self.detector.channels), gain])

        usual = np.array([alpha_at_the_back(baseline.mean[None], self.detector.channels), 1.0])
        if self._last_trial is not None and len(self._last_trial):
            usual = np.fmax(usual, signs(self._last_trial))
        return signs(lead_in) > np.where(self._was_restless, _STILL_RESTLESS, _RESTLESS) * usual

    def _update(self) -> None:
        rests = self._rests
        if self._stored is not None:
            baseline, share = self._stored.updated(rests, afresh=self._afresh)
        elif len(rests) >= _FEWEST_RESTS:
            baseline, share = baseline_of(rests), 1.0
        else:
            return
        scores = _scores(baseline, np.concatenate(rests), self.detector.weights)
        scores = scores[np.isfinite(scores[:, 0])]
        if len(scores) >= FEWEST_BLOCKS and scores.std(axis=0).all():
            today = np.array([scores.mean(axis=0), scores.std(axis=0)])
            self._baseline = baseline
            self._scores = share * today + (1 - share) * self.detector.rest_scores
            if baseline.has_witnesses:
                self._scores[0, -1] = today[0, -1]  # muscle tone differs from run to run
                if self._stored is not None:  # a step in gain must not widen its own margin
                    self._scores[1, -1] = self.detector.rest_scores[1, -1]
                resting = (scores - self._scores[0]) / self._scores[1]
                self._drift = _drift(self.detector.pace.limited(resting[:, :-1]))
                # After a small fall in gain, only the rests since then tell how far it leans.
                if (recent := resting[-_RECENT * LEAD_IN_BLOCKS :])[:, -1].mean() < -_FALLEN:
                    self._drift = np.maximum(self._drift, _drift(recent[:, :-1]))


def _drift(resting: np.ndarray) -> np.ndarray:
    """How far today's rest leans towards imagery, beyond its standard error.

    The picture of rest follows slowly, to be steady. Meanwhile an idle person must not earn.
    """
    count = len(resting) / LEAD_IN_BLOCKS
    excess = resting.mean(axis=0) - _LEAD_IN_SD / np.sqrt(count)
    return np.maximum(excess, 0) * count / (count + 1)


def _scores(baseline: Baseline, covs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sound = baseline.is_sound(covs)
    scores = np.full((len(covs), len(weights)), np.nan)
    # Summed block by block, so that a score does not depend on how many are asked for at once.
    scores[sound] = np.sum(baseline.features(covs[sound])[:, None] * weights, axis=2)
    if baseline.has_witnesses:
        return np.column_stack([scores, np.where(sound, baseline.log_gains(covs), np.nan)])
    return scores
