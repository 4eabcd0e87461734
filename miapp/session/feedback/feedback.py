"""From a trial's EEG to what the patient is shown."""

from dataclasses import dataclass

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.decoding.model import Model
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg import faults
from miapp.eeg.judge import STEADY_TRIALS, VERSION, Judge, Verdict, dead_rows
from miapp.eeg.levels import WINDOW_S
from miapp.eeg.trials import LEAD_IN_S
from miapp.errors import MiappError
from miapp.evaluation.outcomes import Outcome
from miapp.language import listed, tr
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
                    tr(
                        "The model needs {electrodes}, which the signal check left out.",
                        electrodes=listed(unusable),
                    ),
                    tr("Take them in again, or train the model anew without them."),
                ) from error
            raise
        self.wants_baseline = realign and self.decoder.needs_baseline
        self._rows = [amplifier.channels.index(name) for name in channels]
        in_use = model.channels_read(channels, with_detector=self.kind != CLASSES)
        self._in_use = [amplifier.channels.index(name) for name in in_use]
        self._judge = Judge(amplifier.channels, amplifier.sfreq, in_use)
        self._verdict = Verdict()
        self._trials_since_asking = STEADY_TRIALS
        self._sham = Sham(len(self.classes)) if preferences.sham else None
        self._label = self.classes[0]

    def settings(self) -> dict[str, object]:
        """For the run's file."""
        names = ("sham", "difficulty", "positive_only", "adapt")
        return {"method": self.model.recipe.method, "feedback": self.kind, "judge": VERSION} | {
            n: getattr(self._preferences, n) for n in names
        }

    @property
    def is_sham(self) -> bool:
        return self._sham is not None

    @property
    def spoiled(self) -> str | None:
        """Why the present trial, or else the last, is withheld."""
        return self._verdict.cause

    @property
    def signal_fault(self) -> faults.Fault | None:
        """For the operator: the same with its remedy, or else hum, which withholds nothing."""
        verdict = self._verdict
        return verdict.fault or (faults.HUMMING if verdict.is_humming else None)

    def ask_for_baseline(self) -> bool:
        """True once when the signal has changed; if that is of no avail, not again at once."""
        if asks := self._judge.wants_baseline and self._trials_since_asking >= STEADY_TRIALS:
            self._trials_since_asking = 0
        return asks

    def dead_electrodes(self) -> list[str]:
        """Those that the model reads, and that have carried nothing for the last second."""
        recent, _ = self._amplifier.buffer.latest(round(self._amplifier.sfreq), self._in_use)
        if recent.shape[1] < WINDOW_S * self._amplifier.sfreq:
            return []
        dead = dead_rows(recent)
        return [self._amplifier.channels[self._in_use[row]] for row in dead]

    def realign(self, start: int, stop: int) -> tuple[int, int] | None:
        """From the sound part of a resting baseline. Gives that part, if there is one."""
        rest = self._amplifier.buffer.samples(start, stop)
        if (sound := self._judge.sound_stretch(rest)) is None:
            return None
        self._start_afresh(rest[:, sound])
        return start + sound.start, start + sound.stop

    def _start_afresh(self, rest: np.ndarray) -> None:
        self._judge.start_afresh(rest)
        self.decoder.realign(rest[self._rows])
        self._verdict = Verdict(is_humming=self._verdict.is_humming)

    @property
    def _cued(self) -> int:
        return self.classes.index(self._label)

    def begin(self, label: str, cue_sample: int) -> None:
        self._label = label
        self._judge.begin()
        if self._sham is not None and label in self.classes:
            self._sham.begin(self._cued)

    def level_at_once(self, trial_so_far: np.ndarray) -> Update | None:
        """What the patient is to see, if that need not wait for the method's probabilities."""
        return None

    def update(self, trial_so_far: np.ndarray) -> Update:
        self._verdict = self._judge.follow(trial_so_far)
        return self._present(self.decoder.probabilities(trial_so_far[self._rows]), trial_so_far)

    def finish(self, trial: np.ndarray) -> tuple[Update, Outcome]:
        self._conclude(trial)
        label = self._label
        last = self._present(
            self.decoder.finish(trial[self._rows], label, clean=not self.spoiled), trial
        )
        if last.decoded is None:
            return last, Outcome(
                label, spoiled=self.spoiled or faults.LOST.cause, judged_s=self._verdict.sound_s
            )
        won = last.shown is not None and last.shown.argmax() == self._cued
        return last, Outcome(
            label,
            predicted=self.classes[last.decoded.argmax()],
            probabilities=dict(zip(self.classes, last.decoded.tolist(), strict=True)),
            spoiled=self.spoiled,
            rewarded=bool(won and (last.level or 0) >= _REWARD_LEVEL),
            judged_s=self._verdict.sound_s,
            starts_afresh=self._verdict.starts_afresh,
        )

    def _conclude(self, trial: np.ndarray) -> None:
        self._verdict = self._judge.finish(trial)
        self._trials_since_asking += 1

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
