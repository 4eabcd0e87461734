"""What a patient said of tiredness and pain in a visit, and any adverse event."""

import sqlite3
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from miapp.errors import MiappError
from miapp.language import joined, tr, tr_context
from miapp.storage.record import database, history
from miapp.storage.record.migration.released_files import WELLBEING_FILE
from miapp.storage.record.records import VisitRecord, from_plain
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import insert, new_key

QUESTIONS = ("tiredness", "pain")
PAIN_FIRST = ("pain", "tiredness")  # as people are asked, and told
FACES = range(5)
TOO_MUCH = 3  # the two worst faces
SEVERE = "severe"
SEVERITIES = ("mild", "moderate", SEVERE)
_NAMES = {
    "pain": tr("pain"),
    "tiredness": tr("tiredness"),
    "mild": tr_context("adverse event", "mild"),
    "moderate": tr_context("adverse event", "moderate"),
    SEVERE: tr_context("adverse event", "severe"),
}


def question_name(question: str) -> str:
    return _NAMES.get(question, question)


def severity_name(severity: str) -> str:
    return _NAMES.get(severity, severity)


def on_the_scale(answer: int) -> str:
    """As the faces are numbered on the patient's screen, and in CSV and JSON."""
    # Translators: a rating of pain or tiredness, such as 3 of 4.
    return tr("{answer:d} of {worst:d}", answer=answer, worst=FACES[-1])


@dataclass(frozen=True)
class Answer:
    question: str
    answer: int  # which of five faces, from 0 for none at all
    after_runs: int
    time: str = field(default="", compare=False)  # version 0.2 kept none
    key: str = field(default="", compare=False)  # which its amendments share

    @property
    def title(self) -> str:
        rating = {
            "question": question_name(self.question),
            "answer": self.answer,
            "worst": FACES[-1],
        }
        if self.time:
            # Translators: such as "pain 3 of 4 at 10:30".
            return tr(
                "{question} {answer:d} of {worst:d} at {time}", **rating, time=self.time[11:16]
            )
        return tr(
            "{question} {answer:d} of {worst:d} after run {run:d}", **rating, run=self.after_runs
        )


@dataclass(frozen=True)
class AdverseEvent:
    time: str
    severity: str
    words: str
    key: str = field(default="", compare=False)

    @property
    def title(self) -> str:
        time = self.time[11:16]
        return {
            "mild": tr("mild adverse event at {time}", time=time),
            "moderate": tr("moderate adverse event at {time}", time=time),
            SEVERE: tr("severe adverse event at {time}", time=time),
        }.get(self.severity, f"{self.severity}, {time}")


Entry = TypeVar("Entry", Answer, AdverseEvent)
_TABLES: dict[type[Answer | AdverseEvent], str] = {
    Answer: "answers",
    AdverseEvent: "adverse_events",
}


@dataclass(frozen=True)
class Wellbeing:
    answers: tuple[Answer, ...] = ()
    adverse_events: tuple[AdverseEvent, ...] = ()

    def worst(self, question: str) -> int | None:
        return max((a.answer for a in self.answers if a.question == question), default=None)

    def numbers(self) -> dict[str, Any]:
        """Under the names that they have in CSV and JSON."""
        events = (
            f"{e.time[11:16]}, " + severity_name(e.severity) + f": {e.words}"
            for e in self.adverse_events
        )
        return {q: self.worst(q) for q in QUESTIONS} | {"adverse_events": joined("; ", events)}


def wellbeing(registry: Registry, visit: VisitRecord) -> Wellbeing:
    """The entries as last amended, in the order in which they were made."""
    registry.take_in_files(visit.id)
    is_unread = registry.query("SELECT 1 FROM visits WHERE id = ? AND unread", visit.id)
    if is_unread and (registry.visit_folder(visit) / WELLBEING_FILE).exists():
        raise MiappError(
            tr(
                "{file} of visit {visit}, with its adverse events, cannot be read.",
                file=WELLBEING_FILE,
                visit=visit.number,
            ),
            tr("Put it back from a backup."),
        )
    return Wellbeing(
        answers=_entries(registry, visit, Answer),
        adverse_events=_entries(registry, visit, AdverseEvent),
    )


