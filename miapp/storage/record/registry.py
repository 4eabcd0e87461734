"""Patients, their visits, runs and models, and the settings: all that is in the data folder."""

import json
import os
import secrets
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.backup.leftovers import erase_from_leftovers
from miapp.storage.backup.swap import undo_interrupted_restore
from miapp.storage.folder import REGISTRY_FILE, default_folder, make_private, not_writable
from miapp.storage.record import database
from miapp.storage.record.migration.format_3 import take_in_files
from miapp.storage.record.records import (
    MISSING,
    Basis,
    ClinicalScore,
    DeviceSettings,
    ModelRecord,
    Patient,
    Preferences,
    Purpose,
    RunKind,
    RunRecord,
    Settings,
    VisitRecord,
    from_plain,
)
from miapp.storage.record.rows import insert, new_key
from miapp.storage.record.scales import check_scores, known_scales, scale_title


class Registry:
    def __init__(self, folder: Path, now: Callable[[], datetime] | None = None) -> None:
        self.now = now or datetime.now
        self.folder = make_private(folder.expanduser().resolve())
        self.path = self.folder / REGISTRY_FILE
        try:
            undo_interrupted_restore(self.folder)
            if self.path.exists() and not all(
                os.access(p, os.W_OK) for p in (self.folder, self.path)
            ):
                self._read_through_copy()
            else:
                database.prepare(self.path)
        except OSError as error:
            raise not_writable(self.folder, error) from error

    def patients(self, search: str = "", *, archived: bool | None = False) -> list[Patient]:
        """Those whose pseudonym or notes hold `search`. With `archived=None`, both kinds."""
        found = [
            patient
            for patient in map(_patient, self.query("SELECT * FROM patients"))
            if archived in (None, patient.archived)
            and search.strip().casefold() in f"{patient.pseudonym}\n{patient.notes}".casefold()
        ]
        return sorted(found, key=lambda patient: patient.pseudonym.casefold())

    def patient(self, id_or_pseudonym: str) -> Patient:
        for column in ("id", "pseudonym"):
            for row in self.query(f"SELECT * FROM patients WHERE {column} = ?", id_or_pseudonym):
                return _patient(row)
        raise MiappError(
            tr("There is no such patient in {folder}.", folder=self.folder),
            tr("Give the pseudonym as the patient list shows it, and check --data-dir."),
        )

    def save_patient(self, patient: Patient) -> Patient:
        """Add a patient who has no id yet, or change one who has."""
        patient = replace(
            patient, pseudonym=patient.pseudonym.strip(), id=patient.id or secrets.token_hex(4)
        )
        if not patient.pseudonym:
            raise MiappError(
                tr("The pseudonym is empty."), tr("Enter a code, not the patient's name.")
            )
        for other in self.patients(archived=None):
            if (
                other.id != patient.id
                and other.pseudonym.casefold() == patient.pseudonym.casefold()
            ):
                cause = (
                    tr("An archived patient has this pseudonym.")
                    if other.archived
                    else tr("Another patient has this pseudonym.")
                )
                raise MiappError(cause, tr("Choose a different one."))
        values = asdict(patient)
        values["stroke_date"] = patient.stroke_date and patient.stroke_date.isoformat()
        self.query(
            f"INSERT INTO patients ({', '.join(values)}) VALUES ({', '.join('?' * len(values))}) "
            f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{c} = excluded.{c}' for c in values)}",
            *values.values(),
        )
        return patient

    def delete_patient(self, patient_id: str) -> None:
        # Files first: if one cannot go, the patient is still listed and can be deleted again.
        try:
            if (folder := self.patient_folder(patient_id)).exists():
                shutil.rmtree(folder)
        except OSError as error:
            raise MiappError(
                tr(
                    "{path!s} cannot be deleted ({why!s}).", path=error.filename, why=error.strerror
                ),
                tr("Close any program that uses it, and delete the patient again."),
            ) from error
        erase_from_leftovers(self.folder, patient_id)
        self.query("DELETE FROM patients WHERE id = ?", patient_id)

    def patient_folder(self, patient_id: str) -> Path:
        return self._inside(f"patients/{patient_id}")

    def visit_folder(self, visit: VisitRecord) -> Path:
        return self.patient_folder(visit.patient_id) / f"visit-{visit.number:02d}"

    def preferences(self, patient_id: str) -> Preferences:
        rows = self.query("SELECT preferences FROM patients WHERE id = ?", patient_id)
        return from_plain(Preferences, json.loads(rows[0][0]))

    def save_preferences(self, patient_id: str, preferences: Preferences) -> None:
        text = json.dumps(asdict(preferences))
        self.query("UPDATE patients SET preferences = ? WHERE id = ?", text, patient_id)

    def scores(self, patient_id: str) -> list[ClinicalScore]:
        rows = self.query("SELECT * FROM scores WHERE patient = ? ORDER BY day, scale", patient_id)
        return [
            from_plain(ClinicalScore, dict(row, scale=scale_title(row["scale"]))) for row in rows
        ]

    def save_scores(self, patient_id: str, scores: Sequence[ClinicalScore]) -> None:
        check_scores(scores, self.scores(patient_id), known_scales(self))
        with database.transaction(self.path) as connection:
            connection.execute("DELETE FROM scores WHERE patient = ?", (patient_id,))
            connection.executemany(
                "INSERT INTO scores VALUES (?, ?, ?, ?)",
                [(patient_id, s.day.isoformat(), s.scale, s.value) for s in scores],
            )

    def visits(self, patient_id: str) -> list[VisitRecord]:
        """By date. One that was made for a moved run can have a later number than its place."""
        sql = "SELECT * FROM visits WHERE patient = ? ORDER BY started, number"
        return [_visit(row) for row in self.query(sql, patient_id)]

    def visit(self, visit_id: int) -> VisitRecord:
        return _visit(self.query("SELECT * FROM visits WHERE id = ?", visit_id)[0])

    def open_visit(self, patient_id: str) -> VisitRecord | None:
        for visit in self.visits(patient_id)[-1:]:
            if not visit.finished and visit.started.date() == self.now().date():
                return visit
        return None

    def add_visit(self, patient_id: str, started: datetime | None = None) -> VisitRecord:
        number = self.next_visit_number(patient_id)
        time = (started or self.now()).replace(microsecond=0)
        row = self.add("visits", key=new_key(), patient=patient_id, number=number, started=time)
        return _visit(row)

    def next_visit_number(self, patient_id: str, wanted: int | None = None) -> int:
        """The one that is `wanted`, if that is free."""
        taken = {visit.number for visit in self.visits(patient_id)}
        return wanted if wanted and wanted not in taken else max(taken, default=0) + 1

    def save_visit(self, visit: VisitRecord) -> None:
        sql = "UPDATE visits SET notes = ?, finished = ? WHERE id = ?"
        self.query(sql, visit.notes, visit.finished, visit.id)

    def run(self, run_id: int) -> RunRecord:
        for row in self.query("SELECT * FROM runs WHERE id = ?", run_id):
            return self._run_record(row)
        raise MiappError(tr("That run is no longer in the registry."), tr("Choose it anew."))

    def runs(self, visit_id: int, *, aside_too: bool = False) -> list[RunRecord]:
        rows = self.query("SELECT * FROM runs WHERE visit = ? ORDER BY number", visit_id)
        return [self._run_record(row) for row in rows if aside_too or not row["aside"]]

    def all_runs(self, patient_id: str, *, aside_too: bool = False) -> list[RunRecord]:
        rows = self.query(
            "SELECT runs.* FROM runs JOIN visits ON visit = visits.id WHERE patient = ? "
            "ORDER BY started, visits.number, runs.number",
            patient_id,
        )
        return [self._run_record(row) for row in rows if aside_too or not row["aside"]]

    def therapy_runs(self, patient_id: str, *, practice: bool = False) -> list[RunRecord]:
        """Feedback runs that have a whole trial and are not set aside; practice only if asked."""
        runs = [run for run in self.all_runs(patient_id) if run.kind is RunKind.FEEDBACK]
        return [run for run in runs if run.n_trials and run.practice == practice]

    def unfinished_runs(self) -> list[RunRecord]:
        rows = self.query("SELECT * FROM runs WHERE state IN ('recording', ?)", MISSING)
        return [self._run_record(row) for row in rows]

    def take_in_files(self, visit_id: int | None = None) -> None:
        """Any of a released version that was away when the registry was migrated, and is back."""
        with database.transaction(self.path) as connection:
            take_in_files(connection, self.folder, visit_id)

    def add_run(self, visit: VisitRecord, kind: RunKind, purpose: Purpose) -> RunRecord:
        """Entered before its file is made, so that a crash cannot leave a run unlisted."""
        number = self.next_run_number(visit.id)
        row = self.add(
            "runs",
            key=new_key(),
            visit=visit.id,
            number=number,
            kind=str(kind),
            file=self.relative(self.new_path(visit, f"run-{number:02d}-{kind}", ".xdf")),
            recorded_for=purpose.patient_id,
            practice=purpose.practice,
            trial=purpose.trial,
            arm=purpose.arm,
            affected_side=purpose.affected_side,
        )
        return self._run_record(row)

    def next_run_number(self, visit_id: int) -> int:
        return (self.query("SELECT max(number) FROM runs WHERE visit = ?", visit_id)[0][0] or 0) + 1

    def save_run(self, run: RunRecord) -> None:
        sql = "UPDATE runs SET n_trials = ?, state = ?, overruled = ? WHERE id = ?"
        self.query(sql, run.n_trials, run.state, json.dumps(run.overruled), run.id)

    def forget_run(self, run: RunRecord) -> None:
        """For a run whose file never came to be."""
        self.query("DELETE FROM runs WHERE id = ?", run.id)

    def models(self, patient_id: str, *, withdrawn_too: bool = False) -> list[ModelRecord]:
        """Oldest first. One is withdrawn while a run that it learnt is set aside or another's."""
        rows = self.query(
            "SELECT models.* FROM models JOIN visits ON visit = visits.id WHERE patient = ? "
            "ORDER BY models.id",
            patient_id,
        )
        models = [self._model_record(row) for row in rows]
        if withdrawn_too:
            return models
        in_use = {run.id for run in self.all_runs(patient_id)}
        return [model for model in models if in_use.issuperset(model.basis.learnt)]

    def new_model_path(self, visit: VisitRecord, suffix: str) -> Path:
        number = len(self.models(visit.patient_id, withdrawn_too=True)) + 1
        return self.new_path(visit, f"model-{number:02d}", suffix)

    def add_model(
        self,
        visit: VisitRecord,
        path: Path,
        device: str,
        *,
        practice: bool = False,
        basis: Basis | None = None,
    ) -> ModelRecord:
        """Entered after its file is written, so that a listed model can always be opened."""
        row = self.add(
            "models",
            visit=visit.id,
            file=self.relative(path),
            device=device,
            practice=practice,
            basis=asdict(basis or Basis()),
        )
        return self._model_record(row)

    def settings(self) -> Settings:
        return from_plain(Settings, self.recall("app"))

    def save_settings(self, settings: Settings) -> None:
        self.remember("app", asdict(settings))

    def device(self, name: str) -> DeviceSettings:
        return from_plain(DeviceSettings, self.recall(f"device {name}"))  # English

    def save_device(self, name: str, settings: DeviceSettings) -> None:
        self.remember(f"device {name}", asdict(settings))  # English

    def recall(self, key: str) -> dict[str, Any]:
        rows = self.query("SELECT value FROM settings WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else {}

    def remember(self, key: str, values: dict[str, Any]) -> None:
        self.query("INSERT OR REPLACE INTO settings VALUES (?, ?)", key, json.dumps(values))

    def new_path(self, visit: VisitRecord, stem: str, suffix: str) -> Path:
        folder = make_private(self.visit_folder(visit))
        sql = "SELECT file FROM runs WHERE visit = ? UNION SELECT file FROM models WHERE visit = ?"
        listed = {self.folder / row[0] for row in self.query(sql, visit.id, visit.id)}
        # A file may be left by a crash or be newer than a backup; a listed one may be lost for now.
        while (path := folder / (stem + suffix)).exists() or path in listed:
            stem += "+"
        return path

    def relative(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def query(self, sql: str, *values: Any) -> list[sqlite3.Row]:
        with database.transaction(self.path) as connection:
            return connection.execute(sql, values).fetchall()

    def add(self, table: str, /, **values: Any) -> sqlite3.Row:
        with database.transaction(self.path) as connection:
            return insert(connection, table, **values)

    def _read_through_copy(self) -> None:
        """A read-only folder cannot be migrated, and can still be reported on."""
        scratch = tempfile.mkdtemp(prefix="miapp-")
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        copy = shutil.copyfile(self.path, Path(scratch, REGISTRY_FILE))
        database.prepare(copy, self.folder)
        copy.chmod(0o400)  # a change would be lost with it, so none is taken
        self.path = copy

    def _inside(self, relative: str) -> Path:
        # A restored registry is not trusted to say what may be read or deleted.
        if ".." in Path(relative).parts or Path(relative).anchor:
            raise MiappError(
                tr("The patient registry points outside the data folder."), tr("Restore a backup.")
            )
        return self.folder / relative

    def _run_record(self, row: sqlite3.Row) -> RunRecord:
        values = dict(
            row,
            visit_id=row["visit"],
            path=self._inside(row["file"]),
            purpose=from_plain(Purpose, dict(row, patient_id=row["recorded_for"])),
            overruled=_by_trial(row["overruled"]),
            why_overruled=_by_trial(row["why_overruled"]),
        )
        return from_plain(RunRecord, values)

    def _model_record(self, row: sqlite3.Row) -> ModelRecord:
        basis = from_plain(Basis, json.loads(row["basis"]))
        values = dict(row, visit_id=row["visit"], path=self._inside(row["file"]), basis=basis)
        return from_plain(ModelRecord, values)


def existing_registry(folder: Path | None) -> Registry:
    """For commands that only read, and must not make a data folder where there was none."""
    folder = folder or default_folder()
    if not (folder.expanduser() / REGISTRY_FILE).is_file():
        raise MiappError(
            tr("{folder} holds no patients.", folder=folder),
            tr("Give the data folder with --data-dir."),
        )
    return Registry(folder)


def _by_trial(text: str) -> dict[int, Any]:
    return {int(trial): value for trial, value in json.loads(text).items()}


def _patient(row: sqlite3.Row) -> Patient:
    return from_plain(Patient, dict(row))


def _visit(row: sqlite3.Row) -> VisitRecord:
    return from_plain(VisitRecord, dict(row, patient_id=row["patient"]))
