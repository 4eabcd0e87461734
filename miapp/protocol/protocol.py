"""A protocol: which classes are cued, how often, and how a trial is timed."""

import math
import random
from dataclasses import dataclass, field, fields
from typing import Any

from miapp.errors import MiappError
from miapp.protocol.timeline import PlannedTrial, Timeline

AFFECTED_HAND = "affected"  # stands for "left" or "right", by the patient's affected side
CUES = ("left", "right", "feet", "tongue", "rest", AFFECTED_HAND)
_LONGEST_STREAK = 3


@dataclass(frozen=True)
class Range:
    """How a numeric field is called in the editor, and the values that it may take."""

    label: str
    low: float
    high: float


def _number(default: float, label: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": Range(label, low, high)})


@dataclass(frozen=True)
class Protocol:
    """The defaults are the stroke protocol of Feng et al. (2018)."""

    name: str = "Stroke rehabilitation"
    classes: tuple[str, ...] = ("left", "right")
    beep: bool = True
    trials: int = _number(60, "Trials in a calibration run", 2, 1000)
    runs: int = _number(1, "Calibration runs", 1, 20)
    feedback_trials: int = _number(40, "Trials in a feedback run", 2, 1000)
    fixation_s: float = _number(2.0, "Fixation cross", 0.5, 20)
    beep_s: float = _number(0.0, "Beep, after the cross appears", 0, 20)
    imagery_s: float = _number(6.0, "Imagery", 2, 30)
    relax_s: float = _number(2.0, "Relax", 0.5, 60)
    random_pause_s: float = _number(0.0, "Random pause after a trial, up to", 0, 30)
    break_every: int = _number(0, "Trials between breaks (0: none)", 0, 1000)
    break_s: float = _number(30.0, "Length of a break", 1, 900)
    baseline_s: float = _number(0.0, "Resting baseline before a run", 0, 300)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise MiappError("The protocol has no name.", "Give it a name.")
        if not isinstance(self.beep, bool):
            raise MiappError(f"beep is {self.beep!r}.", "Set it to true or false.")
        self._check_classes()
        for name, limits in ranges().items():
            _check_number(name, getattr(self, name), limits)
        if self.beep_s > self.fixation_s:
            raise MiappError(
                f"The beep at {self.beep_s:g} s would come after the cue at {self.fixation_s:g} s.",
                "Set the beep earlier, or show the cross for longer.",
            )
        for count in (self.trials, self.feedback_trials):
            if count % len(self.classes):
                raise MiappError(
                    f"{count} trials cannot be shared evenly among {len(self.classes)} classes.",
                    f"Use {math.ceil(count / len(self.classes)) * len(self.classes)} trials.",
                )

    def _check_classes(self) -> None:
        if unknown := [str(label) for label in self.classes if label not in CUES]:
            raise MiappError(
                f"There is no cue for '{unknown[0]}'.", f"Choose among {', '.join(CUES)}."
            )
        if len(set(self.classes)) != len(self.classes) or len(self.classes) < 2:
            raise MiappError(
                "A protocol needs at least two classes, each named once.",
                "Choose two or more different classes.",
            )
        if AFFECTED_HAND in self.classes and {"left", "right"} & set(self.classes):
            raise MiappError(
                "The affected hand is already either the left or the right one.",
                "Choose the affected hand, or hands by their side, but not both.",
            )

    def labels(self, affected_side: str | None) -> tuple[str, ...]:
        """The classes as they are cued to one patient."""
        if AFFECTED_HAND not in self.classes:
            return self.classes
        if affected_side not in ("left", "right"):
            raise MiappError(
                "This protocol cues the affected hand, but the patient has no affected side.",
                "Enter the side in the patient's details, or choose another protocol.",
            )
        return tuple(affected_side if c == AFFECTED_HAND else c for c in self.classes)

    def timeline(self, labels: tuple[str, ...], n_trials: int, rng: random.Random) -> Timeline:
        trials = tuple(
            PlannedTrial(
                label,
                self.fixation_s,
                self.imagery_s,
                self.relax_s,
                beep_s=self.beep_s if self.beep else None,
                blank_s=rng.uniform(0, self.random_pause_s),
                break_s=self.break_s if self.break_every and not number % self.break_every else 0,
            )
            for number, label in enumerate(balanced_order(labels, n_trials, rng), start=1)
        )
        return Timeline(trials, self.baseline_s)


def ranges() -> dict[str, Range]:
    """The numeric fields. Those that end in `_s` are seconds; the others are counts."""
    return {f.name: f.metadata["range"] for f in fields(Protocol) if f.metadata}


def _check_number(name: str, value: object, limits: Range) -> None:
    seconds = name.endswith("_s")
    typed = isinstance(value, (int, float) if seconds else int) and not isinstance(value, bool)
    if not (typed and limits.low <= value <= limits.high):  # type: ignore[operator]
        raise MiappError(
            f"{name} ({limits.label.lower()}) is {value!r}.",
            f"Give {'seconds' if seconds else 'a whole number'} "
            f"from {limits.low:g} to {limits.high:g}.",
        )


def balanced_order(labels: tuple[str, ...], n_trials: int, rng: random.Random) -> list[str]:
    """Random within blocks of three of each class, so that a run cut short is still balanced."""
    order: list[str] = []
    while len(order) < n_trials:
        block = list(labels) * min(3, math.ceil((n_trials - len(order)) / len(labels)))
        rng.shuffle(block)
        joined = order[-_LONGEST_STREAK:] + block
        starts = range(len(joined) - _LONGEST_STREAK)
        if all(len(set(joined[i : i + _LONGEST_STREAK + 1])) > 1 for i in starts):
            order += block
    return order[:n_trials]