def adverse_events(registry: Registry, visit: VisitRecord) -> tuple[AdverseEvent, ...]:
    """Those that the registry has, even while a released version's file cannot be read."""
    return _entries(registry, visit, AdverseEvent)


def save_answer(registry: Registry, visit: VisitRecord, answer: Answer) -> None:
    answer = replace(answer, time=_now(registry), key=new_key())
    registry.add("answers", visit=visit.id, **asdict(answer))


def save_adverse_event(registry: Registry, visit: VisitRecord, severity: str, words: str) -> None:
    event = AdverseEvent(time=_now(registry), severity=severity, words=words.strip(), key=new_key())
    _check_described(event)
    registry.add("adverse_events", visit=visit.id, **asdict(event))


def amend(
    registry: Registry, visit: VisitRecord, entry: Answer | AdverseEvent, reason: str
) -> None:
    """`entry` is one that `wellbeing` gave, with its values put right. The old ones stay stored."""
    if entry == (old := _standing(registry, visit, entry)):
        raise MiappError(tr("The entry is unchanged."), tr("Change it, withdraw it, or cancel."))
    if isinstance(entry, AdverseEvent):
        _check_described(entry)
    # The history stays behind if the visit is moved, so it does not repeat an event's words.
    which = {"visit": visit.number, "entry": old.title}
    if entry.title == old.title:
        # Translators: {entry} is a label such as "mild adverse event at 10:30". Quote it.
        what = tr("Visit {visit:d}: {entry} was reworded.", **which)
    else:
        # Translators: both entries are labels such as "pain 3 of 4 at 10:30". Quote them.
        what = tr("Visit {visit:d}: {entry} became {new_entry}.", **which, new_entry=entry.title)
    _add_version(registry, visit, entry, what, reason, withdrawn=False)


def withdraw(
    registry: Registry, visit: VisitRecord, entry: Answer | AdverseEvent, reason: str
) -> None:
    old = _standing(registry, visit, entry)
    # Translators: {entry} is a label such as "pain 3 of 4 at 10:30". Quote it.
    what = tr("Visit {visit:d}: {entry} was withdrawn.", visit=visit.number, entry=old.title)
    _add_version(registry, visit, old, what, reason, withdrawn=True)


def every_version(registry: Registry, visit: VisitRecord) -> dict[str, list[dict[str, Any]]]:
    """By table, oldest first. Of those with the same `key`, the last stands."""
    return {
        table: [
            asdict(from_plain(kind, dict(row))) | {"withdrawn": bool(row["withdrawn"])}
            for row in _rows(registry, visit, table)
        ]
        for kind, table in _TABLES.items()
    }


def _check_described(event: AdverseEvent) -> None:
    if not event.words.strip():
        raise MiappError(tr("The event is not described."), tr("Say in a few words what happened."))


def _standing(
    registry: Registry, visit: VisitRecord, entry: Answer | AdverseEvent
) -> Answer | AdverseEvent:
    told = wellbeing(registry, visit)
    for found in told.answers if isinstance(entry, Answer) else told.adverse_events:
        if found.key == entry.key:
            return found
    raise MiappError(tr("That entry is not in this visit, or is withdrawn."), tr("Choose it anew."))


def _add_version(
    registry: Registry,
    visit: VisitRecord,
    entry: Answer | AdverseEvent,
    what: str,
    reason: str,
    *,
    withdrawn: bool,
) -> None:
    history.check_reason(reason)
    table = _TABLES[type(entry)]
    with database.transaction(registry.path) as connection:
        insert(connection, table, visit=visit.id, withdrawn=withdrawn, **asdict(entry))
        history.note(connection, registry, visit.patient_id, what, reason)


def _rows(registry: Registry, visit: VisitRecord, table: str) -> list[sqlite3.Row]:
    return registry.query(f"SELECT * FROM {table} WHERE visit = ? ORDER BY id", visit.id)


def _entries(registry: Registry, visit: VisitRecord, kind: type[Entry]) -> tuple[Entry, ...]:
    latest = {row["key"]: dict(row) for row in _rows(registry, visit, _TABLES[kind])}
    return tuple(from_plain(kind, row) for row in latest.values() if not row["withdrawn"])


def _now(registry: Registry) -> str:
    return registry.now().isoformat(timespec="seconds")
