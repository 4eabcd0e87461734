"""MNE's FIF."""

from pathlib import Path

import mne
import numpy as np

from miapp.eeg.channels import position
from miapp.eeg.recording import Recording
from miapp.formats.annotations import break_annotations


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
    events = (*recording.events, *break_annotations(recording))
    return mne.Annotations(
        [event.onset_s for event in events],
        [event.duration_s for event in events],
        [event.name for event in events],
    )
