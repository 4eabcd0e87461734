"""From a trial's EEG to what the patient is shown."""

from dataclasses import dataclass

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.decoding.model import Model
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg.artefacts import Guard, dead_rows, watched_rows
from miapp.eeg.trials import LEAD_IN_S, lead_in_samples
from miapp.errors import MiappError
from miapp.evaluation.outcomes import Outcome
from miapp.protocol.protocol import CLASSES
from miapp.storage.record.records import Preferences

# How far from chance towards certainty the decoder must go to fill the bar.
DIFFICULTIES = {"easy": 0.35, "normal": 0.65, "hard": 0.95}
BASELINE_S = 20.0
_REWARD_LEVEL = 0.25
_SHAM_SUCCESS = 0.7


@dataclass(frozen=True, eq=False)
class Update:
    decoded: np.ndarray | None  # the model's probabilities
    shown: np.ndarray | None  # those behind the patient's bar; None when there is no feedback
    level: float | None  # the bar, from -1 to 1; None while withheld
    moving: bool = False  # with earned feedback: whether the patient's hand is activated
    evidence: float | None = None  # and the detector's, as a share of its threshold


NOTHING = Update(None, None, None)


class Sham:
    """Probabilities that wander and settle like a decoder's, but owe nothing to the EEG."""

    def __init__(self, n_classes: int) -> None:
        self._rng = np.random.default_rng()
        self._pull = self._evidence = np.zeros(n_classes)
        self._time = 0.0

    def begin(self, cued: int) -> None:
        others = [index for index in range(len(self._pull)) if index != cued]
        winner = cued if self._rng.random() < _SHAM_SUCCESS else self._rng.choice(others)
        self._pull = np.eye(len(self._pull))[winner] * self._rng.uniform(0.8, 2.4)
        self._evidence, self._time = np.zeros(len(self._pull)), 0.0

    def probabilities(self, time_s: float) -> np.ndarray:
        step, self._time = max(time_s - self._time, 0.0), time_s
        noise = 0.6 * np.sqrt(step) * self._rng.standard_normal(len(self._pull))
        self._evidence = self._evidence + step * self._pull + noise
        weights = np.exp(self._evidence / (time_s + 1))
        return weights / weights.sum()


