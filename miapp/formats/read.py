"""Opening a recording of any known kind."""

import os
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.names import natural_order


@dataclass(frozen=True)
class _Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # how every such file begins
    module: str  # has `read(path, sfreq) -> Recording`; imported only when needed


_FORMATS = (
    _Format("EDF", (".edf",), b"0", "edf"),
    _Format("XDF", (".xdf",), b"XDF:", "xdf"),
)


def read_recording(path: str | os.PathLike[str], *, sfreq: float | None = None) -> Recording:
    """The EEG and events of a file, in microvolts and under standard channel names.

    `sfreq` is the sampling rate in Hz, for a file that does not state its own.
    """
    path = Path(path)
    kind = _format_of(path)
    reader = import_module(f"miapp.formats.{kind.module}")
    try:
        recording: Recording = reader.read(path, sfreq)
    except MiappError:
        raise
    except MemoryError as error:
        raise MiappError(
            f"{path.name} does not fit in this computer's memory.",
            "Close other programs, or split the recording.",
        ) from error
    except Exception as error:  # the libraries raise every kind of error on a damaged file
        raise MiappError(
            f"{path.name} is damaged and cannot be read as {kind.name} "
            f"({str(error).strip() or type(error).__name__}).",
            "Copy or export it again from the original.",
        ) from error
    if sfreq is not None and sfreq != recording.sfreq:
        unused = f"The file states {recording.sfreq:g} Hz, so {sfreq:g} Hz was not used."
        return replace(recording, warnings=(*recording.warnings, unused))
    return recording


def _format_of(path: Path) -> _Format:
    start = _first_bytes(path)
    kind = next((f for f in _FORMATS if path.name.lower().endswith(f.suffixes)), None)
    if kind is None:
        known = ", ".join(f"{f.name} ({' '.join(f.suffixes)})" for f in _FORMATS)
        raise MiappError(
            f"{path.name} is not a kind of file that miapp reads.", f"Give one of: {known}."
        )
    if not start.startswith(kind.signature):
        raise MiappError(
            f"{path.name} is named like {kind.name}, but its content is something else.",
            f"Check that it is the right file, or export it again as {kind.name}.",
        )
    return kind


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise MiappError(f"{path} is a folder.", "Give a recording that is inside it.")
        if path.exists() and not path.is_file():
            raise MiappError(f"{path} is not an ordinary file.", "Give a saved recording.")
        with path.open("rb") as file:
            start = file.read(16)
    except FileNotFoundError as error:
        raise MiappError(f"{path} does not exist.", "Check its name and folder.") from error
    except OSError as error:
        raise MiappError(
            f"{path} cannot be opened: {error.strerror}.",
            "Check its name, and that you are allowed to read it.",
        ) from error
    if not start:
        raise MiappError(f"{path.name} is empty.", "Copy it again, or use another recording.")
    return start


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder, in order, without side-car or label files."""
    suffixes = tuple(suffix for kind in _FORMATS for suffix in kind.suffixes)
    found = (p for p in folder.glob("[!.]*") if p.name.lower().endswith(suffixes) and p.is_file())
    return sorted(found, key=natural_order)
