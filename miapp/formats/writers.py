"""Writing one recording as EDF+, BrainVision or FIF, with no date and nobody's name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv

from miapp.eeg.channels import position
from miapp.eeg.recording import Event, Recording
from miapp.formats.annotations import LOST, break_marks, lost_marks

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
    marks = [*break_marks(recording), *lost_marks(replace(recording, channels=labels))]
    marks += [Event(n_samples / sfreq, LOST, padding / sfreq)] if padding else []
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=subject),
        data_record_duration=record_s,
        annotations=[
            edfio.EdfAnnotation(event.onset_s, event.duration_s or None, event.name)
            for event in (*recording.events, *marks)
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


def write_brainvision(recording: Recording, path: Path, subject: str) -> list[str]:
    sfreq, n_samples = recording.sfreq, recording.data.shape[1]
    markers = []
    for event in sorted((*recording.events, *break_marks(recording)), key=lambda e: e.onset_s):
        onset = min(round(event.onset_s * sfreq), n_samples - 1)
        markers.append(
            {
                "onset": onset,
                "duration": min(round(event.duration_s * sfreq), n_samples - onset),
                "description": event.name.replace(",", r"\1"),  # the format's own escape
                "type": "Comment",
            }
        )
    pybv.write_brainvision(
        data=np.nan_to_num(recording.data.astype(np.float64)) * 1e-6,
        sfreq=sfreq,
        ch_names=list(recording.channels),
        fname_base=path.stem,
        folder_out=path.parent,
        events=markers or None,
        resolution=1.0,
        unit="µV",
        fmt="binary_float32",
    )
    # pybv refuses NaN, which the format holds well; these are the same bytes otherwise.
    np.ascontiguousarray(recording.data.T, "<f4").tofile(path.with_suffix(".eeg"))
    return []


def write_fif(recording: Recording, path: Path, subject: str) -> list[str]:
    info = mne.create_info(list(recording.channels), recording.sfreq, "eeg", verbose="error")
    info["subject_info"] = {"his_id": subject}
    raw = mne.io.RawArray(recording.data.astype(np.float64) * 1e-6, info, verbose="error")
    if all(position(name) is not None for name in recording.channels):
        raw.set_montage("spherical_1005", verbose="error")
    raw.set_annotations(annotations_of(recording), verbose="error")
    raw.save(path, verbose="error")
    return []


def annotations_of(recording: Recording) -> mne.Annotations:
    events = (*recording.events, *break_marks(recording))
    return mne.Annotations(
        [event.onset_s for event in events],
        [event.duration_s for event in events],
        [event.name for event in events],
    )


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
