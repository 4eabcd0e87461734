"""How much therapy a run, a visit or a course has given."""

from collections.abc import Iterable, Mapping
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.runfile.layout import TRIGGER
from miapp.protocol import markers

DOSE_KEYS = ("therapy_minutes", "tries_cued", "activations", "stimulation_s", "earned")


def dose_numbers(feedback_runs: Iterable[Recording]) -> dict[str, Any]:
    """`activations` are the tries in which the hand moved, and `earned` adds the calm rests."""
    total = dict.fromkeys(DOSE_KEYS, 0.0)
    for run in feedback_runs:
        outcomes = stored_outcomes(run)
        total["therapy_minutes"] += _seconds_in_trials(run) / 60
        total["tries_cued"] += sum(not outcome.is_rest for outcome in outcomes)
        total["activations"] += sum(bool(outcome.shown) for outcome in outcomes)
        total["stimulation_s"] += sum(
            e.fields.get("lasted_s", 0) for e in run.log if e.kind == TRIGGER
        )
        total["earned"] += sum(outcome.rewarded for outcome in outcomes)
    return _rounded(total)


def course_dose(visits: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The sums of visits' rows, with the false rate over all their rests."""
    rows = list(visits)
    total = {key: sum(row.get(key) or 0 for row in rows) for key in DOSE_KEYS}
    false, rests = (
        sum(row.get(key) or 0 for row in rows) for key in ("false_activations", "rests")
    )
    return _rounded(total) | {"false_activation_rate": false / rests if rests else None}


def dose_in_words(dose: Mapping[str, Any]) -> str:
    false = dose.get("false_activation_rate")
    return (
        f"{dose['therapy_minutes']:.1f} min of therapy, {dose['tries_cued']} tries, "
        f"{dose['activations']} activations and {dose['stimulation_s']:.0f} s of stimulation"
        + ("." if false is None else f"; the false rate was {false:.0%}.")
    )


def _rounded(total: Mapping[str, float]) -> dict[str, Any]:
    timed = ("therapy_minutes", "stimulation_s")
    return {key: round(value, 2) if key in timed else round(value) for key, value in total.items()}


def _seconds_in_trials(run: Recording) -> float:
    """From each cross to the trial's end: without baselines, breaks, pauses or aborted trials."""
    seconds, began = 0.0, None
    for event in run.events:
        if event.name == markers.TRIAL_START:
            began = event.onset_s
        elif event.name in (markers.RELAX, markers.TRIAL_END) and began is not None:
            seconds += event.onset_s - began
            began = event.onset_s if event.name == markers.RELAX else None
        elif event.name in (markers.TRIAL_ABORTED, markers.PAUSE, markers.READY):
            began = None
    return seconds
