"""EDF and EDF+. MNE reads the samples; the header is read here for what MNE does not tell."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.settle import Channel, check_limits, eeg_rows, no_samples, settled_recording

_BLOCK = 256  # bytes of header for the file, and again for each signal
_ANNOTATIONS = "EDF Annotations"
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


def read(path: Path, sfreq: float | None) -> Recording:
    header = _read_header(path)
    rows, warnings = _eeg_at_one_rate(path.name, header)
    per_record = header.samples_per_record[rows[0]]
    rate = per_record / header.record_s
    check_limits(path.name, len(rows), rate)
    if not header.records:
        raise no_samples(path.name)
    if header.records < header.promised_records:
        warnings.append(
            f"The file is cut short: its header promises "
            f"{header.promised_records * header.record_s:g} s, and "
            f"{header.records * header.record_s:g} s are there."
        )
    try:
        data, annotations = _read_with_mne(path, header, rows, "utf8")
    except Exception:  # EDF+ asks for UTF-8, but older recorders write Latin-1
        data, annotations = _read_with_mne(path, header, rows, "latin1")
    events = [
        Event(float(note["onset"]), str(note["description"]), float(note["duration"]))
        for note in annotations
    ]
    breaks: list[int] = []
    if header.may_have_gaps and _ANNOTATIONS in header.labels:
        # MNE takes no account of gaps, and drops the annotations that it thinks too late.
        starts, events = _read_timeline(path, header)
        after_gaps = np.flatnonzero(np.abs(np.diff(starts) - header.record_s) > 0.5 / rate) + 1
        breaks = (after_gaps * per_record).tolist()
        events = _without_gaps(events, starts, header.record_s)
    channels = [Channel(header.labels[row], _unit_text(header.units[row])) for row in rows]
    return settled_recording(
        path.name, data, rate, channels, events=events, breaks=breaks, warnings=warnings
    )


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK).decode("latin-1").replace("\0", " ")
        count = int(fixed[252:]) if len(fixed) == _BLOCK else 1
        signals = file.read(_BLOCK * max(count, 0))
    if count < 1 or len(signals) < _BLOCK * count:
        raise MiappError(
            f"{path.name} is cut short or damaged within its header.",
            "Copy or export it again from the original.",
        )

    def column(start: int, width: int) -> list[str]:
        offsets = range(start * count, (start + width) * count, width)
        return [signals[at : at + width].strip().decode("latin-1") for at in offsets]

    samples = [int(text.strip("\0 ")) for text in column(216, 8)]
    record_s = float(fixed[244:252])
    if min(samples) < 1 or not record_s > 0:
        raise no_samples(path.name)
    return _Header(
        labels=column(0, 16),
        units=column(96, 8),
        samples_per_record=samples,
        record_s=record_s,
        promised_records=int(fixed[236:244]),
        records=(path.stat().st_size - _BLOCK * (count + 1)) // (2 * sum(samples)),
        may_have_gaps=fixed[192:197] == "EDF+D",
    )


def _eeg_at_one_rate(name: str, header: _Header) -> tuple[list[int], list[str]]:
    # MNE would bring slower channels up to the fastest with a filter that is not causal.
    rows = eeg_rows(name, [Channel(label) for label in header.labels])
    counts = Counter(header.samples_per_record[row] for row in rows)
    usual = max(counts, key=lambda samples: (counts[samples], samples))
    others = [header.labels[row] for row in rows if header.samples_per_record[row] != usual]
    warnings = [f"Left out, being sampled at another rate: {', '.join(others)}."] if others else []
    return [row for row in rows if header.samples_per_record[row] == usual], warnings


def _read_with_mne(
    path: Path, header: _Header, rows: list[int], encoding: str
) -> tuple[np.ndarray, mne.Annotations]:
    """The signals in their declared units, and the annotations."""
    wanted = {header.labels[row] for row in rows}
    raw = mne.io.read_raw_edf(
        path,
        exclude=sorted(set(header.labels) - wanted - {_ANNOTATIONS}),
        stim_channel=None,
        encoding=encoding,
        verbose="error",
    )
    loaded = [row for row, label in enumerate(header.labels) if label in wanted]
    data = raw.get_data([loaded.index(row) for row in rows], verbose="error")
    data /= np.array([[_MNE_GAINS.get(header.units[row], 1.0)] for row in rows])
    return data, raw.annotations


def _unit_text(unit: str) -> str:
    # The micro sign as Shift JIS and as UTF-8, each seen through Latin-1.
    return "uV" if unit in ("\x83\xcaV", "\xc2\xb5V", "\xce\xbcV") else unit


def _read_timeline(path: Path, header: _Header) -> tuple[np.ndarray, list[Event]]:
    """When each record begins, which its first annotation says, and the other annotations."""
    edges = 2 * np.cumsum([0, *header.samples_per_record])
    signals = [row for row, label in enumerate(header.labels) if label == _ANNOTATIONS]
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
