"""BCI2000's .dat. MNE's reader leaves out the gains, the offsets and the channels' names."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from miapp.eeg.recording import Recording
from miapp.eeg.roles import Channel
from miapp.eeg.units import microvolts_per
from miapp.errors import MiappError
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.triggers import Line
from miapp.language import tr

_SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(.*)")


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        first = file.readline(1024).decode("latin-1")
        sizes = {key.lower(): value for key, value in re.findall(r"(\w+)=\s*(\S+)", first)}
        start, n_channels = int(sizes["headerlen"]), int(sizes["sourcech"])
        state_bytes = int(sizes.get("statevectorlen") or sizes["statevectorlength"])
        check_limits(path.name, n_channels, 1.0)
        if not len(first) <= start < path.stat().st_size:
            raise no_samples(path.name)
        header = file.read(start - len(first)).decode("latin-1")
    stated = [_hertz(text) for text in _parameter(header, "SamplingRate")[:1]]
    sfreq = options.rate(path.name, stated[0] if stated else None)
    sample_type = _SAMPLE_TYPES[sizes.get("dataformat", "int16")]
    frame = np.dtype([("eeg", sample_type, (n_channels,)), ("states", "u1", (state_bytes,))])
    n_samples, spare = divmod(path.stat().st_size - start, frame.itemsize)
    check_limits(path.name, n_channels, sfreq, n_samples)
    frames = np.fromfile(path, frame, n_samples, offset=start)

    labels = _listed(header, "ChannelNames")[:n_channels]
    labels += [""] * (n_channels - len(labels))
    channels = [Channel(unquote(label.strip("%")), "uV") for label in labels]
    gains, offsets = _listed(header, "SourceChGain"), _listed(header, "SourceChOffset")
    if min(len(gains), len(offsets)) < n_channels:
        raise MiappError(
            tr(
                "{file} lacks a SourceChGain and a SourceChOffset for each channel.", file=path.name
            ),
            tr("Copy it again from the original."),
        )
    data = frames["eeg"].T - np.array([[float(offset)] for offset in offsets[:n_channels]])
    data *= np.array([[_microvolts(gain)] for gain in gains[:n_channels]])
    states = re.findall(r"(?m)^(\w+) +\d+ +\d+ +\d+ +\d+\s*$", header)
    wanted = [name for name in states if name.casefold() == options.markers.casefold()]
    cut = tr("The file is cut short; {seconds:g} s are there.", seconds=n_samples / sfreq)
    return normalised_recording(
        path.name,
        data,
        sfreq,
        channels,
        options,
        lines={n: Line(_state(header, n, frames["states"]), sfreq) for n in wanted or _CUE_STATES},
        warnings=[cut] if spare else [],
    )


def _parameter(header: str, name: str) -> list[str]:
    line = re.search(rf"(?m)^\S+ +\S+ +{name}=(.*)", header)
    return line[1].partition("//")[0].split() if line else []


def _listed(header: str, name: str) -> list[str]:
    """A list's values, which follow their number or their labels in braces."""
    words = _parameter(header, name)
    if words[:1] == ["{"]:
        count = words.index("}") - 1
        return words[count + 2 :][:count]
    return words[1:][: int(words[0])] if words and words[0].isdecimal() else []


def _quantity(text: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise ValueError(f"'{text}' is not a number")
    return float(found[1]), found[2]


def _hertz(text: str) -> float:
    number, unit = _quantity(text)
    return number * {"": 1, "hz": 1, "khz": 1000}[unit.lower()]


def _microvolts(gain: str) -> float:
    number, unit = _quantity(gain)
    return number * (microvolts_per(unit) or 1.0)


def _state(header: str, name: str, vectors: np.ndarray) -> np.ndarray:
    codes = np.zeros(len(vectors), np.int64)
    if line := re.search(rf"(?m)^{name} +(\d+) +\d+ +(\d+) +(\d+)", header):
        length, byte, bit = map(int, line.groups())
        for place in range(min(length, 32)):
            column, shift = divmod(8 * byte + bit + place, 8)
            codes |= (vectors[:, column].astype(np.int64) >> shift & 1) << place
    return codes
