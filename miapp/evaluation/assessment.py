"""A figure that knows where it came from. Pages, PDF, CSV and JSON all render this one type."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import groupby
from typing import Any

from miapp.eeg.cues import CLASSES, class_order
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import Outcome, live_detection, live_score, stored_outcomes
from miapp.evaluation.scores import Score
from miapp.protocol.protocol import REST

REAL, BLINDED, SHAM = "real", "blinded", "sham"
BAD_SIGNAL = "for bad signal"
_DETECTION_KEYS = ("hits", "tries", "hit_rate", "false_activations", "rests", "median_latency_s")
_SCORE_KEYS = ("n_trials", "accuracy", "chance", "p_value", "above_chance")


@dataclass(frozen=True)
class Conditions:
    """All that must be the same for trials to share a figure."""

    classes: tuple[str, ...]  # that are cued
    practice: str = ""  # the source, if the EEG is not the patient's
    feedback: str = REAL
    decoded: tuple[str, ...] = ()  # that the model chose among
    earned: bool = False
    affected: str | None = None  # the patient's side

    @property
    def marks(self) -> list[str]:
        """The words without which a figure would pass for an ordinary one."""
        return ["practice"] * bool(self.practice) + [self.feedback] * (self.feedback != REAL)


@dataclass(frozen=True)
class RunName:
    visit: int
    run: int
    day: date


@dataclass(frozen=True, eq=False)
class Assessment:
    """Of feedback as it was given, or, with a `scheme`, a model's test on unseen trials."""

    conditions: Conditions
    runs: tuple[RunName, ...]
    models: tuple[str, ...]
    electrodes: tuple[str, ...]
    score: Score | None
    detection: Detection | None
    left_out: Mapping[str, int] | None = None  # trials, by why; None if that was not recorded
    scheme: str = ""
    tries: int = 1  # on these trials, which the p-values allow for
    outcomes: tuple[Outcome, ...] = ()

    @property
    def is_live(self) -> bool:
        return not self.scheme

    @property
    def passes(self) -> bool | None:
        """Whether its leading figure is beyond chance. None where that is not to be said."""
        if self.detection is not None:
            return self.detection.passes
        return self.score.above_chance if self.score else None

    @property
    def verdict(self) -> str:
        found, is_sham = self.detection, self.conditions.feedback == SHAM
        if found is None and self.conditions.feedback == BLINDED:
            words = "In a blinded study, the results of feedback are concealed until unblinding."
        elif found is None:
            words = self.score.verdict if self.score else "No trial was scored."
        elif is_sham:
            own, whose = found.leading, f" of the {found.subject}" if found.affected else ""
            rests = f", and in {own.false_activations} of {own.rests} rests" if own.rests else ""
            words = f"Imagery{whose} was detected in {found.tries_in_words}{rests}. "
            words += found.meaning
        else:
            words = f"{found.counts(live=self.is_live)} {found.meaning}"
        words = f"{words} {self.allowance}".strip()
        sham = "Sham: what the patient saw did not follow the EEG. " * is_sham
        return "Practice, not the patient's EEG. " * bool(self.conditions.practice) + sham + words

    @property
    def allowance(self) -> str:
        words = f"This is try {self.tries} on these trials, which the verdict allows for."
        return words if self.tries > 1 else ""

    @property
    def origin(self) -> str:
        visits = [
            (name, [str(run.run) for run in runs])
            for name, runs in groupby(self.runs, lambda run: f"visit {run.visit} ({run.day})")
        ]
        parts = [f"run{'s' * (len(runs) > 1)} {', '.join(runs)} of {name}" for name, runs in visits]
        if len(parts) > 3:
            parts = [f"{len(self.runs)} runs, from {visits[0][0]} to {visits[-1][0]}"]
        facts = (
            " and ".join(parts) or "runs that were not recorded with the model",
            ", ".join(self.models),
            " / ".join(self.conditions.classes),
            f"{len(self.electrodes)} electrodes {'recorded' if self.is_live else 'in the model'}",
            *self.conditions.marks,
        )
        return f"From {'; '.join(filter(None, facts))}."

    @property
    def provenance(self) -> str:
        """To stand beside the figure, wherever it is shown."""
        if self.left_out is None:
            return self.origin
        words = f"{self.origin} {left_out_in_words(self.left_out)}"
        if kept := sum(bool(o.spoiled and o.counts) for o in self.outcomes):
            words += f" {kept} of those began with a sound signal, and count as tries or rests."
        return words

    def detection_numbers(self) -> dict[str, Any]:
        """The affected hand's come first, and the verdict is its own. The others are of all."""
        found = self.detection
        own = _counts(found.leading if found and found.affected else None)
        return {
            "affected_side": self.conditions.affected,
            **{f"affected_{key}": value for key, value in own.items()},
            "hits_beyond_chance": found and self.passes,
            **_counts(found),
        }

    def score_numbers(self) -> dict[str, Any]:
        low, high = self.score.interval if self.score else (None, None)
        numbers = {key: getattr(self.score, key, None) for key in _SCORE_KEYS}
        return numbers | {"low": low, "high": high}

    def numbers(self) -> dict[str, Any]:
        """All of it, for JSON."""
        return {
            "kind": "live" if self.is_live else "calibration",
            **self.detection_numbers(),
            **self.score_numbers(),
            "classes": list(self.conditions.classes),
            "feedback": self.conditions.feedback if self.is_live else None,
            "practice": bool(self.conditions.practice),
            "runs": [asdict(run) | {"day": str(run.day)} for run in self.runs],
            "models": list(self.models),
            "electrodes": list(self.electrodes),
            "left_out": self.left_out,
            "scheme": self.scheme or None,
            "try_number": self.tries,
            "origin": self.origin,
        }


