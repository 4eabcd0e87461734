"""A backup of everything as one zip file, plain or encrypted, and its restore."""

import contextlib
import json
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from pyrage.x25519 import Identity, Recipient

from miapp.errors import MiappError
from miapp.language import joined, tr
from miapp.storage.backup.backup_log import BY_HAND, Entry, changing_log, read_log
from miapp.storage.backup.carry_over import carry_over
from miapp.storage.backup.encryption import decrypted, is_encrypted
from miapp.storage.backup.keys import encrypt_from_now, is_encrypting, public_key, stop_encrypting
from miapp.storage.backup.packing import (
    DAMAGED,
    MISSING,
    UNREADABLE,
    WITHHELD,
    ZIP_DAMAGE,
    Changed,
    Packer,
    Pause,
    check_place,
    files_under,
    kept_changing,
)
from miapp.storage.backup.swap import FOLDERS, staging, swap
from miapp.storage.backup.writing import writing_zip
from miapp.storage.folder import REGISTRY_FILE, check_room, make_private, private_file
from miapp.storage.record import database
from miapp.storage.record.registry import Registry

BACKUP_VERSION = 1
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
    registry: Registry,
    path: Path,
    pause: Pause = lambda: None,
    kind: str = BY_HAND,
    key: Recipient | None = None,
) -> Contents:
    """`path` comes to be only once all of it has been read back.

    It is encrypted to `key`, or else to the data folder's key if there is one.
    """
    check_place(registry.folder, path)
    key = key or public_key(registry.folder)
    for _ in range(_TRIES):
        with contextlib.suppress(Changed):
            return _back_up(registry, path, pause, kind, key)
    raise kept_changing()


def read_contents(path: Path) -> Contents:
    """Of a plain backup."""
    with _opened(path) as archive:
        return _read_contents(archive)


def read_encrypted_contents(registry: Registry, path: Path, key: Identity) -> Contents:
    with staging(registry.folder) as staged, _opened(path, (key, staged)) as archive:
        return _read_contents(archive)


def present_contents(registry: Registry) -> Contents:
    """Nothing, if the registry is damaged: that must not stand in the way of a restore."""
    with contextlib.suppress(MiappError, sqlite3.Error, ValueError):
        return _contents(_snapshot(registry), datetime.now())
    return Contents(datetime.now(), {}, set(), {}, set(), {})


def try_restore(registry: Registry, path: Path, key: Identity) -> Contents:
    """Unpacks a backup and opens its registry, as a restore does, and throws the result away."""
    with staging(registry.folder) as staged:
        contents = _stage(path, key, staged)
        Registry(staged).patients()
        return contents


def restore(
    registry: Registry, path: Path, key: Identity | None = None, *, adopt_key: bool = False
) -> Path:
    """Newer clinical facts are kept. Returns the folder to which the present data was moved.

    `adopt_key` turns encryption on with `key`, if it is off.
    """
    with staging(registry.folder) as staged:
        contents = _stage(path, key, staged)
        carry_over(registry, staged)
        with changing_log(registry.folder) as log:
            if all(entry.path != str(path.resolve()) for entry in log.entries):
                log.add(_entry(path, BY_HAND, contents))
        if key is None or not adopt_key or is_encrypting(registry.folder):
            return swap(registry.folder)
        encrypt_from_now(registry.folder, key.to_public())
        try:
            return swap(registry.folder)
        except MiappError:
            stop_encrypting(registry.folder)
            raise


def problems_in_words(problems: Mapping[str, str], pseudonyms: Mapping[str, str]) -> str:
    lines = [_problem_in_words(file, fault, pseudonyms) for file, fault in problems.items()]
    if len(lines) > _MOST_NAMED + 1:
        # Translators: more files that are missing or damaged.
        lines[_MOST_NAMED:] = [
            tr("The zip file lists {number} more.", number=len(lines) - _MOST_NAMED)
        ]
    return joined("\n", lines)


