"""MNE's FIF."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from miapp.eeg.channels import position
from miapp.eeg.kinds import MISC, STIM
from miapp.eeg.recording import Recording
from miapp.formats.annotations import break_annotations
from miapp.formats.writers.signals import Signal, signals_of


def write_fif(recording: Recording, path: Path, subject: str) -> list[str]:
    signals = signals_of(recording)
    names, kinds = [one.name for one in signals], [mne_kind(one) for one in signals]
    info = mne.create_info(names, recording.sfreq, kinds, verbose="error")
    for channel, one in zip(info["chs"], signals, strict=True):
        if one.kind != STIM:
            channel["unit"] = FIFF.FIFF_UNIT_V if one.is_voltage else FIFF.FIFF_UNIT_NONE
    info["subject_info"] = {"his_id": subject}
    data = [one.samples.astype(np.float64) * (1e-6 if one.is_voltage else 1) for one in signals]
    raw = mne.io.RawArray(np.array(data), info, verbose="error")
    if all(position(name) is not None for name in recording.channels):
        raw.set_montage("spherical_1005", verbose="error")
    raw.set_annotations(annotations_of(recording), verbose="error")
    raw.save(path, verbose="error")
    return []


def mne_kind(signal: Signal) -> str:
    return signal.kind if signal.kind in mne.io.get_channel_type_constants() else MISC


def annotations_of(recording: Recording) -> mne.Annotations:
    events = (*recording.events, *break_annotations(recording))
    return mne.Annotations(
        [event.onset_s for event in events],
        [event.duration_s for event in events],
        [event.name for event in events],
    )
