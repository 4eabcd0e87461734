"""What may start, and what may fire. Pages ask here, and hold no such rule themselves."""

from miapp.acquisition.practice import is_practice
from miapp.decoding.model import Model
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.protocol.protocol import EARNED, Protocol
from miapp.session.trigger import Arming

ADVICE = (
    "Record another calibration run, mend or add electrodes near C3 and C4, or remind the "
    "patient to feel the movement."
)


def is_earned(protocol: Protocol, model: Model) -> bool:
    """Otherwise the feedback is class against class, which is all that an old model can give."""
    return protocol.feedback == EARNED and model.detector is not None


def doubt(calibration: Calibration, protocol: Protocol) -> str | None:
    """Why this model's feedback might not follow the patient's imagery, if it might not."""
    if calibration.motor.is_motor is False:
        return calibration.motor.words
    if is_earned(protocol, calibration.model):
        passes = calibration.detection is not None and calibration.detection.passes
    else:
        passes = calibration.score is not None and calibration.score.above_chance
    return None if passes else f"Feedback from it would be noise. {ADVICE}"


def suits_affected_hand(calibration: Calibration, protocol: Protocol, side: str | None) -> bool:
    """Whether to offer that hand against rest: it is detected, though not told from the other."""
    detector, score = calibration.model.detector, calibration.score
    return bool(
        detector
        and side in detector.movements
        and len(detector.movements) > 1
        and len(protocol.classes) > 1
        and calibration.detection
        and calibration.detection.passes
        and score
        and not score.above_chance
    )


def check_arming(arming: Arming, device: str) -> None:
    if arming.port and is_practice(device) and not arming.is_test:
        raise MiappError(
            f"“{device}” is not the patient's EEG, so it must not drive a device.",
            "Connect the patient's amplifier, or arm the trigger as a test with nobody attached.",
        )
