"""What a restore must not undo: the clinical facts that are newer than its backup.

They are copied from the present registry into the backup's, before that takes its place, along
with each patient, visit and run that they belong to and the backup lacks.
"""

import json
import shutil
import sqlite3
from collections import Counter
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.folder import private_file
from miapp.storage.record import database, history
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import insert

Row = dict[str, Any]
_PARENTS = {"patient": "patients", "visit": "visits", "run": "runs"}  # by the column that points
_FACTS = {  # each with the column that says whose it is
    "answers": "visit",
    "adverse_events": "visit",
    "reviews": "visit",
    "pulses": "run",
    "precautions": "patient",
}
_TABLES = (
    *_PARENTS.values(),
    *_FACTS,
    *("allocations", "unblindings", "therapists", "scores", "history"),
)


def carry_over(present: Registry, staged: Path) -> None:
    """A present registry that is damaged gives what can be read, and does not stop the restore."""
    tables = {table: _readable_rows(present, table) for table in _TABLES}
    backup = Registry(staged, present.now)
    carrier = _Carrier(present, backup, tables)
    carrier.move_visits_again()
    carrier.carry_allocations()
    for table, parent in _FACTS.items():
        carrier.carry_facts(table, parent)
    carrier.carry_therapists()
    carrier.carry_scores()
    carrier.note_undone_changes(carrier.carry_history())


def _readable_rows(registry: Registry, table: str) -> list[Row]:
    try:
        return [dict(row) for row in registry.query(f"SELECT * FROM {table} ORDER BY rowid")]
    except MiappError:
        return []


