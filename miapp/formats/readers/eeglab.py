"""EEGLAB data sets, continuous or epoched, with the samples inside or in a .fdt file beside."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.recording import Event, Ground, Recording
from miapp.eeg.roles import Channel
from miapp.errors import MiappError
from miapp.formats.reading.epochs import epoched_recording
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.matlab import load_variables
from miapp.formats.reading.normalise import normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.rates import is_same_rate, rate_of_axis
from miapp.language import tr

_NO_CLASS_FIELDS = ("latency", "duration", "urevent", "epoch")
_BOUNDARIES = ("boundary", "-99")  # the number, where the types of events are numbers


def read(path: Path, options: ReadOptions) -> Recording:
    variables = load_variables(path)
    eeg = variables.get("EEG", variables)
    if not is_data_set(eeg):
        raise MiappError(
            tr("{file} holds no EEGLAB data set.", file=path.name), tr("Save it again from EEGLAB.")
        )
    return from_data_set(path, eeg, options)


def is_data_set(eeg: Any) -> bool:
    return isinstance(eeg, dict) and {"nbchan", "srate", "pnts", "data"} <= eeg.keys()


def from_data_set(path: Path, eeg: dict[str, Any], options: ReadOptions) -> Recording:
    shape = int(eeg["nbchan"]), int(eeg["pnts"]), max(int(eeg.get("trials", 1)), 1)
    sfreq = float(eeg["srate"])
    check_limits(path.name, shape[0], sfreq, shape[1] * shape[2])
    data = eeg["data"]
    if isinstance(data, str):
        named, beside = path.with_name(Path(data).name), path.with_suffix(".fdt")
        found = named if named.is_file() else beside
        data = np.fromfile(found, "<f4", min(int(np.prod(shape)), found.stat().st_size // 4))
    epochs = np.reshape(data, shape, order="F").transpose(2, 0, 1)
    channels = [
        Channel(_text(one.get("labels")), "uV", _text(one.get("type")))
        for one in _records(eeg.get("chanlocs"))
    ]
    if len(channels) != shape[0]:
        count = range(shape[0])
        names = (f"EEG {n:03d}" if shape[2] == 1 else "" for n in count)  # English, as MNE has them
        channels = [Channel(name, "uV") for name in names]
    records = _records(eeg.get("event"))
    fields = tuple(key for key in (records[0] if records else ()) if key not in _NO_CLASS_FIELDS)
    field = next((key for key in fields if key.casefold() == options.markers.casefold()), "type")
    marks = [(one, _marker(one, field)) for one in records]
    marks = [(one, text) for one, text in marks if text and _text(one.get("latency"))]
    if shape[2] > 1:
        tmin = float(eeg["xmin"])
        cues = _epoch_cues(marks, shape, tmin * sfreq)
        rejected = eeg["reject"].get("rejmanual", ()) if isinstance(eeg.get("reject"), dict) else ()
        bad_trials = np.flatnonzero(rejected).tolist()
        run = epoched_recording(
            path.name, epochs, sfreq, channels, cues, tmin, options, (), bad_trials
        )
    else:
        events = [_event(one, text, sfreq) for one, text in marks]
        run = normalised_recording(path.name, epochs[0], sfreq, channels, options, events=events)
    grounds = dict(run.grounds)
    # EEGLAB derives the times from srate, so they differ only where a script changed one.
    if (by_times := rate_of_axis(eeg.get("times"))) and not is_same_rate(by_times, sfreq):
        why = tr("stated in srate, against {rate:g} Hz in times", rate=by_times)
        grounds["rate"] = Ground(tr("{rate:g} Hz", rate=sfreq), why, guessed=True)
    if field != "type" or (len(fields) > 1 and options.markers.casefold() == field):
        grounds["classes"] = Ground(field, options.why("markers"), False, fields)
    return replace(run, grounds=grounds)


def _marker(record: dict[str, Any], field: str) -> str:
    kind = _text(record.get("type"))
    return "boundary" if kind in _BOUNDARIES else _text(record.get(field)) or kind


def _event(record: dict[str, Any], text: str, sfreq: float) -> Event:
    # A boundary's duration is that of the EEG which was cut out there.
    length = 0.0 if text == "boundary" else float(_text(record.get("duration")) or 0)
    return Event(max(float(record["latency"]) - 1, 0) / sfreq, text, length / sfreq)


def _epoch_cues(
    marks: list[tuple[dict[str, Any], str]], shape: tuple[int, int, int], first_sample: float
) -> list[Event]:
    # MNE names an epoch after all the events within it; only those at its time 0 tell its class.
    nearest: dict[int, tuple[float, str]] = {}
    for event, text in marks:
        sample = float(event["latency"]) - 1
        trial = int(event.get("epoch", sample // shape[1] + 1)) - 1
        distance = abs(sample - trial * shape[1] + first_sample)
        if trial not in nearest or distance < nearest[trial][0]:
            nearest[trial] = distance, text
        elif distance == nearest[trial][0] and text != nearest[trial][1]:
            nearest[trial] = distance, f"{nearest[trial][1]}/{text}"
    return [Event(0, nearest.get(trial, (0, "epoch"))[1]) for trial in range(shape[2])]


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
    if value is None or np.size(value) != 1:
        return ""
    if isinstance(item := np.ravel(value)[0], str):
        return item.strip()
    return "" if np.isnan(float(item)) else f"{float(item):.15g}"
