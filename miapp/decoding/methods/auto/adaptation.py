"""An `auto` model that changes between the trials of a run."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miapp.decoding.alignment import Alignment, mended
from miapp.decoding.fit import Fit
from miapp.decoding.folds import class_weights
from miapp.decoding.methods.auto.estimator import IMAGERY, REST, Auto, AutoRule, with_rule
from miapp.decoding.methods.auto.tracking import Tracker, following_rest
from miapp.decoding.methods.auto.weights import fit_weights
from miapp.eeg.filters import resample
from miapp.eeg.trials import lead_in_samples

_MEMORY = 60  # trials
_UNSETTLED = 8  # for so many trials the alignment moves fast, and their tangents are made afresh
_STEADY_CENTRE = 20.0  # what the starting intercepts are worth, in trials
_HALVING = 15  # after so many training trials, a new one moves the weights half as far


class Adaptation:
    """Takes raw EEG on the model's required channels. It `learns` from labels, or only aligns."""

    def __init__(
        self,
        reader: Auto,
        fit: Fit[AutoRule],
        classes: Sequence[str],
        sfreq: float,
        *,
        learns: bool,
    ) -> None:
        self._reader, self._fit, self._sfreq, self._learns = reader, fit, sfreq, learns
        self._start = fit.rule
        self._weights, self._intercepts = self._start.weights, self._start.intercepts
        self._classes = sorted(classes)
        self._tracker = Tracker(self._start.alignment, eager=learns)
        self._first: list[np.ndarray] = []
        self._tangents: deque[np.ndarray] = deque(maxlen=_MEMORY)
        self._targets: deque[int] = deque(maxlen=_MEMORY)

    @property
    def fit(self) -> Fit[AutoRule]:
        """As it now stands."""
        return self._aligned(self._tracker.alignment)

    def first_fit(self, lead_in: np.ndarray) -> Fit[AutoRule] | None:
        """For a trial with no rest before it but its own lead-in, if that shows a shift."""
        start = self._tracker.alignment
        if start is None or not start.fits_gains or self._tracker.knows_rest:
            return None
        if not np.isfinite(lead_in).all():
            return None
        if not (covs := self._reader.band_covariances(self._signal([lead_in]))).any():
            return None
        alignment = following_rest(start, mended(covs, start.rest))
        return None if alignment is start else self._aligned(alignment)

    def _aligned(self, alignment: Alignment | None) -> Fit[AutoRule]:
        rule = replace(
            self._start, weights=self._weights, intercepts=self._intercepts, alignment=alignment
        )
        return with_rule(self._fit, rule)

    def realign(self, rest: np.ndarray) -> bool:
        """Whether any of `rest` was fit to use."""
        starts = range(0, rest.shape[1] + 1, lead_in_samples(self._sfreq))
        pieces = np.split(rest, starts[1:], axis=1)[:-1]
        usable = [p for p in pieces if np.isfinite(p).all() and np.ptp(p, axis=1).any()]
        if usable:
            self._tracker.realign(self._reader.band_covariances(self._signal(usable)))
            self._first.clear()
        return bool(usable)

    def add(self, trial: np.ndarray, label: str) -> None:
        """Takes in a whole trial that has been decided."""
        (covs,) = self._reader.describe(self._reader.cropped(self._signal([trial])))
        if not covs.any():
            return
        target = self._classes.index(label) if self._learns else 0
        self._tracker.add(covs[IMAGERY], covs[REST], target)
        if self._learns:
            self._learn(covs[IMAGERY], target)

    def add_rest(self, trial: np.ndarray) -> None:
        """Takes in a trial's lead-in alone."""
        lead_in = self._signal([trial])[..., : lead_in_samples(self._reader.sfreq)]
        if (covs := self._reader.band_covariances(lead_in)[0]).any():
            self._tracker.add_rest(covs)

    def _learn(self, covs: np.ndarray, target: int) -> None:
        assert self._tracker.alignment is not None
        fresh = [covs]
        if len(self._first) < _UNSETTLED:
            for _ in self._first:
                self._tangents.pop()
            fresh = self._first = [*self._first, covs]
        self._tangents.extend(self._tracker.alignment.tangents(np.array(fresh)))
        self._targets.append(target)
        tangents, targets = np.array(self._tangents), np.array(self._targets)
        if len(set(self._targets)) < len(self._classes):
            return
        start, case = self._start, (self._fit.spatial_filter.channels, self._classes)
        known = min(start.alignment.n_trials, _MEMORY) if start.alignment else 0
        trust = class_weights(targets) / (1 + known / _HALVING)
        self._weights, intercepts = fit_weights(start.weights, tangents, targets, trust, *case)
        share = len(targets) / (len(targets) + _STEADY_CENTRE)
        self._intercepts = (1 - share) * start.intercepts + share * intercepts

    def _signal(self, stretches: Sequence[np.ndarray]) -> np.ndarray:
        at_rate = resample(np.array(stretches), self._sfreq, self._reader.sfreq)
        return self._fit.spatial_filter.apply(at_rate)
