"""Copying files of the data folder into a zip file, noting each that is missing or damaged."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import ParseError

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.backup.swap import FOLDERS

MISSING, DAMAGED, UNREADABLE = "missing", "cut short or damaged", "unreadable"  # English: stored
WITHHELD = "withheld until unblinding"  # English
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, LookupError)
BLOCK_BYTES = 2**21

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


def check_place(data_folder: Path, path: Path) -> None:
    if any(data_folder / name in path.resolve().parents for name in FOLDERS):
        raise MiappError(
            tr("{folder!s} is part of the data that is to be copied.", folder=path.parent),
            tr("Choose a folder outside it, best on another disk."),
        )


def kept_changing() -> MiappError:
    return MiappError(
        tr("The data changed while it was being copied."), tr("Try again in a moment.")
    )


def files_under(folder: Path, root: Path) -> dict[str, Path]:
    """By their path from `root`."""

    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise MiappError(
                tr("{path!s} cannot be read ({why!s}).", path=error.filename, why=error.strerror),
                tr("Check who may open it."),
            )

    walk = os.walk(folder, onerror=refuse, followlinks=True)
    files = sorted(Path(place, name) for place, _, names in walk for name in names)
    return {file.relative_to(root).as_posix(): file for file in files}


class _Unreadable(Exception):
    """Apart from OSError, which here means that the copy cannot be written."""


def _read(file: Path, start: int) -> tuple[bytes, list[int]]:
    """Opened anew for each block: on Windows, a file held through a pause could not be moved."""
    try:
        with file.open("rb") as source:
            source.seek(start)
            state = os.fstat(source.fileno())
            return source.read(BLOCK_BYTES), [state.st_size, state.st_mtime_ns]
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