NOTHING = Assessment(Conditions(()), (), (), (), None, None)


def _counts(found: Detection | None) -> dict[str, Any]:
    low, high = found.hit_interval if found and found.tries else (None, None)
    return {key: getattr(found, key, None) for key in _DETECTION_KEYS} | {
        "false_activation_rate": found and found.false_rate,
        "hit_rate_low": low,
        "hit_rate_high": high,
    }


def cued_classes(recording: Recording) -> tuple[str, ...]:
    """By its protocol too, so that a run which was stopped early is like a whole one."""
    planned = (recording.metadata.get("protocol") or {}).get("classes", ())
    cued = [outcome.label for outcome in stored_outcomes(recording) if not outcome.catch]
    classes = class_order([*cued, *(name for name in planned if name in CLASSES)])
    return class_order([*classes, REST]) if len(planned) == 1 else classes


def conditions_of(recording: Recording, practice: str, side: str | None) -> Conditions:
    metadata, outcomes = recording.metadata, stored_outcomes(recording)
    return Conditions(
        cued_classes(recording),
        practice,
        BLINDED if metadata.get("concealed") else SHAM if metadata.get("sham") else REAL,
        class_order([name for outcome in outcomes for name in outcome.probabilities or ()]),
        any(outcome.activated is not None for outcome in outcomes),
        affected=side,
    )


def assess_run(
    recording: Recording, name: RunName, model: str, practice: str, side: str | None
) -> Assessment:
    known = (conditions_of(recording, practice, side), (name,), (model,) if model else ())
    return _counted(Assessment(*known, recording.channels, None, None), stored_outcomes(recording))


def pooled(parts: Sequence[Assessment]) -> Assessment:
    """Refuses figures that are not alike, estimates, and a run given twice."""
    runs = [run for part in parts for run in part.runs]
    is_alike = all(part.is_live and part.conditions == parts[0].conditions for part in parts)
    if not is_alike or len(set(runs)) < len(runs):
        raise MiappError(
            "These figures are not of separate runs under the same conditions.",
            "Report each by itself.",
        )
    whole = replace(
        parts[0],
        runs=tuple(runs),
        models=_distinct(model for part in parts for model in part.models),
        electrodes=_distinct(name for part in parts for name in part.electrodes),
    )
    return _counted(whole, [outcome for part in parts for outcome in part.outcomes])


def pooled_where_alike(parts: Iterable[Assessment]) -> list[Assessment]:
    """First the one that stands for them: the patient's own, real before sham, most trials."""

    def rank(figure: Assessment) -> tuple[bool, int, int]:
        feedback = (REAL, BLINDED, SHAM).index(figure.conditions.feedback)
        return bool(figure.conditions.practice), feedback, -len(figure.outcomes)

    groups: dict[Conditions, list[Assessment]] = {}
    for part in parts:
        groups.setdefault(part.conditions, []).append(part)
    return sorted(map(pooled, groups.values()), key=rank)


def left_out_in_words(left_out: Mapping[str, int]) -> str:
    counts = ", ".join(f"{count} {why}" for why, count in left_out.items())
    return f"Trials left out: {counts}." if counts else "No trial was left out."


def _counted(figure: Assessment, outcomes: Sequence[Outcome]) -> Assessment:
    return replace(
        figure,
        outcomes=tuple(outcomes),
        score=live_score(outcomes),
        detection=live_detection(outcomes, figure.conditions.affected),
        left_out=dict(Counter(BAD_SIGNAL for outcome in outcomes if outcome.spoiled)),
    )


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))
