"""How much therapy a run, a visit or a course has given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from miapp.eeg.recording import Recording
from miapp.evaluation.outcomes import stored_outcomes
from miapp.language import listed, sentences, tr, tr_plural
from miapp.protocol import markers
from miapp.reports.asked import asked_in_words
from miapp.reports.plain_words import cued_in_words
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
        words.append(
            tr_plural(
                "In watched practice the hand moved by itself, unearned, in {count} try.",
                "In watched practice the hand moved by itself, unearned, in {count} tries.",
                watched,
            )
        )
    words.append(asked_in_words(dose))
    if dose.get("hold_s") and (held := dose["affected_held"]) is not None:
        words.append(
            tr_plural(
                "It was held that long in {count} try.",
                "It was held that long in {count} tries.",
                held,
            )
        )
    return sentences(*words)


def dose_in_short(dose: Mapping[str, Any]) -> str:
    """To stand beside a visit's result, which gives its tries."""
    return sentences(
        tr("{minutes:.1f} min of therapy.", minutes=dose["therapy_minutes"]),
        stimulation_in_words(dose),
        *_apart_in_words(dose),
        asked_in_words(dose),
    )


def stimulation_in_words(dose: Mapping[str, Any]) -> str:
    """Empty if there was none, or it is concealed."""
    if not (seconds := dose[STIMULATION]):
        return ""
    return tr(
        "The stimulator or robot was told to act for {duration}.",
        duration=seconds_in_words(seconds),
    )


def _feedback_in_words(dose: Mapping[str, Any]) -> list[str]:
    if dose["activations"] is None:
        # Translators: {tries} is such as "20 tries of the affected hand".
        given = tr(
            "{minutes:.1f} min of therapy, {tries}.",
            minutes=dose["therapy_minutes"],
            tries=cued_in_words(dose),
        )
        return [
            _marked(given, dose),
            tr("Activations and stimulation are concealed until unblinding."),
        ]
    if dose["tries_cued"]:
        words = _given_in_words(dose)
    elif seconds := dose[STIMULATION]:
        words = [
            tr(
                "{duration} of stimulation, but no whole try to count.",
                duration=seconds_in_words(seconds),
            )
        ]
    elif dose[SET_ASIDE] or dose[IN_TESTS]:
        words = [tr("No feedback counts.")]
    else:
        words = [tr("No feedback was given.")]
    minutes, activations = map(dose.get, SHAM_DOSE_KEYS)
    if minutes or activations:
        words.append(
            tr_plural(
                "Of that, {minutes:.1f} min and {count} activation were sham.",
                "Of that, {minutes:.1f} min and {count} activations were sham.",
                activations or 0,
                minutes=minutes,
            )
        )
    words += _apart_in_words(dose)
    if visits := dose.get("visits_of_other_side"):
        words.append(
            tr(
                "The affected side has since been changed. Visits that count the earlier one: "
                "{visits}.",
                visits=listed(map(str, visits)),
            )
        )
    return words


def _given_in_words(dose: Mapping[str, Any]) -> list[str]:
    own, others = dose["affected_tries_cued"], dose["tries_cued"] - dose["affected_tries_cued"]
    moved = dose["affected_activations" if own else "activations"]
    # Translators: {tries} is such as "20 tries of the affected hand".
    given = tr_plural(
        "{minutes:.1f} min of therapy, {tries}, {count} activation and {duration} of stimulation.",
        "{minutes:.1f} min of therapy, {tries}, {count} activations and {duration} of stimulation.",
        moved,
        minutes=dose["therapy_minutes"],
        tries=cued_in_words(dose),
        duration=seconds_in_words(dose[STIMULATION]),
    )
    words = [_marked(given, dose)]
    if (false := dose["false_activation_rate"]) is not None:
        words.append(tr("The false rate was {share:.0%} of all rests.", share=false))
    if own and others:
        words.append(
            tr_plural(
                "Other movements were activated in {hits} of {count} try, and share in the time "
                "and the stimulation.",
                "Other movements were activated in {hits} of {count} tries, and share in the time "
                "and the stimulation.",
                others,
                hits=dose["activations"] - moved,
            )
        )
    return words


def _marked(given: str, dose: Mapping[str, Any]) -> str:
    return tr("In practice only: {sentence}", sentence=given) if dose["practice"] else given


def _apart_in_words(dose: Mapping[str, Any]) -> list[str]:
    return _apart(
        dose,
        lambda duration: tr(
            "The trigger was also on for {duration} in runs set aside.", duration=duration
        ),
        lambda duration: tr("The trigger was also on for {duration} in tests.", duration=duration),
    )


def stimulation_apart(dose: Mapping[str, Any]) -> list[str]:
    """For a table's cell."""
    return _apart(
        dose,
        lambda duration: tr("{duration} in runs set aside", duration=duration),
        lambda duration: tr("{duration} in tests", duration=duration),
    )


def _apart(
    dose: Mapping[str, Any], set_aside: Callable[[str], str], in_tests: Callable[[str], str]
) -> list[str]:
    wording = {SET_ASIDE: set_aside, IN_TESTS: in_tests}
    return [words(seconds_in_words(dose[key])) for key, words in wording.items() if dose[key]]


def seconds_in_words(seconds: float) -> str:
    """A single short pulse must not read as none."""
    if 0 < seconds < 10:
        return tr("{seconds:.1f} s", seconds=max(seconds, 0.1))
    return tr("{seconds:.0f} s", seconds=seconds)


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
