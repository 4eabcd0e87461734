"""Correlation-based time window selection (Feng et al. 2018) in front of CSP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.classifiers.choice import Classifier
from miapp.decoding.csp import covariances, log_variances
from miapp.decoding.examples import Examples, class_means
from miapp.decoding.folds import balanced_accuracy
from miapp.decoding.insights.csp_pictures import feature_scatter, pattern_maps
from miapp.decoding.insights.kinds import Insight, Scatter
from miapp.decoding.methods.csp_svm import SpatialClassifier
from miapp.decoding.methods.ctws_csp.onsets import shared_onsets, sliding_correlation, windows_at
from miapp.decoding.strategies import tapered
from miapp.eeg.channels import nearest
from miapp.language import listed, tr

_HAND_AREAS = ("C3", "C4")
_STAND_IN_DEGREES = 50


@dataclass(frozen=True, eq=False)
class CtwsRule:
    reference_rows: np.ndarray
    references: np.ndarray  # (n_classes, n_reference_rows, length)
    filters: tuple[np.ndarray, ...]  # for the trials as aligned to each reference
    classifier: Classifier
    starts_s: np.ndarray  # (n_training_trials, n_classes), from the cue


@dataclass(kw_only=True, repr=False, eq=False)
class CtwsCsp(SpatialClassifier[CtwsRule]):
    """Aligns every trial to each class's mean waveform, and joins the CSP features of each."""

    rule_type = CtwsRule

    start_s: float = 1.0
    window_s: float = 2.0
    search_s: float = 1.0
    rounds: int = 5
    shift_samples: int = 10
    shift_s: float = 0.0
    wide_search: bool = True
    keep_growing: bool = True

    def _earliest_s(self) -> float:
        return min(self.start_s, max(self.start_s - self.search_s, self.tmin, 0))

    def from_time(self, from_s: float) -> Self:
        # The search must stay inside the sliding window, which often leaves it no room.
        room = min(self.search_s, max(self.sliding_s - self.window_s, 0) / 2)
        moved = super().from_time(from_s + room)
        moved.search_s = room
        return moved

    def _window(self, filtered: np.ndarray) -> np.ndarray:
        return filtered[..., self._sample(self._earliest_s()) :]  # tapered once it is aligned

    def describe(self, signal: np.ndarray) -> np.ndarray:
        return self._band_window(signal)[..., :: self._stride()].astype(np.float32)

    def learn(self, examples: Examples) -> CtwsRule:
        signal, targets = examples.features, examples.targets
        rows = np.array(self.essential_rows(examples))
        windows = self._windows(signal[:, rows], self._refined_starts(examples, rows))
        references = class_means(windows, targets)
        starts = np.empty((len(signal), len(references)), int)
        for target, reference in enumerate(references):
            # A training trial would find itself in its class's mean, as no new trial can.
            own = (targets == target)[:, None, None] / max(np.sum(targets == target), 2)
            starts[:, target] = self._best_starts(signal[:, rows], reference - own * windows)
        aligned = [self._covariances(signal, column) for column in starts.T]
        filters = tuple(self.spatial_filters(covs, targets) for covs in aligned)
        classifier = self._fit_classifier(_joined(filters, aligned), targets)
        starts_s = self._earliest_s() + starts * self._stride() / self.sfreq
        return CtwsRule(rows, references, filters, classifier, starts_s)

    def apply_rule(self, rule: CtwsRule, features: np.ndarray) -> np.ndarray:
        matched = features[:, rule.reference_rows]
        aligned = [
            self._covariances(features, self._best_starts(matched, reference[None]))
            for reference in rule.references
        ]
        return rule.classifier.scores(_joined(rule.filters, aligned))

    def _refined_starts(self, examples: Examples, rows: np.ndarray) -> np.ndarray:
        """Moves each trial towards its class's mean for as long as that helps."""
        matched, targets = self._searched(examples.features[:, rows]), examples.targets
        shift = max(1, self._count(self.shift_s or self.shift_samples / self.sfreq))
        starts = self._fixed_starts(examples)
        for target in range(len(examples.classes)) if self.wide_search else ():
            own = targets == target
            found = shared_onsets(matched[own], starts[own][0], self._count(self.window_s))
            if found is not None:
                starts[own] = found
        best = self._accuracy(examples, starts) if self.rounds else 0.0
        for _ in range(self.rounds):
            references = class_means(self._windows(matched, starts), targets)
            match = sliding_correlation(matched, references[targets])
            match[np.abs(np.arange(match.shape[1]) - starts[:, None]) > shift] = -np.inf
            moved = match.argmax(axis=1)
            if (moved == starts).all() or (accuracy := self._accuracy(examples, moved)) <= best:
                break
            starts, best = moved, accuracy
        return starts

    def _accuracy(self, examples: Examples, starts: np.ndarray) -> float:
        moved = replace(examples, features=self._covariances(examples.features, starts))
        return balanced_accuracy(self._plain_csp().held_out(moved), examples.targets)

    def subset_score(self, examples: Examples) -> SubsetScore:
        # Channels are judged in the fixed window, where a subset is a sub-matrix.
        covs = self._covariances(examples.features, self._fixed_starts(examples))
        return self._plain_csp().subset_score(replace(examples, features=covs))

    def essential_rows(self, examples: Examples) -> Sequence[int]:
        """The reference channels: C3 and C4, their nearest, or the most discriminative."""
        near = [nearest(area, examples.channels, _STAND_IN_DEGREES) for area in _HAND_AREAS]
        if all(near) and near[0][0] != near[1][0]:
            return [examples.channels.index(names[0]) for names in near]
        power = np.log(examples.features.var(axis=-1, dtype=np.float64) + 1e-100)
        explained = class_means(power, examples.targets)[examples.targets].var(axis=0)
        return np.argsort(-explained / (power.var(axis=0) + 1e-100))[:2].tolist()

    def _count(self, seconds: float) -> int:
        return round(seconds * self.sfreq / self._stride())

    def _fixed_starts(self, examples: Examples) -> np.ndarray:
        start = self._count(self.start_s - self._earliest_s())
        last = max(0, examples.features.shape[2] - self._count(self.window_s))
        return np.full(len(examples.targets), min(start, last))

    def _searched(self, signal: np.ndarray) -> np.ndarray:
        latest = self._count(self.start_s + self.search_s - self._earliest_s())
        return signal[..., : latest + self._count(self.window_s)]

    def _windows(self, signal: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return windows_at(signal, starts, self._count(self.window_s))

    def _best_starts(self, matched: np.ndarray, references: np.ndarray) -> np.ndarray:
        if matched.shape[2] <= references.shape[2]:  # not one full window yet: use what there is
            return np.zeros(len(matched), int)
        return sliding_correlation(self._searched(matched), references).argmax(axis=1)

    def _covariances(self, signal: np.ndarray, starts: np.ndarray) -> np.ndarray:
        length = signal.shape[2] if self.keep_growing else self._count(self.window_s)
        cut = (trial[:, s : s + length] for trial, s in zip(signal, starts, strict=True))
        return np.array([covariances(tapered(w.astype(np.float64), self.taper)) for w in cut])

    def notes(self, rule: CtwsRule, examples: Examples) -> list[str]:
        names = tuple(examples.channels[row] for row in rule.reference_rows)
        notes: list[str] = []
        if set(names) != set(_HAND_AREAS):
            notes.append(
                tr(
                    "Trials are aligned on {channels}, standing in for C3 and C4.",
                    channels=listed(names, "and"),
                )
            )
        wanted = self._count(self.start_s + self.window_s - self._earliest_s())
        if examples.features.shape[2] < wanted - 1:
            notes.append(
                tr(
                    "The trials are too short for a {window_s:g} s window from {start_s:g} s after "
                    "the cue, so it is moved earlier or shortened to fit.",
                    window_s=self.window_s,
                    start_s=self.start_s,
                )
            )
        return notes

    def filter_banks(
        self, rule: CtwsRule, examples: Examples
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        mean = self._covariances(examples.features, self._fixed_starts(examples)).mean(axis=0)
        return [(bank, mean) for banks in rule.filters for bank in banks]

    def insights(self, rule: CtwsRule, examples: Examples) -> list[Insight]:
        trials = np.arange(len(examples.targets))
        fixed = self._covariances(examples.features, self._fixed_starts(examples))
        first_s = self._earliest_s()
        starts = np.array([self._count(s - first_s) for s in rule.starts_s[:, 0]])
        aligned = self._covariances(examples.features, starts)
        unaligned = self.spatial_filters(fixed, examples.targets)
        return [
            pattern_maps(rule.filters[0], aligned, examples),
            Scatter(
                tr("Where each trial's window starts"),
                tr(
                    "The moment at which each trial best matches the typical waveform of its task. "
                    "An even spread means that the trials share no waveform to lock on to; it is "
                    "not the patient's reaction time."
                ),
                tr("Trial (number)"),
                tr("Start after the cue (s)"),
                examples.by_class(np.c_[trials + 1, rule.starts_s[trials, examples.targets]]),
            ),
            feature_scatter(tr("Trials without alignment"), unaligned, fixed, examples),
            feature_scatter(tr("Trials with alignment"), rule.filters[0], aligned, examples),
        ]


def _joined(filters: Sequence[np.ndarray], aligned: Sequence[np.ndarray]) -> np.ndarray:
    return np.hstack([log_variances(f, covs) for f, covs in zip(filters, aligned, strict=True)])
