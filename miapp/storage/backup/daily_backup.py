"""A backup each day to the clinic's folder, and knowing which backups hold whom."""

import contextlib
import shutil
import tempfile
from datetime import date
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.storage.backup.archive import Contents, back_up, read_contents
from miapp.storage.backup.backup_log import DAILY, BackupLog, changing_log, read_log
from miapp.storage.backup.encryption import SUFFIX
from miapp.storage.backup.keys import check_no_key_near, is_encrypting
from miapp.storage.backup.packing import Pause, files_under
from miapp.storage.backup.plain_copies import encrypt_copies, plain_copies
from miapp.storage.backup.swap import FOLDERS
from miapp.storage.folder import make_private
from miapp.storage.record.registry import Registry

KEPT = 7
_PREFIX = "miapp-backup"
_LEFT_FOR_RUNS_BYTES = 1e9


def choose_folder(registry: Registry, folder: Path | None) -> None:
    """None ends the daily backups. Those that were made stay."""
    if folder is not None:
        folder = folder.resolve()
        if folder.is_relative_to(registry.folder):
            raise MiappError(
                tr("A backup inside the data folder would be lost with it."),
                tr("Choose a folder outside it, best on another disk."),
            )
        check_no_key_near(registry.folder, folder)
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise MiappError(
                tr("{path!s} cannot be written ({why!s}).", path=folder, why=error.strerror),
                tr("Choose another folder."),
            ) from error
    with changing_log(registry.folder) as log:
        log.daily_folder, log.failure = str(folder or ""), ""
        if folder is not None:
            make_private(log.own_folder)


def is_due(registry: Registry, today: date) -> bool:
    log = read_log(registry.folder)
    path = _path(registry, log, today)
    return bool(log.daily_folder) and all(entry.path != str(path) for entry in log.entries)


def back_up_daily(registry: Registry, today: date, pause: Pause = lambda: None) -> Contents:
    """A failure is also noted in the log, until a backup succeeds."""
    log = read_log(registry.folder)
    path = _path(registry, log, today)
    try:
        _prepare(registry, log.own_folder)
        contents = back_up(registry, path, pause, DAILY)
    except MiappError as error:
        with changing_log(registry.folder) as log:
            not_made = tr("The daily backup of {day} was not made.", day=today)
            log.failure = sentences(not_made, str(error))
        raise MiappError(
            sentences(tr("Today's backup was not made."), error.cause), error.remedy
        ) from error
    with changing_log(registry.folder) as log:
        log.failure = ""
        _remove_old(log, path, contents)
    if is_encrypting(registry.folder):
        earlier = [e for e in plain_copies(registry.folder) if Path(e.path).parent == path.parent]
        with contextlib.suppress(MiappError):  # Settings names those that are still plain
            encrypt_copies(registry.folder, earlier, pause)
    return contents


def copies_holding(registry: Registry, patient_id: str) -> list[str]:
    """The backups and exports that hold a patient, as far as this computer knows of them."""
    log = read_log(registry.folder)
    logged = {Path(entry.path): entry for entry in log.entries}
    found = []
    for path, entry in logged.items():
        if patient_id in entry.patients:
            away = tr("{path} (moved, deleted or not connected)", path=path)
            found.append(str(path) if _exists(path) else away)
    # Those of version 0.1, and copies, are in no log.
    places = {path.parent for path in logged} | {Path(p) for p in [log.daily_folder] if p}
    for place in sorted(places):
        with contextlib.suppress(OSError):
            for path in sorted({*place.glob(f"{_PREFIX}*.zip")} - logged.keys()):
                with contextlib.suppress(MiappError):
                    if patient_id in read_contents(path).patients:
                        found.append(str(path))
            for path in sorted({*place.glob(f"{_PREFIX}*{SUFFIX}")} - logged.keys()):
                found.append(tr("{path} (perhaps: it is encrypted)", path=path))
    return found


def file_name(registry: Registry, stem: str) -> str:
    """For a backup or export of this data folder."""
    return f"{stem}.zip{SUFFIX}" if is_encrypting(registry.folder) else f"{stem}.zip"


def _path(registry: Registry, log: BackupLog, day: date) -> Path:
    return log.own_folder / file_name(registry, f"{_PREFIX}-{day}")


def _exists(path: Path) -> bool:
    with contextlib.suppress(OSError):  # a network disk may refuse to say
        return path.exists()
    return False


def _prepare(registry: Registry, folder: Path) -> None:
    # Never made here: where a disk is not mounted, that would fill the one beneath.
    if not _exists(folder):
        raise MiappError(
            tr("The folder {folder!s} is not there.", folder=folder),
            tr("Connect its disk, or choose the folder again in Settings."),
        )
    try:
        # Of a backup that was killed.
        for draft in (*folder.glob(".*.zip"), *folder.glob(f".*{SUFFIX}")):
            draft.unlink()
        files = [
            f for n in FOLDERS for f in files_under(registry.folder / n, registry.folder).values()
        ]
        needed: float = sum(file.stat().st_size for file in files if file.is_file())
        if folder.stat().st_dev == registry.folder.stat().st_dev:
            needed += _LEFT_FOR_RUNS_BYTES
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise MiappError(
            tr("{path!s} cannot be used ({why!s}).", path=error.filename, why=error.strerror),
            tr("Check its disk, or choose another folder in Settings."),
        ) from error
    if free < needed:
        raise MiappError(
            tr(
                "{folder!s} has {free:.0f} MB free, and {needed:.0f} MB are needed.",
                folder=folder,
                free=free / 1e6,
                needed=needed / 1e6,
            ),
            tr("Make room there, or choose another folder in Settings."),
        )


def _remove_old(log: BackupLog, newest: Path, contents: Contents) -> None:
    earlier = [
        entry
        for entry in log.entries
        if entry.kind == DAILY and Path(entry.path).parent == newest.parent
        if Path(entry.path) != newest
    ]
    # The last good copy of a file that has since been lost or damaged must not go.
    last_good = [
        next((entry for entry in reversed(earlier) if file not in entry.problems), None)
        for file in contents.problems
    ]
    for entry in earlier[: -(KEPT - 1)]:
        if entry not in last_good:
            with contextlib.suppress(OSError):
                Path(entry.path).unlink(missing_ok=True)
                log.entries.remove(entry)
