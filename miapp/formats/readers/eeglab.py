"""EEGLAB data sets, continuous or epoched, with the samples inside or in a .fdt file beside."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.reading.epochs import epoched_recording
from miapp.formats.reading.from_mne import from_raw
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.matlab import load_variables
from miapp.formats.reading.normalise import Channel, eeg_rows
from miapp.formats.reading.options import ReadOptions


def read(path: Path, options: ReadOptions) -> Recording:
    variables = load_variables(path)
    eeg = variables.get("EEG", variables)
    if not {"nbchan", "srate", "pnts", "data"} <= eeg.keys():
        raise MiappError(f"{path.name} holds no EEGLAB data set.", "Save it again from EEGLAB.")
    shape = int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1))
    check_limits(path.name, shape[0], float(eeg["srate"]), shape[1] * shape[2])
    if shape[2] > 1:
        return _epochs(path, eeg, shape)
    return from_raw(path.name, mne.io.read_raw_eeglab(path, verbose="error"), "uV")


def _epochs(path: Path, eeg: dict[str, Any], shape: tuple[int, int, int]) -> Recording:
    # MNE names an epoch after all the events within it; only those at its time 0 tell its class.
    data = eeg["data"]
    if isinstance(data, str):
        named, beside = path.with_name(Path(data).name), path.with_suffix(".fdt")
        data = np.fromfile(named if named.is_file() else beside, "<f4", int(np.prod(shape)))
    epochs = np.reshape(data, shape, order="F").transpose(2, 0, 1)
    channels = [
        Channel(_text(one.get("labels")), "uV", _text(one.get("type")))
        for one in _records(eeg.get("chanlocs"))
    ]
    if len(channels) != shape[0]:
        channels = [Channel(unit="uV")] * shape[0]
    sfreq, tmin = float(eeg["srate"]), float(eeg["xmin"])
    nearest: dict[int, tuple[float, str]] = {}
    for event in _records(eeg.get("event")):
        sample = float(event["latency"]) - 1
        trial = int(event.get("epoch", sample // shape[1] + 1)) - 1
        distance = abs(sample - trial * shape[1] + tmin * sfreq)
        if trial not in nearest or distance < nearest[trial][0]:
            nearest[trial] = distance, _text(event["type"])
        elif distance == nearest[trial][0] and _text(event["type"]) != nearest[trial][1]:
            nearest[trial] = distance, f"{nearest[trial][1]}/{_text(event['type'])}"
    cues = [Event(0, nearest.get(trial, (0, "epoch"))[1]) for trial in range(shape[2])]
    rows = eeg_rows(path.name, channels)
    kept = [channels[row] for row in rows]
    return epoched_recording(path.name, epochs[:, rows], sfreq, kept, cues, tmin)


def _records(array: Any) -> list[dict[str, Any]]:
    """An array of structures, which comes as a list of them or as a structure of lists."""
    if not isinstance(array, dict):
        return [] if array is None else list(array)
    if not all(isinstance(column, list) for column in array.values()):
        return [array]
    return [dict(zip(array, row, strict=True)) for row in zip(*array.values(), strict=True)]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return f"{float(value):.15g}" if value is not None and np.size(value) == 1 else ""
