"""One patient's visit: what has been done so far, and what may be done next."""

import contextlib
import random
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.outlet import BuiltInAmplifier
from miapp.acquisition.practice import is_practice_source
from miapp.decoding.method_table import DEFAULT_METHOD, METHODS
from miapp.decoding.model import Model
from miapp.decoding.recipe import Recipe
from miapp.decoding.untrained import untrained_model
from miapp.eeg.cues import class_order
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.stopping import DetectionStop, EarlyStop
from miapp.protocol.protocol import EARNED, REST, Protocol
from miapp.protocol.timeline import Timeline, follow_recording
from miapp.session import policy
from miapp.session.feedback.earned import EarnedFeedback
from miapp.session.feedback.feedback import BASELINE_S, Feedback
from miapp.session.feedback.sham import arm_of_next_run
from miapp.session.rig.rig import Rig, Source
from miapp.session.rig.trigger import Arming
from miapp.session.run.evidence import Evidence
from miapp.session.run.run import Run
from miapp.session.visit import training_plans
from miapp.session.visit.learning import Learning
from miapp.session.visit.training import TrainingPlan
from miapp.stimulus.messages import Appearance
from miapp.storage.folder import VOICES, check_room
from miapp.storage.models import MODEL_SUFFIX, save_model
from miapp.storage.protocols import default_protocol
from miapp.storage.record.allocation import membership
from miapp.storage.record.records import Patient, RunKind, RunRecord, VisitRecord, from_plain
from miapp.storage.record.registry import Registry

_SPARE_BYTES = 50e6


