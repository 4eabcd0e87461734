"""XDF from any recorder: one stream of EEG, and the markers of all the others."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.eeg.timestamps import find_breaks, measured_rate
from miapp.errors import MiappError
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import Channel, eeg_rows, no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.triggers import is_trigger, with_triggers
from miapp.formats.runfile.layout import HEADER_ELEMENT
from miapp.formats.runfile.reader import read_run
from miapp.formats.xdf.streams import Samples, XdfFile
from miapp.formats.xdf.timing import break_warnings, place_markers, timing_warnings

_EEG_KINDS = ("eeg", "exg", "ecog", "ieeg")
_MARKER_WORDS = ("marker", "trigger", "event", "stim")


@dataclass(frozen=True)
class _Stream:
    name: str
    kind: str
    n_channels: int
    sfreq: float  # 0 if irregular
    is_text: bool
    described: list[Element]

    @classmethod
    def of(cls, header: Element) -> "_Stream":
        return cls(
            name=_text(header, "name"),
            kind=_text(header, "type").lower(),
            n_channels=int(_text(header, "channel_count")),
            sfreq=float(_text(header, "nominal_srate")),
            is_text=_text(header, "channel_format") == "string",
            described=header.findall("desc/channels/channel"),
        )

    @property
    def is_markers(self) -> bool:
        return self.is_text or any(word in self.kind for word in _MARKER_WORDS)

    @property
    def channels(self) -> list[Channel]:
        # With too few or too many descriptions, there is no telling which is whose.
        if len(self.described) != self.n_channels:
            return [Channel()] * self.n_channels
        return [
            Channel(
                _text(one, "label") or _text(one, "name"), _text(one, "unit"), _text(one, "type")
            )
            for one in self.described
        ]


def read(path: Path, options: ReadOptions) -> Recording:
    file = XdfFile(path)
    own_header = file.header.find(HEADER_ELEMENT)
    if own_header is not None:
        return read_run(file, own_header)

    streams = {number: _Stream.of(header) for number, header in file.streams.items()}
    candidates = _eeg_candidates(path.name, streams)
    marker_ids = [number for number, stream in streams.items() if stream.is_markers]
    loaded = file.load(candidates + marker_ids, past_damage=True)
    chosen = max(candidates, key=lambda number: loaded[number].values.size)
    stream, eeg = streams[chosen], loaded[chosen]
    if not len(eeg.stamps):
        raise no_samples(path.name)
    rate, warnings = _sampling_rate(path.name, stream, eeg, options)
    check_limits(path.name, stream.n_channels, rate, len(eeg.stamps))
    if stream.kind not in _EEG_KINDS or sum(len(loaded[n].stamps) > 0 for n in candidates) > 1:
        warnings.append(f"The stream '{stream.name}' is taken for the EEG.")

    breaks = find_breaks(eeg.stamps, 1 / rate)
    markers = [_markers(streams[number], loaded[number]) for number in marker_ids]
    events: list[Event] = []
    for one_stream in markers:
        events += place_markers(one_stream, eeg.stamps, breaks, rate)
    if unplaced := sum(map(len, markers)) - len(events):
        warnings.append(f"Markers left out, having no EEG at their time: {unplaced}.")
    warnings += file.losses(len(eeg.stamps) / rate)
    warnings += break_warnings(breaks) + timing_warnings(eeg.stamps, breaks, rate)

    channels = stream.channels
    rows = eeg_rows(path.name, channels)
    lines = {
        channel.label: eeg.values[:, row]
        for row, channel in enumerate(channels)
        if row not in rows and is_trigger(channel.label, channel.kind)
    }
    return normalised_recording(
        path.name,
        eeg.values.T[rows],
        rate,
        [channels[row] for row in rows],
        events=with_triggers(events, lines, rate),
        breaks=breaks,
        warnings=warnings,
    )


def _eeg_candidates(name: str, streams: dict[int, _Stream]) -> list[int]:
    signals = {number: stream for number, stream in streams.items() if not stream.is_markers}
    candidates = [number for number, stream in signals.items() if stream.kind in _EEG_KINDS]
    candidates = candidates or [number for number, stream in signals.items() if stream.sfreq > 0]
    if not candidates:
        found = ", ".join(f"'{stream.name}'" for stream in streams.values()) or "none"
        raise MiappError(
            f"{name} has no EEG stream (streams found: {found}).",
            "Use a recording that includes the amplifier's stream.",
        )
    for number in candidates:
        check_limits(name, streams[number].n_channels, streams[number].sfreq or 1.0)
    return candidates


def _sampling_rate(
    name: str, stream: _Stream, eeg: Samples, options: ReadOptions
) -> tuple[float, list[str]]:
    if stated := stream.sfreq or options.sfreq:
        return stated, []
    if rate := round(measured_rate(eeg.stamps), 2):
        return rate, [f"No sampling rate is stated; the timestamps give {rate:g} Hz."]
    return options.rate(name, None), []


def _markers(stream: _Stream, samples: Samples) -> list[tuple[float, str]]:
    if stream.is_text:
        texts = [" ".join(filter(None, map(str.strip, row))) for row in samples.values]
        return [(time, text) for time, text in zip(samples.stamps, texts, strict=True) if text]
    codes = samples.values[:, 0].astype(np.float64)
    keep = np.isfinite(codes)
    if stream.sfreq > 0:  # a sampled trigger line, on which a marker is a change to a code
        keep &= (codes != 0) & (codes != np.append(0, codes[:-1]))
    pairs = zip(samples.stamps[keep], codes[keep], strict=True)
    return [(time, f"{code:.15g}") for time, code in pairs]


def _text(element: Element, child: str) -> str:
    return element.findtext(child, "").strip()