class Feedback:
    """Class against class. With `realign`, a decoder that can first adjusts to a baseline."""

    kind = CLASSES
    movements: tuple[str, ...] = ()  # that can be activated
    false_rate_is_rising = False

    def __init__(
        self, model: Model, amplifier: Amplifier, preferences: Preferences, *, realign: bool = False
    ) -> None:
        self.model, self.classes = model, model.classes
        self.spoiled: str | None = None
        self._amplifier, self._preferences = amplifier, preferences
        channels = [name for name in amplifier.channels if name not in preferences.excluded]
        try:
            self.decoder = RunDecoder(
                model,
                channels,
                amplifier.sfreq,
                adapt=preferences.adapt,
                dead=preferences.excluded,
                on_rest=self.kind != CLASSES,
            )
        except MiappError as error:
            if unusable := [
                name for name in model.required_channels if name in preferences.excluded
            ]:
                raise MiappError(
                    f"The model needs {', '.join(unusable)}, which the signal check left out.",
                    "Take them in again, or train the model anew without them.",
                ) from error
            raise
        self.wants_baseline = realign and self.decoder.needs_baseline
        self._rows = [amplifier.channels.index(name) for name in channels]
        in_use = [name for name in channels if name in self._channels_read()]
        self._in_use = [amplifier.channels.index(name) for name in in_use]
        self._watched = watched_rows(amplifier.channels, in_use)
        self._guard = Guard(amplifier.sfreq)
        self._learnt = 0
        self._sham = Sham(len(self.classes)) if preferences.sham else None
        self._label, self._checked = self.classes[0], 0

    def settings(self) -> dict[str, object]:
        """For the run's file."""
        names = ("sham", "difficulty", "positive_only", "adapt")
        return {"method": self.model.recipe.method, "feedback": self.kind} | {
            n: getattr(self._preferences, n) for n in names
        }

    @property
    def is_sham(self) -> bool:
        return self._sham is not None

    def dead_electrodes(self) -> list[str]:
        """Those that the model reads, and that have carried nothing for the last second."""
        recent, _ = self._amplifier.buffer.latest(round(self._amplifier.sfreq), self._in_use)
        if recent.shape[1] < self._guard.width:
            return []
        dead = dead_rows(recent, self._amplifier.sfreq)
        return [self._amplifier.channels[self._in_use[row]] for row in dead]

    def _channels_read(self) -> set[str]:
        return set(self.model.required_channels)

    def realign(self, start: int, stop: int) -> None:
        self.decoder.realign(self._amplifier.buffer.samples(start, stop, self._rows))

    def learn_usual_signal(self) -> None:
        buffer, width = self._amplifier.buffer, self._guard.width
        # The very oldest samples are about to be overwritten.
        start = max(self._learnt, buffer.oldest + round(2 * self._amplifier.sfreq))
        if (count := (buffer.total - start) // width) > 0:
            self._learnt = start + count * width
            self._guard.learn(buffer.samples(start, self._learnt, self._watched))

    @property
    def _cued(self) -> int:
        return self.classes.index(self._label)

    def begin(self, label: str, cue_sample: int) -> None:
        self._label, self.spoiled = label, None
        self._checked = lead_in_samples(self._amplifier.sfreq)
        if self._sham is not None and label in self.classes:
            self._sham.begin(self._cued)

    def level_at_once(self, trial_so_far: np.ndarray) -> Update | None:
        """What the patient is to see, if that need not wait for the method's probabilities."""
        return None

    def update(self, trial_so_far: np.ndarray) -> Update:
        self._check(trial_so_far)
        return self._present(self.decoder.probabilities(trial_so_far[self._rows]), trial_so_far)

    def finish(self, trial: np.ndarray) -> tuple[Update, Outcome]:
        self._check(trial)
        label = self._label
        last = self._present(
            self.decoder.finish(trial[self._rows], label, clean=not self.spoiled), trial
        )
        if last.decoded is None:
            return last, Outcome(label, spoiled=self.spoiled or "lost samples")
        won = last.shown is not None and last.shown.argmax() == self._cued
        return last, Outcome(
            label,
            predicted=self.classes[last.decoded.argmax()],
            probabilities=dict(zip(self.classes, last.decoded.tolist(), strict=True)),
            spoiled=self.spoiled,
            rewarded=bool(won and (last.level or 0) >= _REWARD_LEVEL),
        )

    def _check(self, trial_so_far: np.ndarray) -> None:
        # Bad samples stay in the decoder's window, so they spoil the rest of the trial.
        width, length = self._guard.width, trial_so_far.shape[1]
        if self._checked + width <= length and not self.spoiled:
            self.spoiled = self._guard.first_fault(trial_so_far[self._watched], self._checked)
            # The guard takes what is always flat for usual.
            newest = trial_so_far[self._in_use, -width:]
            if not self.spoiled and dead_rows(newest, self._amplifier.sfreq):
                self.spoiled = "a dead electrode"
            self._checked = length - width

    def _present(self, decoded: np.ndarray | None, trial_so_far: np.ndarray) -> Update:
        if self.spoiled or decoded is None:
            return Update(decoded, None, None if self.spoiled else 0.0)
        shown = decoded
        if self._sham is not None:
            time_s = trial_so_far.shape[1] / self._amplifier.sfreq - LEAD_IN_S
            shown = self._sham.probabilities(time_s)
        chance = 1 / len(self.classes)
        lead = shown[self._cued] - chance
        lead /= (1 - chance if lead >= 0 else chance) * DIFFICULTIES[self._preferences.difficulty]
        lowest = 0.0 if self._preferences.positive_only else -1.0
        return Update(decoded, shown, float(np.clip(lead, lowest, 1.0)))
