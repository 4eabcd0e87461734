"""A controlled trial's data: a row for each patient and visit, and the facts of its set-up.

The set-up follows the CRED-nf checklist (Ros et al. 2020, doi:10.1093/brain/awaa009).
"""

import json
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from miapp import __version__
from miapp.decoding.detection.blocks import EDGES_HZ
from miapp.decoding.detection.detector import FALSE_RATES
from miapp.errors import MiappError
from miapp.reports.course import course, flat, visit_row
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import visit_figures
from miapp.storage.folder import private_file
from miapp.storage.record.allocation import BLOCK_SIZES, ControlledTrial, Member, controlled_trials
from miapp.storage.record.records import Patient, RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import load_run

_YOURS = "For the investigators to report."


def export_trial(registry: Registry, name: str, path: Path) -> dict[str, list[dict[str, Any]]]:
    """Writes a zip file of CSV tables, and returns them. An arm that is concealed stays so."""
    if (trial := (trials := controlled_trials(registry)).get(name)) is None:
        raise MiappError(
            f"There is no controlled trial “{name}”.",
            f"Give one of: {', '.join(trials)}." if trials else "Enrol a patient in the app first.",
        )
    tables = _rows(registry, trial) | {"set_up": _set_up(registry, trial)}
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
                row = {"date": str(score.day), "scale": score.scale, "score": score.value}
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


def _set_up(registry: Registry, trial: ControlledTrial) -> list[dict[str, Any]]:
    runs: list[dict[str, Any]] = []
    for member in trial.members:
        for run in registry.therapy_runs(member.patient_id):
            if run.purpose.trial == trial.name:
                with suppress(MiappError):  # the visit's row names a file that cannot be read
                    file = load_run(run)
                    runs.append(file.metadata | {"sfreq": file.sfreq, "cap": file.channels})

    def used(key: str) -> str:
        return _listed(run.get(key) for run in runs)

    rates = _listed(FALSE_RATES.get(run["difficulty"]) for run in runs)
    unblinded = sum(not member.is_concealed for member in trial.members)
    unyoked = sum(run.get("yoked_to") == "own calibration" for run in runs)
    is_open = unblinded == len(trial.members)
    facts = {
        "Pre-registration and sample size": _YOURS,
        "Control group": "Sham feedback whose tries are drawn at random, with replacement, from a "
        "run of the real arm. Signal warnings and the trigger's safeguards are real in both arms.",
        "Sham runs paced by the patient's own calibration, for want of a real run": (
            unyoked if is_open else "Given once everyone is unblinded."
        ),
        "Allocation": f"1:1, in random blocks of {_listed(BLOCK_SIZES)}, drawn at enrolment. "
        f"{len(trial.members)} patients.",
        "Blinding": "The patient's and the therapist's screens and reports conceal the arm. "
        f"Unblinded so far: {unblinded}.",
        "Whether the blinding held; psychosocial factors; strategies used": _YOURS,
        "Strategy given": "To imagine the cued movement repeatedly, by feel and not by sight.",
        "Online artefact handling": "Muscle activity, movement, lost samples or a dead electrode "
        "end a trial's feedback. Nothing is corrected.",
        "Online feature": f"Sensorimotor band covariances (edges {_listed(EDGES_HZ)} Hz) in "
        "quarter-second blocks, against the patient's rest, by a linear detector.",
        "Reinforcement": "The hand moves while the evidence is over a threshold set from rest. "
        f"False rates allowed: {rates}.",
        "Feedback modality": "A first-person hand, and a bar or stimulator where chosen.",
        "Stimulator or robot": _listed(run.get("trigger") or "none" for run in runs),
        "Protocols": used("protocol"),
        "Method that tells the movements apart": used("method"),
        "Amplifiers": used("device"),
        "Sampling rates (Hz)": used("sfreq"),
        "Electrodes": used("cap"),
        "Software": f"miapp {__version__}",
        "Regulation success, dose and adverse events": "In visits.csv.",
        "Clinical outcomes": "In scores.csv.",
    }
    return [{"item": item, "fact": fact} for item, fact in facts.items()]


def _listed(values: Iterable[Any]) -> str:
    texts = (v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values)
    return "; ".join(dict.fromkeys(texts))
