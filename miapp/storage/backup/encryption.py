"""Writing and reading `age` files as streams, so that nothing plain reaches the backup's disk."""

import contextlib
import hashlib
import io
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, cast

import pyrage
from pyrage.x25519 import Identity, Recipient

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.folder import check_room

SUFFIX = ".age"
_BEGINNING = b"age-encryption.org/"
_LIBRARY_FAULTS = (pyrage.EncryptError, pyrage.DecryptError, OSError)


def is_encrypted(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(len(_BEGINNING)) == _BEGINNING
    return False


class Encryption:
    """Of one file. A second key, which never leaves memory, lets it be read back."""

    def __init__(self, key: Recipient) -> None:
        self._key, self._passing_key = key, Identity.generate()
        self._written = hashlib.sha256()

    @contextlib.contextmanager
    def writing(self, file: IO[bytes]) -> Iterator[IO[bytes]]:
        # The library pulls its input and zipfile pushes its output: a pipe joins them.
        def encrypt() -> None:
            def read(size: int) -> bytes:
                self._written.update(block := outlet.read(size))
                return block

            keys = [self._key, self._passing_key.to_public()]
            with outlet, _Calls(read=read, write=file.write) as calls:
                pyrage.encrypt_io(calls, calls, keys)

        reading_end, writing_end = os.pipe()
        outlet = os.fdopen(reading_end, "rb")
        with ThreadPoolExecutor(1, "encryption") as pool:
            work = pool.submit(encrypt)
            try:
                with os.fdopen(writing_end, "wb") as inlet:
                    yield cast(IO[bytes], _Onward(inlet))
            finally:
                work.result()  # a full disk, rather than the broken pipe that follows from it

    def reads_back(self, file: IO[bytes], pause: Callable[[], object]) -> bool:
        def check(block: bytes) -> int:
            pause()
            found.update(block)
            return len(block)

        found = hashlib.sha256()
        try:
            with _Calls(read=file.read, write=check) as calls:
                pyrage.decrypt_io(calls, calls, [self._passing_key])
        except _LIBRARY_FAULTS:
            return False
        return found.digest() == self._written.digest()


@contextlib.contextmanager
def decrypted(path: Path, key: Identity, scratch: Path) -> Iterator[IO[bytes]]:
    """A plain copy in `scratch`, which the system removes even if miapp is killed."""
    with contextlib.ExitStack() as stack:
        try:
            check_room(scratch, path.stat().st_size)
            plain = stack.enter_context(tempfile.TemporaryFile(dir=scratch))
            with path.open("rb") as file, _Calls(read=file.read, write=plain.write) as calls:
                try:
                    pyrage.decrypt_io(calls, calls, [key])
                except _LIBRARY_FAULTS as error:
                    raise _refusal(path, error) from error
            plain.seek(0)
        except OSError as error:
            raise MiappError(
                tr(
                    "{file} cannot be decrypted ({why}). Nothing has been changed.",
                    file=path.name,
                    why=error.strerror,
                ),
                tr("Check the disks that hold it and {folder}.", folder=scratch.parent),
            ) from error
        yield plain


def _refusal(path: Path, error: Exception) -> MiappError:
    if "no matching keys" in str(error).lower():  # English
        return MiappError(
            tr("This key does not open {file}. Nothing has been changed.", file=path.name),
            tr(
                "Choose the key that was in use when it was made. If this is that key, the file is "
                "damaged: choose another backup."
            ),
        )
    return MiappError(
        tr("{file} is damaged or cut short. Nothing has been changed.", file=path.name),
        tr("Choose another backup, or copy this one from its disk again."),
    )


class _Onward(io.RawIOBase):
    """Refuses to seek. A pipe on Windows pretends to, and zipfile would then garble its output."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe

    def write(self, block: Any) -> int:
        return self._pipe.write(block)


class _Calls(contextlib.AbstractContextManager["_Calls"]):
    """A file for the library, which turns what a file raises into text. This raises it again."""

    def __init__(self, read: Callable[[int], bytes], write: Callable[[bytes], int]) -> None:
        self._read, self._write = read, write
        self._raised: BaseException | None = None

    def read(self, size: int) -> bytes:
        try:
            return self._read(size)
        except BaseException as error:
            self._raised = self._raised or error
            raise

    def write(self, block: bytes) -> int:
        try:
            return self._write(block)
        except BaseException as error:
            self._raised = self._raised or error
            raise

    def flush(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._raised is not None:
            raise self._raised
