"""A patient's adverse events across visits, and the review that a severe one needs."""

from dataclasses import dataclass
from datetime import date

from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.storage.record import database, history
from miapp.storage.record.records import VisitRecord, from_plain
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import insert
from miapp.storage.record.therapists import present_therapist, therapist_name
from miapp.storage.record.wellbeing import SEVERE, AdverseEvent, adverse_events


@dataclass(frozen=True)
class Review:
    event: str  # its key
    words: str  # the event's, as they were reviewed; reworded, it is reviewed anew
    time: str
    who: str
    reason: str


@dataclass(frozen=True)
class Incident:
    """An adverse event with its visit, and its review if it has had one."""

    visit: VisitRecord
    event: AdverseEvent
    review: Review | None

    @property
    def is_severe(self) -> bool:
        return self.event.severity == SEVERE

    @property
    def needs_review(self) -> bool:
        return self.is_severe and self.review is None

    def in_words(self) -> str:
        event, review = self.event, self.review
        when = {"day": _day(event.time), "time": event.time[11:16], "words": sentence(event.words)}
        words = {
            "mild": tr("Mild adverse event on {day} at {time}: {words!s}", **when),
            "moderate": tr("Moderate adverse event on {day} at {time}: {words!s}", **when),
            SEVERE: tr("Severe adverse event on {day} at {time}: {words!s}", **when),
        }.get(event.severity, f"{event.severity}, {event.time}: {when['words']}")
        if review is not None:
            reviewed = tr(
                "Reviewed by {who} on {day}: {reason!s}",
                who=therapist_name(review.who),
                day=_day(review.time),
                reason=sentence(review.reason),
            )
            return sentences(words, reviewed)
        return sentences(words, tr("Not yet reviewed.")) if self.is_severe else words


def _day(time: str) -> date | str:
    """As it is, if a released version's file held something else."""
    try:
        return date.fromisoformat(time[:10])
    except ValueError:
        return time[:10]


def sentence(typed: str) -> str:
    """On one line, and ended, so that more can follow it."""
    words = " ".join(typed.split())
    return words if words.endswith(tuple(".!?。！？")) else f"{words}."


def reviews(registry: Registry, visit: VisitRecord) -> list[Review]:
    rows = registry.query("SELECT * FROM reviews WHERE visit = ? ORDER BY id", visit.id)
    return [from_plain(Review, dict(row)) for row in rows]


def incidents_of_visit(registry: Registry, visit: VisitRecord) -> list[Incident]:
    given = {(review.event, review.words): review for review in reviews(registry, visit)}
    return [
        Incident(visit=visit, event=event, review=given.get((event.key, event.words)))
        for event in adverse_events(registry, visit)
    ]


def incidents(registry: Registry, patient_id: str) -> list[Incident]:
    """Oldest first."""
    registry.take_in_files()
    having = {row["visit"] for row in registry.query("SELECT DISTINCT visit FROM adverse_events")}
    visits = [visit for visit in registry.visits(patient_id) if visit.id in having]
    return [incident for visit in visits for incident in incidents_of_visit(registry, visit)]


def unreviewed(registry: Registry, patient_id: str) -> list[Incident]:
    return [incident for incident in incidents(registry, patient_id) if incident.needs_review]


def check_reviewed(registry: Registry, patient_id: str) -> None:
    for incident in unreviewed(registry, patient_id):
        raise MiappError(
            incident.in_words(), tr("No run can start before that: press Review the event.")
        )


def save_review(registry: Registry, incident: Incident, reason: str, who: str = "") -> None:
    """`reason` says why therapy may go on."""
    history.check_reason(reason)
    visit, event = registry.visit(incident.visit.id), incident.event
    with database.transaction(registry.path) as connection:
        insert(
            connection,
            "reviews",
            visit=visit.id,
            event=event.key,
            words=event.words,
            time=registry.now().replace(microsecond=0),
            who=" ".join(who.split()) or present_therapist(registry),
            reason=reason.strip(),
        )
        # Translators: {entry} is a label such as "severe adverse event at 10:30". Quote it.
        what = tr("Visit {visit:d}: {entry} was reviewed.", visit=visit.number, entry=event.title)
        # The history stays behind if the visit is moved, so it does not repeat the reason.
        history.note(connection, registry, visit.patient_id, what, reason="")
