"""What may start, fire, be learnt from, be pooled, or become the last set-up.

Pages ask here, and hold no such rule themselves. What makes runs alike is `assessment.Conditions`.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from miapp.acquisition.practice import device_of, practice_of
from miapp.decoding.model import Model
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.assessment import cued_classes
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.detection import Detection
from miapp.formats.runfile.layout import TRIAL
from miapp.language import listed, recognised, sentences, tr
from miapp.protocol.protocol import EARNED, Protocol
from miapp.session import doubts
from miapp.session.rig.arming import Arming, Grounds
from miapp.storage.record.records import ModelRecord, Preferences, RunKind, RunRecord, VisitRecord

_EARLIER_RUNS, _EARLIER_CALIBRATIONS = 6, 2
_COST_OF_A_TRY = 4
_SET_UP = ("device", "practice", "excluded", "protocol", "method", "method_settings")
CALIBRATE_AGAIN = tr("Record another calibration run, or offer watched practice.")


def is_earned(protocol: Protocol, model: Model) -> bool:
    """Otherwise the feedback is class against class, which is all that an old model can give."""
    return protocol.feedback == EARNED and model.detector is not None


def doubt(calibration: Calibration, protocol: Protocol, side: str | None) -> str | None:
    """Why this model's feedback might not follow the imagery of the affected `side`, if so."""
    if calibration.motor.is_motor is False:
        return calibration.motor.words
    found = calibration.detection and calibration.detection.for_side(side)
    if found and (words := _passing_over_affected_hand(found, protocol)):
        return words
    if found and found.affected and found.detected_instead:
        return sentences(doubts.WOULD_BE_NOISE[found.affected], CALIBRATE_AGAIN)
    if not is_earned(protocol, calibration.model):
        passes = calibration.score is not None and calibration.score.above_chance
    elif side and hides_affected_hand(calibration, side):
        return sentences(doubts.TESTED_TOGETHER[side], tr("Train it again from its runs."))
    else:
        passes = found is not None and found.passes
    return None if passes else sentences(tr("Feedback from it would be noise."), CALIBRATE_AGAIN)


def hides_affected_hand(calibration: Calibration, side: str | None) -> bool:
    """Whether it is a model of the second format, which pooled that hand with other movements."""
    detector, found = calibration.model.detector, calibration.detection
    return bool(detector and side in detector.movements and found and not found.by_movement)


def _passing_over_affected_hand(found: Detection, protocol: Protocol) -> str | None:
    """How the protocol or the model's test would leave that hand out, if it would."""
    if (side := found.affected) is None:
        return None
    if side not in protocol.labels(side):
        remedy = tr("Choose one that does, or correct the side in the patient's details.")
        return sentences(doubts.NEVER_CUED[side], remedy)
    if not found.leading.tries:
        remedy = tr("Calibrate that hand, or correct the side in the patient's details.")
        return sentences(doubts.NOT_TESTED[side], remedy)
    if protocol.feedback != EARNED and found.others and not found.passes:
        return sentences(doubts.NOT_DETECTED[side], tr("Record another calibration run."))
    return None


def suits_affected_hand(calibration: Calibration, protocol: Protocol, side: str | None) -> bool:
    """Whether to offer that hand against rest: it is detected, though not told from the other."""
    detector, score = calibration.model.detector, calibration.score
    return bool(
        detector
        and side in detector.movements
        and len(detector.movements) > 1
        and len(protocol.classes) > 1
        and calibration.detection
        and calibration.detection.for_side(side).passes
        and not hides_affected_hand(calibration, side)
        and score
        and not score.above_chance
    )


def allowing_for_tries(calibration: Calibration, number: int) -> Calibration:
    """The second try on the same trials must be 4 times less likely by luck, the third 8 times.

    Dividing by the number of tries would not do: an operator stops at the first that passes.
    """
    if number == 1:
        return calibration
    factor, score, found = _COST_OF_A_TRY * (number - 1), calibration.score, calibration.detection
    return replace(
        calibration,
        score=score and replace(score, p_value=min(factor * score.p_value, 1.0)),
        detection=found and found.discounted(factor),
    )


