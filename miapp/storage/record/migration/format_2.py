"""From the registry's format 1 to format 2, which records what each run and model is."""

import json
import sqlite3
from pathlib import Path
from typing import Any

from miapp.storage.record.migration.released_files import is_practice_device, run_header

_ADDITIONS = (
    "ALTER TABLE runs ADD practice INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE runs ADD aside TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE runs ADD recorded_for TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE runs ADD why_overruled TEXT NOT NULL DEFAULT '{}'",
    "ALTER TABLE models ADD practice INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE models ADD basis TEXT NOT NULL DEFAULT '{}'",
    """CREATE TABLE tries (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        choices TEXT NOT NULL,
        run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
        UNIQUE (choices, run)
    )""",
    """CREATE TABLE history (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        time TEXT NOT NULL,
        what TEXT NOT NULL,
        reason TEXT NOT NULL,
        who TEXT NOT NULL,
        other_patient TEXT REFERENCES patients ON DELETE SET NULL
    )""",
)


def to_format_2(connection: sqlite3.Connection, folder: Path) -> None:
    """Within the caller's transaction. Run files are only read."""
    for statement in _ADDITIONS:
        connection.execute(statement)
    for patient in connection.execute("SELECT id, preferences FROM patients").fetchall():
        runs = runs_with_headers(connection, folder, patient["id"])
        connection.executemany(
            "UPDATE runs SET practice = ?, recorded_for = ? WHERE id = ?",
            [(bool(run["practice"]), patient["id"], run["id"]) for run in runs],
        )
        _describe_models(connection, _rows_of(connection, "models", patient["id"]), runs)
        preferences = real_set_up(json.loads(patient["preferences"]), runs)
        preferences["sham_lasts"] = bool(preferences.get("sham"))  # as the tick then did
        connection.execute(
            "UPDATE patients SET preferences = ? WHERE id = ?",
            (json.dumps(preferences), patient["id"]),
        )
    connection.execute("PRAGMA user_version = 2")


def _rows_of(connection: sqlite3.Connection, table: str, patient_id: str) -> list[sqlite3.Row]:
    return connection.execute(
        f"SELECT {table}.* FROM {table} JOIN visits ON visit = visits.id WHERE patient = ? "
        f"ORDER BY {table}.id",
        (patient_id,),
    ).fetchall()


def runs_with_headers(
    connection: sqlite3.Connection, folder: Path, patient_id: str
) -> list[dict[str, Any]]:
    """`practice` is None for a file that is lost; its own header decides if it comes back."""
    runs: list[dict[str, Any]] = []
    for row in _rows_of(connection, "runs", patient_id):
        if (header := run_header(folder / row["file"])) is None:
            runs.append(dict(row, metadata={}, practice=None))
        else:
            runs.append(dict(row, metadata=header.metadata, practice=header.is_practice))
    return runs


def _describe_models(
    connection: sqlite3.Connection, models: list[sqlite3.Row], runs: list[dict[str, Any]]
) -> None:
    """Their runs were not recorded, so each is taken to rest on all that it could have seen."""
    names = [Path(model["file"]).name for model in models]
    for index, model in enumerate(models):
        practice, seen = is_practice_device(model["device"]), []
        for run in runs:
            if run["metadata"].get("model") in names[index:]:
                break
            if run["visit"] <= model["visit"] and run["practice"] in (None, practice):
                seen.append(run)
        scored = [
            r["id"] for r in seen if (r["visit"], r["kind"]) == (model["visit"], "calibration")
        ]
        basis = {"learnt": [run["id"] for run in seen], "scored": scored, "is_guess": True}
        connection.execute(
            "UPDATE models SET practice = ?, basis = ? WHERE id = ?",
            (practice, json.dumps(basis), model["id"]),
        )


def real_set_up(preferences: dict[str, Any], runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Practice used to replace a patient's last amplifier. The last real run says which it was."""
    if not is_practice_device(preferences.get("device", "")):
        return preferences
    for run in reversed(runs):
        if run["practice"] is False:
            last = run["metadata"]
            return preferences | {key: last[key] for key in ("device", "excluded") if key in last}
    return preferences | {"practice": True}
