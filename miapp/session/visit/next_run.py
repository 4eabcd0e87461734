"""What a visit's next run would be, and what stands in its way. Nothing here starts one."""

import random
from dataclasses import replace

from miapp.decoding.model import Model
from miapp.decoding.untrained import untrained_model
from miapp.eeg.markers import class_order
from miapp.errors import MiappError
from miapp.evaluation.stopping import DetectionStop, EarlyStop
from miapp.language import listed, tr
from miapp.language.names import class_name
from miapp.language.speaking import current
from miapp.protocol.course_plan import CoursePlan
from miapp.protocol.protocol import EARNED, REST
from miapp.protocol.timeline import Timeline, follow_recording
from miapp.session import policy
from miapp.session.feedback.earned import EarnedFeedback
from miapp.session.feedback.feedback import Feedback
from miapp.session.rig.arming import Grounds
from miapp.session.run.evidence import Evidence
from miapp.session.visit import teaching
from miapp.session.visit.visit import Visit
from miapp.stimulus.messages import Appearance
from miapp.storage.folder import VOICES
from miapp.storage.record.purpose import purpose_of_next_run
from miapp.storage.record.records import SHAM, Purpose, RunKind, from_plain


def purpose(visit: Visit, kind: RunKind) -> Purpose:
    return purpose_of_next_run(
        visit.registry,
        visit.patient,
        kind,
        practice=visit.is_practice,
        wants_sham=visit.preferences.sham,
    )


def plan(visit: Visit) -> CoursePlan | None:
    """None too for a replay, which has one feedback run."""
    stored = visit.preferences.plan
    return from_plain(CoursePlan, stored) if stored and not visit.rig.replayed else None


def planned_calibration_runs(visit: Visit) -> int:
    return max(len(visit.rig.replayed) - 1, 1) if visit.rig.replayed else visit.protocol.runs


def timeline(visit: Visit, kind: RunKind) -> Timeline:
    """A replay's last file is its feedback run."""
    if replayed := visit.rig.replayed:
        next_file = len(visit.counted_runs(kind)) % planned_calibration_runs(visit)
        file = len(replayed) - 1 if kind is RunKind.FEEDBACK else next_file
        return follow_recording(file, replayed[file])
    protocol, side = visit.protocol, visit.patient.affected_side
    labels, rng = protocol.labels(side), random.Random()
    if kind is RunKind.CALIBRATION:
        return protocol.timeline(labels, protocol.trials, rng, protocol.catch_trials)
    count, at_hand = protocol.feedback_trials, visit.learning.calibration
    if protocol.feedback != EARNED or (at_hand and not policy.is_earned(protocol, at_hand.model)):
        return protocol.timeline(labels, count, rng)  # class against class needs them balanced
    return protocol.timeline(labels, count, rng, protocol.feedback_catch_trials, favoured=side)


def appearance(visit: Visit, n_screens: int) -> Appearance:
    settings, preferences = visit.registry.settings(), visit.preferences
    video = visit.registry.patient_folder(visit.patient.id) / preferences.video
    return Appearance(
        full_screen=n_screens > 1 if settings.screen < 0 else settings.full_screen,
        language=visit.patient.language,
        operators_language=current(),
        centred=preferences.centred,
        affected=visit.patient.affected_side,
        show_bar=preferences.show_bar,
        move_hand=preferences.move_hand,
        spoken=preferences.spoken,
        photodiode=settings.photodiode,
        voices=visit.registry.folder / VOICES,
        movement=teaching.movement(visit),
        skin=preferences.skin,
        video=video if preferences.video else None,
        video_hand=preferences.video_hand,
    )


def first_model(visit: Visit) -> Model:
    """One that needs no calibration. Raises why there is none for this cap and protocol."""
    cues = timeline(visit, RunKind.CALIBRATION)
    imagery_s = min((trial.imagery_s for trial in cues.trials), default=0)
    model = untrained_model(
        _channels(visit),
        visit.amplifier.sfreq,
        _classes(cues),
        imagery_s,
        visit.recipe,
        visit.hemisphere,
    )
    if REST in cues.labels and not policy.is_earned(visit.protocol, model):
        raise MiappError(tr("Only earned feedback can be given in a rest."), tr("Calibrate first."))
    return model


