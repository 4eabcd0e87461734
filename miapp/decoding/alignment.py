"""Covariances seen from a person's own average, so that people and days can be compared.

Covariances are (..., n_bands, n_channels, n_channels). A tangent is the matrix logarithm of one
that has been whitened by the average: zero for a usual trial, whatever the cap and its gains.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from miapp.decoding.folds import class_weights

_FLOOR = 0.1  # of the usual power; short windows leave some directions almost empty
_DEAD = 100.0  # times weaker or stronger than usual, beside the other channels
# The signal has shifted if its average moves by this many times the sampling noise, plus some
# drift, as a share of the scatter of single trials. Nine runs in ten of one visit drift less than
# _BETWEEN_DAYS. Following too readily costs little, whereas parting runs wastes trials.
_NOISE_MARGIN, _WORTH_FOLLOWING, _BETWEEN_DAYS = 2.0, 0.25, 1.0
_FEWEST_IN_A_DAY = 6
_NEWTON_STEPS = 30


def matrix_function(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def powers(covs: np.ndarray) -> np.ndarray:
    return np.diagonal(covs, axis1=-2, axis2=-1)


def average(covs: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Over trials. None counts for more than one of the median power, so artefacts do not rule."""
    total = powers(covs).sum(axis=-1)
    shares = 1 / np.maximum(np.maximum(total, np.median(total, axis=0)), 1e-100)
    shares *= 1 if weights is None else weights[:, None]
    mean = np.einsum("tb,tbij->bij", shares / shares.sum(axis=0), covs)
    least = 1e-9 * powers(mean).mean(axis=-1) + 1e-100  # keeps a flat channel invertible
    return mean + least[:, None, None] * np.eye(mean.shape[-1])


def whitening(mean: np.ndarray) -> np.ndarray:
    """Scaling each channel first makes the result blind to the electrodes' gains."""
    scale = powers(mean)[..., None, :] ** -0.5
    correlation = mean * scale * scale.swapaxes(-1, -2)
    return matrix_function(correlation, lambda values: values**-0.5) * scale


def congruent(mixing: np.ndarray, covs: np.ndarray) -> np.ndarray:
    return mixing @ covs @ mixing.swapaxes(-1, -2)


