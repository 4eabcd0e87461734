"""Writing a backup or export, plain or encrypted, and reading it back from the disk."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from pyrage.x25519 import Recipient

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.backup.encryption import Encryption
from miapp.storage.backup.packing import BLOCK_BYTES, ZIP_DAMAGE, Pause

_SYNC_BYTES = 2**25


@contextlib.contextmanager
def writing_zip(path: Path, key: Recipient | None, pause: Pause) -> Iterator[zipfile.ZipFile]:
    if key is not None:
        with writing_encrypted(path, key, pause) as stream, zipfile.ZipFile(stream, "w") as archive:
            yield archive
    else:
        with _SyncedFile(path) as file, zipfile.ZipFile(file, "w") as archive:
            yield archive
        _verify(path, pause)


@contextlib.contextmanager
def writing_encrypted(path: Path, key: Recipient, pause: Pause) -> Iterator[IO[bytes]]:
    encryption = Encryption(key)
    with _SyncedFile(path) as file, encryption.writing(file) as stream:
        yield stream
    with _from_the_disk(path) as written:
        if not encryption.reads_back(written, pause):
            raise _not_the_same(path)


class _SyncedFile(io.BufferedWriter):
    """Lets the disk catch up, or gigabytes could still be on their way to it when a run begins."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._unsynced = 0

    def write(self, block: Any) -> int:
        self._unsynced += (n_bytes := super().write(block))
        if self._unsynced >= _SYNC_BYTES:
            self._unsynced = 0
            self.flush()
            os.fsync(self.fileno())
        return n_bytes


def _verify(path: Path, pause: Pause) -> None:
    with _from_the_disk(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                for member in archive.infolist():
                    with archive.open(member) as content:
                        while content.read(BLOCK_BYTES):  # which compares the checksum
                            pause()
        except ZIP_DAMAGE as error:
            raise _not_the_same(path) from error


@contextlib.contextmanager
def _from_the_disk(path: Path) -> Iterator[IO[bytes]]:
    """Not from the system's memory of it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        yield file


def _not_the_same(path: Path) -> MiappError:
    return MiappError(
        tr(
            "What was written to {folder!s} did not read back the same, and was removed.",
            folder=path.parent,
        ),
        tr("That disk may be failing; choose another."),
    )
