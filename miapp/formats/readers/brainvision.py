"""BrainVision: a header (.vhdr) that names a file of samples and a file of markers."""

import re
from pathlib import Path

import mne

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.reading.from_mne import from_raw
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.options import ReadOptions

_LONGEST_HEADER = 1 << 22
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        text = file.read(_LONGEST_HEADER).decode("latin-1")
    fields = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+)=(.*)", text)}
    if not {"numberofchannels", "samplinginterval", "datafile"} <= fields.keys():
        raise MiappError(
            f"{path.name} lacks NumberOfChannels, SamplingInterval or DataFile.",
            "Copy or export it again from the original.",
        )
    n_channels, promised = int(fields["numberofchannels"]), int(fields.get("datapoints") or 0)
    check_limits(path.name, n_channels, 1e6 / float(fields["samplinginterval"]), promised)
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    warnings = []
    frame = n_channels * _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0)
    if raw.n_times < promised or (frame and Path(raw.filenames[0]).stat().st_size % frame):
        warnings.append(f"The file is cut short; {raw.n_times / raw.info['sfreq']:g} s are there.")
    markers = (path.parent / fields.get("markerfile", ""), path.with_suffix(".vmrk"))
    if not len(raw.annotations) and not any(one.is_file() for one in markers):
        warnings.append("Its marker file (.vmrk) is missing.")
    return from_raw(path.name, raw, "uV", warnings)
