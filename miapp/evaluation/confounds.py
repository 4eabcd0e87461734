"""What would make a cross-validated score too good, whatever the method."""

import numpy as np

from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.copies import originals, same_spectrum
from miapp.language import tr, tr_plural


def refuse_repeats(trials: Trials) -> None:
    """A copy of a run counts even if it was converted to another format, or replayed."""
    runs = trials.runs[same_spectrum(trials)]
    if len(across := runs[runs[:, 0] != runs[:, 1]]):
        first, second = sorted(across[0] + 1)
        raise MiappError(
            tr(
                "Runs {first} and {second} hold the same trials, so the model would be tested on "
                "what it had learnt.",
                first=first,
                second=second,
            ),
            tr("Give each recording once."),
        )


def order_notes(trials: Trials) -> tuple[str, ...]:
    """Cautions for trials that repeat each other, or whose place tells their class."""
    separate = len(set(originals(trials).tolist()))
    copies = (
        tr_plural(
            "The {trials} trials hold only {count} separate piece of EEG: the others overlap it, "
            "or are near copies. Each piece is kept in one fold, and scored once.",
            "The {trials} trials hold only {count} separate pieces of EEG: the others overlap "
            "these, or are near copies. Each piece is kept in one fold, and scored once.",
            separate,
            trials=len(trials),
        ),
    )
    return (copies if separate < len(trials) else ()) + _by_place(trials)


def _by_place(trials: Trials) -> tuple[str, ...]:
    if len({frozenset(trials.labels[trials.runs == run]) for run in set(trials.runs)}) > 1:
        return (
            tr(
                "The runs hold different classes, so whatever tells the runs apart raises the "
                "score. "
                "Only the permutation test allows for that."
            ),
        )
    if np.sum(trials.labels[1:] != trials.labels[:-1]) < len(trials.classes):
        return (
            tr(
                "The trials come class by class. If they were recorded in that order, any slow "
                "change in the signal raises the score; cue the classes in random order."
            ),
        )
    return ()
