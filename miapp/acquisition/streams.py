"""Finding LSL amplifiers, and reading what they say about themselves."""

import json
from dataclasses import dataclass, field

import pylsl

from miapp.eeg.channels import position, standard_name, standard_names
from miapp.errors import MiappError
from miapp.formats.reading.normalise import is_eeg_name

RecordedCues = list[tuple[float, str, float]]  # onset_s, label, duration_s

_MOST_CHANNELS = 1024
_RATES_HZ = (64, 20_000)


@dataclass(frozen=True)
class Stream:
    """A stream that answered a search."""

    name: str
    kind: str
    source_id: str
    hostname: str
    n_channels: int
    sfreq: float
    uid: str
    info: pylsl.StreamInfo = field(compare=False, repr=False)

    @property
    def device(self) -> str:
        return device_name(self.name, self.n_channels)

    def is_same_source(self, other: "Stream") -> bool:
        if self.source_id and self.source_id == other.source_id:
            return self.name == other.name
        return (self.device, self.hostname) == (other.device, other.hostname)


@dataclass(frozen=True)
class Description:
    """The optional part of a stream's header, one entry per channel."""

    labels: tuple[str, ...]
    units: tuple[str, ...]
    is_eeg: tuple[bool, ...]
    speed: float = 1.0  # a built-in amplifier can run faster than real time
    replayed: tuple[RecordedCues, ...] = ()  # a replay's cues, file by file


def device_name(name: str, n_channels: int) -> str:
    """What stays the same from one day to the next, to remember settings by."""
    return f"{name} ({n_channels} channels)"


def discover(wait_s: float = 1.0) -> list[Stream]:
    """The streams that could carry EEG, those that say so first."""
    streams = [
        _stream(info)
        for info in pylsl.resolve_streams(wait_s)
        if info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string
    ]
    return sorted(streams, key=lambda stream: (stream.kind.upper() != "EEG", stream.name))


def find(source_id: str, wait_s: float = 10.0) -> Stream:
    found = pylsl.resolve_byprop("source_id", source_id, timeout=wait_s)
    if not found:
        raise MiappError(
            "The built-in amplifier started, but LSL cannot find it.",
            "Check that no firewall blocks ports 16571 to 16604 on this computer.",
        )
    return _stream(found[0])


def _stream(info: pylsl.StreamInfo) -> Stream:
    return Stream(
        *(info.name(), info.type(), info.source_id(), info.hostname()),
        *(info.channel_count(), info.nominal_srate(), info.uid(), info),
    )


def check_limits(stream: Stream) -> None:
    slowest, fastest = _RATES_HZ
    if not (slowest <= stream.sfreq <= fastest and 2 <= stream.n_channels <= _MOST_CHANNELS):
        raise MiappError(
            f"{stream.device} at {stream.sfreq:g} Hz is not an EEG stream that miapp can use.",
            f"Choose one with 2 to {_MOST_CHANNELS} channels at {slowest} to {fastest} Hz.",
        )


def describe(info: pylsl.StreamInfo) -> Description:
    """Read the full header, which only an inlet's `info()` has."""
    labels, units, kinds = [], [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label") or channel.child_value("name"))
        units.append(channel.child_value("unit"))
        kinds.append(channel.child_value("type"))
        channel = channel.next_sibling("channel")
    is_eeg = [_is_eeg(label, kind) for label, kind in zip(labels, kinds, strict=True)]
    if not any(is_eeg):  # some drivers type every channel AUX
        is_eeg = [_is_eeg(label, "") for label in labels]
    own = info.desc().child("miapp")
    return Description(
        labels=standard_names(labels),
        units=tuple(units),
        is_eeg=tuple(is_eeg) if any(is_eeg) else (True,) * len(labels),
        speed=float(own.child_value("speed") or 1),
        replayed=tuple(
            [tuple(cue) for cue in run] for run in json.loads(own.child_value("cues") or "[]")
        ),
    )


def _is_eeg(label: str, kind: str) -> bool:
    if position(standard_name(label)) is not None:
        return kind.lower() not in ("eog", "ecg", "emg")
    return is_eeg_name(label) and is_eeg_name(kind)
