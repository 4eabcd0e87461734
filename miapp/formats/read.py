"""Opening a recording of any known kind."""

import os
import re
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from miapp.eeg.cues import count_unlabelled
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.annotations import with_annotations_applied
from miapp.formats.reading.bids import bids_runs, bids_subjects, with_side_cars
from miapp.formats.reading.limits import check_size
from miapp.formats.reading.names import is_label_file, natural_order
from miapp.formats.reading.options import ReadOptions


@dataclass(frozen=True)
class _Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # a pattern for how every such file begins
    module: str  # in `readers`; has `read(path, options) -> Recording`; imported only when needed


_FORMATS = (
    _Format("EDF", (".edf",), b"0", "edf"),
    _Format("BDF", (".bdf",), b"\xffBIOSEMI", "edf"),
    _Format("GDF", (".gdf",), b"GDF", "gdf"),
    _Format("XDF", (".xdf",), b"XDF:", "xdf"),
    _Format("BrainVision", (".vhdr",), b".{0,3}Brain", "brainvision"),
    _Format("EEGLAB", (".set",), b"MATLAB|Octave", "eeglab"),
    _Format("FIF", (".fif", ".fif.gz"), b"\0\0\0d|\x1f\x8b", "fif"),
    _Format("BCI2000", (".dat",), b"BCI2000V|HeaderLen", "bci2000"),
    _Format("MATLAB", (".mat",), b"MATLAB|Octave", "mat"),
    _Format("a table", (".csv", ".tsv", ".txt"), b"(?!PK\3\4)", "table.reader"),
)
_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}  # and their header
_SIDE_CAR = re.compile(
    r"[-_](eve|ave|cov|ica|trans|fwd|inv|proj|annot)\.fif|(raw|epo|eeg)-\d+\.fif"
    r"|(events|channels|electrodes|scans|participants)\.(tsv|csv|txt)$",
    re.IGNORECASE,
)


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    labels: str | os.PathLike[str] | None = None,
) -> Recording:
    """The EEG and events of a file, in microvolts and under standard channel names.

    `sfreq` is the sampling rate in Hz, for a file that does not state its own. `labels` is a file
    with the class of each trial, for a recording that lacks them.
    """
    path = main_file(Path(path))
    kind = _format_of(path)
    try:
        recording = _read(path, kind, ReadOptions(sfreq, None if labels is None else Path(labels)))
    except MiappError:
        raise
    except FileNotFoundError as error:
        raise MiappError(
            f"{path.name} needs another file that is missing ({error.filename or error}).",
            "Keep all the files of a recording in one folder, under their original names.",
        ) from error
    except ImportError as error:
        raise MiappError(
            f"{path.name} cannot be read, because a part of miapp is missing ({error}).",
            "The file may well be sound. Install miapp again.",
        ) from error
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
    notes = []
    if sfreq is not None and sfreq != recording.sfreq:
        notes.append(f"The file states {recording.sfreq:g} Hz, so {sfreq:g} Hz was not used.")
    if unlabelled := count_unlabelled(recording):
        notes.append(f"The classes of {unlabelled} trials are missing: they are in a label file.")
    return replace(recording, warnings=(*recording.warnings, *notes))


def main_file(path: Path) -> Path:
    """The header of a recording that consists of several files, given any of them."""
    suffix = _PARTS.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and os.path.isfile(path.with_suffix(suffix)) else path  # noqa: PTH113


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder, in order, without side-car or label files."""
    return sorted(filter(_is_recording, folder.glob("[!.]*")), key=natural_order)


def runs_at(path: Path) -> list[Path]:
    """The runs of a BIDS folder or of a part of one, the recordings in a folder, or the file."""
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return [path]
    runs = [run for subject in bids_subjects(path).values() for run in subject]
    return runs or bids_runs(path) or recordings_in(path) or [path]


def is_named_like_recording(path: Path) -> bool:
    """Or like a part of one. A table's name does not tell."""
    kind = _named_like(main_file(path))
    return kind is not None and kind.module != "table.reader"


def _read(path: Path, kind: _Format, options: ReadOptions) -> Recording:
    recording: Recording = import_module(f"miapp.formats.readers.{kind.module}").read(path, options)
    if kind.module != "xdf":  # its markers are free text, and its timestamps show the breaks
        recording = with_side_cars(with_annotations_applied(recording), path)
    if kind.module != "mat" and (options.labels or count_unlabelled(recording)):
        from miapp.formats.reading.labels import with_labels

        recording = with_labels(recording, path, options)
    return recording


def _is_recording(path: Path) -> bool:
    kind = _named_like(path)
    if kind is None or not path.is_file() or main_file(path) != path:
        return False
    if _SIDE_CAR.search(path.name) or (
        kind.module in ("mat", "table.reader") and is_label_file(path)
    ):
        return False
    return kind.module != "table.reader" or import_module(
        "miapp.formats.readers.table.reader"
    ).holds_samples(path)


def _named_like(path: Path) -> _Format | None:
    return next((f for f in _FORMATS if path.name.lower().endswith(f.suffixes)), None)


def _format_of(path: Path) -> _Format:
    start = _first_bytes(path)
    kind = _named_like(path)
    if kind is None:
        known = ", ".join(f"{f.name} ({' '.join(f.suffixes)})" for f in _FORMATS)
        raise MiappError(
            f"{path.name} is not a kind of file that miapp reads.", f"Give one of: {known}."
        )
    if not re.match(kind.signature, start, re.DOTALL):
        raise MiappError(
            f"{path.name} is named like {kind.name}, but its content is something else.",
            f"Check that it is the right file, or export it again as {kind.name}.",
        )
    return kind


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise MiappError(
                f"{path} is a folder.", "Give a recording, or a folder that holds some."
            )
        if path.exists() and not path.is_file():
            raise MiappError(f"{path} is not an ordinary file.", "Give a saved recording.")
        with path.open("rb") as file:
            start = file.read(16)
        check_size(path.name, path.stat().st_size)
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
