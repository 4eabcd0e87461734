"""BrainVision, in 32-bit floats."""

from pathlib import Path

import numpy as np
import pybv

from miapp.eeg.recording import Recording
from miapp.formats.annotations import break_annotations


def write_brainvision(recording: Recording, path: Path, subject: str) -> list[str]:
    sfreq, n_samples = recording.sfreq, recording.data.shape[1]
    markers = []
    for event in sorted(
        (*recording.events, *break_annotations(recording)), key=lambda e: e.onset_s
    ):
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
