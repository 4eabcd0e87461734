"""What the patient was asked to do in a visit, and the practice in which they only watched."""

from collections.abc import Mapping, Sequence
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.protocol.lesson import ATTEMPT, IMAGINE
from miapp.stimulus.limbs import MOVEMENTS

HOLDS = "affected_holds_s"
_DONE = {IMAGINE: "imagined", ATTEMPT: "attempted"}


def asked_numbers(runs: Sequence[Recording], watched: Sequence[Recording]) -> dict[str, Any]:
    """`watched` are among `runs`. The released versions asked for imagery, and stored no movement."""
    facts = [run.metadata for run in runs]
    return {
        "task": ", ".join(dict.fromkeys(run.get("task", IMAGINE) for run in facts)),
        "movement": ", ".join(dict.fromkeys(run["movement"] for run in facts if "movement" in run)),
        "hold_s": max((run.get("hold_s", 0) for run in facts), default=0),
        "watched_tries": sum(len(stored_outcomes(run)) for run in watched),
    }


def holds(feedback_runs: Sequence[tuple[Recording, str | None]]) -> list[float]:
    """Of runs, each with its affected side: how long that hand was held in each try, if earned."""
    return [
        round(outcome.held_s, 2)
        for run, side in feedback_runs
        for outcome in stored_outcomes(run)
        if outcome.label == side and outcome.activated is not None
    ]


def asked_in_words(metadata: Mapping[str, Any]) -> str:
    """Of one run; empty for one that did not store it."""
    if "task" not in metadata:
        return ""
    movement = MOVEMENTS.get(metadata.get("movement", ""), "the video's movement").lower()
    words = f"{_DONE.get(metadata['task'], metadata['task'])}: {movement}"
    return f"{words}, to be held {metadata['hold_s']} s" if metadata.get("hold_s") else words
