"""How much therapy a run, a visit or a course has given."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.protocol import markers
from miapp.reports.asked import asked_in_words
from miapp.reports.plain_words import counted, tries
from miapp.storage.record.pulses import Pulse
from miapp.storage.record.records import RunRecord

STIMULATION, SET_ASIDE, IN_TESTS = "stimulation_s", "stimulation_set_aside_s", "stimulation_test_s"
STIMULATION_KEYS = (STIMULATION, SET_ASIDE, IN_TESTS)
# What the hand and the trigger did. In the sham arm it is taken from a patient of the real arm.
TELLING_KEYS = (
    *("affected_activations", "affected_earned", "affected_held", "activations", "earned"),
    *STIMULATION_KEYS,
)
DOSE_KEYS = ("therapy_minutes", "affected_tries_cued", "tries_cued", *TELLING_KEYS)
SHAM_DOSE_KEYS = ("sham_therapy_minutes", "sham_activations")


def dose_numbers(feedback_runs: Sequence[tuple[Recording, str | None]]) -> dict[str, Any]:
    """Of runs, each with its affected side.

    `activations` are the tries in which the hand moved, and `earned` adds the calm rests.
    """
    trials = [(outcome, side) for run, side in feedback_runs for outcome in stored_outcomes(run)]
    outcomes = [outcome for outcome, _ in trials]
    affected = [outcome for outcome, side in trials if outcome.label == side]
    held = [
        outcome.rewarded and outcome.held_s >= run.metadata.get("hold_s", 0)
        for run, side in feedback_runs
        for outcome in stored_outcomes(run)
        if outcome.label == side
    ]
    return {
        "therapy_minutes": round(sum(_seconds_in_trials(run) for run, _ in feedback_runs) / 60, 2),
        "affected_tries_cued": len(affected),
        "affected_activations": sum(bool(outcome.shown) for outcome in affected),
        "affected_earned": sum(outcome.rewarded for outcome in affected),
        "affected_held": sum(held),
        "tries_cued": sum(not outcome.is_rest for outcome in outcomes),
        "activations": sum(bool(outcome.shown) for outcome in outcomes),
        "earned": sum(outcome.rewarded for outcome in outcomes),
    }


def stimulation_numbers(given: Iterable[tuple[RunRecord, Pulse]]) -> dict[str, float]:
    """Each pulse is under exactly one key."""
    total = dict.fromkeys(STIMULATION_KEYS, 0.0)
    for run, pulse in given:
        if pulse.is_test or run.practice:
            total[IN_TESTS] += pulse.dose_s
        else:
            total[SET_ASIDE if run.aside else STIMULATION] += pulse.dose_s
    return {key: round(seconds, 2) for key, seconds in total.items()}


def total_of(visits: Iterable[Mapping[str, Any]], key: str) -> float | None:
    """None if any visit's is concealed."""
    values = [row[key] for row in visits]
    return None if None in values else round(sum(values), 2)


def course_dose(visits: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The sums of visits' rows, with the false rate over all their rests."""
    false = sum(row["false_activations"] or 0 for row in visits)
    rests = sum(row["rests"] or 0 for row in visits)
    total = {key: total_of(visits, key) for key in (*DOSE_KEYS, "watched_tries")}
    tasks = dict.fromkeys(task for row in visits for task in row["task"].split(", ") if task)
    return total | {
        "false_activation_rate": false / rests if rests else None,
        "task": ", ".join(tasks),
    }


def dose_in_words(dose: Mapping[str, Any]) -> str:
    """Of a visit's row, or of a course's dose."""
    words = _feedback_in_words(dose)
    if watched := dose["watched_tries"]:
        words += f" In watched practice the hand moved by itself, unearned, in {tries(watched)}."
    if asked := asked_in_words(dose):
        words += f" The patient was {asked}."
    if dose.get("hold_s") and dose["affected_held"] is not None:
        words += f" It was held that long in {tries(dose['affected_held'])}."
    return words


def dose_in_short(dose: Mapping[str, Any]) -> str:
    """To stand beside a visit's result, which gives its tries."""
    words = f"{dose['therapy_minutes']:.1f} min of therapy."
    if seconds := dose[STIMULATION]:
        words += f" The stimulator or robot was told to act for {seconds_in_words(seconds)}."
    if apart := stimulation_apart(dose):
        words += f" The trigger was also on for {' and '.join(apart)}."
    if asked := asked_in_words(dose):
        words += f" The patient was {asked}."
    return words


def _feedback_in_words(dose: Mapping[str, Any]) -> str:
    own, others = dose["affected_tries_cued"], dose["tries_cued"] - dose["affected_tries_cued"]
    given = f"{dose['therapy_minutes']:.1f} min of therapy, {tries(own or others)}"
    if own:
        given += " of the affected hand"
    if dose["practice"]:
        given = f"In practice only: {given}"
    if dose["activations"] is None:
        return f"{given}. Activations and stimulation are concealed until unblinding."
    if dose["tries_cued"]:
        stimulation = seconds_in_words(dose[STIMULATION])
        moved = dose["affected_activations" if own else "activations"]
        words = f"{given}, {counted(moved, 'activation')} and {stimulation} of stimulation"
        false = dose["false_activation_rate"]
        words += "." if false is None else f"; the false rate was {false:.0%} of all rests."
        if own and others:
            words += f" Other movements were activated in {dose['activations'] - moved} of "
            words += f"{tries(others)}, and share in the time and the stimulation."
    elif dose[STIMULATION]:
        words = f"{seconds_in_words(dose[STIMULATION])} of stimulation, but no whole try to count."
    elif dose[SET_ASIDE] or dose[IN_TESTS]:
        words = "No feedback counts."
    else:
        words = "No feedback was given."
    minutes, activations = map(dose.get, SHAM_DOSE_KEYS)
    if minutes or activations:
        sham = counted(activations or 0, "activation")
        words += f" Of that, {minutes:.1f} min and {sham} were sham."
    if apart := stimulation_apart(dose):
        words += f" Apart from that, the trigger was on for {' and '.join(apart)}."
    if visits := dose.get("visits_of_other_side"):
        words += (
            " The affected side has since been changed. Visits that count the earlier one: "
            f"{', '.join(map(str, visits))}."
        )
    return words


def stimulation_apart(dose: Mapping[str, Any]) -> list[str]:
    places = {SET_ASIDE: "in runs set aside", IN_TESTS: "in tests"}
    return [f"{seconds_in_words(dose[key])} {place}" for key, place in places.items() if dose[key]]


def seconds_in_words(seconds: float) -> str:
    """A single short pulse must not read as none."""
    return f"{max(seconds, 0.1):.1f} s" if 0 < seconds < 10 else f"{seconds:.0f} s"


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
