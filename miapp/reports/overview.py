"""A course for the doctor and the family: a few sentences that claim no cause, and one chart."""

from collections.abc import Sequence
from datetime import date

from miapp.evaluation.assessment import SHAM
from miapp.reports.charts import Chart, Series
from miapp.reports.course import Course, Row
from miapp.reports.dose import STIMULATION, seconds_in_words
from miapp.reports.plain_words import counted, felt_in_words
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.reviews import Incident, sentence
from miapp.storage.record.scales import Scale, find_scale

SAFETY = "Safety"
NO_EVENT = "No adverse event was recorded."
NO_CAUSE = (
    "These figures describe what happened. They cannot show what caused a change: natural "
    "recovery and other therapy go on at the same time."
)
_MOST_EVENTS, _LONGEST_EVENT = 4, 400  # on the first page; the details have them all


def sections(course: Course) -> dict[str, str]:
    """By their headings. Nothing in them differs between the arms of a concealed trial."""
    return {
        SAFETY: _safety(course),
        "Attendance": _attendance(course),
        "Repetitions": _repetitions(course),
        "Clinical scores": _scores(course),
    }


def repetitions_chart(course: Course) -> Chart:
    """A visit with sham or a concealed result has its tries, and no earned movements."""

    def series(name: str, counts: list[tuple[Row, int]]) -> Series:
        days = [(date.fromisoformat(row["date"]) - first).days for row, _ in counts]
        return Series(name, days, [float(count) for _, count in counts])

    whose, rows = _whose(course), [row for row in course.counted if row["tries_cued"]]
    first = date.fromisoformat(course.visits[0]["date"]) if course.visits else date.min
    tried = series("tries", [(row, row[f"{whose}tries_cued"]) for row in rows])
    moved = series("moved the hand", [(r, r[f"{whose}activations"]) for r in _earning(rows)])
    title = "Repetitions of the affected hand" if whose else "Repetitions"
    if any(row["practice"] for row in rows):
        title += ", in practice"
    limits = (0, 1.05 * max(tried.values)) if any(tried.values) else None
    return Chart(title, "In each visit", [tried, moved], "No feedback yet.", limits)


def events_in_words(incidents: Sequence[Incident]) -> list[str]:
    """Those that await review come first, then the other severe ones; each kind newest first."""
    ranked = sorted(incidents, key=lambda incident: (incident.needs_review, incident.is_severe))
    return [incident.in_words() for incident in reversed(ranked)]


def events_in_short(incidents: Sequence[Incident]) -> list[str]:
    events = events_in_words(incidents)
    lines = [_shortened(words) for words in events[:_MOST_EVENTS]]
    if more := len(events[_MOST_EVENTS:]):
        lines.append(f"{more} more: see the full report.")
    return lines


def _safety(course: Course) -> str:
    lines = events_in_short(course.incidents)
    if course.problems:
        lines.append("Some of the record is missing or damaged: see the details.")
    if not course.incidents:
        lines.append(NO_EVENT)
    lines.append(felt_in_words(course.wellbeing))
    if course.precautions:
        lines.append(_shortened(f"Precautions: {sentence(course.precautions)}"))
    return "\n".join(lines)


def _shortened(words: str) -> str:
    """Its end is kept, which says whether an event was reviewed."""
    half = _LONGEST_EVENT // 2
    return words if len(words) <= _LONGEST_EVENT else f"{words[:half]} … {words[-half:]}"


def _attendance(course: Course) -> str:
    if not (rows := course.counted):
        return "No visit yet."
    first, last, planned = rows[0]["date"], rows[-1]["date"], course.planned_visits
    count = counted(len(rows), "visit")
    if planned:
        count = f"{len(rows)} of {planned} planned visits"
    when = f"on {first}" if first == last else f"from {first} to {last}"
    words = f"{count}, {when}, with {course.dose['therapy_minutes']:.0f} minutes of therapy."
    if course.dose["practice"]:
        words += " All were practice, not the patient's EEG."
    return words


def _repetitions(course: Course) -> str:
    words = _with_feedback(course)
    if course.dose["visits_of_other_side"]:
        words += " The affected side was recorded differently in some visits: see the details."
    if watched := course.dose["watched_tries"]:
        words += f" The patient also watched {counted(watched, 'movement')}, unearned."
    return words


def _with_feedback(course: Course) -> str:
    whose, rows = _whose(course), [row for row in course.counted if row["tries_cued"]]
    if not rows:
        return "No feedback has been given yet."
    tries = sum(row[f"{whose}tries_cued"] for row in rows)
    what = "the affected hand" if whose else "a movement"
    words = f"The patient was asked to try {what} {counted(tries, 'time')}."
    if any(row["activations"] is None for row in rows):
        return f"{words} How often it moved is concealed until the trial is unblinded."
    if earning := _earning(rows):
        moved = sum(row[f"{whose}activations"] for row in earning)
        among = sum(row[f"{whose}tries_cued"] for row in earning)
        of = "of them" if among == tries else f"of the {among} that had to be earned"
        words += f" The hand on the screen moved in {moved} {of}."
        unsure = sum(not row["hits_beyond_chance"] for row in earning)
        if unsure == len(earning) == 1:
            words += " That could have been luck."
        elif unsure:
            words += f" In {unsure} of {len(earning)} visits, that could have been luck."
    if sham := sum(map(_has_sham, rows)):
        words += f" Visits with sham feedback, which did not follow the patient: {sham}."
    if seconds := course.dose[STIMULATION]:
        words += f" The stimulator or robot was told to act for {seconds_in_words(seconds)}."
    return words


def _scores(course: Course) -> str:
    by_scale: dict[str, list[ClinicalScore]] = {}
    for score in course.scores:
        by_scale.setdefault(score.scale, []).append(score)
    lines = []
    for name, scores in by_scale.items():
        scale = find_scale(name, course.scales, [score.value for score in scores])
        ends = dict.fromkeys((scores[0], scores[-1]))
        told = ", then ".join(f"{_with_unit(score, scale)} on {score.day}" for score in ends)
        better = ""
        if scale is not None:
            better = " (higher is better)" if scale.higher_is_better else " (lower is better)"
        lines.append(f"{name}{better}: {told}.")
    return "\n".join(lines) or "None has been entered."


def _with_unit(score: ClinicalScore, scale: Scale | None) -> str:
    shown = (scale or Scale(score.scale)).show(score.value)
    if scale is None or score.is_unable:
        return shown
    if scale.highest is not None and scale.unit == "points":
        return f"{shown} of {scale.highest:g}"
    return f"{shown} {scale.unit}".strip()


def _whose(course: Course) -> str:
    """What begins the keys of the counts that lead."""
    return "affected_" if any(row["affected_tries_cued"] for row in course.counted) else ""


def _has_sham(row: Row) -> bool:
    return row["feedback"] == SHAM or bool(row["sham_runs"])


def _earning(rows: list[Row]) -> list[Row]:
    return [r for r in rows if r["tries"] and r["activations"] is not None and not _has_sham(r)]
