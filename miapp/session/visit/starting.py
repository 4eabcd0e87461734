"""Starting a run: its purpose is settled and stored, then its thread begins."""

import contextlib
from dataclasses import asdict, dataclass, replace
from typing import Any

from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.language import sentences, tr
from miapp.protocol.lesson import lesson_parts
from miapp.protocol.timeline import Timeline, watched_practice
from miapp.session.feedback.earned import EarnedFeedback
from miapp.session.feedback.feedback import BASELINE_S, Feedback
from miapp.session.feedback.sham import arm_of_next_run
from miapp.session.rig.arming import Grounds
from miapp.session.run.evidence import Evidence
from miapp.session.run.run import Run
from miapp.session.visit import next_run, teaching
from miapp.session.visit.lesson import Lesson
from miapp.session.visit.visit import Visit
from miapp.storage.folder import check_room
from miapp.storage.models import MODEL_SUFFIX, save_model
from miapp.storage.record.records import Purpose, RunKind, RunRecord
from miapp.storage.record.reviews import check_reviewed

_SPARE_BYTES = 50e6


@dataclass(frozen=True)
class Override:
    """The operator's reason for going on against the objections in `grounds`, and no others."""

    reason: str
    grounds: Grounds


class NeedsOverride(MiappError):
    pass


def start_calibration(visit: Visit) -> None:
    _get_ready(visit)
    visit.rig.stimulator.confirm(None)
    purpose = next_run.purpose(visit, RunKind.CALIBRATION)
    timeline = next_run.timeline(visit, RunKind.CALIBRATION)
    feedback = evidence = None
    if visit.preferences.feedback_at_once and not (visit.preferences.sham or purpose.trial):
        with contextlib.suppress(MiappError):  # the page has said that it is not on offer
            model = next_run.first_model(visit)
            feedback = next_run.feedback_from(visit, model, timeline, purpose, realign=True)
    if visit.is_auto and visit.preferences.end_early and not visit.rig.replayed:
        evidence = next_run.evidence(visit, timeline)
    record = _start(visit, RunKind.CALIBRATION, purpose, timeline, feedback, evidence=evidence)
    if evidence is not None:
        visit.evidence[record.id] = evidence
    if feedback is not None:  # kept beside the run, so that it can be replayed
        unscored = Calibration(feedback.model, None, tr("not tested"))
        save_model(unscored, record.path.with_suffix(MODEL_SUFFIX))


def start_feedback(visit: Visit, override: Override | None = None) -> None:
    """A run that was meant to stimulate, and no longer may, is not started."""
    _get_ready(visit)
    feedback, learning, stimulator = next_run.feedback(visit), visit.learning, visit.rig.stimulator
    purpose, grounds = next_run.purpose(visit, RunKind.FEEDBACK), next_run.grounds(visit, feedback)
    was_armed = stimulator.armed is not None
    stimulator.confirm(grounds)
    objections, armed = grounds.objection_words, stimulator.armed
    if objections and (override is None or not override.grounds.covers(grounds)):
        raise NeedsOverride(
            sentences(tr("This model is no better than chance here, or cannot work."), *objections),
            tr("Or give a reason to go on all the same."),
        )
    if was_armed and armed is None and stimulator.disarmed is not None:
        raise MiappError(
            stimulator.disarmed.reason, tr("Arm the trigger again, or go on without it.")
        )
    details = {
        "model": learning.record.path.name if learning.record else None,
        "override": override.reason if override and objections else None,
        "objections": objections,
        "trigger": armed and armed.facts(),
        "hold_s": visit.hold_s,
    }
    timeline = next_run.timeline(visit, RunKind.FEEDBACK)
    if isinstance(feedback, EarnedFeedback) and learning.calibration is not None:
        arm = arm_of_next_run(visit.registry, purpose, learning.calibration, cues=timeline.labels)
        feedback.take_arm(arm)
        details |= arm.facts
    _start(visit, RunKind.FEEDBACK, purpose, timeline, feedback, details=details, grounds=grounds)
    if not visit.preferences.sham_lasts:
        visit.prefer(sham=False)


def start_watched_practice(visit: Visit) -> None:
    """It has neither feedback nor grounds, so it can earn nothing and fire nothing."""
    _get_ready(visit)
    visit.rig.stimulator.confirm(None)
    if visit.rig.replayed:
        raise MiappError(tr("A replayed file has cues of its own."), tr("Connect an amplifier."))
    purpose = next_run.purpose(visit, RunKind.WATCHED)
    _start(visit, RunKind.WATCHED, purpose, watched_practice(teaching.watched_limb(visit)), None)


def start_lesson(visit: Visit) -> Lesson:
    _get_ready(visit)
    visit.rig.stimulator.confirm(None)
    parts = lesson_parts(teaching.cues(visit), visit.patient.affected_side)
    return Lesson(visit.rig.window, parts, visit.amplifier.speed, visit.preferences.task)


def _get_ready(visit: Visit) -> None:
    visit.follow_the_day()
    if visit.run_record is not None:
        raise MiappError(tr("A run is being recorded."), tr("Stop it first."))
    check_reviewed(visit.registry, visit.patient.id)
    if visit.amplifier.problem:
        raise MiappError(visit.amplifier.problem, tr("Check its power and its program."))
    visit.take_up_amplifier(keep_channels=True)  # it may have been connected for someone else


def _start(
    visit: Visit,
    kind: RunKind,
    purpose: Purpose,
    timeline: Timeline,
    feedback: Feedback | None,
    *,
    details: dict[str, Any] | None = None,
    grounds: Grounds | None = None,
    evidence: Evidence | None = None,
) -> RunRecord:
    amplifier, rig, registry = visit.amplifier, visit.rig, visit.registry
    if not timeline.trials:
        raise MiappError(
            tr("This replayed file has no cues."), tr("Check the mapping of its events.")
        )
    if feedback is not None and feedback.wants_baseline and not rig.replayed:
        timeline = replace(timeline, baseline_s=max(timeline.baseline_s, BASELINE_S))
    # Twice the planned length, for pauses and repeated trials.
    size = 2 * timeline.duration_s * amplifier.sfreq * (4 * amplifier.stream.n_channels + 18)
    check_room(registry.folder, size + _SPARE_BYTES)
    record = registry.add_run(visit.entered(), kind, purpose)
    metadata = {
        "kind": kind,
        "practice": purpose.practice,
        "protocol": None if rig.replayed else asdict(visit.protocol),
        "task": visit.preferences.task,
        "movement": teaching.movement(visit),
        "planned_trials": len(timeline.trials),
        "excluded": visit.preferences.excluded,
        "cue_offset_ms": rig.device.cue_offset_ms,
        **(feedback.settings() if feedback else {}),
        **(details or {}),
    }
    try:
        visit.run = Run(
            rig, record, timeline, metadata, feedback=feedback, grounds=grounds, evidence=evidence
        )
    except MiappError:
        registry.forget_run(record)
        raise
    visit.run_record = record
    visit.learning.cancel_update()  # a run keeps its model, and needs the processor
    return record
