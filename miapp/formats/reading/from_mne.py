"""A recording from what one of MNE's readers returns."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.eeg.units import microvolts_per
from miapp.formats.annotations import LOST, ON_CHANNEL
from miapp.formats.reading.epochs import epoched_recording
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import Channel, eeg_rows, no_samples, normalised_recording
from miapp.formats.reading.triggers import is_trigger, with_triggers

_NEVER_EEG = ("mag", "grad", "ref_meg", "eog", "ecg", "emg", "hbo", "hbr")


def from_raw(name: str, raw: mne.io.BaseRaw, unit: str, warnings: Sequence[str] = ()) -> Recording:
    """`unit` is the one that the format stores, for a warning about it to make sense."""
    sfreq = raw.info["sfreq"]
    check_limits(name, len(raw.ch_names), sfreq, raw.n_times)
    if not raw.n_times:
        raise no_samples(name)
    rows, channels, notes = _eeg(name, raw.info, unit)
    lines = {}
    for row, (label, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if row not in rows and is_trigger(label, kind):
            codes = raw.get_data([row], verbose="error")[0]
            # MNE takes a trigger channel that is not typed as one for microvolts.
            lines[label] = np.round(codes * 1e6 if np.abs(codes).max() < 0.5 else codes)
    return normalised_recording(
        name,
        _in_unit(raw.get_data(rows, verbose="error"), unit),
        sfreq,
        channels,
        events=with_triggers(annotated_events(raw), lines, sfreq),
        warnings=[*warnings, *notes],
    )


def from_epochs(name: str, epochs: mne.BaseEpochs, unit: str) -> Recording:
    sfreq = epochs.info["sfreq"]
    check_limits(name, len(epochs.ch_names), sfreq, len(epochs.events) * len(epochs.times))
    if not len(epochs.events):
        raise no_samples(name)
    rows, channels, notes = _eeg(name, epochs.info, unit)
    data = _in_unit(epochs.get_data(rows, verbose="error"), unit)
    names = {code: str(text) for text, code in epochs.event_id.items()}
    cues = [Event(0, names[code], code=str(code)) for code in epochs.events[:, 2]]
    return epoched_recording(name, data, sfreq, channels, cues, epochs.tmin, notes)


def annotated_events(raw: mne.io.BaseRaw) -> list[Event]:
    events = []
    for note in raw.annotations:
        text = str(note["description"]).removeprefix("Comment/")
        text = re.sub(r"&#(\d{3,6});", lambda code: chr(int(code[1])), text)  # FIF holds Latin-1
        on = note.get("ch_names", ()) if text == LOST else ()
        for name in [f"{text}{ON_CHANNEL}{channel}" for channel in on] or [text]:
            onset = max(float(note["onset"] - raw.first_time), 0.0)
            events.append(Event(onset, name, float(note["duration"])))
    return events


def _eeg(name: str, info: mne.Info, unit: str) -> tuple[list[int], list[Channel], list[str]]:
    kinds = info.get_channel_types()
    channels = [
        Channel(label, unit, kind) for label, kind in zip(info.ch_names, kinds, strict=True)
    ]
    rows = eeg_rows(name, channels, never=_NEVER_EEG)
    bad = [row for row in rows if info.ch_names[row] in info["bads"]]
    notes = []
    if 0 < len(bad) < len(rows):
        rows = [row for row in rows if row not in bad]
        notes = [f"Left out, being marked as bad: {', '.join(info.ch_names[r] for r in bad)}."]
    return rows, [channels[row] for row in rows], notes


def _in_unit(volts: np.ndarray, unit: str) -> np.ndarray:
    volts *= 1e6 / (microvolts_per(unit) or 1.0)
    return volts
