"""Feedback that is earned: one activation drives the hand, the reward and the trigger."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.decoding.activator import Activator, Judgement
from miapp.decoding.detection.activation import Activation
from miapp.decoding.detection.detector import FALSE_RATES
from miapp.decoding.model import Model
from miapp.eeg import faults
from miapp.eeg.trials import lead_in_samples
from miapp.evaluation.outcomes import Outcome
from miapp.evaluation.scores import tail_probability
from miapp.protocol.protocol import EARNED, REST
from miapp.session.feedback.feedback import Feedback, Sham, Update
from miapp.session.feedback.sham import Arm, Spans
from miapp.storage.record.records import Preferences

_MOVE_S = 0.6  # the hand takes this long to go either way
_RECENT_RESTS, _RISING_P = 6, 0.03


class EarnedFeedback(Feedback):
    """A rest is scored as each of `movements` in turn, and moves nothing."""

    kind = EARNED

    def __init__(
        self,
        model: Model,
        amplifier: Amplifier,
        preferences: Preferences,
        movements: tuple[str, ...],
        *,
        realign: bool = False,
    ) -> None:
        super().__init__(model, amplifier, preferences, realign=realign)
        assert model.detector is not None
        self.movements, self._as_if = movements, cycle(movements)
        self._false_rate = FALSE_RATES[preferences.difficulty]
        channels = [amplifier.channels[row] for row in self._rows]
        self._activator = Activator(
            model.detector, self.decoder, channels, amplifier.sfreq, self._false_rate
        )
        self.wants_baseline = realign or self._activator.detector.baseline is None
        self._rests: list[bool] = []  # since the last baseline: was each activated?
        self._movement, self._judgement, self._judged_s = movements[0], Judgement(), 0.0
        self._script: tuple[Activation, ...] | None = None  # in sham, shown in their place
        self._yoke: tuple[Spans, ...] | None = None
        self._n_tries = 0

    def score_rests_as(self, movements: list[str]) -> None:
        self._as_if = cycle(movements)

    def take_arm(self, arm: Arm) -> None:
        self._yoke = arm.script
        self._sham = None if arm.script is None else Sham(len(self.classes))

    @property
    def false_rate_is_rising(self) -> bool:  # type: ignore[override]
        recent = self._rests[-_RECENT_RESTS:]
        luck = tail_probability(sum(recent), len(recent), self._false_rate, False)
        return sum(recent) > 1 and luck <= _RISING_P

    def _start_afresh(self, rest: np.ndarray) -> None:
        super()._start_afresh(rest)
        self._activator.realign(rest[self._rows])
        self._rests = []

    def begin(self, label: str, cue_sample: int) -> None:
        super().begin(label, cue_sample)
        self._movement = next(self._as_if) if label == REST else label
        self._judgement, self._judged_s = Judgement(), 0.0
        self._activator.begin(cue_sample, self._movement)
        if self._yoke is not None and label != REST:
            spans = self._yoke[self._n_tries % len(self._yoke)]
            self._script = tuple(Activation(*span) for span in spans)

    def level_at_once(self, trial_so_far: np.ndarray) -> Update:
        if self._time_s(trial_so_far) != self._judged_s:
            self._verdict = self._judge.follow(trial_so_far)
            self._detect(trial_so_far)
        return self._present(None, trial_so_far)

    def update(self, trial_so_far: np.ndarray) -> Update:
        self.level_at_once(trial_so_far)
        return self._present(self.decoder.probabilities(trial_so_far[self._rows]), trial_so_far)

    def finish(self, trial: np.ndarray) -> tuple[Update, Outcome]:
        self._conclude(trial)
        self._detect(trial[:, :-1])  # no hand could still move for a block that ends with the trial
        self._activator.finish(
            trial[self._rows],
            is_rest=self._label == REST,
            is_sound=not self.spoiled,
            starts_afresh=self._verdict.starts_afresh,
        )
        decoded = self.decoder.finish(trial[self._rows], self._label, clean=not self.spoiled)
        outcome = self._outcome(decoded, self._time_s(trial))
        self._n_tries += not outcome.is_rest
        if outcome.is_rest and outcome.counts:
            self._rests.append(bool(outcome.activated))
        return self._present(decoded, trial), outcome

    def _time_s(self, trial_so_far: np.ndarray) -> float:
        sfreq = self._amplifier.sfreq
        return (trial_so_far.shape[1] - lead_in_samples(sfreq)) / sfreq

    def _detect(self, trial: np.ndarray) -> None:
        """As far as the signal is sound."""
        sfreq, sound_s = self._amplifier.sfreq, self._verdict.sound_s
        time_s = self._time_s(trial) if sound_s is None else sound_s
        stop = lead_in_samples(sfreq) + round(time_s * sfreq)
        self._judgement, self._judged_s = self._activator.follow(trial[self._rows, :stop]), time_s

    def _shown(self, end_s: float) -> tuple[tuple[float, float], ...]:
        """The spans so far in which the hand has moved; one that lasts is ended at `end_s`."""
        spans = self._judgement.activations if self._script is None else self._script
        begun = [span for span in spans if span.start_s <= self._judged_s and self._label != REST]
        return tuple((span.start_s, min(span.end_s or end_s, end_s)) for span in begun)

    def _present(self, decoded: np.ndarray | None, trial_so_far: np.ndarray) -> Update:
        if self.spoiled:
            return Update(decoded, None, None)
        now, level, spans = self._judged_s, 0.0, self._shown(np.inf)
        for start, end in spans:
            level = max(
                level, min((min(now, end) - start) / _MOVE_S, 1) - max(now - end, 0) / _MOVE_S
            )
        shown = decoded
        if self._sham is not None and decoded is not None:
            shown = self._sham.probabilities(now)
        moving = any(end > now for _, end in spans)
        return Update(decoded, shown, level, moving, self._judgement.evidence)

    def _outcome(self, decoded: np.ndarray | None, length_s: float) -> Outcome:
        judged_s = self._judged_s if self.spoiled else None
        first = next(iter(self._judgement.until(judged_s)), None)
        shown = self._shown(length_s if judged_s is None else judged_s)
        is_calm = self._label == REST and not self.spoiled and first is None
        outcome = Outcome(
            self._label,
            spoiled=self.spoiled or (faults.LOST.cause if decoded is None else None),
            rewarded=is_calm or bool(shown),
            movement=self._movement,
            activated=first is not None,
            activation_s=first.start_s if first else None,
            release_s=first.end_s if first else None,
            moved_s=shown[0][0] if shown else None,
            shown=shown,
            judged_s=judged_s,
            starts_afresh=self._verdict.starts_afresh,
        )
        if decoded is None:
            return outcome
        named = dict(zip(self.classes, decoded.tolist(), strict=True))
        return replace(outcome, predicted=self.classes[decoded.argmax()], probabilities=named)