def at_gains_of(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """A few trials cannot fix a whole covariance, so the old one steadies it, at new gains."""
    gains = np.exp(np.log(powers(new) / powers(old)).mean(axis=0) / 2)
    return old * np.outer(gains, gains)


def fitted_gains(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Each channel's likeliest gain, if `new` is `old` at other gains.

    Neighbouring electrodes share most of their signal. A gain upsets that balance and a rhythm
    that comes or goes does not, so this is far steadier than a ratio of powers.
    """
    coupling = (np.linalg.inv(old) * new).mean(axis=0)
    inverse = np.diag(coupling) ** -0.5
    for _ in range(_NEWTON_STEPS):  # damped, which keeps the gains positive
        slope = coupling @ inverse - 1 / inverse
        step = np.linalg.solve(coupling + np.diag(inverse**-2), slope)
        inverse = inverse - step / (1 + np.sqrt(abs(slope @ step)))
    return 1 / inverse


def mended(covs: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Trials in which each dead or wild channel is replaced by what the others predict of it."""
    gain = powers(covs) / powers(mean)
    usual = np.median(gain, axis=-1, keepdims=True)
    faulty = (gain <= usual / _DEAD).all(axis=1) | (gain > usual * _DEAD).all(axis=1)
    if faulty.any():
        covs = covs.copy()
    for trial in np.flatnonzero(faulty.any(axis=1)):
        sound = np.flatnonzero(~faulty[trial])
        usually, now = mean[:, sound][:, :, sound], covs[trial][:, sound][:, :, sound]
        regression = np.linalg.solve(usually, mean[:, sound]).swapaxes(-1, -2)
        covs[trial] = mean + congruent(regression, now - usually)
    return covs


@dataclass(frozen=True, eq=False)
class Alignment:
    """What is usual for one person on one day."""

    imagery: np.ndarray  # the average covariance of all tasks
    rest: np.ndarray  # likewise before the cue
    centre: np.ndarray  # the average tangent
    effects: np.ndarray  # (n_classes, ...) how each class's tangents depart from it
    scatter: float  # a typical trial's squared distance from the average
    n_trials: float  # what the average is worth
    fits_gains: bool = False  # models before the third format go on following rest without

    @cached_property
    def _whitening(self) -> np.ndarray:
        return whitening(self.imagery)

    def tangents(self, covs: np.ndarray) -> np.ndarray:
        return _logarithm(self._whitening, mended(covs, self.imagery)) - self.centre

    def has_shifted(
        self,
        mean: np.ndarray,
        n_trials: float,
        drift: float = _WORTH_FOLLOWING,
        *,
        at_rest: bool = False,
    ) -> bool:
        """Whether an average of so many trials is too far off for the same cap on the same day."""
        step = _logarithm(whitening(self.rest) if at_rest else self._whitening, mean).ravel()
        # A streak of one class moves the average too, and must not be taken for a shift.
        effects = self.effects.reshape(len(self.effects), -1).T
        step = step - effects @ np.linalg.lstsq(effects, step, rcond=1e-6)[0]
        noise = 1 / n_trials + 1 / self.n_trials
        return bool(step @ step > self.scatter * (_NOISE_MARGIN * noise + drift))

    def at_gains(self, gains: np.ndarray) -> "Alignment":
        scale = np.outer(gains, gains)
        return replace(self, imagery=self.imagery * scale, rest=self.rest * scale)

    def carried(self, before: np.ndarray, after: np.ndarray) -> "Alignment":
        """This alignment after the change of cap that turned one average into the other."""
        mixing = np.linalg.solve(whitening(after), whitening(before))
        return replace(
            self, imagery=congruent(mixing, self.imagery), rest=congruent(mixing, self.rest)
        )


def _logarithm(whiten: np.ndarray, covs: np.ndarray) -> np.ndarray:
    def floored_log(values: np.ndarray) -> np.ndarray:
        return (1 + _FLOOR) * np.log((np.maximum(values, 0) + _FLOOR) / (1 + _FLOOR))

    return matrix_function(congruent(whiten, covs), floored_log)


def aligned(
    imagery: np.ndarray, rest: np.ndarray, targets: np.ndarray
) -> tuple[Alignment, np.ndarray]:
    """The alignment of one day's trials, and their tangents."""
    weights = class_weights(targets)
    mean = average(imagery, weights)
    logs = _logarithm(whitening(mean), mended(imagery, mean))
    scatter = float(np.median(np.einsum("tbij,tbij->t", logs, logs)))
    centre = np.tensordot(weights, logs, 1) / len(logs)
    logs -= centre
    effects = np.array([logs[targets == target].mean(axis=0) for target in np.unique(targets)])
    return Alignment(mean, average(rest), centre, effects, scatter, float(len(logs))), logs


def resting_alignment(rest: np.ndarray) -> Alignment:
    """A first alignment for someone who has imagined nothing yet, from stretches of rest."""
    alignment, _ = aligned(rest, rest, np.zeros(len(rest), int))
    return replace(alignment, centre=0 * alignment.centre, effects=0 * alignment.effects)


def aligned_by_day(
    imagery: np.ndarray, rest: np.ndarray, targets: np.ndarray, runs: np.ndarray
) -> tuple[Alignment, np.ndarray, np.ndarray]:
    """The last day's alignment, each trial's tangent on its own day, and how many days ago.

    A day is a stretch of runs in which the signal does not shift; no date is needed.
    """
    imagery, rest = mended(imagery, average(imagery)), mended(rest, average(rest))
    first, *later = _whole_runs(targets, runs)
    days, previous = [first], first
    for run in later:
        before, _ = aligned(imagery[previous], rest[previous], targets[previous])
        mean = average(imagery[run], class_weights(targets[run]))
        if before.has_shifted(mean, run.sum(), _BETWEEN_DAYS):
            days.append(run)
        else:
            days[-1] = days[-1] | run
        previous = run
    tangents, ages = np.empty_like(imagery), np.empty(len(targets), int)
    for number, day in enumerate(days, start=1):
        alignment, tangents[day] = aligned(imagery[day], rest[day], targets[day])
        ages[day] = len(days) - number
    return replace(alignment, fits_gains=True), tangents, ages


def _whole_runs(targets: np.ndarray, runs: np.ndarray) -> list[np.ndarray]:
    """Masks of runs, joined until they hold every class: aligning less would erase the classes."""
    groups: list[np.ndarray] = []
    waiting = np.zeros(len(runs), bool)
    for run in np.unique(runs):
        waiting = waiting | (runs == run)
        if waiting.sum() >= _FEWEST_IN_A_DAY and np.isin(targets, targets[waiting]).all():
            groups.append(waiting)
            waiting = np.zeros(len(runs), bool)
    return [*groups[:-1], groups[-1] | waiting] if groups else [waiting]
