"""What the patient was asked to do in a visit, and the practice in which they only watched."""

from collections.abc import Mapping, Sequence
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.protocol import markers
from miapp.protocol.lesson import IMAGINE
from miapp.stimulus.script import VIDEO

_MOVEMENTS = {
    "open": "opening the hand",
    "wrist": "lifting the wrist",
    "cup": "grasping a cup",
    VIDEO: "the video's movement",
}


def asked_numbers(runs: Sequence[Recording]) -> dict[str, Any]:
    """The released versions asked for imagery, and stored no movement."""
    facts = [run.metadata for run in runs]
    cues = [outcome.label for run in runs for outcome in stored_outcomes(run)]
    return {
        "task": ", ".join(dict.fromkeys(run.get("task", IMAGINE) for run in facts)),
        "movement": ", ".join(dict.fromkeys(run["movement"] for run in facts if "movement" in run)),
        "hold_s": max((run.get("hold_s", 0) for run in facts), default=0),
        "watched_tries": cues.count(markers.WATCHED),
    }


def asked_in_words(asked: Mapping[str, Any]) -> str:
    """Of a run's metadata or a visit's row; empty if it does not say."""
    if not asked.get("task"):
        return ""
    words = "asked to " + asked["task"].replace(", ", " and to ")
    if movements := asked.get("movement"):
        words += " " + " and ".join(_MOVEMENTS.get(name, name) for name in movements.split(", "))
    else:
        words += " the movement"
    return f"{words}, and to hold it for {asked['hold_s']} s" if asked.get("hold_s") else words
