"""The kinds of simulated patient, for the commands and the app's list. Light to import."""

from miapp.language import tr

KINDS = {
    "typical": tr("Imagines every movement"),
    "idle-left": tr("No imagery of the left hand"),
    "idle-right": tr("No imagery of the right hand"),
    "onlooker": tr("Watches and grows drowsy, but imagines nothing"),
    "bilateral": tr("The rhythm weakens on both sides alike"),
    "stimulated": tr("Answers the moving hand, with artefact"),
}
IDLE_SIDES = {"idle-left": "left", "idle-right": "right"}
