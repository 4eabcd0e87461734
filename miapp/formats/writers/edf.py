"""EDF+, in 16 bits scaled for each channel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.formats.annotations import LOST, break_annotations, lost_annotations

_EDF_LABEL = 16
_EDF_STEPS = 65_535
_COARSE_UV = 0.5


def write_edf(recording: Recording, path: Path, subject: str) -> list[str]:
    """Returns warnings, as the other writers do."""
    sfreq, n_samples = recording.sfreq, recording.data.shape[1]
    per_record, record_s = _edf_record(sfreq)
    padding = -n_samples % per_record
    labels = _edf_labels(recording.channels)
    signals = [
        edfio.EdfSignal(
            np.pad(_held_over_gaps(row), (0, padding), mode="edge"),
            per_record / record_s,
            label=label,
            physical_dimension="uV",
        )
        for label, row in zip(labels, recording.data, strict=True)
    ]
    annotations = [
        *break_annotations(recording),
        *lost_annotations(replace(recording, channels=labels)),
    ]
    annotations += [Event(n_samples / sfreq, LOST, padding / sfreq)] if padding else []
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=subject),
        data_record_duration=record_s,
        annotations=[
            edfio.EdfAnnotation(event.onset_s, event.duration_s or None, event.name)
            for event in (*recording.events, *annotations)
        ],
    ).write(path)
    steps = {s.label: (s.physical_max - s.physical_min) / _EDF_STEPS for s in signals}
    warnings = []
    if coarse := [label for label, step in steps.items() if step > _COARSE_UV]:
        warnings.append(
            f"EDF has 16 bits, so the wide range of {', '.join(coarse)} is stored in steps of up "
            f"to {max(steps.values()):.2g} uV. BrainVision and FIF keep every digit."
        )
    if labels != recording.channels:
        warnings.append("Some channels' names are changed to EDF's 16 plain characters.")
    return warnings


def _edf_record(sfreq: float) -> tuple[int, float]:
    """Samples to a record, and its length in seconds, which has eight characters in the header."""
    for seconds in range(1, 11):
        if abs(sfreq * seconds - round(sfreq * seconds)) < 1e-9:
            return round(sfreq * seconds), seconds
    lengths = {n: round(n / sfreq, 6) for n in range(round(sfreq / 2) + 1, round(2 * sfreq) + 2)}
    best = min(lengths, key=lambda n: abs(n / lengths[n] - sfreq))
    return best, lengths[best]


def _edf_labels(channels: Sequence[str]) -> tuple[str, ...]:
    labels: list[str] = []
    for number, name in enumerate(channels, start=1):
        label = "".join(c if " " <= c <= "~" else "_" for c in name)[:_EDF_LABEL].strip()
        labels.append(f"{label[:10]}~{number}" if label in labels else label)
    return tuple(labels)


def _held_over_gaps(row: np.ndarray) -> np.ndarray:
    """A zero in place of a lost sample would stretch the range of a channel with a DC offset."""
    known = np.isfinite(row)
    if not known.any():
        return np.zeros(len(row))
    latest = np.maximum.accumulate(np.where(known, np.arange(len(row)), known.argmax()))
    return row[latest].astype(np.float64)
