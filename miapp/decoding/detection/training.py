"""Fitting a detector: Bayesian linear regression from a prior, and a threshold from rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from miapp.decoding.detection.activation import AGAINST_CUED_REST, Pace, against_lead_in, peak
from miapp.decoding.detection.baseline import flattened
from miapp.decoding.detection.blocks import EDGES_HZ, VERSION, detector_channels
from miapp.decoding.detection.detector import Detector
from miapp.decoding.detection.examples import DetectionSet, Features, Undetectable, features_of
from miapp.decoding.detection.muscle import Fit, muscle_joins_in, on_falls_alone
from miapp.decoding.prior import Prior
from miapp.language import tr
from miapp.protocol.protocol import REST

_MOST_TRIALS = 240  # the newest; older ones add little, and would cost a long course dearly
_NOISE, _OWN = 0.7, 3.0  # variances of a target of ±1, and of the person's own part of a score
_SHARED = 0.2  # of a person's own pattern, between their movements
_POWERS = 1.0  # how much faster a channel's own power is learnt than a pair's covariance
_FOLDS = 8
_USUAL_BLOCKS, _GROWTH = 14, 0.35  # a longer rest reaches higher, by this power of its length


@dataclass(frozen=True)
class _OtherPeople:
    """The highest evidence in their rests of 4 s, and how many of one's own rests that is worth."""

    peak: float
    spread: float
    peak_worth: float
    spread_worth: float


_IN_CUED_RESTS = _OtherPeople(peak=0.24, spread=0.19, peak_worth=2, spread_worth=6)
# Pauses between tries are a poor guide to someone who sits idle, so others count for more.
_IN_PAUSES = _OtherPeople(peak=0.172, spread=0.192, peak_worth=20, spread_worth=40)


def has_muscle(data: DetectionSet) -> bool:
    """In all the trials, or in the newest alone, which are those that the detector learns from."""
    examples = [data[n] for n in range(len(data))]
    newest = examples[-_MOST_TRIALS:]
    return muscle_joins_in(newest) or (len(newest) < len(examples) and muscle_joins_in(examples))


def fit_detector(data: DetectionSet, trials: Sequence[int], prior: Prior | None) -> Detector:
    """Raises `Undetectable` if the trials hold too little rest."""
    examples = [data[n] for n in list(trials)[-_MOST_TRIALS:]]
    features = features_of(examples, data.n_blocks)
    fit = on_falls_alone(_fit_weights) if muscle_joins_in(examples) else _fit_weights
    movements = tuple(name for name in data.movements if name in features.labels)
    if not movements:
        raise Undetectable(
            tr("No trial of a movement has a sound signal."), tr("Record another run.")
        )
    names = np.array([*movements, REST])
    targets = np.argmax(features.labels[:, None] == names, axis=1)
    is_read = _of_pairs(np.outer(data.is_motor, data.is_motor)) > 0
    means = features.means * is_read
    motor = list(compress(data.channels, data.is_motor))
    start = np.zeros((len(movements), len(is_read)))
    start[:, is_read] = _prior_weights(prior, motor, movements)
    size = float(np.sqrt(np.mean(np.sum((means - means.mean(axis=0)) ** 2, axis=1)))) or 1.0
    means = means / size
    weights = fit(start, means, targets, len(data.channels))
    # Weights flatter the rest that they were fitted to, so all else comes from unseen trials.
    unseen = _unseen_scores(fit, features, start, means, targets, len(data.channels))
    resting = np.concatenate([lead_in for _, lead_in in unseen])
    offset = resting.mean(axis=0) if len(resting) else np.zeros(len(movements))
    scores = [(imagery - offset, lead_in - offset) for imagery, lead_in in unseen]
    rests = [scores[n] for n in np.flatnonzero(targets == len(movements))]
    usual = [
        np.nanmean(against_lead_in(*trial, features.pace)[:, target])
        for trial, target in zip(scores, targets, strict=True)
        if target < len(movements)
    ]
    rebound = 0.0 if features.rest_was_cued else _rebound(rests, resting - offset, features.pace)
    peaks = [
        [
            peak(own, features.pace)
            for own in against_lead_in(rest - rebound, lead_in, features.pace).T
        ]
        for rest, lead_in in rests
    ]
    others = _IN_CUED_RESTS if features.rest_was_cued else _IN_PAUSES
    mean_peak, peak_spread = _peak_distribution(np.array(peaks), others, data.n_blocks)
    spread = _spread(features, weights)
    rest_means = [*(weights @ features.centre + offset * spread), features.gains.mean()]
    return Detector(
        movements=movements,
        channels=data.channels,
        weights=weights,
        baseline=features.baseline,
        rest_scores=np.array([rest_means, [*spread, max(features.gains.std(), 1e-12)]]),
        peak=mean_peak,
        peak_spread=peak_spread,
        usual=float(np.median(usual)),
        hemisphere=data.hemisphere,
        version=VERSION,
        pace=features.pace,
    )


