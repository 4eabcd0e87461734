"""The `auto` method: aligned band covariances, and a population's weights fitted to the person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.signal import butter, sosfilt

from miapp.decoding.alignment import (
    Alignment,
    aligned_by_day,
    powers,
    resting_alignment,
)
from miapp.decoding.base import SHORTEST_WINDOW_S
from miapp.decoding.channels.sensorimotor import on_strip, sensorimotor_channels
from miapp.decoding.channels.spatial_filter import SpatialFilter
from miapp.decoding.estimator.classifier import TrialClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.fit import Fit
from miapp.decoding.folds import class_weights
from miapp.decoding.insights.kinds import HeadMaps, Insight, Scatter
from miapp.decoding.methods.auto.tracking import Tracker
from miapp.decoding.methods.auto.weights import class_scores, fit_weights
from miapp.decoding.prior import SEEN, SHIPPED, chosen_prior
from miapp.decoding.strategies import tapered
from miapp.eeg.checksums import checksums
from miapp.eeg.filters import band_pass, band_pass_sections
from miapp.errors import MiappError
from miapp.language import listed, sentences, tr
from miapp.language.names import class_name

IMAGERY, REST = 0, 1  # along the features' second axis

_LOWEST_HZ, _EARLIEST_S = 7.0, 0.5  # below and before these, the eyes give the class away
_INNER_EDGES_HZ = (10.0, 14.0, 20.0)
_FADE_S, _FADED = 2.0, 0.25  # the rhythm weakens most as imagery starts, so later samples fade
_LOADING = 0.005
_OLDER_DAY, _OLDEST_DAYS = 0.5, 0.25  # what a trial of the day before counts for, and the least
_SCORE_SCALE = 2.0  # regression shrinks the scores well inside ±1


@dataclass(frozen=True, eq=False)
class AutoRule:
    weights: np.ndarray  # see `weights`
    intercepts: np.ndarray
    alignment: Alignment | None  # without one, a trial is compared with its own lead-in
    n_days: int


@dataclass(kw_only=True, repr=False, eq=False)
class Auto(TrialClassifier[AutoRule]):
    """Aligned band covariances, with a population's weights fitted to the person.

    Features are (n_trials, imagery and rest, n_bands, n_channels, n_channels).
    """

    rule_type = AutoRule
    channel_axes = (3, 4)
    follows_shifts = True

    low_hz: float = _LOWEST_HZ
    prior: str = SHIPPED

    @property
    def edges_hz(self) -> tuple[float, ...]:
        inner = (edge for edge in _INNER_EDGES_HZ if self.low_hz + 2 <= edge <= self.high_hz - 2)
        return (self.low_hz, *inner, self.high_hz)

    def default_channels(self, cap: Sequence[str]) -> Sequence[str]:
        return sensorimotor_channels(cap)

    def check_window(self, epochs: np.ndarray) -> None:
        if self.low_hz < _LOWEST_HZ or self.start_s < _EARLIEST_S:
            raise MiappError(
                tr(
                    "auto reads nothing below {lowest_hz:g} Hz or before {earliest_s:g} s, where "
                    "eye movements and the sight of the cue give the class away.",
                    lowest_hz=_LOWEST_HZ,
                    earliest_s=_EARLIEST_S,
                ),
                tr("Raise low_hz or start_s, or use another method."),
            )
        super().check_window(epochs)

    def describe(self, signal: np.ndarray) -> np.ndarray:
        imagery = self._imagery(signal)
        lead_in = signal[..., : max(0, self._sample(0))]
        if lead_in.shape[2] < SHORTEST_WINDOW_S * self.sfreq:
            return np.stack([imagery, imagery], axis=1)
        rest = self.band_covariances(lead_in)
        missing = ~rest.any(axis=(1, 2, 3))  # the recording began with the cue
        rest[missing] = imagery[missing]
        return np.stack([imagery, rest], axis=1)

    def _imagery(self, signal: np.ndarray) -> np.ndarray:
        # Cut before filtering, or the filters would remember the response to the cue.
        return self.band_covariances(signal[..., self._sample(self.start_s) :], imagery=True)

    def band_covariances(self, signal: np.ndarray, *, imagery: bool = False) -> np.ndarray:
        """(n_trials, n_bands, n_channels, n_channels): the narrow bands, then their sum."""
        band_pass_sections(self.low_hz, self.high_hz, self.sfreq)  # refuses a band that won't fit
        if (step := self._stride()) > 1:
            signal = sosfilt(_anti_alias(step), signal - signal[..., :1])[..., ::step]
        sfreq = self.sfreq / step
        weights = np.ones(signal.shape[2])
        if imagery:
            fade = np.maximum(np.exp(-np.arange(len(weights)) / sfreq / _FADE_S), _FADED)
            weights = tapered(np.sqrt(fade), self.taper)
        weights /= np.linalg.norm(weights)
        bands = (band_pass(signal, *band, sfreq) * weights for band in pairwise(self.edges_hz))
        covs = [band @ band.swapaxes(1, 2) for band in bands]
        return np.stack([*covs, sum(covs)], axis=1) * (1 + _LOADING * np.eye(signal.shape[1]))

    def prior_weights(self, channels: Sequence[str], classes: Sequence[str]) -> np.ndarray:
        """Zeros where the prior does not cover the case."""
        prior = chosen_prior(self.prior)
        if prior is None or prior.gap(channels, classes):
            return np.zeros((len(classes), len(self.edges_hz), len(channels), len(channels)))
        return prior.weights_for(channels, classes, self.edges_hz)

    def learn(self, examples: Examples) -> AutoRule:
        alignment, tangents, ages = _by_day(examples)
        targets = examples.targets
        trust = class_weights(targets) * np.maximum(_OLDER_DAY**ages, _OLDEST_DAYS)
        case = examples.channels, examples.classes
        start = self.prior_weights(*case)
        weights, intercepts = fit_weights(start, tangents, targets, trust, *case)
        return AutoRule(weights, intercepts, alignment, int(ages.max()) + 1)

    def apply_rule(self, rule: AutoRule, features: np.ndarray) -> np.ndarray:
        if rule.alignment is None:
            trials = features[:, None]
            tangents = np.vstack(
                [resting_alignment(t[:, REST]).tangents(t[:, IMAGERY]) for t in trials]
            )
        else:
            tangents = rule.alignment.tangents(features[:, IMAGERY])
        return _SCORE_SCALE * (class_scores(rule.weights, tangents) + rule.intercepts)

    def raw_scores(self, rule: AutoRule, montage: SpatialFilter, epochs: np.ndarray) -> np.ndarray:
        if rule.alignment is None:
            return super().raw_scores(rule, montage, epochs)
        return self.apply_rule(rule, self._imagery(montage.apply(epochs))[:, None])

    def fits_in_turn(self, fit: Fit[AutoRule], unseen: Examples) -> Iterator[Fit[AutoRule]]:
        trackers = {run: Tracker(fit.rule.alignment) for run in _runs(unseen)}
        for run, covs in zip(_runs(unseen), unseen.features, strict=True):
            alignment = trackers[run].alignment
            moved = alignment is not fit.rule.alignment
            yield with_rule(fit, replace(fit.rule, alignment=alignment)) if moved else fit
            trackers[run].add(covs[IMAGERY], covs[REST])

    def notes(self, rule: AutoRule, examples: Examples) -> list[str]:
        notes: list[str] = []
        prior = chosen_prior(self.prior)
        if prior and (gap := prior.gap(examples.channels, examples.classes)):
            notes.append(tr("The model rests on this person's trials alone: {reason}.", reason=gap))
        strip = on_strip(examples.channels)
        if others := [name for name in examples.channels if name not in strip]:
            named = listed(others[:4])
            if others[4:]:
                named = tr("{channels} and more", channels=named)
            notes.append(
                tr(
                    "It reads channels not known to lie over the motor cortex: {channels}.",
                    channels=named,
                )
            )
        if rule.n_days > 1:
            notes.append(
                tr(
                    "The signal shifts between the runs, as it does between visits. Each of the "
                    "{number} stretches is aligned by itself, and the last counts most.",
                    number=rule.n_days,
                )
            )
        return notes

    def cautions(self, epochs: np.ndarray) -> list[str]:
        if (prior := chosen_prior(self.prior)) is None:
            return []
        found = checksums(epochs, self.names_of(epochs), self._sample(0))
        if np.isin(found, prior.seen).sum() < 2:  # one match may be luck
            return []
        return [
            sentences(
                SEEN,
                tr("For a fair figure, set prior to one made without this person, or to none."),
            )
        ]

    def insights(self, rule: AutoRule, examples: Examples) -> list[Insight]:
        _, tangents, _ = _by_day(examples)
        falls = examples.by_class(-powers(tangents).mean(axis=1))
        maps = {name: fall.mean(axis=0) for name, fall in falls.items()}
        largest = max(np.abs(list(maps.values())).max(), 1e-100)
        by_band = np.einsum("tbij,bij->tb", tangents, rule.weights[0])
        return [
            HeadMaps(
                tr("Where the rhythm weakens"),
                tr(
                    "Positive where a task weakens the rhythms more than the other tasks do. For a "
                    "hand, expect that over the opposite side, near C3 or C4."
                ),
                examples.channels,
                {name: values / largest for name, values in maps.items()},
            ),
            Scatter(
                tr("How the trials separate"),
                tr(
                    "Each dot is a training trial, placed by its evidence for {class_name}. The "
                    "model was fitted to these dots, so trust the accuracy over the picture.",
                    class_name=class_name(examples.classes[0]),
                ),
                tr("Evidence in the narrow bands"),
                tr("Evidence in the broad band"),
                examples.by_class(np.column_stack([by_band[:, :-1].sum(axis=1), by_band[:, -1]])),
            ),
        ]


def with_rule(fit: Fit[AutoRule], rule: AutoRule) -> Fit[AutoRule]:
    """`fit` with a changed rule for the whole trial, and the same change for each window's."""
    before, now = fit.rule.alignment, rule.alignment

    def changed(own: AutoRule) -> AutoRule:
        alignment = own.alignment
        if alignment and before and now and now is not before:
            alignment = alignment.carried(before.imagery, now.imagery)
        weights = own.weights + (rule.weights - fit.rule.weights)
        intercepts = own.intercepts + (rule.intercepts - fit.rule.intercepts)
        return replace(own, weights=weights, intercepts=intercepts, alignment=alignment)

    positions = tuple(replace(position, rule=changed(position.rule)) for position in fit.positions)
    return replace(fit, rule=rule, positions=positions)


def _runs(examples: Examples) -> np.ndarray:
    return np.zeros(len(examples.targets)) if examples.runs is None else examples.runs


def _by_day(examples: Examples) -> tuple[Alignment, np.ndarray, np.ndarray]:
    covs = examples.features
    return aligned_by_day(covs[:, IMAGERY], covs[:, REST], examples.targets, _runs(examples))


@lru_cache(maxsize=8)
def _anti_alias(step: int) -> np.ndarray:
    return butter(4, 0.65 / step, output="sos")