def _problem_in_words(file: str, fault: str, pseudonyms: Mapping[str, str]) -> str:
    words = {
        MISSING: tr("{file} is missing.", file=file),
        DAMAGED: tr("{file} is cut short or damaged.", file=file),
        UNREADABLE: tr("{file} is unreadable.", file=file),
        WITHHELD: tr("{file} is withheld until unblinding.", file=file),
    }
    if (match := re.fullmatch(r"patients/([^/]+)/(.+)", file)) and match[1] in pseudonyms:
        whose = {"file": match[2], "patient": pseudonyms[match[1]]}
        words |= {
            MISSING: tr("{file} of {patient} is missing.", **whose),
            DAMAGED: tr("{file} of {patient} is cut short or damaged.", **whose),
            UNREADABLE: tr("{file} of {patient} is unreadable.", **whose),
        }
    return words.get(fault, f"{file}: {fault}")


def _back_up(
    registry: Registry, path: Path, pause: Pause, kind: str, key: Recipient | None
) -> Contents:
    pause()
    folder, snapshot = registry.folder, _snapshot(registry)
    try:
        contents = _contents(snapshot, datetime.now())
    except sqlite3.Error as error:
        raise MiappError(
            tr("The patient registry is damaged ({why!s}), so no backup was made.", why=error),
            tr("Keep a copy of {folder!s}, and restore the last backup.", folder=folder),
        ) from error
    files = {name: folder / name for name in sorted(contents.files) if _belongs(name)}
    for name in FOLDERS:
        files |= files_under(folder / name, folder)
    with private_file(path) as draft:
        with writing_zip(draft, key, pause) as archive:
            archive.writestr(REGISTRY_FILE, snapshot)
            packer = Packer(archive, pause, read_log(folder).whole)
            packer.add_all(files, (folder / f for f, s in contents.runs.items() if s != "finished"))
            manifest = {"format_version": BACKUP_VERSION, "problems": packer.problems}
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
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
                tr("The backup has a format version of a newer miapp."),
                tr("Update miapp. Nothing has been changed."),
            )
        if not version or connection.execute("PRAGMA integrity_check").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("it fails its integrity check")  # English, as SQLite's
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


def _read_contents(archive: zipfile.ZipFile) -> Contents:
    names = {name.replace("\\", "/") for name in archive.namelist()}
    manifest = json.loads(archive.read(_MANIFEST)) if _MANIFEST in names else {}
    made = datetime(*archive.getinfo(REGISTRY_FILE).date_time)
    contents = _contents(archive.read(REGISTRY_FILE), made, manifest.get("format_version", 1))
    contents.problems.update(dict.fromkeys(sorted(contents.files - names), MISSING))
    contents.problems.update(manifest.get("problems", {}))
    return contents


def _stage(path: Path, key: Identity | None, target: Path) -> Contents:
    with _opened(path, (key, target) if key else None) as archive:
        contents = _read_contents(archive)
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
                    tr(
                        "The backup cannot be unpacked ({why}). Nothing has been changed.",
                        why=error.strerror,
                    ),
                    tr(
                        "Check the disks that hold {file} and {folder}.",
                        file=path.name,
                        folder=target.parent,
                    ),
                ) from error
        return contents


@contextlib.contextmanager
def _opened(
    path: Path, key_and_scratch: tuple[Identity, Path] | None = None
) -> Iterator[zipfile.ZipFile]:
    if key_and_scratch is None and is_encrypted(path):
        raise MiappError(tr("{file} is encrypted.", file=path.name), tr("Restore it with its key."))
    plain = decrypted(path, *key_and_scratch) if key_and_scratch else contextlib.nullcontext(path)
    try:
        with plain as source, zipfile.ZipFile(source) as archive:
            yield archive
    except (*ZIP_DAMAGE, OSError, TypeError, AttributeError, sqlite3.Error) as error:
        raise MiappError(
            tr("{file} is not a whole miapp backup.", file=path.name),
            tr("Choose a daily backup, or a file made with Back up. Nothing has been changed."),
        ) from error


def _belongs(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return name == REGISTRY_FILE or (len(parts) > 1 and parts[0] in FOLDERS and ".." not in parts)
