"""What a patient said of tiredness and pain in a visit, and any adverse event."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.storage.folder import make_private, private_file
from miapp.storage.record.records import VisitRecord, from_plain
from miapp.storage.record.registry import Registry

QUESTIONS = ("tiredness", "pain")
SEVERITIES = ("mild", "moderate", "severe")
_FILE, _FORMAT_VERSION = "wellbeing.json", 1


@dataclass(frozen=True)
class Answer:
    question: str
    answer: int  # which of five faces, from 0 for none at all
    after_runs: int


@dataclass(frozen=True)
class AdverseEvent:
    time: str
    severity: str
    words: str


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
    try:
        stored = json.loads(_path(registry, visit).read_text(encoding="utf-8"))
        if stored["format_version"] > _FORMAT_VERSION:
            raise MiappError(
                f"{_FILE} of visit {visit.number} is from a newer miapp.", "Update miapp."
            )
        return Wellbeing(
            tuple(from_plain(Answer, plain) for plain in stored["answers"]),
            tuple(from_plain(AdverseEvent, plain) for plain in stored["adverse_events"]),
        )
    except FileNotFoundError:
        return Wellbeing()
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise MiappError(
            f"{_FILE} of visit {visit.number}, with its adverse events, cannot be read.",
            "Restore it from a backup.",
        ) from error


def save_answer(registry: Registry, visit: VisitRecord, answer: Answer) -> None:
    """It replaces one given to the same question at the same point of the visit."""
    old, same = wellbeing(registry, visit), (answer.question, answer.after_runs)
    others = (a for a in old.answers if (a.question, a.after_runs) != same)
    _save(registry, visit, replace(old, answers=(*others, answer)))


def save_adverse_event(registry: Registry, visit: VisitRecord, severity: str, words: str) -> None:
    if not words.strip():
        raise MiappError("The event is not described.", "Say in a few words what happened.")
    event = AdverseEvent(datetime.now().isoformat(timespec="seconds"), severity, words.strip())
    old = wellbeing(registry, visit)
    _save(registry, visit, replace(old, adverse_events=(*old.adverse_events, event)))


def _save(registry: Registry, visit: VisitRecord, state: Wellbeing) -> None:
    make_private(registry.visit_folder(visit))
    with private_file(_path(registry, visit)) as draft:
        draft.write_text(json.dumps({"format_version": _FORMAT_VERSION} | asdict(state)), "utf-8")


def _path(registry: Registry, visit: VisitRecord) -> Path:
    return registry.visit_folder(visit) / _FILE
