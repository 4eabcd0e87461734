"""Copying files of the data folder into a zip file, noting each that is missing or damaged."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import ParseError

from miapp.errors import MiappError
from miapp.storage.backup.swap import FOLDERS

MISSING, DAMAGED, UNREADABLE = "missing", "cut short or damaged", "unreadable"
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, LookupError)
_BLOCK_BYTES = 2**21
_SYNC_BYTES = 2**25

Pause = Callable[[], object]  # called between short steps; it may wait, or raise to give up
Fingerprint = list[int]  # size, time of change, checksum


class Changed(Exception):
    """The data changed while it was being copied."""


class Packer:
    def __init__(
        self,
        archive: zipfile.ZipFile,
        pause: Pause,
        whole_before: Mapping[str, Fingerprint] | None = None,
    ) -> None:
        self.problems: dict[str, str] = {}  # by name in the archive
        self.whole: dict[str, Fingerprint] = {}
        self._archive, self._pause, self._whole_before = archive, pause, whole_before or {}
        self._unsynced = 0

    def add_all(self, files: Mapping[str, Path], interrupted: Iterable[Path] = ()) -> None:
        """A damaged file is packed as it is. Runs that a crash `interrupted` have no proper end."""
        present = {name: file for name, file in files.items() if os.path.isfile(file)}  # noqa: PTH113
        self.problems |= {name: MISSING for name in files if name not in present}
        open_ended = set(interrupted)
        for name, file in present.items():
            self._pause()
            try:
                self._add(name, file, file in open_ended)
            except _Unreadable:
                self.problems[name] = UNREADABLE

    def _add(self, name: str, file: Path, is_open_ended: bool) -> None:
        block, state = _read(file, 0)
        member = zipfile.ZipInfo.from_file(file, name, strict_timestamps=False)
        with self._archive.open(member, "w") as copy:
            done = 0
            while True:
                done += copy.write(block)
                self._let_the_disk_catch_up(len(block))
                if done >= state[0] or not block:
                    break
                self._pause()
                block, now = _read(file, done)
                if now != state:
                    raise Changed
        before, fingerprint = self._whole_before.get(name, []), [*state, member.CRC]
        self._pause()
        if before[:2] == state:  # untouched, so any other checksum is the disk's doing
            self.whole[name] = before
            if before != fingerprint:
                self.problems[name] = DAMAGED
        elif _is_whole(file, is_open_ended):
            self.whole[name] = fingerprint
        else:
            self.problems[name] = DAMAGED

    def _let_the_disk_catch_up(self, n_bytes: int) -> None:
        """Or gigabytes could still be on their way to it when a run begins."""
        self._unsynced += n_bytes
        if self._unsynced >= _SYNC_BYTES and (file := self._archive.fp) is not None:
            self._unsynced = 0
            file.flush()
            os.fsync(file.fileno())


def check_place(data_folder: Path, path: Path) -> None:
    if any(data_folder / name in path.resolve().parents for name in FOLDERS):
        raise MiappError(
            f"{path.parent} is part of the data that is to be copied.",
            "Choose a folder outside it, best on another disk.",
        )


def kept_changing() -> MiappError:
    return MiappError("The data changed while it was being copied.", "Try again in a moment.")


def files_under(folder: Path, root: Path) -> dict[str, Path]:
    """By their path from `root`."""

    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise MiappError(
                f"{error.filename} cannot be read ({error.strerror}).", "Check who may open it."
            )

    walk = os.walk(folder, onerror=refuse, followlinks=True)
    files = sorted(Path(place, name) for place, _, names in walk for name in names)
    return {file.relative_to(root).as_posix(): file for file in files}


def verify(path: Path, pause: Pause) -> None:
    """Reads a finished zip file back, comparing every checksum."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):  # from the disk, not from the system's memory of it
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        try:
            with zipfile.ZipFile(file) as archive:
                for member in archive.infolist():
                    with archive.open(member) as content:
                        while content.read(_BLOCK_BYTES):
                            pause()
        except ZIP_DAMAGE as error:
            raise MiappError(
                f"What was written to {path.parent} did not read back the same, and was removed.",
                "That disk may be failing; choose another.",
            ) from error


class _Unreadable(Exception):
    """Apart from OSError, which here means that the copy cannot be written."""


def _read(file: Path, start: int) -> tuple[bytes, list[int]]:
    """Opened anew for each block: on Windows, a file held through a pause could not be moved."""
    try:
        with file.open("rb") as source:
            source.seek(start)
            state = os.fstat(source.fileno())
            return source.read(_BLOCK_BYTES), [state.st_size, state.st_mtime_ns]
    except FileNotFoundError as error:
        raise Changed from error
    except OSError as error:
        raise _Unreadable from error


def _is_whole(file: Path, is_open_ended: bool) -> bool:
    try:
        if file.suffix == ".xdf" and not is_open_ended:
            from miapp.formats.xdf.streams import XdfFile

            return not XdfFile(file).losses(0)
        if file.suffix in (".mimodel", ".npz"):
            with zipfile.ZipFile(file) as archive:
                return archive.testzip() is None
        if file.suffix == ".json":
            json.loads(file.read_bytes())
    except FileNotFoundError as error:
        raise Changed from error
    except (*ZIP_DAMAGE, OSError, ParseError):
        return False
    return True
