"""A model's decisions through one run, with what it carries from trial to trial.

It changes only between trials and only from past trials, so the same calls in the same order give
the same decisions, live or from the run's file.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from miapp.decoding.fit import Fit
from miapp.decoding.model import Decoder, Model
from miapp.decoding.signal_size import GainWatch
from miapp.eeg.trials import lead_in_samples

if TYPE_CHECKING:
    from miapp.decoding.methods.auto.adaptation import Adaptation
    from miapp.decoding.methods.auto.estimator import Auto

_STUCK_TRIALS = 6
_FEWEST_PER_CLASS = 2


class RunDecoder:
    """An `auto` model can `adapt` to each finished trial and its label, or without labels only
    `follow` a clear shift in the signal. With neither, it changes only when told to.

    `on_rest` makes it follow the rest before each cue alone, where feedback bears on the imagery.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        sfreq: float,
        *,
        adapt: bool = False,
        follow: bool = False,
        dead: Sequence[str] = (),
        on_rest: bool = False,
    ) -> None:
        self.classes = model.classes
        self.can_adapt = model.recipe.adapts
        self.needs_baseline = self.can_adapt  # until it has had one
        self._model, self._sfreq, self._moves = model, sfreq, adapt or follow
        self._on_rest = on_rest
        self._adaptation: Adaptation | None = None
        required = model.required_channels
        self._present = [row for row, name in enumerate(required) if name in channels]
        self._rows = [list(channels).index(required[row]) for row in self._present]
        self._n_required = len(required)
        # `auto` stands in for up to one in four of the cap's electrodes. One that the cap does not
        # have at all means a wrong cap or wrong names, and is refused.
        missing = set(required).difference(channels)
        if self.can_adapt and missing <= set(dead) and len(missing) <= (len(required) + 1) // 4:
            from miapp.decoding.methods.auto import adaptation

            self._adaptation = adaptation.Adaptation(
                cast("Auto", model.reader(model.channels)),  # English
                model.fit,
                model.classes,
                sfreq,
                learns=adapt and not on_rest,
            )
            channels = required
        self._decoder = model.decoder(channels, sfreq)
        self._first: tuple[bytes, Decoder] | None = None  # a lead-in, and the decoder for it
        self._gains = GainWatch(model.signal_uv, sfreq)
        self._bias = np.zeros(len(self.classes))
        self._past: list[tuple[str, np.ndarray]] = []  # label, log probabilities before the bias
        self._recentred_at = 0

    @property
    def warning(self) -> str | None:
        return self._gains.warning

    def probabilities(self, trial_so_far: np.ndarray) -> np.ndarray | None:
        return self._unbiased(self._decide(self._at_gain(trial_so_far)))

    def finish(self, trial: np.ndarray, label: str, *, clean: bool = True) -> np.ndarray | None:
        """The decision on a whole trial. Only `clean` trials bear on later ones."""
        raw, trial = trial, self._at_gain(trial)
        self._gains.add(raw[self._rows])
        own = self._decide(trial)
        decision = self._unbiased(own)
        if own is not None and clean:
            if label in self.classes:
                self._past.append((label, np.log(np.maximum(own, 1e-6))))
            if self._adaptation and self._moves and np.isfinite(trial).all():
                if self._on_rest or label not in self.classes:
                    self._adaptation.add_rest(trial)
                else:
                    self._adaptation.add(trial, label)
                self._use(self._adaptation.fit)
        return decision

    def realign(self, rest: np.ndarray) -> None:
        """Fits an `auto` model to today's cap, from (n_channels, n_times) of raw rest.

        About 20 s are enough. Lost stretches are skipped; with none left, nothing changes.
        """
        if self._adaptation and self._adaptation.realign(self._at_gain(rest)):
            self._use(self._adaptation.fit)
            self.needs_baseline = False
            self._bias, self._past, self._recentred_at = np.zeros(len(self.classes)), [], 0

    def _decide(self, trial: np.ndarray) -> np.ndarray | None:
        """Following rest, the first trial has its own lead-in to go by. Nothing of that is kept."""
        cue = lead_in_samples(self._sfreq)
        if not (self._adaptation and self._moves and self._on_rest) or trial.shape[1] <= cue:
            return self._decoder.probabilities(trial)
        lead_in = trial[:, :cue]
        if self._first is None or self._first[0] != lead_in.tobytes():
            fit = self._adaptation.first_fit(lead_in)
            self._first = (lead_in.tobytes(), self._decoder_of(fit) if fit else self._decoder)
        return self._first[1].probabilities(trial)

    def _use(self, fit: Fit[Any]) -> None:
        self._decoder, self._first = self._decoder_of(fit), None

    def _decoder_of(self, fit: Fit[Any]) -> Decoder:
        model = replace(self._model, fit=fit)
        return model.decoder(model.required_channels, self._sfreq)

    def _at_gain(self, data: np.ndarray) -> np.ndarray:
        gain = self._gains.gain(data[self._rows])
        return self._inputs(data if gain == 1 else data / gain)

    def _inputs(self, data: np.ndarray) -> np.ndarray:
        if self._adaptation is None:
            return data
        inputs = np.zeros((self._n_required, data.shape[1]), data.dtype)
        inputs[self._present] = data[self._rows]
        lost = np.flatnonzero(np.isnan(inputs).all(axis=1))
        if len(lost) < len(self._present):  # unplugged electrodes, not a lost stretch
            inputs[lost] = 0
        return inputs

    @property
    def stuck_on(self) -> str | None:
        """The class that won every recent trial, although others were cued."""
        recent = self._past[self._recentred_at :][-_STUCK_TRIALS:]
        winners = {self.classes[np.argmax(logs - self._bias)] for _, logs in recent}
        missed = sum(label not in winners for label, _ in recent)
        stuck = len(recent) == _STUCK_TRIALS and len(winners) == 1 and missed >= _FEWEST_PER_CLASS
        return winners.pop() if stuck else None

    @property
    def can_recentre(self) -> bool:
        labels = [label for label, _ in self._past]
        return all(labels.count(name) >= _FEWEST_PER_CLASS for name in self.classes)

    def recentre(self) -> None:
        """Take out the bias that the recent trials share, each cued class weighing the same."""
        if self.can_recentre:
            by_class = [[logs for label, logs in self._past if label == c] for c in self.classes]
            self._bias = np.mean([np.mean(logs[-5:], axis=0) for logs in by_class], axis=0)
            self._recentred_at = len(self._past)

    def _unbiased(self, probabilities: np.ndarray | None) -> np.ndarray | None:
        if probabilities is None or not self._bias.any():
            return probabilities
        weights = np.maximum(probabilities, 1e-6) * np.exp(-self._bias)
        return weights / weights.sum()
