"""A new file that only grows, in whole pieces, and reaches the disk without being waited for."""

import contextlib
import os
import threading
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr

_SYNC_EVERY_S = 1.0


class AppendOnlyFile:
    """For one thread at a time. Only its owner can read the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._file = open(path, "xb", buffering=0, opener=_owner_only)  # noqa: SIM115
        except OSError as error:
            if os.path.lexists(path):
                raise MiappError(
                    tr("{path} already exists, and a recording is never overwritten.", path=path),
                    tr("Choose another name."),
                ) from error
            raise self._refusal(error) from error
        self._size = 0
        self._failure: OSError | None = None
        self._failure_told = False
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, name="run-sync", daemon=True)
        self._syncer.start()

    @property
    def closed(self) -> bool:
        return self._file.closed

    @property
    def failed(self) -> bool:
        return self._failure is not None

    def append(self, piece: bytes) -> None:
        """Hands all of `piece` to the system, or none of it.

        After one failure every piece is refused, so that the file never has a hole.
        """
        if self.closed:
            raise MiappError(
                tr("The recording {file} has ended.", file=self._path.name), tr("Start a new run.")
            )
        if not self.failed:
            try:
                rest = memoryview(piece)
                while rest:
                    rest = rest[os.write(self._file.fileno(), rest) :]
                self._size += len(piece)
                return
            except OSError as error:
                self._failure = error
                with contextlib.suppress(OSError):
                    self._file.truncate(self._size)
        self._tell_failure()

    def close(self) -> None:
        """Waits for the disk. Raises only a failure that has not been raised before."""
        self._closing.set()
        self._syncer.join()
        try:
            self._file.close()
        except OSError as error:
            self._failure = self._failure or error
        if not self._failure_told:
            self._tell_failure()

    def _keep_synced(self) -> None:
        _sync_folder(self._path.parent)
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC_EVERY_S)
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                self._failure = self._failure or error

    def _tell_failure(self) -> None:
        if self._failure:
            self._failure_told = True
            raise self._refusal(self._failure) from self._failure

    def _refusal(self, error: OSError) -> MiappError:
        return MiappError(
            tr(
                "The recording {path} cannot be written: {error}.",
                path=self._path,
                error=error.strerror or error,
            ),
            tr("Free some space or choose another data folder; what was already written is kept."),
        )


def _owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _sync_folder(folder: Path) -> None:
    # So that the file's name survives a power cut. Not every system can open a folder.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
