"""What the patient was asked to do in a visit, and the practice in which they only watched."""

from collections.abc import Mapping, Sequence
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.language import joined, listed, sentences, tr
from miapp.protocol import markers
from miapp.protocol.lesson import ATTEMPT, IMAGINE
from miapp.stimulus.script import VIDEO

_TASKS = {IMAGINE: tr("asked to imagine"), ATTEMPT: tr("asked to attempt")}
_MOVEMENTS = {
    "open": tr("opening the hand"),
    "wrist": tr("lifting the wrist"),
    "cup": tr("grasping a cup"),
    VIDEO: tr("the video's movement"),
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
    """Of a visit's row or a course's dose; empty if it does not say."""
    if not (task := asked.get("task")):
        return ""
    movements = _movements(asked)
    if task == IMAGINE and movements:
        words = [tr("The patient was asked to imagine this: {movements}.", movements=movements)]
    elif task == ATTEMPT and movements:
        words = [tr("The patient was asked to attempt this: {movements}.", movements=movements)]
    elif task == IMAGINE:
        words = [tr("The patient was asked to imagine the movement.")]
    elif task == ATTEMPT:
        words = [tr("The patient was asked to attempt the movement.")]
    else:
        words = [
            tr(
                "The patient was asked to imagine the movement in some runs, and to attempt it in "
                "others."
            )
        ]
        if movements:
            words.append(tr("Movement: {movements}.", movements=movements))
    if hold_s := asked.get("hold_s"):
        words.append(tr("It was to be held for {seconds} s.", seconds=hold_s))
    return sentences(*words)


def asked_in_short(metadata: Mapping[str, Any]) -> str:
    """A remark on one run; empty if its file does not say."""
    if not (task := metadata.get("task")):
        return ""
    words = joined(": ", filter(None, [_TASKS.get(task, task), _movements(metadata)]))
    if hold_s := metadata.get("hold_s"):
        return listed([words, tr("to be held for {seconds} s", seconds=hold_s)])
    return words


def _movements(asked: Mapping[str, Any]) -> str:
    names = filter(None, (asked.get("movement") or "").split(", "))
    return listed((_MOVEMENTS.get(name, name) for name in names), "and")
