"""EDF+, in 16 bits scaled for each channel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from miapp.eeg.kinds import EEG
from miapp.eeg.recording import Event, Recording
from miapp.formats.annotations import LOST, break_annotations, lost_annotations
from miapp.formats.writers.signals import Signal, signals_of
from miapp.language import listed, tr

_EDF_LABEL, _EDF_UNIT = 16, 8
_EDF_LARGEST = 9_000_000  # its header gives a number eight characters
_EDF_STEPS = 65_535
_COARSE_UV = 0.5


def write_edf(recording: Recording, path: Path, subject: str) -> list[str]:
    """Returns warnings, as the other writers do."""
    sfreq, n_samples = recording.sfreq, recording.data.shape[1]
    per_record, record_s = _edf_record(sfreq)
    padding = -n_samples % per_record
    every, n_eeg = signals_of(recording), len(recording.channels)
    labels = _edf_labels([one.name for one in every])
    signals = [
        _edf_signal(one, label, padding, per_record / record_s)
        for label, one in zip(labels, every, strict=True)
    ]
    annotations = [
        *break_annotations(recording),
        *lost_annotations(replace(recording, channels=labels[:n_eeg])),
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
    steps = {s.label: (s.physical_max - s.physical_min) / _EDF_STEPS for s in signals[:n_eeg]}
    warnings: list[str] = []
    if coarse := [label for label, step in steps.items() if step > _COARSE_UV]:
        warnings.append(
            tr(
                "EDF has 16 bits, so the wide range of {channels} is stored in steps of up to "
                "{step:.2g} uV. BrainVision and FIF keep every digit.",
                channels=listed(coarse),
                step=max(steps.values()),
            )
        )
    if shifted := [one.name for one in every[n_eeg:] if _is_too_large(one.samples)]:
        warnings.append(
            tr(
                "Too large for EDF, so stored less their first value: {channels}.",
                channels=listed(shifted),
            )
        )
    if labels != tuple(one.name for one in every):
        warnings.append(tr("Some channels' names are changed to EDF's 16 plain characters."))
    return warnings


def _edf_signal(signal: Signal, label: str, padding: int, sfreq: float) -> edfio.EdfSignal:
    samples = np.pad(_held_over_gaps(signal.samples), (0, padding), mode="edge")
    exact = None
    if signal.kind != EEG:
        if _is_too_large(samples):
            samples = np.clip(samples - samples[0], -_EDF_LARGEST, _EDF_LARGEST)
        if not (samples % 1).any() and np.ptp(samples) <= _EDF_STEPS:  # codes stay whole numbers
            exact = (samples.min(), samples.min() + _EDF_STEPS)
    unit = "".join(c for c in signal.unit if " " <= c <= "~")[:_EDF_UNIT]
    return edfio.EdfSignal(
        samples, sfreq, label=label, physical_dimension=unit, physical_range=exact
    )


def _is_too_large(samples: np.ndarray) -> bool:
    return bool((np.abs(samples) > _EDF_LARGEST).any())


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