class _Carrier:
    def __init__(self, present: Registry, backup: Registry, tables: dict[str, list[Row]]) -> None:
        self._present, self._backup, self._tables = present, backup, tables
        self._by_id = {t: {row["id"]: row for row in tables[t]} for t in _PARENTS.values()}
        self._places: dict[tuple[str, Any], Any] = {}

    def move_visits_again(self) -> None:
        """Or an adverse event would be the wrong patient's once more."""
        backup = self._backup
        was = {row["key"]: row for row in backup.query("SELECT * FROM visits")}
        for visit in self._tables["visits"]:
            if (old := was.get(visit["key"])) is None or old["moves"] >= visit["moves"]:
                continue  # a backup from another computer may be the newer
            patient, number = self._place("patients", visit["patient"]), visit["number"]
            if patient and (patient, number) != (old["patient"], old["number"]):
                history.rehouse_visit(backup, old["id"], patient, reason=None, number=number)
            backup.query("UPDATE visits SET moves = ? WHERE id = ?", visit["moves"], old["id"])

    def carry_allocations(self) -> None:
        known = {row["key"] for row in self._backup.query("SELECT key FROM allocations")}
        for row in self._tables["allocations"]:
            if row["key"] in known:
                continue
            patient = self._place("patients", row["patient"])
            if self._backup.query("SELECT 1 FROM allocations WHERE patient = ?", patient):
                raise MiappError(
                    tr(
                        "The backup enrols {patient} otherwise than the present data does, and an "
                        "allocation is never replaced.",
                        patient=self._backup.patient(patient).pseudonym,
                    ),
                    tr("Nothing has been changed. Restore it in another folder, with --data-dir."),
                )
            self._backup.add("allocations", **row | {"id": None, "patient": patient})
        for row in self._tables["unblindings"]:
            self._backup.query(
                "INSERT OR IGNORE INTO unblindings (allocation, time, reason) "
                "SELECT key, ?, ? FROM allocations WHERE key = ?",
                *(row["time"], row["reason"], row["allocation"]),
            )

    def carry_facts(self, table: str, parent: str) -> None:
        rows = [r | {parent: self._place(_PARENTS[parent], r[parent])} for r in self._tables[table]]
        self._add_lacking(table, [row for row in rows if row[parent] is not None])

    def carry_therapists(self) -> None:
        """Of the visits that are kept. Every visit has one, which is no reason to keep it."""
        kept = {row["key"]: row["id"] for row in self._backup.query("SELECT * FROM visits")}
        places = {visit["id"]: kept.get(visit["key"]) for visit in self._tables["visits"]}
        rows = [row | {"visit": places.get(row["visit"])} for row in self._tables["therapists"]]
        self._add_lacking("therapists", [row for row in rows if row["visit"] is not None])

    def carry_scores(self) -> None:
        """A score can be edited, so only those of a day and scale that the backup lacks."""

        def named(row: Row | sqlite3.Row) -> tuple[str, ...]:
            return row["patient"], row["day"], row["scale"]

        known, patients = set(map(named, self._backup.query("SELECT * FROM scores"))), self._kept()
        for row in self._tables["scores"]:
            if row["patient"] in patients and named(row) not in known:
                self._backup.add("scores", **row)

    def carry_history(self) -> set[str]:
        """Gives the patients of whose history the backup lacked some."""
        patients = self._kept()
        rows = [
            row if row["other_patient"] in patients else row | {"other_patient": None}
            for row in self._tables["history"]
            if row["patient"] in patients
        ]
        return {row["patient"] for row in self._add_lacking("history", rows)}

    def note_undone_changes(self, patients: set[str]) -> None:
        """The newer history of `patients` lists them, so it must say that they no longer hold."""
        restored = {row["key"]: row for row in self._backup.query("SELECT * FROM runs")}
        visits = {row["id"]: dict(row) for row in self._backup.query("SELECT * FROM visits")}
        with database.transaction(self._backup.path) as connection:
            for run in self._tables["runs"]:
                old, visit = restored.get(run["key"]), self._by_id["visits"].get(run["visit"])
                if old is None or visit is None:
                    continue
                old_visit = visits[old["visit"]]
                then = (old_visit["key"], old["aside"], old["overruled"])
                if then == (visit["key"], run["aside"], run["overruled"]):
                    continue
                names = {
                    its_visit["patient"]: {"visit": its_visit["number"], "run": one["number"]}
                    for its_visit, one in ((old_visit, old), (visit, run))
                }
                for patient in names.keys() & patients:
                    what = tr(
                        "Changes to visit {visit:d}, run {run:d} were undone.", **names[patient]
                    )
                    history.note(connection, self._backup, patient, what, history.A_RESTORE)

    def _kept(self) -> set[str]:
        return {patient.id for patient in self._backup.patients(archived=None)}

    def _add_lacking(self, table: str, rows: list[Row]) -> list[Row]:
        def content(row: Row) -> tuple[Any, ...]:
            return tuple(value for key, value in row.items() if key not in ("id", "other_patient"))

        held = Counter(content(dict(row)) for row in self._backup.query(f"SELECT * FROM {table}"))
        lacking = []
        for row in rows:
            held[content(row)] -= 1
            if held[content(row)] < 0:
                lacking.append(row)
        with database.transaction(self._backup.path) as connection:
            for row in lacking:
                insert(connection, table, **row | {"id": None})
        return lacking

    def _place(self, table: str, present_id: Any) -> Any:
        """The id in the backup of a present patient, visit or run, which is added if need be."""
        if (row := self._by_id[table].get(present_id)) is None:
            return None
        if (table, present_id) not in self._places:
            name = "id" if table == "patients" else "key"
            add = {"patients": self._add_patient, "visits": self._add_visit, "runs": self._add_run}
            found = self._backup.query(f"SELECT id FROM {table} WHERE {name} = ?", row[name])
            self._places[table, present_id] = found[0]["id"] if found else add[table](row)
        return self._places[table, present_id]

    def _add_patient(self, row: Row) -> str:
        taken = {patient.pseudonym.casefold() for patient in self._backup.patients(archived=None)}
        name = row["pseudonym"]
        if name.casefold() in taken:
            name = f"{name} ({row['id']})"
        preferences = json.loads(row["preferences"]) | {"video": ""}  # its file stays behind
        self._backup.add("patients", **row | {"pseudonym": name, "preferences": preferences})
        return row["id"]

    def _add_visit(self, row: Row) -> int | None:
        if (patient := self._place("patients", row["patient"])) is None:
            return None
        number = self._backup.next_visit_number(patient, wanted=row["number"])
        changes = {"id": self._free_id("visits", row), "number": number}
        return self._backup.add("visits", **row | changes)["id"]

    def _add_run(self, row: Row) -> int | None:
        if (visit_id := self._place("visits", row["visit"])) is None:
            return None
        backup, old = self._backup, self._present.run(row["id"]).path
        number = max(row["number"], backup.next_run_number(visit_id))
        path = backup.new_path(backup.visit(visit_id), f"run-{number:02d}-{row['kind']}", ".xdf")
        if old.is_file():
            with private_file(path) as draft:
                shutil.copyfile(old, draft)
        changes = {"visit": visit_id, "number": number, "file": backup.relative(path)}
        return backup.add("runs", **row | changes | {"id": self._free_id("runs", row)})["id"]

    def _free_id(self, table: str, row: Row) -> int | None:
        """Its own, if it can keep that: a sham run's file names its donor's run by it."""
        is_taken = self._backup.query(f"SELECT 1 FROM {table} WHERE id = ?", row["id"])
        return None if is_taken else row["id"]
