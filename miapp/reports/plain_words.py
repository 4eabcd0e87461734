"""A visit's row in a sentence or two, for someone who knows nothing of EEG. Light to import."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from miapp.evaluation.detection import moved_in_words
from miapp.language import Text, sentences, tr, tr_plural
from miapp.language.text import said
from miapp.storage.record.records import SHAM
from miapp.storage.record.wellbeing import PAIN_FIRST, TOO_MUCH, on_the_scale

if TYPE_CHECKING:
    from miapp.language.language import Language

Row = Mapping[str, Any]
NOT_THE_RESULT = tr(
    "Accuracy is how often one cued movement was told from another. It does not move the hand, "
    "and can be high when few tries did."
)


def tries(count: int) -> str:
    return tr_plural("{count} try", "{count} tries", count)


def edited(words: str, edit: Callable[[str], str]) -> str:
    """Cut or trimmed in whichever language it is shown."""
    return Text(edit(words), partial(_say_edited, words, edit))


def _say_edited(words: str, edit: Callable[[str], str], language: "Language") -> str:
    return edit(said(words, language))


def result_in_words(row: Row) -> str:
    watched = tr_plural(
        "The patient watched {count} movement, unearned.",
        "The patient watched {count} movements, unearned.",
        row["watched_tries"],
    )
    return sentences(
        tr("Practice, not the patient's EEG.") if row["practice"] else "",
        _result(row),
        watched if row["watched_tries"] else "",
        tr("Some of the record is missing or damaged.") if row["problems"] else "",
    )


def felt_in_words(worst: Row) -> str:
    """`worst` has an answer, or None, for each question."""
    rated = {q: on_the_scale(worst[q]) for q in PAIN_FIRST if worst[q] is not None}
    if "pain" in rated and "tiredness" in rated:
        return tr("At worst, pain {pain} and tiredness {tiredness}.", **rated)
    if "pain" in rated:
        return tr("At worst, pain {pain}.", **rated)
    if "tiredness" in rated:
        return tr("At worst, tiredness {tiredness}.", **rated)
    return tr("Pain and tiredness were not rated.")


def is_too_much(worst: Row) -> bool:
    return any((worst[question] or 0) >= TOO_MUCH for question in PAIN_FIRST)


def _result(row: Row) -> str:
    if row["activations"] is None:
        # Translators: {tries} is such as "20 tries of the affected hand".
        return tr("{tries}. The result is concealed until unblinding.", tries=cued_in_words(row))
    if row["feedback"] == SHAM:
        # Translators: {tries} is such as "20 tries of the affected hand".
        return tr(
            "{tries} with sham feedback, which did not follow the patient.",
            tries=cued_in_words(row),
        )
    if row["tries"]:
        moved = moved_in_words(None, row["hits"], row["tries"])
        if row["affected_tries"] is not None:
            moved = moved_in_words(
                row["affected_side"], row["affected_hits"], row["affected_tries"]
            )
        return sentences(moved, luck_in_words(row["hits_beyond_chance"]))
    if row["live_accuracy"] is not None:
        right = tr_plural(
            "{accuracy:.0%} of {count} trial was read correctly.",
            "{accuracy:.0%} of {count} trials were read correctly.",
            row["live_n_trials"],
            accuracy=row["live_accuracy"],
        )
        return sentences(right, luck_in_words(row["live_above_chance"]))
    for figure in row["figures"]:
        if figure["kind"] == "calibration":
            detected = figure["hits_beyond_chance"]
            passes = figure["above_chance"] if detected is None else detected
            if not passes:
                return tr("The calibration did not pass, and no feedback was earned.")
    return tr("No feedback was earned.")


def cued_in_words(row: Row) -> str:
    if own := row["affected_tries_cued"]:
        return tr_plural(
            "{count} try of the affected hand", "{count} tries of the affected hand", own
        )
    return tries(row["tries_cued"])


def luck_in_words(is_beyond_chance: bool) -> str:
    return tr("That is beyond chance.") if is_beyond_chance else tr("That could be luck.")
