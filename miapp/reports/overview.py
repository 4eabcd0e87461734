"""A course for the doctor and the family: a few sentences that claim no cause, and one chart."""

from collections.abc import Sequence
from datetime import date

from miapp.evaluation.assessment import PRACTICE, SHAM
from miapp.language import joined, sentences, tr, tr_context, tr_plural
from miapp.reports.charts import Chart, Series
from miapp.reports.course import Course, Row, day_of
from miapp.reports.dose import stimulation_in_words
from miapp.reports.plain_words import edited, felt_in_words
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.reviews import Incident, sentence
from miapp.storage.record.scales import Scale, find_scale

SAFETY = tr("Safety")
NO_EVENT = tr("No adverse event was recorded.")
NO_CAUSE = tr(
    "These figures describe what happened. They cannot show what caused a change: natural "
    "recovery and other therapy go on at the same time."
)
_MOST_EVENTS, _LONGEST_EVENT = 4, 400  # on the first page; the details have them all


def sections(course: Course) -> dict[str, str]:
    """By their headings. Nothing in them differs between the arms of a concealed trial."""
    return {
        SAFETY: _safety(course),
        tr("Attendance"): _attendance(course),
        tr("Repetitions"): _repetitions(course),
        tr("Clinical scores"): _scores(course),
    }


def repetitions_chart(course: Course) -> Chart:
    """A visit with sham or a concealed result has its tries, and no earned movements."""

    def series(name: str, counts: list[tuple[Row, int]]) -> Series:
        days = [(day_of(row) - first).days for row, _ in counts]
        return Series(name, days, [float(count) for _, count in counts])

    whose, rows = _whose(course), [row for row in course.counted if row["tries_cued"]]
    first = day_of(course.visits[0]) if course.visits else date.min
    tried = series(tr("tries"), [(row, row[f"{whose}tries_cued"]) for row in rows])
    moved = series(
        tr_context("tries that", "moved the hand"),
        [(r, r[f"{whose}activations"]) for r in _earning(rows)],
    )
    title: str = tr("Repetitions of the affected hand") if whose else tr("Repetitions")
    if any(row["practice"] for row in rows):
        title += " (" + PRACTICE + ")"
    limits = (0, 1.05 * max(tried.values)) if any(tried.values) else None
    return Chart(title, tr("In each visit"), [tried, moved], tr("No feedback yet."), limits)


def events_in_words(incidents: Sequence[Incident]) -> list[str]:
    """Those that await review come first, then the other severe ones; each kind newest first."""
    ranked = sorted(incidents, key=lambda incident: (incident.needs_review, incident.is_severe))
    return [incident.in_words() for incident in reversed(ranked)]


def events_in_short(incidents: Sequence[Incident]) -> list[str]:
    events = events_in_words(incidents)
    lines = [edited(words, _shortened) for words in events[:_MOST_EVENTS]]
    if more := len(events[_MOST_EVENTS:]):
        lines.append(
            tr_plural(
                "{count} more: see the full report.", "{count} more: see the full report.", more
            )
        )
    return lines


def _safety(course: Course) -> str:
    lines = events_in_short(course.incidents)
    if course.problems:
        lines.append(tr("Some of the record is missing or damaged: see the details."))
    if not course.incidents:
        lines.append(NO_EVENT)
    lines.append(felt_in_words(course.wellbeing))
    if course.precautions:
        words = tr("Precautions: {precautions!s}", precautions=sentence(course.precautions))
        lines.append(edited(words, _shortened))
    return joined("\n", lines)


def _shortened(words: str) -> str:
    """Its end is kept, which says whether an event was reviewed."""
    half = _LONGEST_EVENT // 2
    return words if len(words) <= _LONGEST_EVENT else f"{words[:half]} … {words[-half:]}"


def _attendance(course: Course) -> str:
    if not (rows := course.counted):
        return tr("No visit yet.")
    first, last = day_of(rows[0]), day_of(rows[-1])
    visits = tr_plural("{count} visit", "{count} visits", len(rows))
    if planned := course.planned_visits:
        visits = tr_plural(
            "{visits} of {count} planned visit",
            "{visits} of {count} planned visits",
            planned,
            visits=len(rows),
        )
    minutes = round(course.dose["therapy_minutes"])
    if first == last:
        # Translators: {visits} is such as "1 visit" or "1 of 25 planned visits".
        words = tr_plural(
            "{visits}, on {day}, with {count} minute of therapy.",
            "{visits}, on {day}, with {count} minutes of therapy.",
            minutes,
            visits=visits,
            day=first,
        )
    else:
        # Translators: {visits} is such as "2 visits" or "2 of 25 planned visits".
        words = tr_plural(
            "{visits}, from {first_day} to {last_day}, with {count} minute of therapy.",
            "{visits}, from {first_day} to {last_day}, with {count} minutes of therapy.",
            minutes,
            visits=visits,
            first_day=first,
            last_day=last,
        )
    practice = tr("All were practice, not the patient's EEG.")
    return sentences(words, practice if course.dose["practice"] else "")


