"""XDF from any recorder: one stream of EEG, and the markers of all the others."""

from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from miapp.eeg.recording import Event, Ground, Recording
from miapp.eeg.roles import Channel
from miapp.eeg.timestamps import find_breaks, measured_rate, spread_bursts
from miapp.errors import MiappError
from miapp.formats.annotations import outside_notes
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.sources import merged_sources
from miapp.formats.reading.text import as_number
from miapp.formats.runfile.layout import HEADER_ELEMENT
from miapp.formats.runfile.reader import read_run
from miapp.formats.xdf.streams import Samples, XdfFile
from miapp.formats.xdf.timing import break_warnings, place_markers, timing_warnings
from miapp.language import listed, tr

_EEG_KINDS = ("eeg", "exg", "ecog", "ieeg")
_FEWEST_TO_DIFFER = 7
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
            described=header.findall("desc/channels/channel") or header.findall("desc/channel"),
        )

    @property
    def is_markers(self) -> bool:
        return self.is_text or any(word in self.kind for word in _MARKER_WORDS)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Whole numbers times their channel's factor. Floats have had it applied."""
        factors = [as_number(_text(one, "scaling_factor"), ".") or 1.0 for one in self.described]
        if values.dtype.kind != "i" or len(factors) != self.n_channels:
            return values
        return values * np.array([f if 0 < f < np.inf else 1.0 for f in factors])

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
    candidates = _eeg_candidates(path.name, streams, options.variables.get("data", ""))
    marker_ids = [number for number, stream in streams.items() if stream.is_markers]
    loaded = file.load(candidates + marker_ids, past_damage=True)
    chosen = max(candidates, key=lambda number: loaded[number].values.size)
    stream, eeg = streams[chosen], loaded[chosen]
    if not len(eeg.stamps):
        raise no_samples(path.name)
    rate, rate_ground = _sampling_rate(path.name, stream, eeg, options)
    check_limits(path.name, stream.n_channels, rate, len(eeg.stamps))
    filled = tuple(streams[n].name for n in candidates if len(loaded[n].stamps))
    doubtful = not options.variables and (stream.kind not in _EEG_KINDS or len(filled) > 1)
    why = options.why("variables") if options.variables else tr("the largest that may be EEG")
    grounds = {"layout": Ground(tr("the stream '{name}'", name=stream.name), why, doubtful, filled)}

    eeg = Samples(stream.scaled(eeg.values), spread_bursts(eeg.stamps, rate))
    breaks = find_breaks(eeg.stamps, 1 / rate)
    sources: dict[str, list[Event]] = {}
    warnings, unplaced = [], 0
    for number in marker_ids:
        for name, markers in _markers(streams[number], loaded[number], options).items():
            placed = place_markers(markers, eeg.stamps, breaks, rate)
            unplaced += len(markers) - len(placed)
            # A stream whose program was started again comes twice under one name.
            sources[name] = sorted(sources.get(name, []) + placed, key=lambda e: e.onset_s)
    events, classes = merged_sources(sources, options)
    if is_set := bool(options.markers) and classes.value.casefold() == options.markers.casefold():
        grounds["classes"] = classes
    warnings += outside_notes(unplaced)
    warnings += file.losses(len(eeg.stamps) / rate)
    warnings += break_warnings(breaks) + timing_warnings(eeg.stamps, breaks, rate)

    recording = normalised_recording(
        path.name,
        eeg.values.T,
        rate,
        stream.channels,
        options,
        events=events,
        breaks=breaks,
        warnings=warnings,
        grounds=grounds | {"rate": rate_ground},
        stream_name=stream.name,
    )
    found = recording.grounds["classes"]
    if is_set or not events or found.value.casefold() == options.markers.casefold():
        return recording
    classes = replace(
        classes,
        value=classes.value + found.value.removeprefix("annotations")
        if found.value.startswith("annotations")
        else found.value,
        choices=(*classes.choices, *found.choices[1:]),
    )
    return replace(recording, grounds=recording.grounds | {"classes": classes})


def _eeg_candidates(name: str, streams: dict[int, _Stream], wanted: str) -> list[int]:
    signals = {number: stream for number, stream in streams.items() if not stream.is_markers}
    candidates = [number for number, stream in signals.items() if stream.kind in _EEG_KINDS]
    candidates = candidates or [number for number, stream in signals.items() if stream.sfreq > 0]
    if wanted:
        candidates = [number for number, stream in signals.items() if stream.name == wanted]
    if not candidates:
        found = listed(f"'{stream.name}'" for stream in streams.values()) or tr("none")
        if wanted:
            cause = tr(
                "{file} has no EEG stream called {name} (streams found: {streams}).",
                file=name,
                name=wanted,
                streams=found,
            )
        else:
            cause = tr(
                "{file} has no EEG stream (streams found: {streams}).", file=name, streams=found
            )
        raise MiappError(cause, tr("Use a recording that includes the amplifier's stream."))
    for number in candidates:
        check_limits(name, streams[number].n_channels, streams[number].sfreq or 1.0)
    return candidates


def _sampling_rate(
    name: str, stream: _Stream, eeg: Samples, options: ReadOptions
) -> tuple[float, Ground]:
    if stated := stream.sfreq or options.sfreq:
        why = tr("stated in the file") if stream.sfreq else options.why("sfreq")
        return stated, Ground(tr("{rate:g} Hz", rate=stated), why)
    rate = round(measured_rate(eeg.stamps), 2) or options.rate(name, None)
    return rate, Ground(
        tr("{rate:g} Hz", rate=rate), tr("no sampling rate is stated; by the timestamps"), True
    )


def _markers(
    stream: _Stream, samples: Samples, options: ReadOptions
) -> dict[str, list[tuple[float, str]]]:
    """Times and texts by their source: the stream or each of its channels."""
    if stream.is_text:
        texts = [" ".join(filter(None, map(str.strip, row))) for row in samples.values]
        by_source = {stream.name: texts}
        labels = [one.label or f"{stream.name} {n}" for n, one in enumerate(stream.channels, 1)]
        # With a running number or a time beside the marker, no two would be alike.
        all_differ = len(set(texts)) == len(texts) > _FEWEST_TO_DIFFER
        if stream.n_channels > 1 and (all_differ or options.markers in labels):
            by_source = {
                label: [row[at].strip() for row in samples.values]
                for at, label in enumerate(labels)
            }
        return {
            name: [(time, text) for time, text in zip(samples.stamps, some, strict=True) if text]
            for name, some in by_source.items()
        }
    found = {}
    for row, channel in enumerate(stream.channels):
        codes = samples.values[:, row].astype(np.float64)
        keep = np.isfinite(codes)
        if stream.sfreq > 0:  # a sampled trigger line, on which a marker is a change to a code
            keep &= (codes != 0) & (codes != np.append(0, codes[:-1]))
        name = channel.label or f"{stream.name} {row + 1}"
        if row == 0 or codes[keep].any():
            found[stream.name if stream.n_channels == 1 else name] = [
                (time, f"{code:.15g}")
                for time, code in zip(samples.stamps[keep], codes[keep], strict=True)
            ]
    return found


def _text(element: Element, child: str) -> str:
    return element.findtext(child, "").strip()