def check_arming(arming: Arming, grounds: Grounds) -> None:
    """With or without a port, since the LSL trigger can drive a device too."""
    if grounds.is_practice and not arming.is_test:
        raise MiappError(
            tr(
                "“{device}” is not the patient's EEG, so it must not drive a device.",
                device=grounds.amplifier.stream.device,
            ),
            tr(
                "Connect the patient's amplifier, or arm the trigger as a test with nobody "
                "attached."
            ),
        )
    if arming.is_test and not grounds.is_practice:
        raise MiappError(
            tr("A test with nobody attached cannot use a patient's EEG."),
            tr("Connect the simulator."),
        )


def check_model(source: str, device: str, *, from_practice: bool, practice: bool) -> None:
    """A model from practice scores well, and must never pass for one of the patient."""
    if from_practice and (source != device or not practice):
        raise MiappError(
            tr(
                "The last model learnt from “{source}”, not from this patient's EEG.",
                source=recognised(source),
            ),
            tr("Calibrate with this amplifier."),
        )


def last_model(models: Sequence[ModelRecord], device: str, *, practice: bool) -> ModelRecord | None:
    """One from practice never hides the patient's own."""
    of_source = [m for m in models if practice and m.practice and m.device == device]
    return next(reversed(of_source or [m for m in models if not m.practice] or models), None)


def set_up_to_keep(stored: Preferences, wanted: Preferences) -> Preferences:
    """Practice never replaces a real set-up."""
    if wanted.practice and stored.device and not stored.practice:
        return replace(wanted, **{name: getattr(stored, name) for name in _SET_UP})
    return wanted


def goes_on(visit: VisitRecord, now: datetime) -> bool:
    """A new day is a new visit."""
    return visit.started.date() == now.date()


def recent_runs(runs: Sequence[RunRecord], *, practice: bool) -> list[RunRecord]:
    """A few, however long the course; always with the last calibrations, free of feedback."""
    runs = [run for run in runs if run.may_teach and run.practice == practice]
    calibrations = [run for run in runs if run.kind is RunKind.CALIBRATION]
    recent = (*runs[-_EARLIER_RUNS:], *calibrations[-_EARLIER_CALIBRATIONS:])
    return [run for run in runs if run in recent]


def why_not_pooled(run: Recording, newest: Recording) -> str | None:
    """Why it cannot be learnt from and scored together with the newest run, if it cannot."""
    if practice_of(run) != practice_of(newest):
        return tr("Practice and real EEG are never mixed.")
    if cued_classes(run) != cued_classes(newest):
        return tr("Runs with other classes than the newest are never pooled with it.")
    return None


def may_help(run: Recording, reference: Recording) -> bool:
    """Whether a run that nobody chose may be learnt from too.

    One with feedback may cue fewer of the classes, as the affected hand against rest does.
    """
    own, wanted = _cues(run), _cues(reference)
    if run.metadata.get("kind") == RunKind.FEEDBACK and own < wanted:
        is_alike = practice_of(run) == practice_of(reference)
    else:
        is_alike = own == wanted and not why_not_pooled(run, reference)
    # A replayed run may hold the very trials that are about to be tested.
    is_live = run.metadata.get("protocol") is not None
    return (
        is_live
        and is_alike
        and (device_of(run), run.sfreq) == (device_of(reference), reference.sfreq)
    )


def _cues(run: Recording) -> set[tuple[str, float]]:
    logged = [e.fields for e in run.log if e.kind == TRIAL and not e.fields.get("catch")]
    return {(trial["label"], trial["duration_s"]) for trial in logged}


def objections(doubt: str | None, dead: list[str]) -> dict[str, str]:
    """What a feedback run can start against only by a recorded override, by what it is about."""
    found = {"model": doubt} if doubt else {}
    for electrode in dead:
        found[electrode] = tr(
            "No signal comes from {electrodes}, which the model reads, so no trial will count. "
            "Mend that, or leave it out in the signal check.",
            electrodes=listed(dead),
        )
    return found
