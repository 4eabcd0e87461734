"""What a report's file is called: the pseudonym and the date, as any system can store them."""

import re
from datetime import date

from miapp.storage.record.records import Patient, VisitRecord

_LONGEST = 40


def visit_stem(patient: Patient, visit: VisitRecord) -> str:
    return f"{_safe(patient)}-{visit.started.date()}-visit-{visit.number:02d}"


def progress_stem(patient: Patient, today: date) -> str:
    return f"{_safe(patient)}-{today}-progress"


def _safe(patient: Patient) -> str:
    """One that had to be changed gets the id too, or two patients could share a file."""
    name = re.sub(r"[^\w-]+", "_", patient.pseudonym)[:_LONGEST].strip("_-")
    return name if name == patient.pseudonym else f"{name}_{patient.id}".lstrip("_")
