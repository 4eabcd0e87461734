"""Which of a patient's runs a visit trains on."""

from dataclasses import replace
from typing import TYPE_CHECKING

from miapp.evaluation.stopping import DetectionStop
from miapp.session import policy
from miapp.session.run.evidence import Evidence
from miapp.session.visit.training import TrainingPlan
from miapp.storage.record.records import RunKind, RunRecord

if TYPE_CHECKING:
    from miapp.session.visit.visit import Visit


def training_plan(visit: "Visit", watched: dict[int, Evidence]) -> TrainingPlan:
    """This visit's calibration runs, and the past runs that were chosen or that `auto` adds."""
    todays = visit.runs(RunKind.CALIBRATION)
    todays = [run for run in todays if run.practice == visit.is_practice] or todays
    wanted = {run.id for run in todays} | visit.chosen_runs
    runs = [run for run in visit.registry.all_runs(visit.patient.id) if run.id in wanted]
    plan = TrainingPlan(runs, visit.preferences.excluded, visit.recipe, hemisphere=visit.hemisphere)
    plan = replace(plan, affected=visit.patient.affected_side)
    if visit.is_auto and visit.preferences.use_earlier_visits and not visit.chosen_runs:
        today = {run.id for run in visit.runs()}
        plan = replace(plan, earlier=[r for r in _recent_runs(visit) if r.id not in today])
    evidence = watched.get(runs[0].id) if len(runs) == 1 else None
    # Its score says nothing of a model with another method, other trials or fewer channels.
    if (
        evidence is not None
        and not runs[0].overruled
        and evidence.speaks_for(plan.recipe, plan.excluded, plan.detecting)
    ):
        if isinstance(evidence.rule, DetectionStop):
            return replace(plan, detection_p=evidence.p_value)
        return replace(plan, classes_p=evidence.p_value)
    return plan


def plan_after_feedback(visit: "Visit") -> TrainingPlan | None:
    """What takes in the last feedback run, if that was the last run and the model adapts."""
    recent, at_hand = _recent_runs(visit), visit.learning.calibration
    recipe = at_hand.model.recipe if at_hand else visit.recipe
    is_feedback = recent and recent[-1].kind is RunKind.FEEDBACK
    unlearnt = is_feedback and not visit.learning.has_learnt(recent[-1])
    # A replay's next run may hold the same trials; and feedback alone makes a poor model.
    may_learn = not visit.rig.replayed and any(r.kind is RunKind.CALIBRATION for r in recent)
    if not (unlearnt and may_learn and recipe.adapts and visit.preferences.adapt):
        return None
    return TrainingPlan(
        *(recent[-1:], visit.preferences.excluded, recipe, recent[:-1], True),
        hemisphere=visit.hemisphere,
        affected=visit.patient.affected_side,
    )


def _recent_runs(visit: "Visit") -> list[RunRecord]:
    runs = visit.registry.all_runs(visit.patient.id)
    return policy.recent_runs(runs, practice=visit.is_practice)
