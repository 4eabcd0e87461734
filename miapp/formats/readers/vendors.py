"""The makers' own formats that MNE reads and that need little else."""

import re
import struct
import warnings
from pathlib import Path

import mne
import numpy as np

from miapp.eeg.recording import Recording
from miapp.formats.readers import ant
from miapp.formats.reading.from_mne import from_epochs, from_raw
from miapp.formats.reading.limits import check_limits, check_size, check_values
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr

_CNT_CHANNELS, _CNT_RATE = 370, 376  # places in Neuroscan's header


def read(path: Path, options: ReadOptions) -> Recording:
    if path.is_dir():
        check_size(path.name, sum(one.stat().st_size for one in path.iterdir()))
    elif path.suffix.lower() == ".cnt" and _start(path).startswith((b"RIFF", b"RF64")):
        return ant.read(path, options)
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the libraries behind MNE leave files open, and the like
        raw = _open(path, notes)
        if isinstance(raw, mne.BaseEpochs):
            return from_epochs(path.name, raw.drop_bad(verbose="error"), "uV", options)
        return from_raw(path.name, raw, "uV", options, notes)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(400)


def _open(path: Path, notes: list[str]) -> mne.io.BaseRaw | mne.BaseEpochs:
    suffix = path.suffix.lower()
    if suffix == ".cnt":
        start = _start(path)
        (n_channels,), (sfreq,) = (
            struct.unpack_from("<H", start, n) for n in (_CNT_CHANNELS, _CNT_RATE)
        )
        check_limits(path.name, n_channels, sfreq)
        return _neuroscan(path, notes)
    if suffix in (".cdt", ".dat"):
        _check_curry(path)
        return mne.io.read_raw_curry(path, verbose="error")
    if suffix == ".raw":
        sfreq, n_channels, n_samples, n_lines = struct.unpack_from(">HH6xIH", _start(path), 20)
        check_limits(path.name, n_channels + n_lines, sfreq, n_samples)
        if (
            2 * n_samples * (n_channels + n_lines) > path.stat().st_size
            and _start(path)[3] % 2 == 0
        ):
            raise ValueError("it is cut short")
    if suffix in (".mff", ".raw"):
        return mne.io.read_raw_egi(path, events_as_annotations=True, verbose="error")
    if suffix == ".data":
        return mne.io.read_raw_nicolet(path, "eeg", verbose="error")
    if suffix.startswith(".ns"):
        return mne.io.read_raw_nsx(path, verbose="error")
    return mne.io.read_raw(path, verbose="error")


def _neuroscan(path: Path, notes: list[str]) -> mne.io.BaseRaw:
    try:
        return mne.io.read_raw_cnt(path, verbose="error")
    except RuntimeError:  # the header's count of samples is often wrong, so the width is unknown
        pass

    short, long = (
        mne.io.read_raw_cnt(path, data_format=kind, recompute_n_samples=True, verbose="error")
        for kind in ("int16", "int32")
    )
    # Two short samples read as one long are some 65,536 times too large. The halves of a long
    # one that is read as two are alternately full and nearly empty.
    sizes = [np.abs(raw.get_data(stop=min(raw.n_times, 5000))) for raw in (short, long)]
    is_short = np.median(sizes[1]) > 5000 * np.percentile(sizes[0], 75)
    bits = 16 if is_short else 32
    notes.append(
        tr("The header does not tell the size of a sample; the signal fits {bits} bits.", bits=bits)
    )
    return short if is_short else long


def _check_curry(path: Path) -> None:
    headers = [path.with_suffix(".dap"), *(path.with_name(path.name + e) for e in (".dpa", ".dpo"))]
    text = next((one for one in headers if one.is_file()), headers[1]).read_text("latin-1")
    counts = {
        name: int(found[1])
        for name in ("channels", "samples", "trials")
        if (found := re.search(rf"(?i)num_?{name}\s*=\s*(\d+)", text))
    }
    check_limits(path.name, counts.get("channels", 0), 1.0)
    check_values(path.name, counts["channels"] * counts.get("samples", 1) * counts.get("trials", 1))
