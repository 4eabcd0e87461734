"""BrainVision: a header (.vhdr) that names a file of samples and a file of markers."""

import re
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.reading.from_mne import from_raw
from miapp.formats.reading.limits import check_limits, check_size
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr

_LONGEST_HEADER = 1 << 22
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        text = file.read(_LONGEST_HEADER).decode("latin-1")
    fields = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+)=(.*)", text)}
    if not {"numberofchannels", "samplinginterval", "datafile"} <= fields.keys():
        raise MiappError(
            tr("{file} lacks NumberOfChannels, SamplingInterval or DataFile.", file=path.name),
            tr("Copy or export it again from the original."),
        )
    n_channels, promised = int(fields["numberofchannels"]), int(fields.get("datapoints") or 0)
    check_limits(path.name, n_channels, 1e6 / float(fields["samplinginterval"]), promised)
    warnings: list[str] = []
    samples = _part(path, fields["datafile"], (".eeg", ".dat"), warnings)
    markers = _part(path, fields.get("markerfile", ""), (".vmrk",), warnings)
    check_size(samples.name, samples.stat().st_size)
    if not markers.is_file():
        warnings.append(tr("Its marker file (.vmrk) is missing."))
    parts: dict[str, Any] = {"marker_fname": markers.is_file() and markers.absolute()}
    with tempfile.TemporaryDirectory() as scratch:
        header, frame = path, n_channels * _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0)
        if fields.get("dataformat", "").upper() == "ASCII":
            header, samples = _as_binary(text, fields, samples, Path(scratch))
        parts["data_fname"] = samples.absolute()
        raw = mne.io.read_raw_brainvision(header, overrides=parts, verbose="error")
        if raw.n_times < promised or (frame and samples.stat().st_size % frame):
            there_s = raw.n_times / raw.info["sfreq"]
            warnings.append(tr("The file is cut short; {seconds:g} s are there.", seconds=there_s))
        return from_raw(path.name, raw, "uV", options, warnings)


def _part(header: Path, named: str, suffixes: tuple[str, ...], warnings: list[str]) -> Path:
    """The file that the header names or, if all were renamed, the one named like the header."""
    spellings = (named, named.encode("latin-1").decode(errors="replace"))
    stated = [header.parent / one.replace("$b", header.stem) for one in spellings]
    beside = [header.with_suffix(suffix) for suffix in suffixes]
    found = next((one for one in (*stated, *beside) if one.is_file()), stated[-1])
    if found not in stated and named:
        warnings.append(
            tr(
                "The header names {missing}, which is missing; {found} is used.",
                missing=stated[-1].name,
                found=found.name,
            )
        )
    return found


def _as_binary(text: str, fields: dict[str, str], samples: Path, folder: Path) -> tuple[Path, Path]:
    """MNE reads only some of the ways in which Analyzer writes text."""
    with samples.open(encoding="latin-1") as file:
        lines = [line for line in file if line.strip()][int(fields.get("skiplines") or 0) :]
    skip, decimal = int(fields.get("skipcolumns") or 0), fields.get("decimalsymbol") or "."
    cells = (re.split(r"[\s,;]+", line.replace(decimal, ".").strip())[skip:] for line in lines)
    values = np.array([np.array(row, "<f4") for row in cells])
    values = values.T if fields.get("dataorientation", "").upper() == "VECTORIZED" else values
    if values.shape[1:] != (int(fields["numberofchannels"]),):
        raise ValueError("its text does not hold the channels that the header names")
    values.tofile(folder / "samples.eeg")
    text = re.sub(r"(?im)^DataFormat=\w*", "DataFormat=BINARY", text)
    text = re.sub(r"(?im)^DataOrientation=\w*", "DataOrientation=MULTIPLEXED", text)
    text = re.sub(r"(?im)^\[Binary Infos\]|^BinaryFormat=\w*", "", text)
    text = re.sub(
        r"(?im)^\[Channel Infos\]", r"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\g<0>", text
    )
    (folder / "samples.vhdr").write_bytes(text.encode("latin-1"))
    return folder / "samples.vhdr", folder / "samples.eeg"
