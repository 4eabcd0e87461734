"""Erasing a patient from the copies that restores and updates leave in the data folder."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.backup.swap import REPLACED, STAGING
from miapp.storage.folder import REGISTRY_FILE


def erase_from_leftovers(folder: Path, patient_id: str) -> None:
    """Other patients stay, since a replaced folder may hold the only copy of their runs."""
    try:
        for abandoned in folder.glob(f"{STAGING}-*"):  # by a restore of version 0.1
            shutil.rmtree(abandoned)
        for place in (folder, *folder.glob(f"{REPLACED}*")):
            if place != folder and (files := place / "patients" / patient_id).exists():
                shutil.rmtree(files)
            for copy in place.glob("registry*"):
                if copy != folder / REGISTRY_FILE and _mentions(copy, patient_id):
                    _erase_rows(copy, patient_id)
    except OSError as error:
        raise MiappError(
            tr("{path!s} cannot be deleted ({why!s}).", path=error.filename, why=error.strerror),
            tr("Close any program that uses it, and delete the patient again."),
        ) from error


def _mentions(file: Path, patient_id: str) -> bool:
    is_registry = file.is_file() and not file.name.endswith("-journal")
    return is_registry and patient_id.encode() in file.read_bytes()


def _erase_rows(registry: Path, patient_id: str) -> None:
    # In plain SQL, because the copy must stay in the format that it has.
    try:
        with contextlib.closing(sqlite3.connect(registry, isolation_level=None)) as connection:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")
            connection.execute("DELETE FROM patients WHERE id = ?", (patient_id,))
            if connection.execute("PRAGMA user_version").fetchone()[0] == 2:
                _erase_from_format_2(connection, patient_id)
    except sqlite3.Error as error:
        raise MiappError(
            tr(
                "The patient cannot be erased from the old registry {path} ({why}).",
                path=registry,
                why=error,
            ),
            tr("Delete that file, then delete the patient again."),
        ) from error


def _erase_from_format_2(connection: sqlite3.Connection, patient_id: str) -> None:
    """What no foreign key reached there."""
    connection.execute("UPDATE runs SET recorded_for = '' WHERE recorded_for = ?", (patient_id,))
    key = "controlled trials"  # English
    for (text,) in connection.execute(
        "SELECT value FROM settings WHERE key = ?", (key,)
    ).fetchall():
        stored = json.loads(text)
        for member in (member for trial in stored["trials"] for member in trial["members"]):
            if member["patient_id"] == patient_id:
                member.update(patient_id="", reason="")
        connection.execute("UPDATE settings SET value = ? WHERE key = ?", (json.dumps(stored), key))
