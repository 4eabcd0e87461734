"""Dividing whole trials into folds, each of which is tested by a model of the others."""

from dataclasses import dataclass, replace

import numpy as np

from miapp.decoding.examples import FEWEST_PER_CLASS
from miapp.decoding.folds import fold_numbers
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.copies import originals
from miapp.evaluation.plan import DEFAULT_FOLDS
from miapp.language import tr, tr_plural
from miapp.language.names import class_name

TRAIN_ONLY, UNUSED = -1, -2  # in place of a fold
_FEWEST_TO_SCORE = 4
_HELD_OUT_SHARE = 1 / 3


class TooFewTrials(MiappError):
    """There may be enough trials to train, but not to cross-validate."""


@dataclass(frozen=True, eq=False)
class Split:
    scheme: str  # in plain words
    folds: np.ndarray  # (n_trials,) the fold in which each trial is tested
    # Trials that repeat an earlier one's EEG. They share its fold and are never tested, since
    # each would count as fresh evidence against chance.
    copies: np.ndarray | None = None

    @property
    def tested(self) -> np.ndarray:
        return (self.folds >= 0) & (True if self.copies is None else ~self.copies)

    @property
    def is_cross_validation(self) -> bool:
        return bool((self.folds >= 0).all())

    def parts(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each fold, the indices of its training trials and of its test trials."""
        used, folds = self.folds != UNUSED, self.folds
        return [
            (np.flatnonzero(used & (folds != fold)), np.flatnonzero(self.tested & (folds == fold)))
            for fold in np.unique(folds[self.tested])
        ]


def choose_split(trials: Trials, scheme: str = "auto", n_folds: int | None = None) -> Split:
    """`auto` leaves one run out where every run can be spared, and otherwise one block."""
    _check_counts(trials.labels)
    firsts, family = np.unique(originals(trials), return_inverse=True)
    if len(firsts) == len(trials):
        return _split(trials.labels, trials.runs, scheme, n_folds)
    for label in trials.classes:
        if (count := np.sum(trials.labels[firsts] == label)) < _FEWEST_TO_SCORE:
            raise TooFewTrials(
                tr_plural(
                    "The trials of “{cue}” overlap or are copies of each other, and hold only "
                    "{count} separate piece of EEG, too few to measure the accuracy.",
                    "The trials of “{cue}” overlap or are copies of each other, and hold only "
                    "{count} separate pieces of EEG, too few to measure the accuracy.",
                    int(count),
                    cue=class_name(label),
                ),
                tr("Use the original trials, each cut once, or record more."),
            )
    split = _split(trials.labels[firsts], trials.runs[firsts], scheme, n_folds)
    return replace(split, folds=split.folds[family], copies=firsts[family] != range(len(trials)))


def split_within(trials: Trials, held: Split, n_folds: int | None = None) -> Split:
    """Cross-validation that never touches the trials which `held` holds out."""
    free = held.folds < 0
    if not free.any():
        raise TooFewTrials(tr("Every trial is held out."), tr("Hold out fewer."))
    inner = choose_split(trials.subset(free), n_folds=n_folds)
    folds, copies = np.full(len(trials), UNUSED), np.zeros(len(trials), bool)
    folds[free], copies[free] = inner.folds, ~inner.tested
    return Split(
        tr("{way_of_testing}, among the training trials", way_of_testing=inner.scheme),
        folds,
        copies,
    )


def _check_counts(labels: np.ndarray) -> None:
    classes, counts = np.unique(labels, return_counts=True)
    if counts.min() < _FEWEST_TO_SCORE:
        raise TooFewTrials(
            tr(
                "There are too few trials to measure the accuracy: {trials} of {cue}.",
                trials=counts.min(),
                cue=class_name(classes[counts.argmin()]),
            ),
            tr(
                "Record at least {fewest} of each class; 20 or more work far better.",
                fewest=_FEWEST_TO_SCORE,
            ),
        )


def _split(labels: np.ndarray, runs: np.ndarray, scheme: str, n_folds: int | None) -> Split:
    classes, targets = np.unique(labels, return_inverse=True)
    if scheme == "hold-out":
        return _hold_out(targets, runs)
    if scheme == "blocks" or n_folds is not None:
        return _blocks(targets, n_folds)
    left = _fewest_left(targets, runs)
    if left.min() >= FEWEST_PER_CLASS:
        # Translators: a way of testing a model, as a name that stands by itself.
        return Split(tr("one run left out"), runs)
    if scheme == "runs":
        raise MiappError(
            tr_plural(
                "With a run left out, {count} trial of “{cue}” remains.",
                "With a run left out, {count} trials of “{cue}” remain.",
                int(left.min()),
                cue=class_name(classes[left.argmin()]),
            ),
            tr("Give at least two runs of every class, or use the scheme blocks."),
        )
    return _blocks(targets, None)


def _blocks(targets: np.ndarray, asked: int | None) -> Split:
    counts = np.bincount(targets)
    if asked is not None and asked > len(targets):
        raise TooFewTrials(
            tr_plural(
                "{count} trial is too few for {folds} folds.",
                "{count} trials are too few for {folds} folds.",
                len(targets),
                folds=asked,
            ),
            tr("Ask for fewer folds."),
        )
    n_folds = asked or min(DEFAULT_FOLDS, counts.min())
    folds = np.arange(len(targets)) * n_folds // len(targets)
    # With few folds, a class that is spread evenly may still lose over half of its trials to one.
    needed = np.maximum(counts * min(0.5, 0.75 * (1 - 1 / n_folds)), FEWEST_PER_CLASS)
    if (_fewest_left(targets, folds) < needed).any():  # a class was recorded in one stretch
        folds = fold_numbers(targets, n_folds)
    # Translators: a way of testing a model, as a name that stands by itself.
    words = tr_plural(
        "each of {count} block of trials left out",
        "each of {count} blocks of trials left out",
        int(folds.max()) + 1,
    )
    return Split(words, folds)


def _hold_out(targets: np.ndarray, runs: np.ndarray) -> Split:
    last_third = np.arange(len(targets)) >= round(len(targets) * (1 - _HELD_OUT_SHARE))
    of_each_class = np.zeros(len(targets), bool)
    for target, count in enumerate(counts := np.bincount(targets)):
        of_each_class[np.flatnonzero(targets == target)[-round(count * _HELD_OUT_SHARE) :]] = True
    words, held = tr("the last third of each class held out"), of_each_class
    for name, candidate in (
        (tr("the last third held out"), last_third),
        (tr("the last run held out"), runs == runs.max()),
    ):
        tested = np.bincount(targets[candidate], minlength=len(counts))
        if tested.min() > 0 and (counts - tested).min() >= FEWEST_PER_CLASS:
            words, held = name, candidate
    return Split(words, np.where(held, 0, TRAIN_ONLY))


def _fewest_left(targets: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """For each class, the fewest training trials that any fold leaves it."""
    members = np.eye(targets.max() + 1, dtype=int)[targets]
    return np.min([members[folds != fold].sum(axis=0) for fold in np.unique(folds)], axis=0)
