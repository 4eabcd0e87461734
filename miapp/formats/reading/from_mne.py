"""A recording from what one of MNE's readers returns."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.eeg.roles import Channel
from miapp.eeg.units import microvolts_per
from miapp.errors import MiappError
from miapp.formats.annotations import LOST, ON_CHANNEL
from miapp.formats.reading.epochs import epoched_recording
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.language import listed, tr

_OTHER_SENSORS = ("mag", "grad", "ref_meg", "chpi", "hbo", "hbr", "fnirs")
_VOLTAGES = ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")


def from_raw(
    name: str, raw: mne.io.BaseRaw, unit: str, options: ReadOptions, warnings: Sequence[str] = ()
) -> Recording:
    """`unit` is the one that the format stores, for a warning about it to make sense."""
    sfreq = raw.info["sfreq"]
    check_limits(name, len(raw.ch_names), sfreq, raw.n_times)
    if not raw.n_times:
        raise no_samples(name)
    rows, channels, bad = _described(name, raw.info, unit)
    return normalised_recording(
        name,
        _in_unit(raw.get_data(rows, verbose="error"), channels),
        sfreq,
        channels,
        options,
        events=annotated_events(raw),
        warnings=warnings,
        bad=bad,
    )


def from_epochs(name: str, epochs: mne.BaseEpochs, unit: str, options: ReadOptions) -> Recording:
    sfreq = epochs.info["sfreq"]
    check_limits(name, len(epochs.ch_names), sfreq, len(epochs.events) * len(epochs.times))
    if not len(epochs.events):
        raise no_samples(name)
    rows, channels, bad = _described(name, epochs.info, unit)
    data = _in_unit(epochs.get_data(rows, verbose="error"), channels)
    names = {code: str(text) for text, code in epochs.event_id.items()}
    cues = [Event(0, names[code], code=str(code)) for code in epochs.events[:, 2]]
    return epoched_recording(name, data, sfreq, channels, cues, epochs.tmin, options, bad)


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


def _described(name: str, info: mne.Info, unit: str) -> tuple[list[int], list[Channel], list[int]]:
    """The rows worth loading, their channels, and which of those are marked as bad."""
    kinds = info.get_channel_types()
    rows = [row for row, kind in enumerate(kinds) if not kind.startswith(_OTHER_SENSORS)]
    if not rows or (len(rows) < len(kinds) and not {*kinds} & {*_VOLTAGES[:4]}):
        raise MiappError(
            tr(
                "{file} has no EEG channel, only: {channels}.",
                file=name,
                channels=listed(sorted(set(kinds))),
            ),
            tr("Use an EEG recording."),
        )
    channels = [
        Channel(info.ch_names[row], unit if kinds[row] in _VOLTAGES else "", kinds[row])
        for row in rows
    ]
    return rows, channels, [n for n, one in enumerate(channels) if one.label in info["bads"]]


def _in_unit(volts: np.ndarray, channels: Sequence[Channel]) -> np.ndarray:
    volts *= np.array([[1e6 / (microvolts_per(channel.unit) or 1e6)] for channel in channels])
    return volts
