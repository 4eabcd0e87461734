"""The script's sentences, by the movement of the hand and the limb."""

from miapp.language import tr_context
from miapp.protocol import markers
from miapp.protocol.protocol import REST

VIDEO = "video"  # in place of a movement's name

IMAGINING = {
    ("open", "left"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you open the left hand, again and again. Feel it, but do not "
        "move.",
    ),
    ("open", "right"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you open the right hand, again and again. Feel it, but do not "
        "move.",
    ),
    ("open", "either"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you open the hand that the arrow points to, again and again. "
        "Feel it, but do not move.",
    ),
    ("wrist", "left"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you lift the left hand at the wrist, again and again. Feel it, "
        "but do not move.",
    ),
    ("wrist", "right"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you lift the right hand at the wrist, again and again. Feel "
        "it, but do not move.",
    ),
    ("wrist", "either"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you lift the hand that the arrow points to at the wrist, again "
        "and again. Feel it, but do not move.",
    ),
    ("cup", "left"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you grasp the cup with the left hand, again and again. Feel "
        "it, but do not move.",
    ),
    ("cup", "right"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you grasp the cup with the right hand, again and again. Feel "
        "it, but do not move.",
    ),
    ("cup", "either"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you grasp the cup with the hand that the arrow points to, "
        "again and again. Feel it, but do not move.",
    ),
    (VIDEO, "left"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you move the left hand as in the video, again and again. Feel "
        "it, but do not move.",
    ),
    (VIDEO, "right"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you move the right hand as in the video, again and again. Feel "
        "it, but do not move.",
    ),
    (VIDEO, "either"): tr_context(
        "read to the patient",
        "At the arrow, imagine that you move the hand that the arrow points to as in the video, "
        "again and again. Feel it, but do not move.",
    ),
    ("", "feet"): tr_context(
        "read to the patient",
        "At “Feet”, imagine that you lift both feet, again and again. Feel it, but do not move.",
    ),
    ("", "tongue"): tr_context(
        "read to the patient",
        "At “Tongue”, imagine that you move your tongue, again and again. Feel it, but do not "
        "move.",
    ),
}
ATTEMPTING = {
    ("open", "left"): tr_context(
        "read to the patient",
        "At the arrow, gently try to open the left hand, again and again, even if nothing moves.",
    ),
    ("open", "right"): tr_context(
        "read to the patient",
        "At the arrow, gently try to open the right hand, again and again, even if nothing moves.",
    ),
    ("open", "either"): tr_context(
        "read to the patient",
        "At the arrow, gently try to open the hand that the arrow points to, again and again, even "
        "if nothing moves.",
    ),
    ("wrist", "left"): tr_context(
        "read to the patient",
        "At the arrow, gently try to lift the left hand at the wrist, again and again, even if "
        "nothing moves.",
    ),
    ("wrist", "right"): tr_context(
        "read to the patient",
        "At the arrow, gently try to lift the right hand at the wrist, again and again, even if "
        "nothing moves.",
    ),
    ("wrist", "either"): tr_context(
        "read to the patient",
        "At the arrow, gently try to lift the hand that the arrow points to at the wrist, again "
        "and again, even if nothing moves.",
    ),
    ("cup", "left"): tr_context(
        "read to the patient",
        "At the arrow, gently try to grasp the cup with the left hand, again and again, even if "
        "nothing moves.",
    ),
    ("cup", "right"): tr_context(
        "read to the patient",
        "At the arrow, gently try to grasp the cup with the right hand, again and again, even if "
        "nothing moves.",
    ),
    ("cup", "either"): tr_context(
        "read to the patient",
        "At the arrow, gently try to grasp the cup with the hand that the arrow points to, again "
        "and again, even if nothing moves.",
    ),
    (VIDEO, "left"): tr_context(
        "read to the patient",
        "At the arrow, gently try to move the left hand as in the video, again and again, even if "
        "nothing moves.",
    ),
    (VIDEO, "right"): tr_context(
        "read to the patient",
        "At the arrow, gently try to move the right hand as in the video, again and again, even if "
        "nothing moves.",
    ),
    (VIDEO, "either"): tr_context(
        "read to the patient",
        "At the arrow, gently try to move the hand that the arrow points to as in the video, again "
        "and again, even if nothing moves.",
    ),
    ("", "feet"): tr_context(
        "read to the patient",
        "At “Feet”, gently try to lift both feet, again and again, even if nothing moves.",
    ),
    ("", "tongue"): tr_context(
        "read to the patient",
        "At “Tongue”, gently try to move your tongue, again and again, even if nothing moves.",
    ),
}
WATCHING = {
    ("open", "left"): tr_context(
        "read to the patient", "Watch the screen. It shows how to open the left hand."
    ),
    ("open", "right"): tr_context(
        "read to the patient", "Watch the screen. It shows how to open the right hand."
    ),
    ("wrist", "left"): tr_context(
        "read to the patient", "Watch the screen. It shows how to lift the left hand at the wrist."
    ),
    ("wrist", "right"): tr_context(
        "read to the patient", "Watch the screen. It shows how to lift the right hand at the wrist."
    ),
    ("cup", "left"): tr_context(
        "read to the patient", "Watch the screen. It shows how to grasp the cup with the left hand."
    ),
    ("cup", "right"): tr_context(
        "read to the patient",
        "Watch the screen. It shows how to grasp the cup with the right hand.",
    ),
    (VIDEO, "left"): tr_context(
        "read to the patient",
        "Watch the screen. It shows how to move the left hand as in the video.",
    ),
    (VIDEO, "right"): tr_context(
        "read to the patient",
        "Watch the screen. It shows how to move the right hand as in the video.",
    ),
    ("", "feet"): tr_context(
        "read to the patient", "Watch the screen. It shows how to lift both feet."
    ),
}
SCENES = {
    markers.TRIAL_START: tr_context(
        "read to the patient", "At the cross, look at it and keep still."
    ),
    REST: tr_context(
        "read to the patient", "At the ring, “Do nothing”: keep looking, and think of no movement."
    ),
    markers.RELAX: tr_context(
        "read to the patient",
        "At the waves, “Relax”: now you may blink and swallow. Keep your jaw loose.",
    ),
    "practice": tr_context(
        "read to the patient", "In this practice, the picture moves by itself. Go along with it."
    ),
}
