"""The kinds of file that miapp reads, and what to do about some that it does not."""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from miapp.errors import MiappError
from miapp.formats.reading.limits import check_size
from miapp.language import tr

ARRAYS, TABLE = "arrays.reader", "table.reader"


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # a pattern for how every such file begins
    module: str  # in `readers`; has `read(path, options) -> Recording`; imported only when needed
    companions: tuple[str, ...] = ()  # where the suffix is a common one: one of these is beside it


_FORMATS = (  # English: makers' names
    Format("EDF", (".edf",), b"0", "edf"),
    Format("BDF", (".bdf",), b"\xffBIOSEMI", "edf"),
    Format("GDF", (".gdf",), b"GDF", "gdf"),
    Format("XDF", (".xdf",), b"XDF:", "xdf"),
    Format("BrainVision", (".vhdr",), b".{0,3}Brain", "brainvision"),
    Format("EEGLAB", (".set",), b"MATLAB|Octave", "eeglab"),
    Format("FIF", (".fif", ".fif.gz"), b"\0\0\0d|\x1f\x8b", "fif"),
    Format("Curry", (".dat",), b"", "vendors", (".dap",)),
    Format("BCI2000", (".dat",), b"BCI2000V|HeaderLen", "bci2000"),
    Format("MATLAB", (".mat",), b"MATLAB|Octave", ARRAYS),
    Format("NumPy", (".npz", ".npy"), b"PK|\x93NUMPY", ARRAYS),
    Format(tr("a table"), (".csv", ".tsv", ".txt", ".easy"), b"(?!PK\3\4)", TABLE),
    Format(tr("an Excel workbook"), (".xlsx",), b"PK", TABLE),
    Format(tr("Neuroscan or ANT"), (".cnt",), b"Version|RIFF|RF64", "vendors"),
    Format("Curry", (".cdt",), b"", "vendors"),
    Format("EGI", (".mff", ".raw"), b"$|\0\0\0[\2-\7]", "vendors"),
    Format(
        "Nihon Kohden", (".eeg",), b"EEG-|QI-|DAE-", "vendors", (".21e", ".21E", ".pnt", ".PNT")
    ),
    Format("Nicolet", (".data",), b"", "vendors", (".head",)),
    Format("Neuroelectrics", (".nedf",), b"", "vendors"),
    Format("Persyst", (".lay",), b"", "vendors"),
    Format("eXimia", (".nxe",), b"", "vendors"),
    Format("Blackrock", tuple(f".ns{n}" for n in range(1, 7)), b"NEURAL|BRSMP", "vendors"),
    Format(tr("MEG with EEG"), (".ds", ".sqd", ".con"), b"", "vendors"),
    Format("V-Amp", (".ahdr",), b".{0,3}Brain", "vendors"),
)
# The beginnings that tell a format by themselves, whatever the file is called.
_TELLING = {
    rb"MATLAB \d|Octave": ("MATLAB", ".mat"),
    rb"\x93NUMPY": ("NumPy", ".npy"),
    rb"PK\x03\x04.{26}[^/\0]+\.npy": ("NumPy", ".npz"),
    rb"PK\x03\x04.{26}(\[Content_Types|xl/|docProps/|_rels/)": (tr("an Excel workbook"), ".xlsx"),
    rb"0 {7}.{160}\d\d\.\d\d\.\d{4}\.\d\d\.\d\d": ("EDF", ".edf"),
    rb"\xffBIOSEMI": ("BDF", ".bdf"),
    rb"GDF \d": ("GDF", ".gdf"),
    rb"XDF:": ("XDF", ".xdf"),
    rb"BCI2000V|HeaderLen=": ("BCI2000", ".dat"),
    rb"\0\0\0d\0\0\0\x1f": ("FIF", ".fif"),
}
_FOLDERS = (".mff", ".ds")
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".info": (".easy",),
    ".head": (".data",),
    **dict.fromkeys((".dap", ".rs3"), (".dat",)),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), ("", ".dat")),
}
_AS_EDF = tr("Export it as EDF from the program that recorded it.")
# Translators: these kinds of file fill "{file} is {kind}; miapp does not read it."
_UNREAD = {
    (".ov",): (
        tr("OpenViBE's own format"),
        tr(
            "Convert it with OpenViBE's openvibe-convert, or in its Designer with a Generic stream "
            "reader and a CSV File Writer or GDF file writer, keeping the stimulations connected."
        ),
    ),
    (".pkl", ".pickle", ".p", ".pt", ".joblib"): (
        tr("a pickle, which could run code and is never loaded"),
        tr("In Python, save its arrays with numpy.savez(file, X=X, y=y, fs=fs)."),
    ),
    (".h5", ".hdf5", ".hdf", ".nwb"): (
        tr("HDF5, which can hold EEG in any layout"),
        tr(
            "Export it as EDF or MATLAB, or save its arrays with numpy.savez(file, X=X, y=y, "
            "fs=fs)."
        ),
    ),
    (".xls", ".ods", ".xlsb", ".xlsm", ".numbers"): (
        tr("a spreadsheet"),
        tr("Save it as .xlsx or CSV."),
    ),
    (".parquet", ".feather", ".json"): (tr("a table in another format"), tr("Save it as CSV.")),
    (".zip", ".gz", ".tgz", ".tar", ".7z", ".rar", ".bz2", ".xz", ".xdfz"): (
        tr("an archive"),
        tr("Unpack it, and give the recording inside."),
    ),
    (".eeg", ".vmrk", ".fdt"): (
        tr("a part of a recording, whose header is missing"),
        tr(
            "Put its .vhdr or .set beside it. Export Neuroscan's epochs (.eeg) as EDF or from "
            "EEGLAB."
        ),
    ),
    (".trc",): (tr("{maker}'s format", maker="Micromed"), _AS_EDF),  # English: makers' names
    (".e",): (tr("{maker}'s format", maker="Nicolet"), _AS_EDF),
    (".poly5",): (tr("{maker}'s format", maker="TMSi"), _AS_EDF),
    (".acq",): (tr("{maker}'s format", maker="BIOPAC"), _AS_EDF),
    (".mefd",): ("MEF 3", _AS_EDF),
    (".avg",): (
        tr("an average, without single trials"),
        tr("Give the continuous recording (.cnt)."),
    ),
}


