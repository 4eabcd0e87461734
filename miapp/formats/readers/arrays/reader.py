"""Every run or set of trials in a file of variables, as one recording."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.markers import BAD_TRIAL, UNLABELLED
from miapp.eeg.recording import Event, Ground, Recording
from miapp.eeg.roles import Channel
from miapp.errors import MiappError
from miapp.formats.readers import eeglab
from miapp.formats.readers.arrays import general
from miapp.formats.readers.arrays.layouts import known_parts
from miapp.formats.readers.arrays.scope import (
    CHANNELS,
    RATES,
    Part,
    Scope,
    by_path,
    holds_signal,
    plain,
    tree,
    unknown,
)
from miapp.formats.reading.brainflow import BY_LAYOUT, board_of
from miapp.formats.reading.label_files import are_names
from miapp.formats.reading.labels import labels_in, with_labels
from miapp.formats.reading.matlab import leaves, load_variables
from miapp.formats.reading.names import label_file_beside
from miapp.formats.reading.normalise import normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.language import listed, tr, tr_plural

_Found = tuple[str, dict[str, Any], dict[str, Any]]  # a structure's path, fields and surroundings
_LARGEST_SIDE_FILE = 2_000_000  # bytes; a larger file is not loaded only to be looked at


def read(path: Path, options: ReadOptions) -> Recording:
    variables = load_variables(path)
    for eeg in filter(eeglab.is_data_set, (variables, variables.get("EEG", {}))):
        return with_labels(eeglab.from_data_set(path, eeg, options), path, options)
    root = tree(variables)
    everything = by_path(root)
    label_file = options.labels or label_file_beside(path)
    given, header = None, {}
    with suppress(MiappError):  # if they are needed, their fault is told later
        given = label_file and labels_in(label_file, options)
        header = _header_in(label_file) if label_file else {}
    scopes = _scopes(path.name, root, everything, header, options)
    parts = [
        part
        for scope, field in scopes
        for part in _parts(scope, field, len(given.values) if given else 0)
    ]
    if not parts:
        raise unknown(
            tr("{file} holds nothing that is shaped like EEG.", file=path.name), everything
        )
    used = [part for part in parts if part.events] or parts
    # Labelled trials first, as the competitions' label files expect.
    used.sort(key=lambda part: not any(event.name for event in part.events))
    whole = _joined(path.name, used, everything)
    unused = [part.title for part in parts if part not in used]
    notes: list[str] = (
        [tr("Left out, having no trials: {variables}.", variables=listed(unused))] if unused else []
    )
    notes += dict.fromkeys(note for part in used for note in part.notes)
    if len(used) > 1:
        notes.append(tr("Read one after another: {variables}.", variables=whole.title))
    why = options.why("variables") if "data" in options.variables else tr("by its variables")
    titles = tuple(f"data={part.title}" for part in parts)
    grounds = {
        "layout": Ground(
            tr("{layout}, in {variables}", layout=whole.layout, variables=whole.title),
            why,
            False,
            titles,
        )
    }
    grounds |= whole.grounds
    if not whole.events:
        grounds.pop("classes", None)  # a row of codes may yet give some
    board = None if any(one.label for one in whole.channels) else board_of(whole.data)
    others = dict.fromkeys(board[1] if board else (), BY_LAYOUT)
    recording = normalised_recording(
        path.name,
        whole.data,
        whole.sfreq,
        [
            Channel(f"row {n + 1}") if n in others else one  # English
            for n, one in enumerate(whole.channels)
        ],
        options,
        events=[replace(e, name=e.name or UNLABELLED, code=e.name) for e in whole.events],
        breaks=whole.breaks,
        warnings=notes,
        grounds=({"classes": Ground(tr("none"), tr("no labels fit"))} if whole.events else {})
        | grounds,
        others=others,
    )
    if whole.trial_samples:
        shape = tr_plural(
            "Read as {count} trial of {channels} channels and {samples} samples, with the cue at "
            "{cue_s:g} s.",
            "Read as {count} trials of {channels} channels and {samples} samples, with the cue at "
            "{cue_s:g} s.",
            len(whole.breaks) + 1,
            channels=len(recording.channels),
            samples=whole.trial_samples,
            cue_s=whole.cue_s + 0,
        )
        recording = replace(recording, warnings=(shape, *recording.warnings))
    return _named(with_labels(recording, path, options), whole, scopes[0][0])


def _header_in(label_file: Path) -> dict[str, Any]:
    """The rate and the channels' names, where the labels come in the recording's header."""
    if label_file.suffix.lower() != ".mat":
        return {}
    fields = {plain(name): value for name, value in leaves(load_variables(label_file))}
    names = {name: fields[name] for name in CHANNELS if are_names(fields.get(name))}
    return names | {name: fields[name] for name in RATES if name in fields}


def _scopes(
    file: str,
    root: dict[str, Any],
    everything: dict[str, Any],
    header: dict[str, Any],
    options: ReadOptions,
) -> list[tuple[Scope, str]]:
    """Each structure that is to be read, with the field that the user names in it, if any."""
    wanted, found = options.variables.get("data", "").lower(), []
    for title, node, around in _structures("", root, header):
        own = {plain(name): value for name, value in node.items() if not isinstance(value, dict)}
        scope = Scope(file, title, own, around, everything, options)
        field = (
            plain(wanted.removeprefix(title.lower())) if wanted.startswith(title.lower()) else ""
        )
        if field in own:
            return [(scope, field)]
        if f"{title}.".lower().startswith(f"{wanted}." if wanted else "") and _bears(own):
            found.append((scope, ""))
    if wanted and not found:
        raise unknown(
            tr("{file} has no EEG in {name}.", file=file, name=options.variables["data"]),
            everything,
        )
    return found


def _bears(fields: dict[str, Any]) -> bool:
    return holds_signal(fields) or "cnt" in fields


def _structures(title: str, node: dict[str, Any], above: dict[str, Any]) -> Iterator[_Found]:
    inner = {name: value for name, value in node.items() if isinstance(value, dict)}
    around = dict(above)
    for child in inner.values():
        if not holds_signal(child):
            around |= {plain(path.rpartition(".")[2]): v for path, v in by_path(child).items()}
    around |= {plain(name): value for name, value in node.items() if name not in inner}
    yield title, node, around
    for name, child in inner.items():
        if name != "cfg":  # FieldTrip's history, which holds earlier versions of the data
            yield from _structures(f"{title}{name}.", child, around)


def _parts(scope: Scope, field: str, n_given_labels: int) -> list[Part]:
    overruled = scope.options.variables.keys() & {"labels", "onsets"}
    known = [] if overruled else known_parts(scope) or []
    if known := [p for p in known if not field or plain(p.title.rpartition(".")[2]) == field]:
        return known
    return general.parts(scope, field, n_given_labels)


def _joined(file: str, parts: list[Part], everything: dict[str, Any]) -> Part:
    first = parts[0]
    if len(parts) == 1:
        return first
    if any(
        (part.sfreq, part.channels, part.trial_samples > 0, part.cue_s)
        != (first.sfreq, first.channels, first.trial_samples > 0, first.cue_s)
        for part in parts
    ):
        choices = [f"data={part.title}" for part in parts]
        raise unknown(
            tr("{file} has several recordings that differ in shape.", file=file),
            everything,
            choices,
        )
    events: list[Event] = []
    breaks, start = [], 0
    for part in parts:
        events += [replace(e, onset_s=e.onset_s + start / part.sfreq) for e in part.events]
        breaks += [start + sample for sample in (0, *part.breaks)]
        start += part.data.shape[1]
    return replace(
        first,
        title=", ".join(part.title for part in parts),
        data=np.concatenate([part.data for part in parts], axis=1),
        events=events,
        breaks=breaks[1:],
    )


def _named(recording: Recording, part: Part, scope: Scope) -> Recording:
    """Class numbers give way to the names that the file has for them, and stay as codes."""
    labels = [e.name for e in recording.events if e.name not in (UNLABELLED, BAD_TRIAL)]
    names = scope.class_names(labels) or part.classes
    if not names.keys() >= set(labels):
        return recording
    events = (
        replace(e, name=names[e.name], code=e.name) if e.name in names else e
        for e in recording.events
    )
    return replace(recording, events=tuple(events))


def holds_samples(path: Path) -> bool:
    """Whether a file looks like a recording, and not like labels or results."""
    try:
        if path.suffix.lower() == ".mat" and path.stat().st_size > _LARGEST_SIDE_FILE:
            return True
        root = tree(variables := load_variables(path))
        return _bears(root) or any(map(eeglab.is_data_set, (variables, variables.get("EEG"))))
    except Exception:  # whatever is wrong with it is told when it is read
        return True
