"""Zip files that leave the data folder: a backup of everything, and one patient's export."""

import contextlib
import json
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

from miapp.errors import MiappError
from miapp.storage.backup.backup_log import BY_HAND, EXPORT, Entry, changing_log, read_log
from miapp.storage.backup.packing import (
    MISSING,
    ZIP_DAMAGE,
    Changed,
    Packer,
    Pause,
    files_under,
    verify,
)
from miapp.storage.backup.swap import FOLDERS, staging, swap
from miapp.storage.folder import REGISTRY_FILE, check_room, make_private, private_file
from miapp.storage.record import database
from miapp.storage.record.history import history
from miapp.storage.record.records import Patient, RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import find_scale, known_scales

EXPORT_VERSION = BACKUP_VERSION = 1
_MANIFEST = "backup.json"  # which backups of version 0.1 lack
_TRIES = 3
_MOST_NAMED = 5


@dataclass(frozen=True)
class Contents:
    """What a backup, or the data folder, holds."""

    made: datetime
    patients: dict[str, str]  # pseudonyms by id
    visits: set[tuple[str, str]]  # the patient's id, and when it began
    runs: dict[str, str]  # states by file
    files: set[str]  # all that the registry names
    problems: dict[str, str]  # by file


def back_up(
    registry: Registry, path: Path, pause: Pause = lambda: None, kind: str = BY_HAND
) -> Contents:
    """`path` comes to be only once all of it has been read back."""
    _check_place(registry, path)
    for _ in range(_TRIES):
        with contextlib.suppress(Changed):
            return _back_up(registry, path, pause, kind)
    raise _kept_changing()


def read_contents(path: Path) -> Contents:
    with _opened(path) as archive:
        names = {name.replace("\\", "/") for name in archive.namelist()}
        manifest = json.loads(archive.read(_MANIFEST)) if _MANIFEST in names else {}
        made = datetime(*archive.getinfo(REGISTRY_FILE).date_time)
        contents = _contents(archive.read(REGISTRY_FILE), made, manifest.get("format_version", 1))
        contents.problems.update(dict.fromkeys(sorted(contents.files - names), MISSING))
        contents.problems.update(manifest.get("problems", {}))
        return contents


def present_contents(registry: Registry) -> Contents:
    """Nothing, if the registry is damaged: that must not stand in the way of a restore."""
    with contextlib.suppress(MiappError, sqlite3.Error, ValueError):
        return _contents(_snapshot(registry), datetime.now())
    return Contents(datetime.now(), {}, set(), {}, set(), {})


def restore(registry: Registry, path: Path) -> Path:
    """Put a backup in the place of all data. Returns the folder to which that was moved."""
    contents = read_contents(path)
    with staging(registry.folder) as staged:
        _unpack(path, staged)
        database.prepare(staged / REGISTRY_FILE)
        with changing_log(registry.folder) as log:
            if all(entry.path != str(path.resolve()) for entry in log.entries):
                log.add(_entry(path, BY_HAND, contents))
        return swap(registry.folder)


def export_patient(registry: Registry, patient: Patient, path: Path) -> dict[str, str]:
    """Every file of the patient's, and `patient.json`. Returns what is wrong with which."""
    _check_place(registry, path)
    folder = registry.patient_folder(patient.id)
    runs = registry.all_runs(patient.id, aside_too=True)
    models = registry.models(patient.id, withdrawn_too=True)
    scores, scales = registry.scores(patient.id), known_scales(registry)

    def name_of(file: Path) -> str:
        return file.relative_to(folder if folder in file.parents else registry.folder).as_posix()

    def described(run: RunRecord) -> dict[str, Any]:
        values = {key: value for key, value in asdict(run).items() if key != "purpose"}
        return values | {
            "path": name_of(run.path),
            "practice": run.practice,
            "was_moved": run.purpose.patient_id != patient.id,
        }

    listed = [*(run.path for run in runs), *(model.path for model in models)]
    if video := registry.preferences(patient.id).video:
        listed.append(folder / video)
    files = files_under(folder, folder) | {name_of(file): file for file in listed}
    details = {
        "format_version": EXPORT_VERSION,
        "patient": asdict(patient),
        "preferences": asdict(registry.preferences(patient.id)),
        "clinical_scores": [asdict(score) for score in scores],
        "clinical_scales": {
            name: asdict(scale)
            for name in sorted({score.scale for score in scores})
            if (scale := find_scale(name, scales, (s.value for s in scores if s.scale == name)))
        },
        "visits": [
            asdict(visit) | {"runs": [described(run) for run in runs if run.visit_id == visit.id]}
            for visit in registry.visits(patient.id)
        ],
        "history": [
            {key: value for key, value in asdict(change).items() if key != "other_patient"}
            for change in history(registry, patient.id)
        ],
    }
    try:
        with private_file(path) as draft:
            with zipfile.ZipFile(draft, "w") as archive:
                packer = Packer(archive, lambda: None)
                packer.add_all(files, (run.path for run in runs if run.state != "finished"))
                details["problems"] = packer.problems
                text = json.dumps(details, indent=1, default=str, ensure_ascii=False)
                archive.writestr("patient.json", text)
            verify(draft, lambda: None)
    except Changed as error:
        raise _kept_changing() from error
    with contextlib.suppress(MiappError), changing_log(registry.folder) as log:
        made = datetime.now().isoformat(timespec="seconds")
        log.add(Entry(str(path.resolve()), EXPORT, made, [patient.id], packer.problems))
    return packer.problems


