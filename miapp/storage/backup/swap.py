"""Exchanging all data of the data folder for other data: wholly or not at all.

The new data is first put in a staging folder, with a plan of the moves. The last move is the
registry's, in one step over the old one. Until then, whoever opens the folder undoes the others.
"""

import contextlib
import json
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.folder import PROTOCOLS, REGISTRY_FILE, VOICES, make_private, private_file

FOLDERS = ("patients", "priors", PROTOCOLS, VOICES)  # with the registry, all of the data
REPLACED = "replaced-"
STAGING = ".restoring"
_PLAN = "plan.json"
_LOCK = "restore.lock"


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty place for the data that `swap` is to put in."""
    with _lock(folder, 5) as is_ours:
        if not is_ours:
            raise _under_way(folder)
        _clean_up(folder)
        try:
            yield make_private(folder / STAGING)
        finally:
            _clean_up(folder)


def swap(folder: Path) -> Path:
    """Call within `staging`. Returns the folder that then holds the old data."""
    staged, aside = folder / STAGING, folder / f"{REPLACED}{date.today()}-{secrets.token_hex(4)}"
    moves = [(name, f"{aside.name}/{name}") for name in FOLDERS if os.path.lexists(folder / name)]
    moves += [(f"{STAGING}/{name}", name) for name in FOLDERS if (staged / name).exists()]
    try:
        sync(*staged.rglob("*"))
        with private_file(staged / _PLAN) as draft:
            draft.write_text(json.dumps({"aside": aside.name, "moves": moves}), "utf-8")
        sync(staged, folder)
        # Copied, so that there is never a moment without a registry, in which one would be made.
        shutil.copy(folder / REGISTRY_FILE, make_private(aside))
        for source, target in moves:
            (folder / source).rename(folder / target)
        sync(aside / REGISTRY_FILE, aside, staged, folder)
        (staged / REGISTRY_FILE).replace(folder / REGISTRY_FILE)
    except OSError as error:
        raise MiappError(
            tr(
                "The backup could not be put in place ({why}). Nothing has been changed.",
                why=error.strerror,
            ),
            tr(
                "Close any program that uses a file in {folder}, check its disk, and restore "
                "again.",
                folder=folder,
            ),
        ) from error
    with contextlib.suppress(OSError):
        sync(folder)
    return aside


def undo_interrupted_restore(folder: Path) -> None:
    """Call before reading a data folder."""
    if (folder / STAGING).exists():
        is_mixed = (folder / STAGING / _PLAN).exists()
        with _lock(folder, 30 if is_mixed else 0) as is_ours:
            if is_ours:
                _clean_up(folder)
            elif is_mixed:
                raise _under_way(folder)


def _clean_up(folder: Path) -> None:
    """May itself be interrupted at any point, and done again."""
    staged = folder / STAGING
    try:
        if (staged / _PLAN).exists() and (staged / REGISTRY_FILE).exists():
            plan = json.loads((staged / _PLAN).read_text("utf-8"))
            for source, target in reversed(plan["moves"]):
                if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                    (folder / target).rename(folder / source)
            sync(folder)
            (folder / plan["aside"] / REGISTRY_FILE).unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                (folder / plan["aside"]).rmdir()
        (staged / _PLAN).unlink(missing_ok=True)
    except OSError as error:
        raise MiappError(
            tr(
                "An interrupted restore cannot be undone ({why}). No data is lost.",
                why=error.strerror,
            ),
            tr(
                "Make {folder} writable, close any program that uses it, and start miapp again.",
                folder=folder,
            ),
        ) from error
    shutil.rmtree(staged, ignore_errors=True)


@contextlib.contextmanager
def _lock(folder: Path, wait_s: float) -> Iterator[bool]:
    """Tells a restore that is under way from one that was killed, whose lock has gone with it."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=wait_s, mode=0o600)
    with contextlib.suppress(OSError):  # which a time-out is too
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        lock.release()


def _under_way(folder: Path) -> MiappError:
    return MiappError(
        tr(
            "A backup is being restored in {folder}, or that folder cannot be written.",
            folder=folder,
        ),
        tr("Wait for the restore to end, or make the folder writable."),
    )


def sync(*paths: Path) -> None:
    """So that a power cut finds on the disk each step before the next."""
    for path in paths:
        if sys.platform != "win32" or path.is_file():  # Windows cannot open a folder
            handle = os.open(path, os.O_RDWR if path.is_file() else os.O_RDONLY)
            try:
                os.fsync(handle)
            except OSError:
                if path.is_file():  # some network disks cannot do it for a folder
                    raise
            finally:
                os.close(handle)
