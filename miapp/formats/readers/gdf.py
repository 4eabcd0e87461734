"""GDF 1 and 2. MNE reads samples and events; the header is read here for the units and limits."""

import struct
import tempfile
from pathlib import Path

import mne
import numpy as np

from miapp.eeg.recording import Recording
from miapp.eeg.roles import Channel
from miapp.formats.reading.from_mne import annotated_events
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import cut_short, no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr

_BLOCK = 256  # bytes of header for the file, and again for each signal
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_MNE_GAINS = {"uV": 1e-6, "mV": 1e-3}
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_NO_EVENTS = b"\x01" + bytes(7)


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        is_old = float(fixed[4:8]) < 1.9
        promised, seconds, per = struct.unpack_from("<qII", fixed, 236)
        (count,) = struct.unpack_from("<I" if is_old else "<H", fixed, 252)
        check_limits(path.name, count, 1.0)
        signals = file.read(_BLOCK * count)
        samples, types = np.frombuffer(signals, "<u4", 2 * count, 216 * count).reshape(2, -1)
        longest = int(samples.max())
        check_limits(path.name, count, longest * per / (seconds or 1), promised * longest)
        (start,) = struct.unpack_from("<q" if is_old else "<H", fixed, 184)
        file.seek(start if is_old else start * _BLOCK)
        body = file.read()
    record = sum(int(n) * _TYPE_BYTES[int(kind)] for n, kind in zip(samples, types, strict=True))
    records, warnings = len(body) // record, []
    if not records:
        raise no_samples(path.name)
    if 0 <= promised <= records:
        records = promised
    else:
        warnings = [cut_short(max(promised, 0) * seconds / per, records * seconds / per)]
        warnings.append(tr("GDF keeps its events at the end, so they are lost."))
    if warnings or len(body) == records * record:
        body = body[: records * record] + _NO_EVENTS
    # MNE reads neither a cut-off file nor one with the optional third part of the header.
    header = bytearray(fixed + signals)
    struct.pack_into("<q", header, 236, records)
    struct.pack_into("<q" if is_old else "<H", header, 184, len(header) if is_old else count + 1)
    with tempfile.TemporaryDirectory() as scratch:
        source = path
        if warnings or len(header) + len(body) != path.stat().st_size:
            source = Path(scratch) / "mended.gdf"
            source.write_bytes(header + body)
        raw = mne.io.read_raw_gdf(source, stim_channel=None, preload=True, verbose="error")
    units, gains = _units(signals, count, is_old)
    channels = [Channel(*pair) for pair in zip(raw.ch_names, units, strict=True)]
    return normalised_recording(
        path.name,
        raw.get_data(verbose="error") / np.array(gains)[:, None],
        raw.info["sfreq"],
        channels,
        options,
        events=annotated_events(raw),
        warnings=warnings,
    )


def _units(signals: bytes, count: int, is_old: bool) -> tuple[list[str], list[float]]:
    """Each signal's unit, and the factor that MNE has applied to it."""
    if is_old:
        fields = np.frombuffer(signals, "S8", count, 96 * count)
        texts = [field.split(b"\0")[0].decode("latin-1").strip() for field in fields]
        return texts, [1e-6 if text.startswith("uV") else 1.0 for text in texts]
    codes = np.frombuffer(signals, "<u2", count, 102 * count).tolist()
    units = [_UNIT_CODES.get(code, "") for code in codes]
    return units, [_MNE_GAINS.get(unit, 1.0) for unit in units]
