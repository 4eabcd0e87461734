"""A trained detector, and how it follows the person's rest through a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from miapp.decoding.detection.activation import Activation, activations, against_lead_in, peak
from miapp.decoding.detection.baseline import Baseline, as_matrices, baseline_of, flattened
from miapp.decoding.detection.blocks import EDGES_HZ, LEAD_IN_BLOCKS, Blocks
from miapp.protocol.protocol import REST

# A difficulty is the share of rests in which an activation is allowed.
FALSE_RATES = {"easy": 0.2, "normal": 0.1, "hard": 0.05}
USUAL_PEAK, PEAK_SPREAD = 0.4, 0.25  # of other people's rests
_TRAINED_RESTS = 6  # what training's trials of rest are worth against a run's own
_MEMORY = 30  # stretches of rest
_FEWEST_RESTS = 4  # before a detector without a baseline says anything
DECISION_STEP_S = 0.5
_LOWEST_THRESHOLD = 0.2
FEWEST_BLOCKS = 4  # in a stretch


@dataclass(frozen=True, eq=False)
class Detector:
    movements: tuple[str, ...]
    channels: tuple[str, ...]
    weights: np.ndarray  # (n_movements, n_features)
    baseline: Baseline | None  # None until the person has been seen at rest
    rest_scores: np.ndarray  # (2, n_movements): the mean and the SD of a resting block's score
    peak: float = USUAL_PEAK  # the mean of the highest evidence in a trial of rest
    peak_spread: float = PEAK_SPREAD
    usual: float = 0.0  # the evidence in imagery
    vetoes: bool = False  # whether the model's method may keep the wrong movement from starting
    hemisphere: str | None = None  # if it is confined to one

    def threshold(self, false_rate: float) -> float:
        level = self.peak + NormalDist().inv_cdf(1 - false_rate) * self.peak_spread
        return max(level, _LOWEST_THRESHOLD)

    def check_shapes(self) -> None:
        n, bands, movements = len(self.channels), len(EDGES_HZ) - 1, len(self.movements)
        shapes = [self.weights.shape, self.rest_scores.shape]
        shapes += [self.baseline.mean.shape] if self.baseline else []
        wanted = [(movements, bands * n * (n + 1) // 2), (2, movements), (bands, n, n)]
        if not movements or shapes != wanted[: len(shapes)]:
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

    @property
    def threshold(self) -> float:
        """Raised if this run's trials of rest reach higher than those of training did."""
        excess = sum(found - self.detector.peak for found in self._peaks)
        return self._threshold + max(excess, 0.0) / (len(self._peaks) + _TRAINED_RESTS)

    def add_trial_of_rest(self, evidence: np.ndarray) -> None:
        if np.isfinite(evidence).all() and len(evidence):
            found = float(np.mean([peak(column) for column in evidence.T]))
            self._peaks = (*self._peaks, found)[-_MEMORY:]

    def start_afresh(self, rest: np.ndarray) -> None:
        """From the blocks of a resting baseline. The rest of earlier trials is forgotten."""
        if len(rest) >= LEAD_IN_BLOCKS:
            self._rests = tuple(np.array_split(rest, len(rest) // LEAD_IN_BLOCKS))
            self._afresh, self._peaks = True, ()
            self._update()

    def add_rest(self, lead_in: np.ndarray) -> None:
        if len(lead_in) >= FEWEST_BLOCKS:
            self._rests = (*self._rests, lead_in)[-_MEMORY:]
            self._update()

    def evidence(self, blocks: Blocks) -> np.ndarray:
        """(n_blocks, n_movements); NaN where the signal is not sound."""
        if self._baseline is None:
            return np.full((len(blocks.imagery), len(self.detector.movements)), np.nan)
        lead_in = self._standard(blocks.lead_in)
        return against_lead_in(self._standard(blocks.imagery), lead_in[np.isfinite(lead_in[:, 0])])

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
        return activations(own, self.threshold, detector.usual, vetoed)

    def _standard(self, covs: np.ndarray) -> np.ndarray:
        assert self._baseline is not None
        scores = _scores(self._baseline, covs, self.detector.weights)
        return (scores - self._scores[0]) / self._scores[1]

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


def _scores(baseline: Baseline, covs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sound = baseline.is_sound(covs)
    scores = np.full((len(covs), len(weights)), np.nan)
    # Summed block by block, so that a score does not depend on how many are asked for at once.
    scores[sound] = np.sum(baseline.features(covs[sound])[:, None] * weights, axis=2)
    return scores