def problems_in_words(problems: Mapping[str, str], pseudonyms: Mapping[str, str]) -> str:
    def named(file: str) -> str:
        match = re.fullmatch(r"patients/([^/]+)/(.+)", file)
        return f"{match[2]} of {pseudonyms[match[1]]}" if match and match[1] in pseudonyms else file

    lines = [f"{named(file)} is {fault}." for file, fault in problems.items()]
    if len(lines) > _MOST_NAMED + 1:
        more = len(lines) - _MOST_NAMED
        lines[_MOST_NAMED:] = [f"The zip file lists {more} more."]
    return "\n".join(lines)


def _back_up(registry: Registry, path: Path, pause: Pause, kind: str) -> Contents:
    pause()
    folder, snapshot = registry.folder, _snapshot(registry)
    try:
        contents = _contents(snapshot, datetime.now())
    except sqlite3.Error as error:
        raise MiappError(
            f"The patient registry is damaged ({error}), so no backup was made.",
            f"Keep a copy of {folder}, and restore the last backup.",
        ) from error
    files = {name: folder / name for name in sorted(contents.files) if _belongs(name)}
    for name in FOLDERS:
        files |= files_under(folder / name, folder)
    with private_file(path) as draft:
        with zipfile.ZipFile(draft, "w") as archive:
            archive.writestr(REGISTRY_FILE, snapshot)
            packer = Packer(archive, pause, read_log(folder).whole)
            packer.add_all(files, (folder / f for f, s in contents.runs.items() if s != "finished"))
            manifest = {"format_version": BACKUP_VERSION, "problems": packer.problems}
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        verify(draft, pause)
        if contents.patients.keys() - {p.id for p in registry.patients(archived=None)}:
            raise Changed  # a patient who was deleted meanwhile must not live on unannounced
    contents.problems.update(packer.problems)
    # A full disk is the very time to back up, though the log cannot be written.
    with contextlib.suppress(MiappError), changing_log(folder) as log:
        log.add(_entry(path, kind, contents))
        log.whole = packer.whole
    return contents


def _entry(path: Path, kind: str, contents: Contents) -> Entry:
    made = contents.made.isoformat(timespec="seconds")
    return Entry(str(path.resolve()), kind, made, sorted(contents.patients), contents.problems)


def _snapshot(registry: Registry) -> bytes:
    with database.transaction(registry.path) as connection:
        return connection.serialize()


def _contents(snapshot: bytes, made: datetime, backup_version: int = BACKUP_VERSION) -> Contents:
    """Reads only what every format of the registry has."""
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.deserialize(snapshot or b"empty")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > database.FORMAT_VERSION or backup_version > BACKUP_VERSION:
            raise MiappError(
                "The backup has a format version of a newer miapp.",
                "Update miapp. Nothing has been changed.",
            )
        if not version or connection.execute("PRAGMA integrity_check").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("it fails its integrity check")
        runs = dict(connection.execute("SELECT file, state FROM runs"))
        models = [file for (file,) in connection.execute("SELECT file FROM models")]
        patients = connection.execute("SELECT id, pseudonym, preferences FROM patients").fetchall()
        videos = [
            f"patients/{patient}/{video}"
            for patient, _, preferences in patients
            if (video := json.loads(preferences).get("video"))
        ]
        visits = set(connection.execute("SELECT patient, started FROM visits"))
    pseudonyms = {patient: pseudonym for patient, pseudonym, _ in patients}
    return Contents(made, pseudonyms, visits, runs, {*runs, *models, *videos}, {})


def _unpack(path: Path, target: Path) -> None:
    with _opened(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and m.filename != _MANIFEST]
        check_room(target.parent, sum(member.file_size for member in members))
        for member in members:
            name = member.filename.replace("\\", "/")
            if not (_belongs(name) and target in (file := target / name).parents):
                raise KeyError(name)
            try:
                make_private(file.parent)
                file.touch(mode=0o600)
                with archive.open(member) as source, file.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
            except OSError as error:
                raise MiappError(
                    f"The backup cannot be unpacked ({error.strerror}). Nothing has been changed.",
                    f"Check the disks that hold {path.name} and {target.parent}.",
                ) from error


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (*ZIP_DAMAGE, OSError, TypeError, AttributeError, sqlite3.Error) as error:
        raise MiappError(
            f"{path.name} is not a whole miapp backup.",
            "Choose a daily backup, or a file made with Back up. Nothing has been changed.",
        ) from error


def _belongs(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return name == REGISTRY_FILE or (len(parts) > 1 and parts[0] in FOLDERS and ".." not in parts)


def _check_place(registry: Registry, path: Path) -> None:
    if any(registry.folder / name in path.resolve().parents for name in FOLDERS):
        raise MiappError(
            f"{path.parent} is part of the data that is to be copied.",
            "Choose a folder outside it, best on another disk.",
        )


def _kept_changing() -> MiappError:
    return MiappError("The data changed while it was being copied.", "Try again in a moment.")
