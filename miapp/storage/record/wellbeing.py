"""What a patient said of tiredness and pain in a visit, and any adverse event."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from miapp.errors import MiappError
from miapp.storage.record.migration.released_files import WELLBEING_FILE
from miapp.storage.record.records import VisitRecord, from_plain
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import new_key

QUESTIONS = ("tiredness", "pain")
SEVERITIES = ("mild", "moderate", "severe")


@dataclass(frozen=True)
class Answer:
    question: str
    answer: int  # which of five faces, from 0 for none at all
    after_runs: int
    time: str = field(default="", compare=False)  # version 0.2 kept none
    key: str = field(default="", compare=False)  # which its amendments share


@dataclass(frozen=True)
class AdverseEvent:
    time: str
    severity: str
    words: str
    key: str = field(default="", compare=False)


Entry = TypeVar("Entry", Answer, AdverseEvent)
_TABLES = {Answer: "answers", AdverseEvent: "adverse_events"}


@dataclass(frozen=True)
class Wellbeing:
    answers: tuple[Answer, ...] = ()
    adverse_events: tuple[AdverseEvent, ...] = ()

    def worst(self, question: str) -> int | None:
        return max((a.answer for a in self.answers if a.question == question), default=None)

    def numbers(self) -> dict[str, Any]:
        """Under the names that they have in CSV and JSON."""
        events = (f"{e.time[11:16]}, {e.severity}: {e.words}" for e in self.adverse_events)
        return {q: self.worst(q) for q in QUESTIONS} | {"adverse_events": "; ".join(events)}


def wellbeing(registry: Registry, visit: VisitRecord) -> Wellbeing:
    """The entries as last amended, in the order in which they were made."""
    is_unread = registry.query("SELECT 1 FROM visits WHERE id = ? AND unread", visit.id)
    if is_unread and (registry.visit_folder(visit) / WELLBEING_FILE).exists():
        raise MiappError(
            f"{WELLBEING_FILE} of visit {visit.number}, with its adverse events, cannot be read.",
            "Put it back from a backup, and start miapp again.",
        )
    return Wellbeing(
        answers=_entries(registry, visit, Answer),
        adverse_events=_entries(registry, visit, AdverseEvent),
    )


def save_answer(registry: Registry, visit: VisitRecord, answer: Answer) -> None:
    answer = replace(answer, time=_now(registry), key=new_key())
    registry.add("answers", visit=visit.id, **asdict(answer))


def save_adverse_event(registry: Registry, visit: VisitRecord, severity: str, words: str) -> None:
    if not words.strip():
        raise MiappError("The event is not described.", "Say in a few words what happened.")
    event = AdverseEvent(time=_now(registry), severity=severity, words=words.strip(), key=new_key())
    registry.add("adverse_events", visit=visit.id, **asdict(event))


def _entries(registry: Registry, visit: VisitRecord, kind: type[Entry]) -> tuple[Entry, ...]:
    rows = registry.query(f"SELECT * FROM {_TABLES[kind]} WHERE visit = ? ORDER BY id", visit.id)
    latest = {row["key"]: dict(row) for row in rows}
    return tuple(from_plain(kind, row) for row in latest.values() if not row["withdrawn"])


def _now(registry: Registry) -> str:
    return registry.now().isoformat(timespec="seconds")
