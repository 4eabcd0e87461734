"""Which of a patient's runs a visit trains on."""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict, replace

from miapp.acquisition.outlet import BuiltInAmplifier
from miapp.errors import MiappError
from miapp.evaluation.stopping import DetectionStop
from miapp.session import policy
from miapp.session.visit.training import TrainingPlan
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import RunKind, RunRecord


def training_plan(visit: Visit) -> TrainingPlan:
    """This visit's calibration runs, and the past runs that were chosen or that `auto` adds."""
    todays = visit.counted_runs(RunKind.CALIBRATION) or visit.runs(RunKind.CALIBRATION)
    wanted = {run.id for run in todays} | visit.chosen_runs
    runs = [run for run in visit.registry.all_runs(visit.patient.id) if run.id in wanted]
    plan = TrainingPlan(
        runs=runs,
        excluded=visit.preferences.excluded,
        recipe=visit.recipe,
        hemisphere=visit.hemisphere,
        affected=visit.patient.affected_side,
    )
    if visit.is_auto and visit.preferences.use_earlier_visits and not visit.chosen_runs:
        today = {run.id for run in visit.runs()}
        plan = replace(plan, earlier=[r for r in _recent_runs(visit) if r.id not in today])
    evidence = visit.evidence.get(runs[0].id) if len(runs) == 1 else None
    # Its score says nothing of a model with another method, side, trials or channels.
    if (
        evidence is not None
        and not runs[0].overruled
        and evidence.speaks_for(plan.recipe, plan.excluded, plan.detecting)
    ):
        if isinstance(evidence.rule, DetectionStop):
            return replace(plan, detection_p=evidence.p_value)
        return replace(plan, classes_p=evidence.p_value)
    return plan


def plan_after_feedback(visit: Visit) -> TrainingPlan | None:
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
        runs=recent[-1:],
        excluded=visit.preferences.excluded,
        recipe=recipe,
        earlier=recent[:-1],
        score_earlier=True,
        hemisphere=visit.hemisphere,
        affected=visit.patient.affected_side,
    )


def set_up_as_last_time(
    visit: Visit, offered: Sequence[BuiltInAmplifier], *, learn_aside: bool = False
) -> None:
    """Connect the patient's last amplifier and take up the last model. Blocks for seconds.

    A last run that is still to be learnt from takes longer, unless that is done aside.
    """
    visit.follow_the_day()
    visit.preferences = visit.registry.preferences(visit.patient.id)
    visit.rig.connect_again(visit.preferences.device, offered)
    visit.learning.use_last_model()
    if not learn_aside:
        learn_from_last_run(visit)
    elif plan := plan_after_feedback(visit):
        visit.learning.start(plan, may_fail=True)


def learn_from_last_run(visit: Visit) -> None:
    """Blocks for seconds. Done as a visit is finished, it spares the next one the wait."""
    visit.learning.cancel_update()
    if plan := plan_after_feedback(visit):
        with contextlib.suppress(MiappError):  # then the stored model serves as it is
            visit.learning.train_here(plan)


def retrain_with_detector(visit: Visit) -> None:
    """Chooses the runs that an old model came from, and a protocol with earned feedback."""
    runs = [run for run in visit.registry.all_runs(visit.patient.id) if run.may_teach]
    runs = [run for run in runs if run.purpose.practice == visit.is_practice] or runs
    calibrations = [run for run in runs if run.kind is RunKind.CALIBRATION] or runs
    visit.chosen_runs = {r.id for r in calibrations if r.visit_id == calibrations[-1].visit_id}
    if (at_hand := visit.learning.calibration) is not None:
        recipe = at_hand.model.recipe
        visit.prefer(method=recipe.method, method_settings=dict(recipe.settings))
    visit.prefer(protocol=asdict(visit.protocol.earned()))


def _recent_runs(visit: Visit) -> list[RunRecord]:
    runs = visit.registry.all_runs(visit.patient.id)
    return policy.recent_runs(runs, practice=visit.is_practice)
