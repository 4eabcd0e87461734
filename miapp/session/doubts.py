"""What is said of a model that would not train the affected hand, for each side."""

from miapp.language import tr

WOULD_BE_NOISE = {
    "left": tr("Feedback for the affected left hand would be noise."),
    "right": tr("Feedback for the affected right hand would be noise."),
}
TESTED_TOGETHER = {
    "left": tr(
        "It was tested on both hands together, which says nothing of the affected left hand."
    ),
    "right": tr(
        "It was tested on both hands together, which says nothing of the affected right hand."
    ),
}
NEVER_CUED = {
    "left": tr("This protocol never cues the affected left hand."),
    "right": tr("This protocol never cues the affected right hand."),
}
NOT_TESTED = {
    "left": tr("It was not tested on the affected left hand."),
    "right": tr("It was not tested on the affected right hand."),
}
NOT_DETECTED = {
    "left": tr(
        "Imagery of the affected left hand is not detected, and the other classes alone can give a "
        "high accuracy."
    ),
    "right": tr(
        "Imagery of the affected right hand is not detected, and the other classes alone can give "
        "a high accuracy."
    ),
}
