"""A figure that knows where it came from. Pages, PDF, CSV and JSON all render this one type."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import groupby
from typing import Any

from miapp.eeg.markers import CLASSES, class_order
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import Outcome, live_detection, live_score, stored_outcomes
from miapp.evaluation.scores import Score
from miapp.language import joined, listed, sentences, tr, tr_context, tr_plural
from miapp.language.names import class_name
from miapp.protocol.protocol import REST

REAL, BLINDED, SHAM = "real", "blinded", "sham"
BAD_SIGNAL = "for bad signal"  # English: a stored key
PRACTICE = tr_context("not the patient's EEG", "practice")
FEEDBACK_MARKS = {BLINDED: tr("blinded"), SHAM: tr("sham")}
CONCEALED = tr("In a blinded study, the results of feedback are concealed until unblinding.")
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
        return [*filter(None, [self.practice and PRACTICE, FEEDBACK_MARKS.get(self.feedback)])]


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
            words: str = CONCEALED
        elif found is None:
            words = self.score.verdict if self.score else tr("No trial was scored.")
        else:
            counts = found.counts_in_sham() if is_sham else found.counts(live=self.is_live)
            words = sentences(counts, found.meaning)
        return sentences(
            tr("Practice, not the patient's EEG.") if self.conditions.practice else "",
            tr("Sham: what the patient saw did not follow the EEG.") if is_sham else "",
            words,
            self.allowance,
        )

    @property
    def allowance(self) -> str:
        # Translators: a try is here one training of a model.
        words = tr(
            "This is try {number} on these trials, which the verdict allows for.", number=self.tries
        )
        return words if self.tries > 1 else ""

    @property
    def origin(self) -> str:
        count = len(self.electrodes)
        if self.is_live:
            electrodes = tr_plural(
                "{count} electrode recorded", "{count} electrodes recorded", count
            )
        else:
            electrodes = tr_plural(
                "{count} electrode in the model", "{count} electrodes in the model", count
            )
        facts = (
            _runs_in_words(self.runs),
            listed(self.models),
            joined(" / ", map(class_name, self.conditions.classes)),
            electrodes,
            *self.conditions.marks,
        )
        # Translators: where a figure came from. The facts are self-standing, as after "Source:".
        return tr("From {facts}.", facts=joined("; ", filter(None, facts)))

    @property
    def provenance(self) -> str:
        """To stand beside the figure, wherever it is shown."""
        if self.left_out is None:
            return self.origin
        kept = sum(bool(o.spoiled and o.counts) for o in self.outcomes)
        counting = tr_plural(
            "{count} of those began with a sound signal, and counts as a try or a rest.",
            "{count} of those began with a sound signal, and count as tries or rests.",
            kept,
        )
        return sentences(self.origin, left_out_in_words(self.left_out), counting if kept else "")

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
        raise MiappError(  # English: only a program can ask for it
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
    if not left_out:
        return tr("No trial was left out.")
    counts = listed(_left_out(why, count) for why, count in left_out.items())
    return tr("Trials left out: {counts}.", counts=counts)


def _left_out(why: str, count: int) -> str:
    """`why` is a key, as the registry stores it."""
    if why == BAD_SIGNAL:
        # Translators: a number of trials that were left out.
        return tr("{trials:d} for bad signal", trials=count)
    if match := re.fullmatch(r"by the operator( \(.*\))?", why, re.DOTALL):
        # Translators: a number of trials that were left out.
        return tr("{trials:d} by the operator", trials=count) + (match[1] or "")
    return f"{count} {why}"


def _runs_in_words(runs: Sequence[RunName]) -> str:
    if not runs:
        return tr("runs that were not recorded with the model")
    parts = []
    for (visit, day), same in groupby(runs, lambda run: (run.visit, run.day)):
        numbers = [str(run.run) for run in same]
        parts.append(
            tr_plural(
                "run {runs} of visit {visit} ({day})",
                "runs {runs} of visit {visit} ({day})",
                len(numbers),
                runs=listed(numbers),
                visit=visit,
                day=day,
            )
        )
    if len(parts) <= 3:
        return listed(parts, "and")
    return tr_plural(
        "{count} run, from visit {first} ({first_day}) to visit {last} ({last_day})",
        "{count} runs, from visit {first} ({first_day}) to visit {last} ({last_day})",
        len(runs),
        first=runs[0].visit,
        first_day=runs[0].day,
        last=runs[-1].visit,
        last_day=runs[-1].day,
    )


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
