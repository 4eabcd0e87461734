"""The kinds of simulated patient, for the commands and the app's list. Light to import."""

KINDS = {
    "typical": "Imagines every movement",
    "idle-left": "No imagery of the left hand",
    "idle-right": "No imagery of the right hand",
    "onlooker": "Watches and grows drowsy, but imagines nothing",
    "bilateral": "The rhythm weakens on both sides alike",
    "stimulated": "Answers the moving hand, with artefact",
}
IDLE_SIDES = {"idle-left": "left", "idle-right": "right"}