def feedback(visit: Visit) -> Feedback:
    """From the model at hand. Raises what stands in the way of it, an override aside."""
    learning = visit.learning
    learning.drop_if_withdrawn()
    if learning.calibration is None:
        raise MiappError(tr("There is no model yet."), tr("Calibrate and train first."))
    learning.check_device()
    model, cues = learning.calibration.model, timeline(visit, RunKind.FEEDBACK)
    known, why = set(model.classes), purpose(visit, RunKind.FEEDBACK)
    if policy.is_earned(visit.protocol, model):
        known.add(REST)
    elif why.trial:
        raise MiappError(
            tr("A controlled trial needs earned feedback, which its sham arm replays."),
            tr("Choose a protocol with earned feedback, and a model with a detector."),
        )
    if unknown := sorted(set(cues.labels) - known):
        raise MiappError(
            tr(
                "The protocol cues {classes}, which the model has not learnt.",
                classes=listed(map(class_name, unknown)),
            ),
            tr("Choose the protocol that it was calibrated with, or calibrate again."),
        )
    trained_on = learning.plan.runs if learning.plan else ()
    knows_todays_cap = any(run in trained_on for run in visit.runs())
    realign = visit.preferences.adapt and not knows_todays_cap
    return feedback_from(visit, model, cues, why, realign=realign)


def feedback_from(
    visit: Visit, model: Model, cues: Timeline, why: Purpose, *, realign: bool
) -> Feedback:
    visit.amplifier.check_fast_enough()
    preferences = replace(visit.preferences, sham=why.arm == SHAM)
    if not policy.is_earned(visit.protocol, model):
        return Feedback(model, visit.amplifier, preferences, realign=realign)
    movements = class_order([label for label in cues.labels if label != REST])
    given = EarnedFeedback(model, visit.amplifier, preferences, movements, realign=realign)
    if (side := why.affected_side) is not None and side in movements:
        # That hand's verdict rests on its own rests, so it gets most of them.
        given.score_rests_as([side, side, *movements])
    return given


def grounds(visit: Visit, given: Feedback | None = None) -> Grounds:
    """Those of the next feedback run, for an arming or an override."""
    given, why = given or feedback(visit), purpose(visit, RunKind.FEEDBACK)
    return Grounds(
        patient_id=why.patient_id,
        affected_side=why.affected_side,
        day=visit.registry.now().date(),
        amplifier=visit.amplifier,
        link=visit.amplifier.link,
        is_practice=why.practice,
        objections=policy.objections(visit.doubt, given.dead_electrodes()),
        movements=given.movements or tuple(name for name in given.classes if name != REST),
        is_earned=given.kind == EARNED,
        is_sham=None if why.trial else why.arm == SHAM,
    )


def evidence(visit: Visit, cues: Timeline) -> Evidence | None:
    """Of what the feedback will rest on. Without cued rests, detection has no exact test."""
    amplifier, channels, recipe = visit.amplifier, _channels(visit), visit.recipe
    rule: DetectionStop | EarlyStop
    if visit.protocol.feedback == EARNED and REST in cues.labels:
        side = visit.patient.affected_side if visit.patient.affected_side in cues.labels else None
        rule = DetectionStop(recipe, channels, amplifier.sfreq, visit.hemisphere, side)
    elif visit.protocol.feedback == EARNED or visit.protocol.catch_trials:
        return None
    elif visit.patient.affected_side in cues.labels and len({*cues.labels} - {REST}) > 1:
        return None  # the good hand alone would tell the classes apart
    else:
        rule = EarlyStop(recipe, channels, amplifier.sfreq, _classes(cues))
    return Evidence(recipe, amplifier, channels, rule)


def _channels(visit: Visit) -> list[str]:
    return [name for name in visit.amplifier.channels if name not in visit.preferences.excluded]


def _classes(cues: Timeline) -> tuple[str, ...]:
    """Those that a method tells apart: catch trials are one only beside a lone movement."""
    own = class_order([trial.label for trial in cues.trials if not trial.catch])
    return own if len(own) > 1 else class_order(cues.labels)
