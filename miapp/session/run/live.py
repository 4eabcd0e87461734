"""The part of a run that gives feedback: the patient's hand, other equipment, and their record."""

import contextlib
import logging
import sys

import numpy as np
from pylsl import local_clock

from miapp.eeg.trials import LEAD_IN_S
from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.layout import REALIGN, RECENTRE
from miapp.language import tr
from miapp.protocol.markers import ACTIVATION_STREAM
from miapp.session.feedback.feedback import BASELINE_S, NOTHING, Feedback, Update
from miapp.session.rig.arming import Grounds
from miapp.session.rig.outlet import Outlet
from miapp.session.rig.rig import Rig
from miapp.session.rig.stimulator import UNDECIDED, Decision
from miapp.session.run.recorder import Recorder
from miapp.session.run.trial import OpenTrial
from miapp.stimulus import messages

log = logging.getLogger(__name__)

_SWITCH_S = 2e-5
_STALE_S = 0.5  # after this long without a sample, feedback and the trigger go off


class Live:
    """Called from the run's thread alone; other threads may read the public attributes."""

    def __init__(
        self, feedback: Feedback, rig: Rig, recorder: Recorder, run_id: int, grounds: Grounds | None
    ) -> None:
        assert rig.amplifier is not None
        self.feedback = feedback
        self.trace: list[tuple[float, np.ndarray]] = []  # this trial's times and probabilities
        self.evidence: list[tuple[float, float, bool]] = []  # its times, evidence and activation
        self.wants_recentre = False  # takes effect from the next trial
        self.baseline_ended: float | None = None  # until its samples have been used
        self._failure: str | None = None
        self._amplifier, self._window, self._recorder = rig.amplifier, rig.window, recorder
        self._trial: OpenTrial | None = None
        self._shown, self._decision = NOTHING, UNDECIDED
        self._activation: Outlet | None = None
        if feedback.movements:
            labels = [*feedback.movements, "level"]
            kind = "Activation"  # English
            self._activation = Outlet(ACTIVATION_STREAM, kind, labels, rig.source_id)
        self._stimulator = rig.stimulator
        self._stimulator.begin_run(run_id, grounds, feedback.classes, recorder.log)
        # A thread waits this long for the interpreter after each array operation.
        self._usual_switch_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_S)

    @property
    def notice(self) -> str | None:
        return self._failure or self.feedback.decoder.warning

    @property
    def level(self) -> float | None:
        """Of the patient's hand or bar in this trial."""
        return self._shown.level if self._trial and not self._trial.is_whole else None

    def follow(self, trial: OpenTrial, samples: np.ndarray) -> Outcome | None:
        """Show feedback on the trial so far. Gives its outcome once it is whole."""
        outcome = early = None
        try:
            if trial is not self._trial:
                self._between_trials()
                self._trial, self.trace, self.evidence = trial, [], []
                self.feedback.begin(trial.plan.label, trial.cue_sample or 0)
            if trial.is_whole:
                update, outcome = self.feedback.finish(samples)
            else:
                if early := self.feedback.level_at_once(samples):
                    self._send_level(trial, early)
                update = self.feedback.update(samples)
        except Exception:
            self._stimulator.disarm(tr("There was an unexpected error."))
            if self._failure is None:
                log.exception("Decoding failed")
            self._failure = tr("Feedback failed on an unexpected error. The recording goes on.")
            update, early = NOTHING, None
            outcome = Outcome(trial.plan.label, spoiled=tr("an error in miapp"))
        if early is None:
            self._send_level(trial, update)
        self._keep(trial, update, samples.shape[1] / self._amplifier.sfreq - LEAD_IN_S)
        if outcome is not None and not outcome.is_rest:
            self._window.count_try(outcome.label)
        if outcome is not None and outcome.rewarded:
            self._window.send(messages.Reward(trial.index, outcome.label, outcome.held_s))
        return outcome

    def tick(self, trial: OpenTrial | None, *, may_fire: bool) -> None:
        """Call often, with the oldest trial that is still open."""
        imagining = trial is not None and trial is self._trial and not trial.relaxed
        safe = may_fire and self._is_fresh and not self.feedback.spoiled
        if imagining and self._is_fresh:
            self._stimulator.drive(self._decision, safe=safe)
            self._send_activation(self._shown)
        else:
            self._stimulator.drive(UNDECIDED, safe=safe)
            self._send_activation(NOTHING)
        if trial is None:
            self._between_trials()

    def close(self) -> None:
        self._stimulator.end_run()
        sys.setswitchinterval(self._usual_switch_s)
        self._send_activation(NOTHING)
        self._activation = None  # so that the next run's stream is the only one of its name

    def _decide(self, cued: str, update: Update) -> Decision:
        strength = float(update.moving)
        if not self.feedback.movements and update.shown is not None:
            strength = float(update.shown[self.feedback.classes.index(cued)])
        return Decision(cued, strength, update.shown)

    def _send_activation(self, update: Update) -> None:
        if self._activation is not None:
            cued = self._decision.cued
            moving = [float(update.moving and name == cued) for name in self.feedback.movements]
            self._activation.send(local_clock(), [*moving, update.level or 0.0], update)

    @property
    def _is_fresh(self) -> bool:
        return self._amplifier.age_s < _STALE_S

    def _send_level(self, trial: OpenTrial, update: Update) -> None:
        level = update.level if self._is_fresh else None
        self._window.send(messages.Level(trial.index, level, trial.newest_time))

    def _keep(self, trial: OpenTrial, update: Update, time_s: float) -> None:
        self._shown, self._decision = update, self._decide(trial.plan.label, update)
        if update.evidence is not None:
            self.evidence.append((time_s, update.evidence, update.moving))
        if update.decoded is not None:
            self._recorder.decision(update.decoded, trial.newest_time)
            self.trace.append((time_s, update.decoded))

    def _between_trials(self) -> None:
        if self.baseline_ended is not None and self.feedback.wants_baseline:
            self._realign(self.baseline_ended)
        if self.wants_recentre and self.feedback.decoder.can_recentre:
            self.wants_recentre = False
            self.feedback.decoder.recentre()
            self._recorder.log(RECENTRE)

    def _realign(self, ended: float) -> None:
        amplifier, first = self._amplifier, self._recorder.first_sample or 0
        if (stop := amplifier.sample_at(ended)) is not None:
            self.baseline_ended = None
            breaks = [sample for sample in amplifier.breaks if sample < stop]
            start = max(stop - round(BASELINE_S * amplifier.sfreq), first, *breaks[-1:])
            with contextlib.suppress(IndexError):  # a long stall has let the baseline go by
                if used := self.feedback.realign(start, stop):
                    self._recorder.log(REALIGN, start=used[0] - first, stop=used[1] - first)