def untrained_detector(
    cap: Sequence[str], movements: Sequence[str], prior: Prior, hemisphere: str | None = None
) -> Detector | None:
    """From the prior alone, if it knows every movement. It needs a resting baseline."""
    channels = tuple(detector_channels(cap, hemisphere))
    weights = _prior_weights(prior, channels, movements)
    if not weights.any(axis=1).all():
        return None
    return Detector(
        movements=tuple(movements),
        channels=channels,
        weights=weights,
        baseline=None,
        rest_scores=np.zeros((2, len(movements) + 1)),
        peak=_IN_CUED_RESTS.peak + _IN_CUED_RESTS.spread / 2,  # until the run's rests say more
        peak_spread=_IN_CUED_RESTS.spread,
        hemisphere=hemisphere,
        version=VERSION,
        pace=AGAINST_CUED_REST,
    )


def _unseen_scores(
    fit: Fit,
    features: Features,
    start: np.ndarray,
    means: np.ndarray,
    targets: np.ndarray,
    n_channels: int,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Of each trial's imagery and lead-in, by weights from the other blocks of trials."""
    folds = np.argsort(np.argsort(features.order, kind="stable")) * _FOLDS // len(targets)
    weights = []
    for fold in range(_FOLDS):
        own = fit(start, means[folds != fold], targets[folds != fold], n_channels)
        weights.append(own.T / _spread(features, own))
    parts = zip(features.imagery, features.lead_ins, folds, strict=True)
    return [(imagery @ weights[fold], lead_in @ weights[fold]) for imagery, lead_in, fold in parts]


def _prior_weights(
    prior: Prior | None, channels: Sequence[str], movements: Sequence[str]
) -> np.ndarray:
    weights = np.zeros((len(movements), len(EDGES_HZ) - 1, len(channels), len(channels)))
    for row, movement in enumerate(movements):
        if prior is not None and movement in prior.detectors:
            weights[row] = prior.on_channels(prior.detectors[movement], channels)
    return flattened(weights)


def _fit_weights(
    start: np.ndarray, means: np.ndarray, targets: np.ndarray, n_channels: int
) -> np.ndarray:
    """Each movement against rest, which is the last target. They share part of what they learn."""
    n_movements = len(start)
    rests = means[targets == n_movements]
    rows, codes, noise, of = [], [], [], []
    for movement in range(n_movements):
        if len(tries := means[targets == movement]) and len(rests):
            middle = (tries.mean(axis=0) + rests.mean(axis=0)) / 2
            rows += [tries - middle, rests - middle]
            codes += [1.0] * len(tries) + [-1.0] * len(rests)
            noise += [_NOISE] * len(tries) + [_NOISE * n_movements] * len(rests)  # each counts once
            of += [movement] * (len(tries) + len(rests))
    if not rows:
        return start
    centred, owner = np.vstack(rows), np.array(of)
    on_diagonal = _of_pairs(np.eye(n_channels))
    pulls = centred * (1 + _POWERS * on_diagonal)
    pulls *= _OWN * len(pulls) / max(float(np.vdot(pulls, centred)), 1e-100)
    kinship = _SHARED + (1 - _SHARED) * np.eye(n_movements)
    expected = np.sum(centred * start[owner], axis=1)
    kernel = centred @ pulls.T * kinship[owner[:, None], owner]
    kernel += np.diag(noise)
    duals = np.linalg.solve(kernel, np.array(codes) - expected)
    return start + (kinship[:, owner] * duals) @ pulls


def _of_pairs(matrix: np.ndarray) -> np.ndarray:
    """The features of one matrix over the channels, in every band."""
    return flattened(np.tile(matrix, (len(EDGES_HZ) - 1, 1, 1)))


def _spread(features: Features, weights: np.ndarray) -> np.ndarray:
    return np.maximum((features.resting @ weights.T).std(axis=0), 1e-12)


def _rebound(
    pauses: list[tuple[np.ndarray, np.ndarray]], lead_ins: np.ndarray, pace: Pace
) -> float:
    """How much more restful than lead-ins the pauses score, since they follow imagery."""
    if not len(lead_ins):
        return 0.0
    in_pauses = np.nanmean(pace.limited(np.concatenate([pause for pause, _ in pauses])))
    return min(float(in_pauses - pace.limited(lead_ins).mean()), 0.0)


def _peak_distribution(
    peaks: np.ndarray, others: _OtherPeople, n_blocks: int
) -> tuple[float, float]:
    """The mean and spread of the next rest's peak, from (n_rests, n_movements)."""
    n, growth = len(peaks), (n_blocks / _USUAL_BLOCKS) ** _GROWTH
    mean = (n * peaks.mean() + others.peak_worth * growth * others.peak) / (n + others.peak_worth)
    squares = n * peaks.var() + others.spread_worth * (growth * others.spread) ** 2
    return float(mean), float(np.sqrt(squares / (n + others.spread_worth - 1) * (1 + 1 / n)))
