"""BrainVision, in 32-bit floats."""

# English: the format's own words.

import re
import warnings
from pathlib import Path

import numpy as np
import pybv

from miapp.eeg.recording import Recording
from miapp.formats.annotations import break_annotations
from miapp.formats.writers.signals import signals_of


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
    signals = signals_of(recording)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported")  # any unit but microvolts
        pybv.write_brainvision(
            data=np.zeros((len(signals), n_samples), np.float32),
            sfreq=sfreq,
            ch_names=[one.name for one in signals],
            fname_base=path.stem,
            folder_out=path.parent,
            events=markers or None,
            resolution=1.0,
            unit=["µV" if one.is_voltage else _plain_unit(one.unit) for one in signals],
            fmt="binary_float32",
        )
    # pybv refuses NaN, which the format holds well, so the samples are written here.
    samples = np.stack([one.samples for one in signals], axis=1, dtype="<f4")
    samples.tofile(path.with_suffix(".eeg"))
    return []


def _plain_unit(unit: str) -> str:
    return re.sub(r"[^\w/%°^]", "", unit) or "n/a"