class Visit:
    """It enters the registry with its first run or model, so looking around leaves no trace."""

    def __init__(
        self, registry: Registry, rig: Rig, patient: Patient, record: VisitRecord | None = None
    ) -> None:
        self.registry, self.rig, self.patient, self.record = registry, rig, patient, record
        self.preferences = registry.preferences(patient.id)
        self.learning = Learning(registry, patient.id, self._entered, self._source, self._doubt_of)
        self.run: Run | None = None
        self.run_record: RunRecord | None = None  # until the run has ended and is registered
        self.chosen_runs: set[int] = set()  # past runs to train on, picked by the operator
        self._evidence: dict[int, Evidence] = {}  # by run

    @property
    def protocol(self) -> Protocol:
        chosen = self.preferences.protocol
        return from_plain(Protocol, chosen) if chosen else default_protocol()

    @property
    def hemisphere(self) -> str | None:
        """The one that the detector is confined to."""
        opposite = {"left": "right", "right": "left"}.get(self.patient.affected_side or "")
        return opposite if self.preferences.damaged_side_only else None

    @property
    def doubt(self) -> str | None:
        """Why the model at hand needs an override, if it does."""
        calibration = self.learning.calibration
        return self._doubt_of(calibration) if calibration else "There is no model."

    def _doubt_of(self, calibration: Calibration) -> str | None:
        return policy.doubt(calibration, self.protocol, self.patient.affected_side)

    @property
    def recipe(self) -> Recipe:
        if self.preferences.method not in METHODS:
            return Recipe(DEFAULT_METHOD)
        return Recipe(self.preferences.method, self.preferences.method_settings)

    @property
    def is_auto(self) -> bool:
        return self.recipe.adapts

    @property
    def is_recording(self) -> bool:
        return self.run is not None and not self.run.finished

    @property
    def is_in_controlled_trial(self) -> bool:
        return membership(self.registry, self.patient.id) is not None

    @property
    def is_practice(self) -> bool:
        return self._source()[1]

    @property
    def is_over(self) -> bool:
        """Its day has passed, and nothing of it is still under way."""
        is_past = self.record is not None and not policy.goes_on(self.record, self.registry.now())
        return is_past and self.run_record is None and self.learning.job is None

    def follow_the_day(self) -> None:
        """On a new day it becomes a new visit, which keeps the set-up and the model."""
        self.collect()
        if self.is_over:
            self.record = self.run = self.learning.plan = self.learning.trained = None
            self.chosen_runs, self._evidence = set(), {}

    def follow_changes(self) -> None:
        """After a run was set aside, brought back or moved."""
        self.collect()
        self.learning.drop_if_withdrawn()
        self.chosen_runs &= {run.id for run in self.registry.all_runs(self.patient.id)}
        if self.run_record is None:
            self.run = None  # or its page would go on showing its result

    def prefer(self, **changes: Any) -> None:
        """What is set up during practice holds for now, and does not replace a real set-up."""
        self.preferences = replace(self.preferences, **changes)
        if self.rig.amplifier is not None and self.is_practice:
            self.preferences = replace(self.preferences, device=self._source()[0], practice=True)
        stored = self.registry.preferences(self.patient.id)
        self.registry.save_preferences(
            self.patient.id, policy.set_up_to_keep(stored, self.preferences)
        )

    def runs(self, kind: RunKind | None = None) -> list[RunRecord]:
        """This visit's runs that hold a trial, and are not set aside."""
        runs = self.registry.runs(self.record.id) if self.record else []
        return [run for run in runs if run.n_trials and kind in (None, run.kind)]

    def appearance(self, n_screens: int) -> Appearance:
        settings, preferences = self.registry.settings(), self.preferences
        video = self.registry.patient_folder(self.patient.id) / preferences.video
        return Appearance(
            full_screen=n_screens > 1 if settings.screen < 0 else settings.full_screen,
            language=self.patient.language,
            centred=preferences.centred,
            show_bar=preferences.show_bar,
            move_hand=preferences.move_hand,
            spoken=preferences.spoken,
            photodiode=settings.photodiode,
            voices=self.registry.folder / VOICES,
            movement=preferences.movement,
            skin=preferences.skin,
            video=video if preferences.video else None,
            video_hand=preferences.video_hand,
        )

    def connect(self, source: Source) -> None:
        self.rig.connect(source)
        self._take_up_amplifier()

    def set_up_as_last_time(self, offered: Sequence[BuiltInAmplifier]) -> None:
        """Connect the patient's last amplifier and take up the last model. Blocks for seconds."""
        self.follow_the_day()
        self.preferences = self.registry.preferences(self.patient.id)
        self.rig.connect_again(self.preferences.device, offered)
        self.learning.use_last_model()
        if plan := self.plan_after_feedback():
            with contextlib.suppress(MiappError):  # then the stored model serves as it is
                self.learning.train_here(plan)

    def plan_after_feedback(self) -> TrainingPlan | None:
        return training_plans.plan_after_feedback(self)

    def planned_calibration_runs(self) -> int:
        return max(len(self.rig.replayed) - 1, 1) if self.rig.replayed else self.protocol.runs

    def timeline(self, kind: RunKind) -> Timeline:
        """The next run of this kind. A replay's last file is its feedback run."""
        if replayed := self.rig.replayed:
            next_file = len(self.runs(kind)) % self.planned_calibration_runs()
            file = len(replayed) - 1 if kind is RunKind.FEEDBACK else next_file
            return follow_recording(file, replayed[file])
        protocol = self.protocol
        count, n_catch = protocol.trials, protocol.catch_trials
        if kind is RunKind.FEEDBACK:
            at_hand = self.learning.calibration
            is_earned = at_hand is None or policy.is_earned(protocol, at_hand.model)
            count, n_catch = protocol.feedback_trials, protocol.feedback_catch_trials * is_earned
        labels = protocol.labels(self.patient.affected_side)
        favoured = self.patient.affected_side if kind is RunKind.FEEDBACK and is_earned else None
        return protocol.timeline(labels, count, random.Random(), n_catch, favoured=favoured)

    def first_model(self) -> Model:
        """One that needs no calibration. Raises why there is none for this cap and protocol."""
        timeline = self.timeline(RunKind.CALIBRATION)
        imagery_s = min((trial.imagery_s for trial in timeline.trials), default=0)
        case = (self._channels(), self._amplifier().sfreq, _classes(timeline), imagery_s)
        model = untrained_model(*case, self.recipe, self.hemisphere)
        if REST in timeline.labels and not policy.is_earned(self.protocol, model):
            raise MiappError("Only earned feedback can be given in a rest.", "Calibrate first.")
        return model

    def start_calibration(self) -> None:
        self._get_ready()
        timeline = self.timeline(RunKind.CALIBRATION)
        feedback = evidence = None
        if self.preferences.feedback_at_once and not (
            self.preferences.sham or self.is_in_controlled_trial
        ):
            with contextlib.suppress(MiappError):  # the page has said that it is not on offer
                feedback = self._feedback(self.first_model(), timeline, realign=True)
        if self.is_auto and self.preferences.end_early and not self.rig.replayed:
            evidence = self._watch_evidence(timeline)
        record = self._start(RunKind.CALIBRATION, timeline, {}, feedback, evidence=evidence)
        if evidence is not None:
            self._evidence[record.id] = evidence
        if feedback is not None:  # kept beside the run, so that it can be replayed
            unscored = Calibration(feedback.model, None, "not tested")
            save_model(unscored, record.path.with_suffix(MODEL_SUFFIX))

    def training_plan(self) -> TrainingPlan:
        return training_plans.training_plan(self, self._evidence)

    def retrain_with_detector(self) -> None:
        """Chooses the runs that an old model came from, and a protocol with earned feedback."""
        runs = [run for run in self.registry.all_runs(self.patient.id) if run.n_trials]
        runs = [run for run in runs if run.practice == self.is_practice] or runs
        calibrations = [run for run in runs if run.kind is RunKind.CALIBRATION] or runs
        self.chosen_runs = {r.id for r in calibrations if r.visit_id == calibrations[-1].visit_id}
        if (at_hand := self.learning.calibration) is not None:
            recipe = at_hand.model.recipe
            self.prefer(method=recipe.method, method_settings=dict(recipe.settings))
        self.prefer(protocol=asdict(self.protocol.earned()))

    def prepare_feedback(self) -> Feedback:
        """Raises what stands in the way of a feedback run, an override aside."""
        self.learning.drop_if_withdrawn()
        if self.learning.calibration is None:
            raise MiappError("There is no model yet.", "Calibrate and train first.")
        self.learning.check_device()
        model, plan = self.learning.calibration.model, self.learning.plan
        timeline = self.timeline(RunKind.FEEDBACK)
        known = {*model.classes, *[REST] * policy.is_earned(self.protocol, model)}
        if unknown := sorted(set(timeline.labels) - known):
            raise MiappError(
                f"The protocol cues {', '.join(unknown)}, which the model has not learnt.",
                "Choose the protocol that it was calibrated with, or calibrate again.",
            )
        knows_todays_cap = plan is not None and any(run in plan.runs for run in self.runs())
        realign = self.preferences.adapt and not knows_todays_cap
        return self._feedback(model, timeline, realign=realign)

    def objections(self, feedback: Feedback) -> list[str]:
        return policy.objections(self.doubt, feedback.dead_electrodes())

    def trigger_source(self, feedback: Feedback) -> str:
        return policy.trigger_source(
            is_earned=feedback.kind == EARNED,
            is_sham=None if self.is_in_controlled_trial else self.preferences.sham,
            overridden=bool(self.objections(feedback)),
            practice=self.is_practice,
        )

    def start_feedback(self, override: str | None = None, arming: Arming | None = None) -> None:
        """`override` is the operator's reason for going on against `objections`."""
        self._get_ready()
        feedback, learning = self.prepare_feedback(), self.learning
        if (objections := self.objections(feedback)) and not override:
            raise MiappError(
                f"This model is no better than chance here, or cannot work. {' '.join(objections)}",
                "Or give a reason to go on all the same.",
            )
        if arming is not None:
            policy.check_arming(arming, self._source()[0], practice=self.is_practice)
        details = {
            "model": learning.record.path.name if learning.record else None,
            "override": override if objections else None,
            "objections": objections,
            "trigger": arming and asdict(arming) | {"source": self.trigger_source(feedback)},
        }
        if isinstance(feedback, EarnedFeedback) and learning.calibration is not None:
            case = (self.registry, self.patient.id, self.is_practice)
            arm = arm_of_next_run(*case, learning.calibration, once=self.preferences.sham)
            feedback.take_arm(arm)
            details |= arm.facts
        timeline = self.timeline(RunKind.FEEDBACK)
        self._start(RunKind.FEEDBACK, timeline, details, feedback, arming=arming)
        self.prefer(sham=False)

    def collect(self) -> None:
        """Put a run or a training that has ended into the registry. Raises why training failed."""
        if self.run is not None and self.run.finished and self.run_record is not None:
            n_trials = len(self.run.outcomes)
            self.registry.save_run(replace(self.run_record, n_trials=n_trials, state="finished"))
            self.run_record = None  # only now, so that after a full disk it is tried again
        self.learning.collect()

    def save_notes(self, notes: str, *, finished: bool = False) -> None:
        if self.record is not None:
            self.record = replace(self.record, notes=notes, finished=finished)
            self.registry.save_visit(self.record)

    def close(self) -> None:
        if self.run is not None:
            self.run.stop(wait=True)
        self.learning.cancel()
        self.collect()

    def _amplifier(self) -> Amplifier:
        if self.rig.amplifier is None:
            raise MiappError("No amplifier is connected.", "Connect one first.")
        return self.rig.amplifier

    def _channels(self) -> list[str]:
        return [
            name for name in self._amplifier().channels if name not in self.preferences.excluded
        ]

    def _source(self) -> tuple[str, bool]:
        """The amplifier's name, and whether it is for practice; unconnected, the last one's."""
        if (amplifier := self.rig.amplifier) is None:
            return self.preferences.device, self.preferences.practice
        return amplifier.stream.device, is_practice_source(amplifier)

    def _take_up_amplifier(self, *, keep_channels: bool = False) -> None:
        device, practice = self._source()
        if self.preferences.practice and not practice:
            self.preferences = self.registry.preferences(self.patient.id)
        is_same = keep_channels or device == self.preferences.device
        excluded = self.preferences.excluded if is_same else ()
        self.prefer(device=device, practice=practice, excluded=excluded)

    def _get_ready(self) -> None:
        self.follow_the_day()
        self._amplifier()
        self._take_up_amplifier(keep_channels=True)  # it may have been connected for someone else

    def _feedback(self, model: Model, timeline: Timeline, *, realign: bool) -> Feedback:
        self._amplifier().check_fast_enough()
        case = (model, self._amplifier(), self.preferences)
        if not policy.is_earned(self.protocol, model):
            if self.is_in_controlled_trial:
                raise MiappError(
                    "A controlled trial needs earned feedback, which its sham arm replays.",
                    "Choose a protocol with earned feedback, and a model with a detector.",
                )
            return Feedback(*case, realign=realign)
        movements = class_order([label for label in timeline.labels if label != REST])
        return EarnedFeedback(*case, movements, realign=realign)

    def _watch_evidence(self, timeline: Timeline) -> Evidence | None:
        """Of what the feedback will rest on. Without cued rests, detection has no exact test."""
        amplifier, channels = self._amplifier(), self._channels()
        case = (self.recipe, channels, amplifier.sfreq)
        if self.protocol.feedback == EARNED and REST in timeline.labels:
            side = self.patient.affected_side
            rule = DetectionStop(*case, self.hemisphere, side if side in timeline.labels else None)
            return Evidence(self.recipe, amplifier, channels, rule)
        if self.protocol.feedback == EARNED or self.protocol.catch_trials:
            return None
        return Evidence(self.recipe, amplifier, channels, EarlyStop(*case, _classes(timeline)))

    def _entered(self) -> VisitRecord:
        if self.record is None:  # a run that was moved here may have made today's already
            found = self.registry.open_visit(self.patient.id)
            self.record = found or self.registry.add_visit(self.patient.id)
        return self.record

    def _start(
        self,
        kind: RunKind,
        timeline: Timeline,
        details: dict[str, Any],
        feedback: Feedback | None,
        **options: Any,
    ) -> RunRecord:
        amplifier = self._amplifier()
        if amplifier.problem:
            raise MiappError(amplifier.problem, "Check its power and its program.")
        if not timeline.trials:
            raise MiappError("This replayed file has no cues.", "Check the mapping of its events.")
        if feedback is not None and feedback.wants_baseline and not self.rig.replayed:
            timeline = replace(timeline, baseline_s=max(timeline.baseline_s, BASELINE_S))
        # Twice the planned length, for pauses and repeated trials.
        size = 2 * timeline.duration_s * amplifier.sfreq * (4 * amplifier.stream.n_channels + 18)
        check_room(self.registry.folder, size + _SPARE_BYTES)
        record = self.registry.add_run(self._entered(), kind, practice=self.is_practice)
        metadata = {
            "kind": kind,
            "practice": record.practice,
            "protocol": None if self.rig.replayed else asdict(self.protocol),
            "planned_trials": len(timeline.trials),
            "excluded": self.preferences.excluded,
            "cue_offset_ms": self.rig.device.cue_offset_ms,
            **(feedback.settings() if feedback else {}),
            **details,
        }
        try:
            self.run = Run(self.rig, timeline, record.path, metadata, feedback, **options)
        except MiappError:
            self.registry.forget_run(record)
            raise
        self.run_record = record
        return record


def _classes(timeline: Timeline) -> tuple[str, ...]:
    """Those that a method tells apart: catch trials are one only beside a lone movement."""
    own = class_order([trial.label for trial in timeline.trials if not trial.catch])
    return own if len(own) > 1 else class_order(timeline.labels)
