"""One patient's visit: whose it is, its set-up, and what has been done in it so far."""

from dataclasses import replace
from typing import Any

from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.practice import is_practice_source
from miapp.decoding.method_table import DEFAULT_METHOD, METHODS
from miapp.decoding.recipe import Recipe
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.language import tr
from miapp.protocol.protocol import EARNED, Protocol
from miapp.session import policy
from miapp.session.rig.rig import Rig, Source
from miapp.session.run.evidence import Evidence
from miapp.session.run.run import Run
from miapp.session.visit.learning import Learning
from miapp.storage.protocols import default_protocol
from miapp.storage.record.records import Patient, RunKind, RunRecord, VisitRecord, from_plain
from miapp.storage.record.registry import Registry
from miapp.storage.record.therapists import note_therapist


class Visit:
    """It enters the registry with its first run or model, so looking around leaves no trace."""

    def __init__(
        self, registry: Registry, rig: Rig, patient: Patient, record: VisitRecord | None = None
    ) -> None:
        self.registry, self.rig, self.patient, self.record = registry, rig, patient, record
        self.preferences = registry.preferences(patient.id)
        self.learning = Learning(registry, patient.id, self.entered, self._source, self._doubt_of)
        self.run: Run | None = None
        self.run_record: RunRecord | None = None  # until the run has ended and is registered
        self.chosen_runs: set[int] = set()  # past runs to train on, picked by the operator
        self.evidence: dict[int, Evidence] = {}  # by run
        self.cap_checked_on: Amplifier | None = None  # the operator has seen its electrodes
        self.had_lesson = False
        self.hold_s = 0  # for which the affected hand is to stay moved, to count towards the goal

    @property
    def amplifier(self) -> Amplifier:
        if self.rig.amplifier is None:
            raise MiappError(tr("No amplifier is connected."), tr("Connect one first."))
        return self.rig.amplifier

    @property
    def protocol(self) -> Protocol:
        chosen = self.preferences.protocol
        return from_plain(Protocol, chosen) if chosen else default_protocol()

    @property
    def is_clinical(self) -> bool:
        return self.protocol.feedback == EARNED

    @property
    def hemisphere(self) -> str | None:
        """The one that the detector is confined to."""
        opposite = {"left": "right", "right": "left"}.get(self.patient.affected_side or "")
        return opposite if self.preferences.damaged_side_only else None

    @property
    def doubt(self) -> str | None:
        """Why the model at hand needs an override, if it does."""
        calibration = self.learning.calibration
        return self._doubt_of(calibration) if calibration else tr("There is no model.")

    @property
    def has_failed(self) -> bool:
        """There is a model, and it did not pass."""
        return self.learning.calibration is not None and self.doubt is not None

    @property
    def needs_calibration(self) -> bool:
        """There is no model, or it failed in a way that only new trials can mend."""
        calibration, side = self.learning.calibration, self.patient.affected_side
        if calibration is None:
            return True
        may_be_mended = (
            calibration.model.detector is None
            or policy.hides_affected_hand(calibration, side)
            or policy.suits_affected_hand(calibration, self.protocol, side)
        )
        return self.has_failed and not may_be_mended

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
    def is_practice(self) -> bool:
        return self._source()[1]

    @property
    def is_over(self) -> bool:
        """Its day has passed, and nothing of it is still under way."""
        is_past = self.record is not None and not policy.goes_on(self.record, self.registry.now())
        return is_past and self.run_record is None and self.learning.job is None

    def entered(self) -> VisitRecord:
        if self.record is None:  # a run that was moved here may have made today's already
            found = self.registry.open_visit(self.patient.id)
            self.record = found or self.registry.add_visit(self.patient.id)
        note_therapist(self.registry, self.record)
        return self.record

    def follow_the_day(self) -> None:
        """On a new day it becomes a new visit, which keeps the set-up and the model."""
        self.collect()
        if self.is_over:
            self.record = self.run = self.learning.plan = self.learning.trained = None
            self.chosen_runs, self.evidence, self.had_lesson = set(), {}, False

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

    def counted_runs(self, kind: RunKind) -> list[RunRecord]:
        """Those that count towards a plan: practice never does for the patient's own."""
        return [run for run in self.runs(kind) if run.purpose.practice == self.is_practice]

    def connect(self, source: Source) -> None:
        self.rig.connect(source)
        self.take_up_amplifier()

    def take_up_amplifier(self, *, keep_channels: bool = False) -> None:
        device, practice = self._source()
        if self.preferences.practice and not practice:
            self.preferences = self.registry.preferences(self.patient.id)
        is_same = keep_channels or device == self.preferences.device
        excluded = self.preferences.excluded if is_same else ()
        self.prefer(device=device, practice=practice, excluded=excluded)

    def collect(self) -> None:
        """Put a run or a training that has ended into the registry. Raises why that failed."""
        if self.run is not None and self.run.finished and self.run_record is not None:
            self.rig.stimulator.pulses.flush()
            n_trials = len(self.run.outcomes)
            self.registry.save_run(replace(self.run_record, n_trials=n_trials, state="finished"))
            self.run_record = None  # only now, so that after a full disk it is tried again
        self.learning.collect()

    def save_notes(self, notes: str, *, finished: bool = False) -> None:
        if self.record is not None:
            self.record = replace(self.record, notes=notes, finished=finished)
            self.registry.save_visit(self.record)

    def close(self) -> None:
        self.rig.stimulator.disarm(tr("The visit was closed."), is_expected=True)
        if self.run is not None:
            self.run.stop(wait=True)
        self.learning.cancel()
        self.collect()

    def _doubt_of(self, calibration: Calibration) -> str | None:
        return policy.doubt(calibration, self.protocol, self.patient.affected_side)

    def _source(self) -> tuple[str, bool]:
        """The amplifier's name, and whether it is for practice; unconnected, the last one's."""
        if (amplifier := self.rig.amplifier) is None:
            return self.preferences.device, self.preferences.practice
        return amplifier.stream.device, is_practice_source(amplifier)