def main_file(path: Path) -> Path:
    """The header of a recording that consists of several files, given any of them."""
    headers = (path.with_suffix(suffix) for suffix in _HEADERS.get(path.suffix.lower(), ()))
    return next(filter(os.path.isfile, headers), path)


def is_folder_recording(path: Path) -> bool:
    return path.suffix.lower() in _FOLDERS and os.path.isdir(path)  # noqa: PTH112 (never raises)


def named_like(path: Path) -> Format | None:
    for kind in _FORMATS:
        if path.name.lower().endswith(kind.suffixes):
            beside = (path.with_suffix(suffix) for suffix in kind.companions)
            if not kind.companions or any(map(os.path.isfile, beside)):
                return kind
    return None


def format_of(path: Path) -> Format:
    start = b"" if is_folder_recording(path) else _first_bytes(path)
    kind = named_like(path)
    if kind is None or kind.module == TABLE or not re.match(kind.signature, start, re.DOTALL):
        _refuse_misnamed(path, kind, start)
    if kind is None:
        for suffixes, (what, remedy) in _UNREAD.items():
            if path.suffix.lower() in suffixes:
                raise MiappError(
                    tr("{file} is {kind}; miapp does not read it.", file=path.name, kind=what),
                    remedy,
                )
        known = " ".join(dict.fromkeys(suffix for one in _FORMATS for suffix in one.suffixes))
        raise MiappError(
            tr("{file} is not a kind of file that miapp reads.", file=path.name),
            tr("Give one of: {choices}.", choices=known),
        )
    if not re.match(kind.signature, start, re.DOTALL):
        raise MiappError(
            tr(
                "{file} is named like {format}, but its content is something else.",
                file=path.name,
                format=kind.name,
            ),
            tr(
                "Check that it is the right file, or export it again as {format}.", format=kind.name
            ),
        )
    return kind


def _refuse_misnamed(path: Path, kind: Format | None, start: bytes) -> None:
    for signature, (name, suffix) in _TELLING.items():
        if re.match(signature, start, re.DOTALL) and path.suffix.lower() != suffix:
            if kind:
                cause = tr(
                    "{file} is named like {format}, but its content is {content}.",
                    file=path.name,
                    format=kind.name,
                    content=name,
                )
            else:
                cause = tr(
                    "{file} is not named like a recording, but its content is {content}.",
                    file=path.name,
                    content=name,
                )
            raise MiappError(cause, tr("Rename it {file}.", file=path.stem + suffix))


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise MiappError(
                tr("{path} is a folder.", path=path),
                tr(
                    "Give a recording, or a folder that holds some. If they lie in its subfolders, "
                    "give those, as in {folder}/*",
                    folder=shlex.quote(str(path)),
                ),
            )
        if path.exists() and not path.is_file():
            raise MiappError(
                tr("{path} is not an ordinary file.", path=path), tr("Give a saved recording.")
            )
        with path.open("rb") as file:
            start = file.read(256)
        check_size(path.name, path.stat().st_size)
    except FileNotFoundError as error:
        raise MiappError(
            tr("{path} does not exist.", path=path), tr("Check its name and folder.")
        ) from error
    except OSError as error:
        raise MiappError(
            tr("{path} cannot be opened: {error}.", path=path, error=error.strerror),
            tr("Check its name, and that you are allowed to read it."),
        ) from error
    if not start:
        raise MiappError(
            tr("{file} is empty.", file=path.name), tr("Copy it again, or use another recording.")
        )
    return start
