"""EDF, EDF+ and BDF. MNE reads the samples; the header is read here for what MNE does not tell."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np

from miapp.eeg.kinds import EEG, STIM
from miapp.eeg.recording import Event, Recording
from miapp.eeg.roles import Channel, kind_by_name
from miapp.errors import MiappError
from miapp.formats.annotations import outside_notes
from miapp.formats.reading.from_mne import annotated_events
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import cut_short, no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.triggers import Line
from miapp.language import listed, tr

_BLOCK = 256  # bytes of header for the file, and again for each signal
_ANNOTATIONS = {"EDF Annotations", "BDF Annotations"}
_BDF_TRIGGER_BITS = 0xFFFF  # the higher ones tell the state of the amplifier
# MNE brings exactly these spellings to volts and leaves any other unit as it is.
_MNE_GAINS = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass(frozen=True)
class _Header:
    labels: list[str]
    units: list[str]
    samples_per_record: list[int]
    record_s: float
    promised_records: int  # -1 if the recorder never closed the file
    records: int
    may_have_gaps: bool
    sample_bytes: int  # 3 in BDF


def read(path: Path, options: ReadOptions) -> Recording:
    header = _read_header(path)
    rows, warnings = _at_one_rate(path.name, header)
    per_record = header.samples_per_record[rows[0]]
    rate = per_record / header.record_s
    check_limits(
        path.name, len(rows), rate, per_record * max(header.records, header.promised_records)
    )
    if not header.records:
        raise no_samples(path.name)
    if header.records < header.promised_records:
        warnings.append(
            cut_short(header.promised_records * header.record_s, header.records * header.record_s)
        )
    raw = _open(path, header, rows)
    data, events = _signals(raw, header, rows), annotated_events(raw)
    breaks: list[int] = []
    if header.may_have_gaps and _ANNOTATIONS.intersection(header.labels):
        # MNE takes no account of gaps, and drops the annotations that it thinks too late.
        starts, events = _read_timeline(path, header)
        after_gaps = np.flatnonzero(np.abs(np.diff(starts) - header.record_s) > 0.5 / rate) + 1
        breaks = (after_gaps * per_record).tolist()
        placed = _without_gaps(events, starts, header.record_s)
        warnings += outside_notes(len(events) - len(placed))
        events = placed
    lines = {}
    for row, label in enumerate(header.labels):
        is_line = kind_by_name(label) == STIM or (label and label == options.markers)
        if row in rows and _is_status(header, row):
            data[rows.index(row)] = _codes(path, header, row)
        elif row not in rows and is_line:
            line_rate = header.samples_per_record[row] / header.record_s
            lines[label] = Line(_codes(path, header, row), line_rate)
    channels = [Channel(header.labels[row], _unit_text(header.units[row])) for row in rows]
    return normalised_recording(
        path.name,
        data,
        rate,
        channels,
        options,
        events=events,
        breaks=breaks,
        warnings=warnings,
        lines=lines,
    )


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK).decode("latin-1").replace("\0", " ")
        count = int(fixed[252:]) if len(fixed) == _BLOCK else 1
        check_limits(path.name, max(count, 1), 1.0)
        signals = file.read(_BLOCK * max(count, 0))
    if count < 1 or len(signals) < _BLOCK * count:
        raise MiappError(
            tr("{file} is cut short or damaged within its header.", file=path.name),
            tr("Copy or export it again from the original."),
        )

    def column(start: int, width: int) -> list[str]:
        offsets = range(start * count, (start + width) * count, width)
        return [signals[at : at + width].strip().decode("latin-1") for at in offsets]

    samples = [int(text.strip("\0 ")) for text in column(216, 8)]
    record_s = float(fixed[244:252])
    if min(samples) < 1 or not record_s > 0:
        raise no_samples(path.name)
    width = 3 if fixed.startswith("\xff") else 2
    return _Header(
        labels=column(0, 16),
        units=column(96, 8),
        samples_per_record=samples,
        record_s=record_s,
        promised_records=int(fixed[236:244]),
        records=(path.stat().st_size - _BLOCK * (count + 1)) // (width * sum(samples)),
        may_have_gaps=fixed[193:197] == "DF+D",
        sample_bytes=width,
    )


def _at_one_rate(name: str, header: _Header) -> tuple[list[int], list[str]]:
    """The signals that have the rate of most of the EEG."""
    # MNE would bring slower channels up to the fastest with a filter that is not causal.
    if not (rows := [row for row, label in enumerate(header.labels) if label not in _ANNOTATIONS]):
        raise no_samples(name)
    eeg = [row for row in rows if kind_by_name(header.labels[row]) == EEG]
    counts = Counter(header.samples_per_record[row] for row in eeg or rows)
    usual = max(counts, key=lambda samples: (counts[samples], samples))
    others = [header.labels[row] for row in eeg if header.samples_per_record[row] != usual]
    warnings: list[str] = (
        [tr("Left out, being sampled at another rate: {channels}.", channels=listed(others))]
        if others
        else []
    )
    return [row for row in rows if header.samples_per_record[row] == usual], warnings


def _open(path: Path, header: _Header, rows: list[int], stim: str | None = None) -> mne.io.BaseRaw:
    read_raw = partial(
        mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf,
        exclude=sorted(set(header.labels) - {header.labels[row] for row in rows} - _ANNOTATIONS),
        stim_channel=stim,
        verbose="error",
    )
    try:
        return read_raw(path, encoding="utf8")
    except Exception:  # EDF+ asks for UTF-8, but older recorders write Latin-1
        return read_raw(path, encoding="latin1")


def _signals(raw: mne.io.BaseRaw, header: _Header, rows: list[int]) -> np.ndarray:
    """In their declared units."""
    wanted = {header.labels[row] for row in rows}
    loaded = [row for row, label in enumerate(header.labels) if label in wanted]
    data = raw.get_data([loaded.index(row) for row in rows], verbose="error")
    data /= np.array([[_MNE_GAINS.get(header.units[row], 1.0)] for row in rows])
    return data


def _is_status(header: _Header, row: int) -> bool:
    return header.sample_bytes == 3 and header.labels[row].lower() == "status"


def _codes(path: Path, header: _Header, row: int) -> np.ndarray:
    if _is_status(header, row):
        status = _open(path, header, [row], header.labels[row]).get_data(verbose="error")[0]
        return status.astype(np.int64) & _BDF_TRIGGER_BITS
    return _signals(_open(path, header, [row]), header, [row])[0]


def _unit_text(unit: str) -> str:
    # The micro sign as Shift JIS and as UTF-8, each seen through Latin-1.
    return "uV" if unit in ("\x83\xcaV", "\xc2\xb5V", "\xce\xbcV") else unit


def _read_timeline(path: Path, header: _Header) -> tuple[np.ndarray, list[Event]]:
    """When each record begins, which its first annotation says, and the other annotations."""
    edges = header.sample_bytes * np.cumsum([0, *header.samples_per_record])
    signals = [row for row, label in enumerate(header.labels) if label in _ANNOTATIONS]
    starts, events = [], []
    with path.open("rb") as file:
        for record in range(header.records):
            text = b""
            for signal in signals:
                file.seek(_BLOCK * (len(header.labels) + 1) + record * edges[-1] + edges[signal])
                text += file.read(edges[signal + 1] - edges[signal]) + b"\0"
            starts.append(float(text.partition(b"\x14")[0]))
            for entry in filter(None, text.split(b"\0")):
                timing, *names = entry.decode(errors="replace").split("\x14")
                onset, _, duration = timing.partition("\x15")
                events += [
                    Event(float(onset), name, float(duration or 0)) for name in names if name
                ]
    return np.array(starts), events


def _without_gaps(events: list[Event], starts: np.ndarray, record_s: float) -> list[Event]:
    """The events on a time axis that counts samples; those within a gap are dropped."""
    placed = []
    for event in events:
        record = int(np.searchsorted(starts, event.onset_s, side="right")) - 1
        within = event.onset_s - float(starts[record])
        if 0 <= within < record_s:
            placed.append(Event(record * record_s + within, event.name, event.duration_s))
    return placed
