"""A controlled trial's data: a row for each patient and visit, and the facts of its set-up."""

import tempfile
import zipfile
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.reports.course import course, flat, visit_row
from miapp.reports.cred_nf import set_up_rows
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import visit_figures
from miapp.storage.folder import private_file
from miapp.storage.record.allocation import ControlledTrial, Member, controlled_trials
from miapp.storage.record.records import Patient, RunRecord
from miapp.storage.record.registry import Registry


def export_trial(registry: Registry, name: str, path: Path) -> dict[str, list[dict[str, Any]]]:
    """Writes a zip file of CSV tables, and returns them. An arm that is concealed stays so."""
    if (trial := (trials := controlled_trials(registry)).get(name)) is None:
        raise MiappError(  # English: the window offers only those that there are
            f"There is no controlled trial “{name}”.",
            f"Give one of: {', '.join(trials)}." if trials else "Enrol a patient in the app first.",
        )
    tables = _rows(registry, trial) | {"set_up": set_up_rows(registry, trial)}
    with (
        private_file(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        for table, rows in tables.items():
            if rows:
                write_csv(rows, file := Path(folder, f"{table.replace('_', '-')}.csv"))
                archive.write(file, file.name)
    return tables


def _rows(registry: Registry, trial: ControlledTrial) -> dict[str, list[dict[str, Any]]]:
    patients = {patient.id: patient for patient in registry.patients(archived=None)}
    tables: dict[str, list[dict[str, Any]]] = {"patients": [], "visits": [], "scores": []}
    for member in trial.members:
        patient = patients.get(member.patient_id)
        head = {
            "patient": patient.pseudonym if patient else "(deleted)",
            "arm": "concealed" if member.is_concealed else member.arm,
        }
        dates = {"enrolled": member.enrolled, "unblinded": member.unblinded}
        tables["patients"].append(head | dates | {"unblinding_reason": member.reason})
        if patient is not None:
            tables["visits"] += [head | row for row in _visits(registry, trial, member, patient)]
            for score in registry.scores(patient.id):
                # A score has no time of day. That of the day of enrolment is the baseline.
                since = {"after_enrolment": str(score.day) > member.enrolled[:10]}
                row: dict[str, Any] = {
                    "date": str(score.day),
                    "scale": score.scale,
                    "score": score.value,
                }
                row["unable"] = score.is_unable
                tables["scores"].append(head | since | row)
    return tables


def _visits(
    registry: Registry, trial: ControlledTrial, member: Member, patient: Patient
) -> list[dict[str, Any]]:
    """A visit with any run of the trial gives the figures of those runs alone."""

    def is_of_trial(run: RunRecord) -> bool:
        return run.purpose.trial == trial.name and not run.practice

    visits, rows = {visit.number: visit for visit in registry.visits(patient.id)}, []
    for row in course(registry, patient).visits:
        visit = visits[row["visit"]]
        belong = [is_of_trial(run) for run in registry.runs(visit.id, aside_too=True)]
        if any(belong) and not all(belong):
            row = visit_row(patient, visit, visit_figures(registry, visit, is_of_trial).numbers())
        is_after = any(belong) if belong else visit.started.isoformat() >= member.enrolled
        rows.append({"after_enrolment": is_after} | flat(row))
    return rows