def _repetitions(course: Course) -> str:
    words = [_with_feedback(course)]
    if course.dose["visits_of_other_side"]:
        words.append(
            tr("The affected side was recorded differently in some visits: see the details.")
        )
    if watched := course.dose["watched_tries"]:
        words.append(
            tr_plural(
                "The patient also watched {count} movement, unearned.",
                "The patient also watched {count} movements, unearned.",
                watched,
            )
        )
    return sentences(*words)


def _with_feedback(course: Course) -> str:
    whose, rows = _whose(course), [row for row in course.counted if row["tries_cued"]]
    if not rows:
        return tr("No feedback has been given yet.")
    tries = sum(row[f"{whose}tries_cued"] for row in rows)
    if whose:
        asked = tr_plural(
            "The patient was asked to try the affected hand {count} time.",
            "The patient was asked to try the affected hand {count} times.",
            tries,
        )
    else:
        asked = tr_plural(
            "The patient was asked to try a movement {count} time.",
            "The patient was asked to try a movement {count} times.",
            tries,
        )
    if any(row["activations"] is None for row in rows):
        return sentences(asked, tr("How often it moved is concealed until the trial is unblinded."))
    words = [asked]
    if earning := _earning(rows):
        moved = sum(row[f"{whose}activations"] for row in earning)
        among = sum(row[f"{whose}tries_cued"] for row in earning)
        if among == tries:
            # Translators: "them" are the patient's tries.
            words.append(tr("The hand on the screen moved in {hits} of them.", hits=moved))
        else:
            words.append(
                tr(
                    "The hand on the screen moved in {hits} of the {tries} that had to be earned.",
                    hits=moved,
                    tries=among,
                )
            )
        unsure = sum(not row["hits_beyond_chance"] for row in earning)
        if unsure == len(earning) == 1:
            words.append(tr("That could have been luck."))
        elif unsure:
            words.append(
                tr_plural(
                    "In {unsure} of {count} visit, that could have been luck.",
                    "In {unsure} of {count} visits, that could have been luck.",
                    len(earning),
                    unsure=unsure,
                )
            )
    if sham := sum(map(_has_sham, rows)):
        words.append(
            tr(
                "Visits with sham feedback, which did not follow the patient: {number}.",
                number=sham,
            )
        )
    return sentences(*words, stimulation_in_words(course.dose))


def _scores(course: Course) -> str:
    by_scale: dict[str, list[ClinicalScore]] = {}
    for score in course.scores:
        by_scale.setdefault(score.scale, []).append(score)
    lines = []
    for name, scores in by_scale.items():
        scale = find_scale(name, course.scales, [score.value for score in scores])
        title = name
        if scale is not None and scale.higher_is_better:
            title = tr("{scale} (higher is better)", scale=name)
        elif scale is not None:
            title = tr("{scale} (lower is better)", scale=name)
        first, last = scores[0], scores[-1]
        values = {"scale": title, "score": _with_unit(first, scale), "day": first.day}
        if first == last:
            lines.append(tr("{scale}: {score} on {day}.", **values))
        else:
            values |= {"last_score": _with_unit(last, scale), "last_day": last.day}
            lines.append(
                tr("{scale}: {score} on {day}, then {last_score} on {last_day}.", **values)
            )
    return joined("\n", lines) or tr("None has been entered.")


def _with_unit(score: ClinicalScore, scale: Scale | None) -> str:
    value = (scale or Scale(score.scale)).show(score.value)
    if scale is None or score.is_unable:
        return value
    if scale.highest is not None and scale.unit == "points":
        return tr("{score} of {highest:g}", score=value, highest=scale.highest)
    return sentences(value, scale.unit)


def _whose(course: Course) -> str:
    """What begins the keys of the counts that lead."""
    return "affected_" if any(row["affected_tries_cued"] for row in course.counted) else ""


def _has_sham(row: Row) -> bool:
    return row["feedback"] == SHAM or bool(row["sham_runs"])


def _earning(rows: list[Row]) -> list[Row]:
    return [r for r in rows if r["tries"] and r["activations"] is not None and not _has_sham(r)]
