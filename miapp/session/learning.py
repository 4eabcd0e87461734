"""The model that a visit has at hand, and the training that replaces it."""

from collections.abc import Callable

from miapp.acquisition.practice import is_practice
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.session.job import Job
from miapp.session.training import TrainingPlan, TrainingResult, train_by_plan
from miapp.storage.models import MODEL_SUFFIX, load_model, save_model
from miapp.storage.records import ModelRecord, VisitRecord
from miapp.storage.registry import Registry


class Learning:
    def __init__(
        self, registry: Registry, patient_id: str, visit: Callable[[], VisitRecord]
    ) -> None:
        self.calibration: Calibration | None = None
        self.record: ModelRecord | None = None  # where it is stored
        self.trained: TrainingResult | None = None  # if it was trained in this visit
        self.plan: TrainingPlan | None = None  # and on what
        self._registry, self._patient_id, self._visit = registry, patient_id, visit
        self._under_way: tuple[Job[TrainingResult], TrainingPlan] | None = None

    @property
    def job(self) -> Job[TrainingResult] | None:
        return self._under_way[0] if self._under_way else None

    def check_device(self, device: str) -> None:
        """A model from practice scores well, and must never pass for one of the patient."""
        origin = self.record or self.trained  # a full disk leaves a model without a record
        source = origin.device if origin else device
        if source != device and is_practice(source):
            raise MiappError(
                f"The last model learnt from “{source}”, not from this patient's EEG.",
                "Calibrate with this amplifier.",
            )

    def use_last_model(self) -> None:
        """Unless there is a model at hand already, or the patient has none."""
        if self.calibration is None and (records := self._registry.models(self._patient_id)):
            self.calibration, self.record = load_model(records[-1].path), records[-1]

    def start(self, plan: TrainingPlan) -> None:
        if not plan.runs:
            raise MiappError("There is no run to train on.", "Record a calibration run first.")
        self._under_way = Job(train_by_plan, plan), plan

    def train_here(self, plan: TrainingPlan) -> None:
        """For quick methods, on a thread that may block: a process would take longer to start."""
        self._keep(train_by_plan(plan, lambda fraction, step: None), plan)

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()
            self._under_way = None

    def collect(self) -> None:
        """Take up and store the model of a training that has ended, or raise why it failed."""
        if self._under_way is not None and self._under_way[0].done:
            (job, plan), self._under_way = self._under_way, None
            if job.error is not None:
                raise job.error
            if job.result is not None:
                self._keep(job.result, plan)

    def _keep(self, trained: TrainingResult, plan: TrainingPlan) -> None:
        self.trained, self.plan = trained, plan
        self.calibration, self.record = trained.calibration, None
        path = self._registry.new_model_path(self._visit(), MODEL_SUFFIX)
        save_model(trained.calibration, path)
        self.record = self._registry.add_model(self._visit(), path, trained.device)
