"""What every method shares: channels, band, window, selection and probabilities.

A method is a subclass in two stages. `describe` reduces each trial on its own, without labels, to
features such as a covariance. `learn` fits a rule to features, and `apply_rule` applies it.
Folds and channel subsets index the features, so the costly first stage runs once.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import ClassVar, Generic, Self

import numpy as np

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.channels.spatial_filter import SpatialFilter, sensorimotor_if_dense
from miapp.decoding.examples import Examples
from miapp.decoding.fit import Fit, Rule
from miapp.decoding.folds import balanced_accuracy, held_out_scores
from miapp.decoding.insights.kinds import Insight
from miapp.decoding.strategies import latest_window, tapered
from miapp.eeg.filters import band_pass
from miapp.errors import MiappError
from miapp.language import tr

SHORTEST_WINDOW_S = 0.5
_FIRST_DECISION_S = 1.0
_SAMPLES_PER_CYCLE = 4  # at the top of the band; more only costs time and memory


@dataclass(kw_only=True, repr=False, eq=False)
class BaseMethod(ABC, Generic[Rule]):
    """Reads unfiltered epochs (n_trials, n_channels, n_times) that begin at `tmin`.

    Times count from the cue. It holds settings, and nothing that is learnt.
    """

    rule_type: ClassVar[type]  # a dataclass of arrays and plain values; see `stored.packing`
    channel_axes: ClassVar[tuple[int, ...]] = (1,)  # of the features
    follows_shifts: ClassVar[bool] = False  # whether it has `fits_in_turn`

    sfreq: float = 0.0
    tmin: float = 0.0
    channel_names: Sequence[str] | None = None
    low_hz: float = 8.0
    high_hz: float = 30.0
    start_s: float = 0.5
    end_s: float = 0.0
    use_channels: str = "auto"
    reference: str = "recorded"
    select_channels: bool = False
    strategy: str = "enlarging"
    sliding_s: float = 1.0
    taper: str = "none"

    @abstractmethod
    def describe(self, signal: np.ndarray) -> np.ndarray:
        """Features (n_trials, ...) of re-referenced epochs, which may end at any time."""

    @abstractmethod
    def learn(self, examples: Examples) -> Rule: ...

    @abstractmethod
    def apply_rule(self, rule: Rule, features: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes), of the order of one; the highest is the decision."""

    def insights(self, rule: Rule, examples: Examples) -> list[Insight]:
        return []

    def notes(self, rule: Rule, examples: Examples) -> list[str]:
        return []

    def filter_banks(self, rule: Rule, examples: Examples) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each bank of learnt spatial filters (n_filters, n_channels), with its mean covariance."""
        return []

    def cautions(self, epochs: np.ndarray) -> list[str]:
        """Notes on the raw training trials."""
        return []

    def default_channels(self, cap: Sequence[str]) -> Sequence[str]:
        return sensorimotor_if_dense(cap)

    def fits_in_turn(self, fit: Fit[Rule], unseen: Examples) -> Iterable[Fit[Rule]]:
        """The fit that decides each trial, given the earlier ones of its run but no label."""
        raise NotImplementedError

    def essential_rows(self, examples: Examples) -> Sequence[int]:
        """The channels that selection must keep."""
        return ()

    def subset_score(self, examples: Examples) -> SubsetScore:
        """How selection judges channels. Override it to be faster."""
        return lambda rows: balanced_accuracy(
            self.held_out(self.on_channels(examples, rows)), examples.targets
        )

    def _earliest_s(self) -> float:
        """The first moment that the method reads, the filters' lead-in aside."""
        return self.start_s

    def from_time(self, from_s: float) -> Self:
        """This method, reading nothing before `from_s`: it is how a window slides."""
        moved = copy(self)
        moved.start_s = from_s
        return moved

    def _band_window(self, signal: np.ndarray) -> np.ndarray:
        """The band-passed signal in the window."""
        return self._window(band_pass(signal, self.low_hz, self.high_hz, self.sfreq))

    def _window(self, filtered: np.ndarray) -> np.ndarray:
        """From the window's start for as long as there is data, tapered."""
        return tapered(filtered[..., self._sample(self._earliest_s()) :], self.taper)

    def raw_scores(self, rule: Rule, montage: SpatialFilter, epochs: np.ndarray) -> np.ndarray:
        """The scores of epochs on the spatial filter's inputs. Override it to be faster."""
        return self.apply_rule(rule, self.describe(montage.apply(epochs)))

    def decide(self, fit: Fit[Rule], epochs: np.ndarray) -> np.ndarray | None:
        """Probabilities at the end of `epochs`, which are on `fit`'s inputs, by the strategy.

        None if they are too short or not finite.
        """
        if (scores := self._log_odds(fit, epochs)) is None:
            return None
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def _log_odds(self, fit: Fit[Rule], epochs: np.ndarray) -> np.ndarray | None:
        epochs = self.cropped(epochs)
        too_short = epochs.shape[2] < self._sample(self._first_decision_s(fit))
        if too_short or not np.isfinite(epochs).all():
            return None
        from_s, now_s = self._earliest_s(), self.until_s(epochs)
        reader, rule, sharpness = self, fit.rule, fit.sharpness
        trained_s = fit.trained_until_s - from_s
        if self.strategy != "enlarging":
            from_s = latest_window(from_s, now_s, self.sliding_s).from_s
            reader = self.from_time(from_s)
        if fit.positions:
            nearest = min(fit.positions, key=lambda position: abs(position.until_s - now_s))
            rule, sharpness = nearest.rule, nearest.sharpness
            trained_s = min(trained_s, self.sliding_s)
        scores = reader.raw_scores(rule, fit.spatial_filter, epochs)
        scores[(epochs == epochs[..., :1]).all(axis=(1, 2))] = 0  # a dead signal shows nothing
        # A short window's scores are noisier by this root, and would throw the bar about.
        return scores * (sharpness * min((now_s - from_s) / trained_s, 1) ** 0.5)

    def check_window(self, epochs: np.ndarray) -> None:
        if not self.sfreq > 0:
            raise MiappError(
                "The sampling rate is not known.", "Give sfreq, or MNE epochs."
            )  # English
        first, needed = self.start_s, self.start_s + SHORTEST_WINDOW_S
        if self.end_s and self.end_s < needed:
            raise MiappError(
                tr(
                    "The window ends at {end_s:g} s, but must reach {needed:g} s.",
                    end_s=self.end_s,
                    needed=needed,
                ),
                tr("Raise end_s, or start the window earlier."),
            )
        last = max(needed, self.end_s)
        if self._sample(first) < 0 or self._sample(last) > epochs.shape[2]:
            raise MiappError(
                tr(
                    "The window from {first:g} to {last:g} s after the cue lies outside the "
                    "trials, which run from {start_s:.3g} to {end_s:.3g} s.",
                    first=first,
                    last=last,
                    start_s=self.tmin,
                    end_s=self.until_s(epochs),
                ),
                tr("Choose an earlier or shorter window, or record longer trials."),
            )

    def _first_decision_s(self, fit: Fit[Rule]) -> float:
        ready = max(self._earliest_s() + SHORTEST_WINDOW_S, _FIRST_DECISION_S)
        return min(ready, fit.trained_until_s)

    def _stride(self) -> int:
        """By how much a band-passed signal can be thinned."""
        return max(1, int(self.sfreq / (_SAMPLES_PER_CYCLE * self.high_hz)))

    def _sample(self, time_s: float) -> int:
        return round((time_s - self.tmin) * self.sfreq)

    def until_s(self, epochs: np.ndarray) -> float:
        return self.tmin + epochs.shape[2] / self.sfreq

    def cropped(self, epochs: np.ndarray) -> np.ndarray:
        return epochs[..., : self._sample(self.end_s)] if self.end_s else epochs

    def names_of(self, epochs: np.ndarray) -> list[str]:
        if self.channel_names is None:
            return [f"Ch{number + 1}" for number in range(epochs.shape[1])]
        if len(self.channel_names) != epochs.shape[1]:
            raise MiappError(  # English: only the API can do this
                f"There are {len(self.channel_names)} names for {epochs.shape[1]} channels.",
                "Give one name for each channel.",
            )
        return list(self.channel_names)

    def on_channels(self, examples: Examples, rows: Sequence[int]) -> Examples:
        return examples.on_channels(rows, self.channel_axes)

    def held_out(self, examples: Examples) -> np.ndarray:
        def fit_and_score(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            return self.apply_rule(self.learn(examples.on_trials(train)), examples.features[test])

        return held_out_scores(fit_and_score, examples.targets)
