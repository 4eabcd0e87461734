"""MATLAB files in the layouts of the BCI Competitions: continuous, or cut into trials."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.cues import UNLABELLED, class_named
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.reading.epochs import epoched_recording
from miapp.formats.reading.labels import LABEL_NAMES, label_texts, labels_for
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.matlab import is_numeric, leaves, load_variables, texts
from miapp.formats.reading.normalise import Channel, eeg_rows, normalised_recording
from miapp.formats.reading.options import ReadOptions

_RATES = ("fs", "sfreq", "srate", "samplerate", "sample_rate", "samplingrate", "sampling_rate")
_CHANNELS = ("clab", "ch_names", "channels", "channel_names", "channelnames", "chan", "chans")
_CLASS_NAMES = ("classname", "classes", "class_names")
_CNT_STEP_UV = 0.1
# Competition II, set III: nine seconds of C3, Cz and C4, with the cue after three.
_GRAZ_SHAPE, _GRAZ_CHANNELS, _GRAZ_CUE = (3, 1152), ("C3", "Cz", "C4"), 384


def read(path: Path, options: ReadOptions) -> Recording:
    variables = load_variables(path)
    fields = dict(leaves(variables))
    arrays = {name: value for name, value in fields.items() if is_numeric(value)}
    if "cnt" in arrays:
        return _continuous(path, options, fields)
    if blocks := {name: value for name, value in arrays.items() if value.ndim == 3}:
        return _trials(path, options, fields, blocks)
    raise MiappError(
        f"{path.name} holds neither cnt, mrk and nfo nor an array of trials; it has: "
        f"{', '.join(list(variables)[:12]) or 'nothing'}.",
        "Save the EEG as trials x channels x samples. A file of labels goes with --labels.",
    )


def _continuous(path: Path, options: ReadOptions, fields: dict[str, Any]) -> Recording:
    cnt = fields["cnt"].reshape(len(fields["cnt"]), -1)
    data = cnt.T if len(cnt) > cnt.shape[1] else cnt
    sfreq = _rate(path, options, fields)
    check_limits(path.name, len(data), sfreq, data.shape[1])
    channels = _channels(fields, len(data))
    rows = eeg_rows(path.name, channels)
    head = np.nan_to_num(data[:, :1000])
    step = _CNT_STEP_UV if (head == np.round(head)).all() else 1.0
    onsets = (np.ravel(fields.get("pos", [])).astype(float) - 1) / sfreq  # MATLAB counts from 1
    own = label_texts(fields["y"]) if np.size(fields.get("y", [])) else [""] * len(onsets)
    if len(own) != len(onsets):
        raise MiappError(
            f"{path.name} has {len(onsets)} cues in mrk.pos, but {len(own)} classes in mrk.y.",
            "Give each cue its class, or NaN where it is unknown.",
        )
    labels = labels_for(path, options, needed=not own or "" in own)
    held = labels.by_sample(data.shape[1], sfreq) if labels else None
    if held is None:
        filled = labels.fill(path.name, own) if labels else own
        held = [Event(float(onset), label) for onset, label in zip(onsets, filled, strict=True)]
    return normalised_recording(
        path.name,
        data[rows].astype(np.float32) * step,
        sfreq,
        [channels[row] for row in rows],
        events=_named(held, _first(fields, _CLASS_NAMES)),
        warnings=[labels.note] if labels else [],
    )


def _trials(
    path: Path, options: ReadOptions, fields: dict[str, Any], blocks: dict[str, np.ndarray]
) -> Recording:
    sfreq = _rate(path, options, fields)
    owns = {name: _own_labels(name, block, fields, len(blocks)) for name, block in blocks.items()}
    labels = labels_for(path, options, needed=not all(own and all(own) for own in owns.values()))
    n_named = len(_first(fields, _CHANNELS))
    parts, own = [], []
    for name, block in sorted(blocks.items(), key=lambda item: not owns[item[0]]):
        part = _oriented(block, len(owns[name] or (labels.values if labels else ())), n_named)
        if len(owns[name]) not in (0, len(part)):
            raise MiappError(
                f"{path.name} has {len(owns[name])} labels for an array of shape {block.shape}.",
                "Give one label for each trial.",
            )
        parts.append(part)
        own += owns[name] or [name if class_named(name) else ""] * len(part)
    if len({part.shape[1:] for part in parts}) > 1:
        raise MiappError(
            f"{path.name} has arrays of trials that differ in shape: {', '.join(blocks)}.",
            "Save each in a file of its own.",
        )
    epochs = np.concatenate(parts)
    n_trials, n_channels, n_times = epochs.shape
    check_limits(path.name, n_channels, sfreq, n_trials * n_times)
    channels, classes = _channels(fields, n_channels), _first(fields, _CLASS_NAMES)
    tmin = _number(fields, ("tmin",)) or 0.0
    if "x_train" in blocks and epochs.shape[1:] == _GRAZ_SHAPE and not tmin:
        tmin, classes = -_GRAZ_CUE / sfreq, classes or ["left", "right"]
        channels = channels if n_named else [Channel(name) for name in _GRAZ_CHANNELS]
    notes = [
        f"Read as {n_trials} trials of {n_channels} channels and {n_times} samples, "
        f"with the cue at {0 - tmin:g} s."
    ]
    rows = eeg_rows(path.name, channels)
    filled = labels.fill(path.name, own) if labels else own
    cues = _named([Event(0, label) for label in filled], classes)
    kept = [channels[row] for row in rows]
    notes += [labels.note] if labels else []
    return epoched_recording(path.name, epochs[:, rows], sfreq, kept, cues, tmin, notes)


def _own_labels(name: str, block: np.ndarray, fields: dict[str, Any], n_blocks: int) -> list[str]:
    """Those of `x_train` are in `y_train`, those of `test_data` in `test_labels`, and so on."""
    paired = [
        re.sub(r"^x|(?<=_)x$|data|eeg", word, name, count=1) for word in ("y", "labels", "label")
    ]
    for candidate in (*paired, *(LABEL_NAMES if n_blocks == 1 else ())):
        if candidate in fields and candidate != name and np.ndim(fields[candidate]) < 3:
            labels = label_texts(fields[candidate])
            if len(labels) > 1 and not _are_class_names(candidate, labels):
                return labels
    return []


def _are_class_names(variable: str, labels: list[str]) -> bool:
    return variable in _CLASS_NAMES and len(set(labels)) == len(labels)


def _oriented(block: np.ndarray, n_labels: int, n_named: int) -> np.ndarray:
    """As (n_trials, n_channels, n_times), going by the numbers of labels and channel names."""
    usual = (0, 2, 1) if np.argmax(block.shape[::-1]) == 0 else (2, 0, 1)
    trials = next((axis for axis in usual if block.shape[axis] == n_labels), usual[0])
    others = [axis for axis in range(3) if axis != trials]
    others.sort(key=lambda axis: (block.shape[axis] != n_named, block.shape[axis]))
    return block.transpose(trials, *others)


def _named(events: Sequence[Event], classes: Sequence[str]) -> list[Event]:
    """Class numbers count from 1, or from 0, or are -1 and 1; they stay as the events' codes."""
    used = {event.name for event in events} - {""}
    first = 0 if "0" in used else 1
    numbers = ["-1", "1"] if "-1" in used else [str(first + n) for n in range(len(classes))]
    fit = len(numbers) == len(classes) and used <= set(numbers)
    names = dict(zip(numbers, classes, strict=True)) if fit else {}
    return [
        replace(event, name=names.get(event.name, event.name or UNLABELLED), code=event.name)
        for event in events
    ]


def _rate(path: Path, options: ReadOptions, fields: dict[str, Any]) -> float:
    return options.rate(path.name, _number(fields, _RATES))


def _number(fields: dict[str, Any], names: Sequence[str]) -> float | None:
    found = (fields[name] for name in names if np.size(fields.get(name, [])) == 1)
    return next((float(np.ravel(value)[0]) for value in found), None)


def _first(fields: dict[str, Any], names: Sequence[str]) -> list[str]:
    found = (fields[name] for name in names if np.size(fields.get(name, [])) > 1)
    return next((texts(value) for value in found if not is_numeric(value)), [])


def _channels(fields: dict[str, Any], count: int) -> list[Channel]:
    names = _first(fields, _CHANNELS)
    return [Channel(name) for name in names] if len(names) == count else [Channel()] * count
