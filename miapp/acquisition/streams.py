"""Finding LSL amplifiers, and reading what they say about themselves."""

import json
import math
import re
from dataclasses import dataclass, field

import pylsl

from miapp.eeg.devices import Device, known_devices, recognise
from miapp.eeg.roles import Channel
from miapp.errors import MiappError
from miapp.language import recognised, tr, tr_plural

RecordedCues = list[tuple[float, str, float]]  # onset_s, label, duration_s

SOURCE_PREFIX = "miapp-amplifier-"
SIMULATED = tr("Simulated patient")
REPLAYED = tr("Replayed recording")
_OWN_OTHERS = re.compile(rf"{SOURCE_PREFIX}\w+\+(\d+)")  # how many of its channels are not EEG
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
        others = _OWN_OTHERS.fullmatch(self.source_id)
        return device_name(self.name, self.n_channels - (int(others[1]) if others else 0))

    @property
    def known_device(self) -> Device | None:
        return recognise(self.n_channels, self.name, self.source_id)

    @property
    def is_eeg(self) -> bool:
        return self.kind.upper() == "EEG" or self.known_device is not None

    def is_same_source(self, other: "Stream") -> bool:
        if self.source_id and self.source_id == other.source_id:
            return self.name == other.name
        return (self.device, self.hostname) == (other.device, other.hostname)


@dataclass(frozen=True)
class Description:
    """The optional part of a stream's header, one entry per channel."""

    channels: tuple[Channel, ...]
    gains: tuple[float, ...]  # from the numbers sent to each channel's unit
    maker: str = ""
    exact_stamps: bool = False  # miapp's simulator and replay make their samples by their stamps
    exact_unit: bool = False  # theirs is known, so the signal's size has no say
    is_practice: bool = False  # a built-in amplifier's EEG may be nobody's, or a recording
    speed: float = 1.0  # a built-in amplifier can run faster than real time
    replayed: tuple[RecordedCues, ...] = ()  # a replay's cues, file by file


def device_name(name: str, n_channels: int) -> str:
    """What stays the same from one day to the next, to remember settings by."""
    name = recognised(name) if name in (SIMULATED, REPLAYED) else name
    return tr_plural("{name} ({count} channel)", "{name} ({count} channels)", n_channels, name=name)


def discover(wait_s: float = 1.0) -> list[Stream]:
    """The streams that could carry EEG, those that say so first."""
    streams = [
        _stream(info)
        for info in pylsl.resolve_streams(wait_s)
        if info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string
    ]
    return sorted(streams, key=lambda stream: (not stream.is_eeg, stream.name))


def find(source_id: str, wait_s: float = 10.0) -> Stream:
    found = pylsl.resolve_byprop("source_id", source_id, timeout=wait_s)
    if not found:
        raise MiappError(
            tr("The built-in amplifier started, but LSL cannot find it."),
            tr("Check that no firewall blocks ports 16571 to 16604 on this computer."),
        )
    return _stream(found[0])


def find_named(name: str, wait_s: float = 8.0) -> Stream:
    """The stream of this name or source id. Among namesakes, one that says that it is EEG."""
    seen: list[Stream] = []
    for _ in range(math.ceil(wait_s)):
        seen = discover()
        if found := [stream for stream in seen if name in (stream.name, stream.source_id)]:
            return found[0]
    names = ", ".join(f"'{stream.name}'" for stream in seen) or "none"
    known = next((device for device in known_devices() if device.has_name(name)), None)
    raise MiappError(  # English: only commands ask by name
        f"No stream of samples is named '{name}' (found: {names}).",
        (known.hint if known else "Start the amplifier's streaming program.")
        + " If it is on another computer, add --network.",
    )


def _stream(info: pylsl.StreamInfo) -> Stream:
    return Stream(
        *(info.name(), info.type(), info.source_id(), info.hostname()),
        *(info.channel_count(), info.nominal_srate(), info.uid(), info),
    )


def check_limits(stream: Stream) -> None:
    slowest, fastest = _RATES_HZ
    if not (slowest <= stream.sfreq <= fastest and 2 <= stream.n_channels <= _MOST_CHANNELS):
        raise MiappError(
            tr(
                "{device} at {sfreq:g} Hz is not an EEG stream that miapp can use.",
                device=stream.device,
                sfreq=stream.sfreq,
            ),
            tr(
                "Choose one with 2 to {most_channels} channels at {slowest} to {fastest} Hz.",
                most_channels=_MOST_CHANNELS,
                slowest=slowest,
                fastest=fastest,
            ),
        )


def describe(info: pylsl.StreamInfo) -> Description:
    """Read the full header, which only an inlet's `info()` has."""
    header = info.desc()
    listed = header.child("channels").child("channel")
    one = header.child("channel") if listed.empty() else listed
    is_whole_numbers = info.channel_format() not in (pylsl.cf_float32, pylsl.cf_double64)
    channels, gains = [], []
    for _ in range(info.channel_count()):
        label = one.child_value("label") or one.child_value("name")
        channels.append(Channel(label, one.child_value("unit"), one.child_value("type")))
        # Connectors that send floats have applied their factor already.
        gains.append(_positive(one.child_value("scaling_factor")) if is_whole_numbers else 1.0)
        one = one.next_sibling("channel")
    own = header.child("miapp")
    return Description(
        channels=tuple(channels),
        gains=tuple(gains),
        maker=(
            header.child("acquisition").child_value("manufacturer")
            or header.child_value("manufacturer")
        ).strip(),
        exact_stamps=own.child_value("stamps") == "exact",
        exact_unit=own.child_value("unit") == "exact",
        is_practice=own.child_value("practice") == "true",
        speed=_positive(own.child_value("speed")),
        replayed=tuple(
            [tuple(cue) for cue in run] for run in json.loads(own.child_value("cues") or "[]")
        ),
    )


def _positive(text: str) -> float:
    """1 unless `text` is a positive number, which a connector may write with a decimal comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return 1.0
    return value if 0 < value < math.inf else 1.0
