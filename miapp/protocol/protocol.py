"""A protocol: which classes are cued, how often, and how a trial is timed."""

import math
import random
from dataclasses import dataclass, field, fields, replace
from typing import Any

from miapp.errors import MiappError
from miapp.language import listed, tr, tr_context, tr_plural
from miapp.protocol.timeline import PlannedTrial, Timeline
from miapp.protocol.titles import EARNED_ENDING, ONE_HAND_ENDING, protocol_title

AFFECTED_HAND = "affected"  # stands for "left" or "right", by the patient's affected side
CUES = ("left", "right", "feet", "tongue", "rest", AFFECTED_HAND)
REST = "rest"
EARNED, CLASSES = "earned", "classes"
FEEDBACKS = {
    EARNED: tr("Earned: the hand moves for imagery, and stays still at rest"),
    CLASSES: tr("Class against class: the bar shows which class is likelier"),
}
_LONGEST_STREAK = 3
_BLOCK_PER_CLASS = 3


@dataclass(frozen=True)
class Range:
    """How a numeric field is called in the editor, and the values that it may take."""

    label: str
    low: float
    high: float


def ranged(default: float, label: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": Range(label, low, high)})


@dataclass(frozen=True)
class Protocol:
    """The defaults are the stroke protocol of Feng et al. (2018)."""

    name: str = "Stroke rehabilitation"  # English; `title` is what is shown
    classes: tuple[str, ...] = ("left", "right")
    beep: bool = True
    trials: int = ranged(60, tr("Trials in a calibration run"), 2, 1000)
    runs: int = ranged(1, tr("Calibration runs"), 1, 20)
    feedback_trials: int = ranged(40, tr("Trials in a feedback run"), 2, 1000)
    fixation_s: float = ranged(2.0, tr("Fixation cross"), 0.5, 20)
    beep_s: float = ranged(0.0, tr("Beep, after the cross appears"), 0, 20)
    imagery_s: float = ranged(6.0, tr("Imagery"), 2, 30)
    relax_s: float = ranged(2.0, tr_context("phase of a trial", "Relax"), 0.5, 60)
    random_pause_s: float = ranged(0.0, tr("Random pause after a trial, up to"), 0, 30)
    break_every: int = ranged(0, tr("Trials between breaks (0: none)"), 0, 1000)
    break_s: float = ranged(30.0, tr("Length of a break"), 1, 900)
    baseline_s: float = ranged(0.0, tr("Resting baseline before a run"), 0, 300)
    catch_trials: int = ranged(0, tr("Rests added to a calibration run"), 0, 500)
    feedback_catch_trials: int = ranged(0, tr("Rests added to a feedback run"), 0, 500)
    feedback: str = CLASSES  # what files of the first format, which cannot say, go on giving
    affected_percent: int = ranged(0, tr("Affected hand's % (0: even)"), 0, 100)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise MiappError(tr("The protocol has no name."), tr("Give it a name."))
        if not isinstance(self.beep, bool):
            raise MiappError(
                tr("beep is {beep}.", beep=repr(self.beep)), tr("Set it to true or false.")
            )
        if not isinstance(self.feedback, str) or self.feedback not in FEEDBACKS:
            raise MiappError(
                tr("feedback is {feedback}.", feedback=repr(self.feedback)),
                tr("Use {feedbacks}.", feedbacks=listed(FEEDBACKS, "or")),
            )
        for name, limits in ranges().items():
            check_number(name, getattr(self, name), limits)
        self._check_classes()
        if self.beep_s > self.fixation_s:
            raise MiappError(
                tr(
                    "The beep at {beep_s:g} s would come after the cue at {fixation_s:g} s.",
                    beep_s=self.beep_s,
                    fixation_s=self.fixation_s,
                ),
                tr("Set the beep earlier, or show the cross for longer."),
            )
        for count in (self.trials, self.feedback_trials):
            if count % len(self.classes):
                raise MiappError(
                    tr_plural(
                        "{count} trial cannot be shared evenly among {classes} classes.",
                        "{count} trials cannot be shared evenly among {classes} classes.",
                        count,
                        classes=len(self.classes),
                    ),
                    tr_plural(
                        "Use {count} trial.",
                        "Use {count} trials.",
                        math.ceil(count / len(self.classes)) * len(self.classes),
                    ),
                )

    def _check_classes(self) -> None:
        if unknown := [str(label) for label in self.classes if label not in CUES]:
            raise MiappError(
                tr("There is no cue for '{unknown}'.", unknown=unknown[0]),
                tr("Choose among {cues}.", cues=listed(CUES)),
            )
        if REST in self.classes and (self.catch_trials or self.feedback_catch_trials):
            raise MiappError(
                tr("Rest is one of the classes, and rests are added too."),
                tr("Choose one of the two."),
            )
        if self.feedback_catch_trials and self.feedback != EARNED:
            raise MiappError(
                tr("Only earned feedback can be given in a rest."),
                tr("Choose earned feedback, or add no rests to a feedback run."),
            )
        fewest = 1 if self.catch_trials else 2
        if len(set(self.classes)) != len(self.classes) or len(self.classes) < fewest:
            raise MiappError(
                tr("A protocol needs at least two classes, each named once."),
                tr("Choose two or more different classes, or one with rests added."),
            )
        if AFFECTED_HAND in self.classes and {"left", "right"} & set(self.classes):
            raise MiappError(
                tr("The affected hand is already either the left or the right one."),
                tr("Choose the affected hand, or hands by their side, but not both."),
            )

    @property
    def title(self) -> str:
        return protocol_title(self.name)

    def earned(self, *, affected_only: bool = False) -> "Protocol":
        """The same timing with earned feedback, and with catch trials if it had no rests."""
        if self.feedback == EARNED and not affected_only:
            return self
        classes = (AFFECTED_HAND,) if affected_only else self.classes
        share = 0 if REST in classes else 1
        return replace(
            self,
            name=self.name + (ONE_HAND_ENDING if affected_only else EARNED_ENDING),
            classes=classes,
            feedback=EARNED,
            catch_trials=self.catch_trials or share * math.ceil(self.trials / 3),
            feedback_catch_trials=self.feedback_catch_trials
            or share * math.ceil(self.feedback_trials / 4),
        )

    def labels(self, affected_side: str | None) -> tuple[str, ...]:
        """The classes as they are cued to one patient."""
        if AFFECTED_HAND not in self.classes:
            return self.classes
        if affected_side not in ("left", "right"):
            raise MiappError(
                tr("This protocol cues the affected hand, but the patient has no affected side."),
                tr("Enter the side in the patient's details, or choose another protocol."),
            )
        return tuple(affected_side if c == AFFECTED_HAND else c for c in self.classes)

    def timeline(
        self,
        labels: tuple[str, ...],
        n_trials: int,
        rng: random.Random,
        n_catch: int = 0,
        *,
        favoured: str | None = None,
    ) -> Timeline:
        """`favoured` is the affected side, in a run of earned feedback."""
        order = balanced_order(labels, n_trials, rng)
        if self.affected_percent and favoured is not None and favoured in labels:
            order = _favouring(order, favoured, self.affected_percent, rng)
        order = spread_among(order, [REST] * n_catch, rng)
        trials = tuple(
            PlannedTrial(
                label,
                self.fixation_s,
                self.imagery_s,
                self.relax_s,
                beep_s=self.beep_s if self.beep else None,
                blank_s=rng.uniform(0, self.random_pause_s),
                break_s=self.break_s if self.break_every and not number % self.break_every else 0,
                catch=label not in labels,
            )
            for number, label in enumerate(order, start=1)
        )
        return Timeline(trials, self.baseline_s)


def ranges() -> dict[str, Range]:
    """The numeric fields. Those that end in `_s` are seconds; the others are counts."""
    return {f.name: f.metadata["range"] for f in fields(Protocol) if f.metadata}


def check_number(name: str, value: object, limits: Range) -> None:
    seconds = name.endswith("_s")
    typed = isinstance(value, (int, float) if seconds else int) and not isinstance(value, bool)
    if not (typed and limits.low <= value <= limits.high):  # type: ignore[operator]
        raise MiappError(
            tr("{key} ({label}) is {value}.", key=name, label=limits.label, value=repr(value)),
            tr("Give seconds from {low:g} to {high:g}.", low=limits.low, high=limits.high)
            if seconds
            else tr(
                "Give a whole number from {low:g} to {high:g}.", low=limits.low, high=limits.high
            ),
        )


def balanced_order(labels: tuple[str, ...], n_trials: int, rng: random.Random) -> list[str]:
    """Random within blocks of three of each class, so that a run cut short is still balanced."""
    if len(labels) == 1:
        return [*labels] * n_trials
    order: list[str] = []
    while len(order) < n_trials:
        block = list(labels) * min(
            _BLOCK_PER_CLASS, math.ceil((n_trials - len(order)) / len(labels))
        )
        rng.shuffle(block)
        joined = order[-_LONGEST_STREAK:] + block
        starts = range(len(joined) - _LONGEST_STREAK)
        if all(len(set(joined[i : i + _LONGEST_STREAK + 1])) > 1 for i in starts):
            order += block
    return order[:n_trials]


def _favouring(order: list[str], hand: str, percent: int, rng: random.Random) -> list[str]:
    """With that share of its tries given to one hand. Its rests stay where they are."""
    tries = [label for label in order if label != REST]
    if not (others := tuple(dict.fromkeys(label for label in tries if label != hand))):
        return order
    n_own = math.ceil(len(tries) * percent / 100)
    mixed = iter(spread_among([hand] * n_own, balanced_order(others, len(tries) - n_own, rng), rng))
    return [label if label == REST else next(mixed) for label in order]


def spread_among(order: list[str], added: list[str], rng: random.Random) -> list[str]:
    """Evenly over the run, two to a stretch, and anywhere within it."""
    n_stretches = max(1, len(added) // 2)

    def share(labels: list[str], number: int) -> list[str]:
        first, last = (len(labels) * at // n_stretches for at in (number, number + 1))
        return labels[first:last]

    mixed: list[str] = []
    for number in range(n_stretches):
        stretch = share(order, number)
        for label in share(added, number):
            stretch.insert(rng.randint(0, len(stretch)), label)
        mixed += stretch
    return mixed
