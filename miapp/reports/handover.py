"""What whoever treats a patient today must know of the visits before. Light to import."""

from dataclasses import dataclass
from datetime import date

from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.reports.plain_words import felt_in_words, is_too_much
from miapp.storage.record.allocation import membership
from miapp.storage.record.precautions import precautions
from miapp.storage.record.records import SHAM, Patient, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import Incident, incidents
from miapp.storage.record.therapists import treated_by
from miapp.storage.record.wellbeing import wellbeing


@dataclass(frozen=True)
class Handover:
    """All but the last result, which may take seconds to work out."""

    precautions: str
    trial: str
    events: list[Incident]  # the last visit's and every severe one, newest first
    last: VisitRecord | None = None
    treated_by: str = ""
    felt: str = ""
    felt_bad: bool = False


def handover(registry: Registry, patient: Patient) -> Handover:
    last, felt, felt_bad = _last_visit(registry, patient), "", False
    if last is not None:
        try:
            worst = wellbeing(registry, last).numbers()
            felt, felt_bad = felt_in_words(worst), is_too_much(worst)
        except MiappError as error:
            felt, felt_bad = str(error), True
    return Handover(
        precautions=precautions(registry, patient.id),
        trial=trial_in_words(registry, patient),
        events=[
            incident
            for incident in reversed(incidents(registry, patient.id))
            if incident.is_severe or last is None or incident.visit.started >= last.started
        ],
        last=last,
        treated_by=treated_by(registry, last) if last else "",
        felt=felt,
        felt_bad=felt_bad,
    )


def trial_in_words(registry: Registry, patient: Patient) -> str:
    if (found := membership(registry, patient.id)) is None:
        return ""
    trial, member = found
    if member.is_concealed:
        arm = tr("The arm is concealed.")
    elif member.arm == SHAM:
        arm = tr("Unblinded: sham feedback.")
    else:
        arm = tr("Unblinded: real feedback.")
    day = date.fromisoformat(member.enrolled[:10])
    return sentences(tr("Enrolled in “{name!s}” on {day}.", name=trial.name, day=day), arm)


def _last_visit(registry: Registry, patient: Patient) -> VisitRecord | None:
    """Trying the app with the simulator does not hide the patient's own last visit."""
    runs = [run for run in registry.all_runs(patient.id) if run.n_trials]
    own = {run.visit_id for run in runs if not run.practice} or {run.visit_id for run in runs}
    with_entries = "SELECT visit FROM answers UNION SELECT visit FROM adverse_events"
    own |= {row["visit"] for row in registry.query(with_entries)}
    visits = [visit for visit in registry.visits(patient.id) if visit.id in own]
    return visits[-1] if visits else None
