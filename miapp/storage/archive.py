"""Zip files that leave the data folder: a backup of everything, and one patient's export."""

import contextlib
import json
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from dataclasses import asdict
from datetime import datetime
from pathlib import Path, PurePosixPath

from miapp.errors import MiappError
from miapp.storage import database
from miapp.storage.folder import (
    PROTOCOLS,
    REGISTRY_FILE,
    VOICES,
    check_room,
    make_private,
    private_file,
)
from miapp.storage.records import Patient
from miapp.storage.registry import Registry

EXPORT_VERSION = 1
_FOLDERS = ("patients", "priors", PROTOCOLS, VOICES)


def back_up(registry: Registry, path: Path) -> None:
    with (
        private_file(path) as draft,
        zipfile.ZipFile(draft, "w") as archive,
        database.transaction(registry.path) as connection,
    ):
        archive.writestr(REGISTRY_FILE, connection.serialize())
        for name in _FOLDERS:
            _add_folder(archive, registry.folder / name, registry.folder, draft)


def restore(registry: Registry, path: Path) -> Path:
    """Put a backup in the place of today's data. Returns the folder to which that was moved."""
    folder = registry.folder
    with tempfile.TemporaryDirectory(dir=folder, prefix=".restoring-") as unpacked:
        _unpack(path, Path(unpacked))
        stamp = f"replaced-{datetime.now():%Y-%m-%d}-"
        aside = Path(tempfile.mkdtemp(dir=folder, prefix=stamp))
        for name in (*_FOLDERS, REGISTRY_FILE):
            for source, target in ((folder, aside), (Path(unpacked), folder)):
                if (source / name).exists():
                    (source / name).rename(target / name)
    return aside


def export_patient(registry: Registry, patient: Patient, path: Path) -> None:
    """Recordings, models and `patient.json`, under the pseudonym."""
    folder = registry.patient_folder(patient.id)
    visits = [
        asdict(visit)
        | {
            "runs": [
                asdict(run) | {"path": run.path.relative_to(folder).as_posix()}
                for run in registry.runs(visit.id)
            ]
        }
        for visit in registry.visits(patient.id)
    ]
    details = {
        "format_version": EXPORT_VERSION,
        "patient": asdict(patient),
        "preferences": asdict(registry.preferences(patient.id)),
        "clinical_scores": [asdict(score) for score in registry.scores(patient.id)],
        "visits": visits,
    }
    with private_file(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(
            "patient.json", json.dumps(details, indent=1, default=str, ensure_ascii=False)
        )
        _add_folder(archive, folder, folder, draft)


def _add_folder(archive: zipfile.ZipFile, folder: Path, root: Path, draft: Path) -> None:
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.samefile(draft):
            archive.write(file, file.relative_to(root))


def _unpack(path: Path, target: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            archive.getinfo(REGISTRY_FILE)
            check_room(target, sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                parts = PurePosixPath(member.filename.replace("\\", "/")).parts
                if ".." in parts or parts[0] not in (*_FOLDERS, REGISTRY_FILE):
                    raise KeyError(member.filename)
                if not member.is_dir():
                    file = make_private(target.joinpath(*parts[:-1])) / parts[-1]
                    file.touch(mode=0o600)
                    with archive.open(member) as source, file.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        with contextlib.closing(sqlite3.connect(target / REGISTRY_FILE)) as connection:
            whole = connection.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
            if not whole or not connection.execute("PRAGMA user_version").fetchone()[0]:
                raise sqlite3.DatabaseError
    except (OSError, EOFError, LookupError, zipfile.BadZipFile, zlib.error, sqlite3.Error) as error:
        raise MiappError(
            f"{path.name} is not a whole miapp backup.",
            "Choose a file made with Back up. Today's data has not been changed.",
        ) from error
    database.prepare(target / REGISTRY_FILE)
