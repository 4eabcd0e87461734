"""The model that a visit has at hand, and the training that replaces it."""

from collections.abc import Callable
from dataclasses import replace

from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.language import tr
from miapp.session import policy
from miapp.session.job import Job
from miapp.session.visit.training import TrainingPlan, TrainingResult, train_by_plan
from miapp.storage.models import MODEL_SUFFIX, load_model, save_model
from miapp.storage.record.records import ModelRecord, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.tries import note_try, try_number


class Learning:
    def __init__(
        self,
        registry: Registry,
        patient_id: str,
        visit: Callable[[], VisitRecord],
        source: Callable[[], tuple[str, bool]],
        doubt: Callable[[Calibration], str | None],
    ) -> None:
        """`source` gives the amplifier's name, and whether it is for practice."""
        self._source, self._doubt = source, doubt
        self._declined: set[int] = set()  # runs whose update would have lost the model its pass
        self.calibration: Calibration | None = None
        self.record: ModelRecord | None = None  # where it is stored
        self.trained: TrainingResult | None = None  # if it was trained in this visit
        self.plan: TrainingPlan | None = None  # and on what
        self._registry, self._patient_id, self._visit = registry, patient_id, visit
        self._under_way: tuple[Job[TrainingResult], TrainingPlan] | None = None
        self._may_fail = False

    @property
    def job(self) -> Job[TrainingResult] | None:
        return self._under_way[0] if self._under_way else None

    def check_device(self) -> None:
        origin = self.record or self.trained  # a full disk leaves a model without a record
        if origin is not None:
            device, practice = self._source()
            policy.check_model(
                origin.device, device, from_practice=origin.practice, practice=practice
            )

    def has_learnt(self, run: RunRecord) -> bool:
        """Or has tried to, and kept the model that it had."""
        origin = self.record or self.trained
        return origin is not None and run.id in {*origin.basis.learnt, *self._declined}

    def drop_if_withdrawn(self) -> None:
        """A model goes with any of its runs that is set aside, or moved to another patient."""
        if (origin := self.record or self.trained) is not None:
            in_use = {run.id for run in self._registry.all_runs(self._patient_id)}
            if not in_use.issuperset(origin.basis.learnt):
                self._drop()

    def use_last_model(self) -> None:
        """Takes up the one that suits the amplifier, unless that is at hand or there is none."""
        self.drop_if_withdrawn()
        device, practice = self._source()
        last = policy.last_model(self._registry.models(self._patient_id), device, practice=practice)
        if last is None or (self.calibration is not None and self.record is None):
            return
        if self.record is None or self.record.id != last.id:
            self._drop()
            self.calibration = load_model(last.path)
        self.record = last

    def start(self, plan: TrainingPlan, *, may_fail: bool = False) -> None:
        """With `may_fail`, a failure is not raised: the model at hand then serves as it is."""
        self.cancel()
        self._may_fail = may_fail
        self._under_way = Job(train_by_plan, self._numbered(plan)), plan

    def train_here(self, plan: TrainingPlan) -> None:
        """For quick methods, on a thread that may block: a process would take longer to start."""
        self._keep(train_by_plan(self._numbered(plan), lambda fraction, step: None), plan)

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()
            self._under_way = None

    def cancel_update(self) -> None:
        """The next one takes in its runs too."""
        if self._under_way is not None and self._under_way[1].is_update:
            self.cancel()

    def collect(self) -> None:
        """Take up and store the model of a training that has ended, or raise why it failed."""
        if self._under_way is not None and self._under_way[0].done:
            (job, plan), self._under_way = self._under_way, None
            if job.error is not None and not self._may_fail:
                raise job.error
            if job.result is not None:
                self._keep(job.result, plan)

    def _numbered(self, plan: TrainingPlan) -> TrainingPlan:
        if not plan.runs:
            raise MiappError(
                tr("There is no run to train on."), tr("Record a calibration run first.")
            )
        if plan.is_update:  # which must not clear the slate either
            tries = self.record.basis.tries if self.record else 1
            # It is tested on the same trials, so run after run would pass noise in the end.
            return replace(plan, tries=tries + 1 if self._has_failed(plan.affected) else tries)
        run_ids = [run.id for run in plan.runs]
        return replace(plan, tries=try_number(self._registry, plan.choices, run_ids))

    def _has_failed(self, side: str | None) -> bool:
        at_hand = self.calibration
        if at_hand is None or policy.hides_affected_hand(at_hand, side):
            return False
        return self._doubt(at_hand) is not None

    def _drop(self) -> None:
        self.calibration = self.record = self.trained = self.plan = None
        self._declined.clear()

    def _keep(self, trained: TrainingResult, plan: TrainingPlan) -> None:
        has_passed = self.calibration is not None and self._doubt(self.calibration) is None
        if plan.is_update and has_passed and self._doubt(trained.calibration) is not None:
            self._declined.update(run.id for run in plan.runs)
            return
        self.trained, self.plan = trained, plan
        self.calibration, self.record = trained.calibration, None
        if not plan.is_update:
            note_try(self._registry, plan.choices, trained.basis.scored)
        visit = self._visit()
        path = self._registry.new_model_path(visit, MODEL_SUFFIX)
        save_model(trained.calibration, path)
        self.record = self._registry.add_model(
            visit, path, trained.device, practice=trained.practice, basis=trained.basis
        )
