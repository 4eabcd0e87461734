"""A visit's row in a sentence or two, for someone who knows nothing of EEG. Light to import."""

from collections.abc import Mapping
from typing import Any

from miapp.storage.record.records import SHAM
from miapp.storage.record.wellbeing import PAIN_FIRST, TOO_MUCH, on_the_scale

Row = Mapping[str, Any]
NOT_THE_RESULT = (
    "Accuracy is how often one cued movement was told from another. It does not move the hand, "
    "and can be high when few tries did."
)


def counted(count: int, one: str, many: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count} {many or one + 's'}"


def tries(count: int) -> str:
    return counted(count, "try", "tries")


def result_in_words(row: Row) -> str:
    words = _result(row)
    if watched := row["watched_tries"]:
        words += f" The patient watched {counted(watched, 'movement')}, unearned."
    if row["practice"]:
        words = f"Practice, not the patient's EEG. {words}"
    if row["problems"]:
        words += " Some of the record is missing or damaged."
    return words


def felt_in_words(worst: Row) -> str:
    """`worst` has an answer, or None, for each question."""
    rated = [f"{q} {on_the_scale(worst[q])}" for q in PAIN_FIRST if worst[q] is not None]
    return f"At worst, {' and '.join(rated)}." if rated else "Pain and tiredness were not rated."


def is_too_much(worst: Row) -> bool:
    return any((worst[question] or 0) >= TOO_MUCH for question in PAIN_FIRST)


def _result(row: Row) -> str:
    if row["activations"] is None:
        return f"{_cued(row)}. The result is concealed until unblinding."
    if row["feedback"] == SHAM:
        return f"{_cued(row)} with sham feedback, which did not follow the patient."
    if row["tries"]:
        whose = "" if row["affected_tries"] is None else "affected_"
        hand = f"affected {row['affected_side']} hand" if whose else "hand"
        moved = f"The {hand} moved in {row[f'{whose}hits']} of {tries(row[f'{whose}tries'])}."
        return f"{moved} {luck_in_words(row['hits_beyond_chance'])}"
    if row["live_accuracy"] is not None:
        right = f"{row['live_accuracy']:.0%} of {row['live_n_trials']} trials were read correctly."
        return f"{right} {luck_in_words(row['live_above_chance'])}"
    for figure in row["figures"]:
        if figure["kind"] == "calibration":
            detected = figure["hits_beyond_chance"]
            passes = figure["above_chance"] if detected is None else detected
            if not passes:
                return "The calibration did not pass, and no feedback was earned."
    return "No feedback was earned."


def _cued(row: Row) -> str:
    own = row["affected_tries_cued"]
    return f"{tries(own)} of the affected hand" if own else tries(row["tries_cued"])


def luck_in_words(is_beyond_chance: bool) -> str:
    return "That is beyond chance." if is_beyond_chance else "That could be luck."
