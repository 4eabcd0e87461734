"""The data folder: where it is, who may read it, and whether there is room in it."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from miapp.errors import MiappError
from miapp.language import tr
from miapp.privacy import shut_others_out

REGISTRY_FILE = "registry.sqlite"
LOG_FILE = "miapp.log"
FIGURES_CACHE = "figures-cache.json"  # in each visit's folder
VOICES, PROTOCOLS = "voices", "protocols"


def default_folder(*, demo: bool = False) -> Path:
    return platformdirs.user_data_path("miapp-demo" if demo else "miapp", appauthor=False)


def make_private(folder: Path) -> Path:
    """Create `folder` and any missing parent, for their owner alone."""
    try:
        for level in (*reversed(folder.parents), folder):
            if not level.is_dir():
                level.mkdir(mode=0o700, exist_ok=True)
                shut_others_out(level)
    except OSError as error:
        raise MiappError(
            tr(
                "The folder {folder!s} cannot be made ({why!s}).", folder=folder, why=error.strerror
            ),
            tr("Check that the disk is not full or read-only, or choose another place."),
        ) from error
    return folder


@contextlib.contextmanager
def private_file(path: Path) -> Iterator[Path]:
    """A place to write to, for its owner alone, that becomes `path` only once it is whole."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe would be replaced
            raise OSError(errno.EINVAL, "it is not an ordinary file")  # English, as the system's
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=path.suffix)
        os.close(handle)
        try:
            shut_others_out(Path(name))
            yield Path(name)
            with Path(name).open("r+b") as whole:  # or a power cut could leave an empty file
                os.fsync(whole.fileno())
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise MiappError(
            tr("{path!s} cannot be written ({why!s}).", path=path, why=error.strerror),
            tr("Choose a folder that exists, on a disk that is not full or read-only."),
        ) from error


@contextlib.contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Held by the app while it runs. The system lets go of the lock if the app dies."""
    import filelock

    lock = filelock.FileLock(make_private(folder) / "app.lock", timeout=0, mode=0o600)
    try:
        lock.acquire()
    except filelock.Timeout as error:
        raise MiappError(
            tr("miapp is already open on the data folder {folder}.", folder=folder),
            tr("Use that window. If it was just closed, wait a moment and try again."),
        ) from error
    except OSError as error:
        raise not_writable(folder, error) from error
    try:
        yield
    finally:
        lock.release()


def check_room(folder: Path, needed_bytes: float) -> None:
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise not_writable(folder, error) from error
    if free < needed_bytes:
        raise MiappError(
            tr(
                "The disk has {free:.0f} MB free, and {needed:.0f} MB are needed.",
                free=free / 1e6,
                needed=needed_bytes / 1e6,
            ),
            tr("Make room on the disk that holds {folder}.", folder=folder),
        )


def not_writable(folder: Path, error: OSError) -> MiappError:
    return MiappError(
        tr(
            "The data folder {folder} cannot be written ({why}).", folder=folder, why=error.strerror
        ),
        tr("Make room on its disk, make it writable, or start miapp with another --data-dir."),
    )
