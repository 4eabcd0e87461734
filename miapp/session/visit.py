"""One patient's visit: what has been done so far, and what may be done next."""

import random
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.brain import Person
from miapp.acquisition.outlet import BuiltInAmplifier
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.acquisition.streams import discover
from miapp.decoding.methods import DEFAULT_METHOD, METHODS, Recipe
from miapp.errors import MiappError
from miapp.protocol.protocol import Protocol
from miapp.protocol.timeline import Timeline, follow_recording
from miapp.session.job import Job
from miapp.session.rig import Rig, Source
from miapp.session.training import Trained, train_on_runs
from miapp.session.trigger import Arming
from miapp.stimulus.messages import Appearance
from miapp.storage.folder import VOICES, check_room
from miapp.storage.records import (
    ModelRecord,
    Patient,
    RunKind,
    RunRecord,
    VisitRecord,
    from_plain,
)
from miapp.storage.registry import Registry

if TYPE_CHECKING:
    from miapp.evaluation.calibration import Calibration
    from miapp.session.run import Run

_SPARE_BYTES = 50e6


class Visit:
    """It enters the registry with its first run or model, so looking around leaves no trace."""

    def __init__(
        self, registry: Registry, rig: Rig, patient: Patient, record: VisitRecord | None = None
    ) -> None:
        self.registry, self.rig, self.patient, self.record = registry, rig, patient, record
        self.preferences = registry.preferences(patient.id)
        self.run: Run | None = None
        self.run_record: RunRecord | None = None
        self.training: Job[Trained] | None = None
        self.chosen_runs: set[int] = set()
        self.trained: Trained | None = None
        self._trained_with: object = None
        self.calibration: Calibration | None = None
        self.model_record: ModelRecord | None = None

    @property
    def protocol(self) -> Protocol:
        return from_plain(Protocol, self.preferences.protocol)

    @property
    def recipe(self) -> Recipe:
        if self.preferences.method not in METHODS:
            return Recipe(DEFAULT_METHOD)
        return Recipe(self.preferences.method, self.preferences.method_settings)

    @property
    def is_recording(self) -> bool:
        return self.run is not None and not self.run.finished

    @property
    def is_busy(self) -> bool:
        return self.is_recording or self.training is not None

    def prefer(self, **changes: Any) -> None:
        self.preferences = replace(self.preferences, **changes)
        self.registry.save_preferences(self.patient.id, self.preferences)

    def runs(self, kind: RunKind | None = None) -> list[RunRecord]:
        """This visit's runs that hold a trial."""
        runs = self.registry.runs(self.record.id) if self.record else []
        return [run for run in runs if run.n_trials and kind in (None, run.kind)]

    def appearance(self, n_screens: int) -> Appearance:
        settings, preferences = self.registry.settings(), self.preferences
        automatic = settings.screen < 0
        return Appearance(
            screen=n_screens - 1 if automatic else settings.screen,
            full_screen=n_screens > 1 if automatic else settings.full_screen,
            language=self.patient.language,
            centred=preferences.centred,
            show_bar=preferences.show_bar,
            move_hand=preferences.move_hand,
            spoken=preferences.spoken,
            photodiode=settings.photodiode,
            voices=self.registry.folder / VOICES,
        )

    def planned_calibration_runs(self) -> int:
        replayed = self.rig.amplifier.description.replayed if self.rig.amplifier else ()
        return max(len(replayed) - 1, 1) if any(replayed) else self.protocol.runs

    def timeline(self, kind: RunKind) -> Timeline:
        """The next run of this kind. A replay's last file is its feedback run."""
        replayed = self.rig.amplifier.description.replayed if self.rig.amplifier else ()
        if any(replayed):
            next_file = len(self.runs(kind)) % self.planned_calibration_runs()
            file = len(replayed) - 1 if kind is RunKind.FEEDBACK else next_file
            return follow_recording(file, replayed[file])
        protocol = self.protocol
        count = protocol.feedback_trials if kind is RunKind.FEEDBACK else protocol.trials
        labels = protocol.labels(self.patient.affected_side)
        return protocol.timeline(labels, count, random.Random())

    def start_calibration(self) -> None:
        self._start(RunKind.CALIBRATION, self.timeline(RunKind.CALIBRATION), {})

    @property
    def needs_override(self) -> bool:
        """Whether feedback from the present model might be noise."""
        score = self.calibration.score if self.calibration else None
        return score is None or not score.above_chance

    def check_feedback(self) -> None:
        """Raises what stands in the way of a feedback run, an override aside."""
        amplifier = self._amplifier()
        if self.calibration is None:
            raise MiappError("There is no model yet.", "Calibrate and train first.")
        model = self.calibration.model
        if unusable := [c for c in model.required_channels if c in self.preferences.excluded]:
            raise MiappError(
                f"The model needs {', '.join(unusable)}, which the signal check left out.",
                "Take them in again, or train the model anew without them.",
            )
        model.decoder(amplifier.channels, amplifier.sfreq)
        if unknown := sorted(set(self.timeline(RunKind.FEEDBACK).labels) - set(model.classes)):
            raise MiappError(
                f"The protocol cues {', '.join(unknown)}, which the model has not learnt.",
                "Choose the protocol that it was calibrated with, or calibrate again.",
            )

    def start_feedback(self, override: str | None = None, arming: Arming | None = None) -> None:
        """`override` is the operator's reason for using a model that is no better than chance."""
        from miapp.session.feedback import Feedback

        self.check_feedback()
        assert self.calibration is not None
        if self.needs_override and not override:
            raise MiappError(
                "This model is no better than chance, so its feedback may be noise.",
                "Record another calibration run, or give a reason to go on all the same.",
            )
        details = {
            "model": self.model_record.path.name if self.model_record else None,
            "method": self.calibration.model.recipe.method,
            "override": override if self.needs_override else None,
            "sham": self.preferences.sham,
            "difficulty": self.preferences.difficulty,
            "positive_only": self.preferences.positive_only,
            "trigger": arming and asdict(arming),
        }
        feedback = Feedback(self.calibration.model, self._amplifier(), self.preferences)
        timeline = self.timeline(RunKind.FEEDBACK)
        self._start(RunKind.FEEDBACK, timeline, details, feedback=feedback, arming=arming)

    def training_runs(self) -> list[RunRecord]:
        """The earlier runs that were chosen, and this visit's calibration runs."""
        own = {run.id for run in self.runs(RunKind.CALIBRATION)}
        runs = self.registry.all_runs(self.patient.id)
        return [run for run in runs if run.id in own | self.chosen_runs]

    def is_trained_on_all(self) -> bool:
        """Whether the model is still what training would give, with today's runs and choices."""
        return self.trained is not None and self._trained_with == self._training_inputs()

    def _training_inputs(self) -> tuple[list[RunRecord], tuple[str, ...], Recipe]:
        return self.training_runs(), self.preferences.excluded, self.recipe

    def start_training(self) -> None:
        if not self.training_runs():
            raise MiappError("There is no run to train on.", "Record a calibration run first.")
        self.training = Job(train_on_runs, *self._training_inputs())

    def use_last_model(self) -> None:
        """Unless this visit has a model already, or the patient has none."""
        from miapp.storage.models import load_model

        if self.calibration is None and (records := self.registry.models(self.patient.id)):
            self.calibration, self.model_record = load_model(records[-1].path), records[-1]

    def connect(self, source: Source) -> None:
        device = self.rig.connect(source).stream.device
        if device != self.preferences.device:
            self.prefer(device=device, excluded=())

    def set_up_as_last_time(self, offered: Sequence[BuiltInAmplifier]) -> None:
        """Connect the patient's last amplifier and take up the last model. Blocks for seconds."""
        self.use_last_model()
        wanted, amplifier = self.preferences.device, self.rig.amplifier
        if amplifier is None or amplifier.stream.device != wanted or amplifier.problem:
            self.rig.disconnect()
            sources: list[Source] = [*offered, *discover(), SimulatedAmplifier(Person())]
            source = next((source for source in sources if source.device == wanted), None)
            if source is None:
                raise MiappError(
                    f"The last amplifier, {wanted}, is not streaming.",
                    "Switch it on and try again, or choose Start visit to pick another.",
                )
            self.connect(source)

    def collect(self) -> None:
        """Put a run or a training that has ended into the registry. Raises why training failed."""
        if self.run is not None and self.run.finished and self.run_record is not None:
            n_trials = len(self.run.outcomes)
            self.registry.save_run(replace(self.run_record, n_trials=n_trials, state="finished"))
            self.run_record = None  # only now, so that after a full disk it is tried again
        if self.training is not None and self.training.done:
            job, self.training = self.training, None
            if job.error is not None:
                raise job.error
            if job.result is not None:
                self._keep(job.result)

    def save_notes(self, notes: str, *, finished: bool = False) -> None:
        if self.record is not None:
            self.record = replace(self.record, notes=notes, finished=finished)
            self.registry.save_visit(self.record)

    def close(self) -> None:
        if self.run is not None:
            self.run.stop(wait=True)
        if self.training is not None:
            self.training.cancel()
            self.training = None
        self.collect()

    def _amplifier(self) -> Amplifier:
        if self.rig.amplifier is None:
            raise MiappError("No amplifier is connected.", "Connect one first.")
        return self.rig.amplifier

    def _entered(self) -> VisitRecord:
        self.record = self.record or self.registry.add_visit(self.patient.id)
        return self.record

    def _start(
        self, kind: RunKind, timeline: Timeline, details: dict[str, Any], **live: Any
    ) -> None:
        from miapp.session.run import Run

        amplifier = self._amplifier()
        if amplifier.problem:
            raise MiappError(amplifier.problem, "Check its power and its program.")
        if not timeline.trials:
            raise MiappError("This replayed file has no cues.", "Check the mapping of its events.")
        # Twice the planned length, for pauses and repeated trials.
        size = 2 * timeline.duration_s * amplifier.sfreq * (4 * len(amplifier.channels) + 9)
        check_room(self.registry.folder, size + _SPARE_BYTES)
        self.collect()
        record = self.registry.add_run(self._entered(), kind)
        metadata = {
            "kind": kind,
            "protocol": None if timeline.replayed_run is not None else asdict(self.protocol),
            "planned_trials": len(timeline.trials),
            "excluded": self.preferences.excluded,
            "cue_offset_ms": self.rig.device.cue_offset_ms,
        }
        try:
            self.run = Run(self.rig, timeline, record.path, metadata | details, **live)
        except MiappError:
            self.registry.forget_run(record)
            raise
        self.run_record = record

    def _keep(self, trained: Trained) -> None:
        from miapp.storage.models import MODEL_SUFFIX, save_model

        self.trained, self.calibration, self.model_record = trained, trained.calibration, None
        self._trained_with = self._training_inputs()
        path = self.registry.new_model_path(self._entered(), MODEL_SUFFIX)
        save_model(trained.calibration, path)
        self.model_record = self.registry.add_model(self._entered(), path)
