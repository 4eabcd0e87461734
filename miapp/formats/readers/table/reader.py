"""CSV and text tables, with a row for each sample: OpenBCI, Unicorn, OpenViBE, spreadsheets."""

import csv
import re
import unicodedata
from collections import Counter
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from miapp.eeg.cues import marker_key
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.readers.table.columns import Column, read_columns
from miapp.formats.readers.table.layout import Layout, find_layout, too_wide
from miapp.formats.readers.table.timing import timing
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import (
    Channel,
    eeg_rows,
    is_eeg_name,
    no_samples,
    normalised_recording,
)
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.text import as_number

_OPENBCI_CHANNELS = re.compile(r"OpenBCI.*Number of channels = (\d+)", re.DOTALL | re.IGNORECASE)
_UNICORN_WIDTH, _UNICORN_COUNTER, _UNICORN_EEG = 17, 15, 8
_MOST_CLASSES = 32
_FEWEST_ROWS = 100  # to tell a recording from a list, or a signal from a counter


def read(path: Path, options: ReadOptions) -> Recording:
    layout = find_layout(path)
    columns, warnings = read_columns(path, layout)
    n_rows = len(columns[0].values)
    if n_rows < 2:
        raise no_samples(path.name)
    if len(columns) > max(n_rows, _FEWEST_ROWS):
        raise too_wide(path.name)
    _leave_out_by_maker(layout, columns)
    warnings += _leave_out_by_content(columns)
    signals = [column for column in columns if column.role == "signal"]
    if not signals:
        titles = ", ".join(column.title for column in columns)
        raise MiappError(
            f"{path.name} has no column of EEG, only: {titles}.", "Give the table of the samples."
        )
    channels = [Channel(column.label, column.unit) for column in signals]
    rows = eeg_rows(path.name, channels)
    sfreq, breaks, notes = timing(path.name, layout.preamble, columns, options)
    check_limits(path.name, len(rows), sfreq)
    data = np.array([signals[row].values for row in rows])
    if lost := int((~np.isfinite(data)).any(axis=0).sum()):
        warnings.append(f"Rows with a value missing: {lost}.")
    return normalised_recording(
        path.name,
        data,
        sfreq,
        [channels[row] for row in rows],
        events=_events(columns, sfreq, breaks, layout.decimal),
        breaks=breaks,
        warnings=warnings + notes,
    )


def holds_samples(path: Path) -> bool:
    """Whether a text file looks like a recording, and not like notes or a list of trials."""
    try:
        layout = find_layout(path)
    except (MiappError, OSError, csv.Error):
        return False
    return len(layout.header) > 1 and len(layout.sample) >= _FEWEST_ROWS


def _leave_out_by_maker(layout: Layout, columns: list[Column]) -> None:
    """OpenBCI's older files, and Unicorn's by default, have no header."""
    if any(layout.header):
        return
    if found := _OPENBCI_CHANNELS.search(layout.preamble):
        eeg = columns[1 : 1 + int(found[1])]
    elif len(columns) in (_UNICORN_WIDTH, _UNICORN_WIDTH + 1) and _rises(columns[_UNICORN_COUNTER]):
        eeg = columns[:_UNICORN_EEG] + columns[_UNICORN_WIDTH:]  # a trigger may follow
    else:
        return
    for column in columns:
        if column not in eeg:
            column.role = "other"


def _leave_out_by_content(columns: list[Column]) -> list[str]:
    """Whatever its name, a column of classes must never pass for EEG: it would be decoded."""
    warnings = []
    for column in columns:
        if column.role != "signal" or column.is_electrode:
            continue
        values = column.values
        held = values.size >= _FEWEST_ROWS and np.mean(_changes(values)) < 0.25
        if not (column.is_text or held or _rises(column)):
            continue
        column.role = "other"
        if not is_eeg_name(column.label) or (column.is_text and not values.any()):
            continue
        if not _changes(values).any():
            warnings.append(f"Flat throughout, so left out: {column.title}.")
        elif _may_be_classes(column) and not any(other.role == "marker" for other in columns):
            column.role = "marker"
            warnings.append(f"The markers are taken from {column.title}.")
        else:
            warnings.append(f"Left out, not looking like EEG: {column.title}.")
    return warnings


def _changes(values: np.ndarray) -> np.ndarray:
    known = values if values.dtype == object else np.nan_to_num(values)
    return known[1:] != known[:-1]


def _rises(column: Column) -> bool:
    """Like a clock, or a counter that may wrap."""
    if column.is_text or column.values.size < _FEWEST_ROWS // 10:
        return False
    with np.errstate(invalid="ignore"):
        steps = np.diff(column.values)
    return bool(np.mean(steps < 0) < 0.02 and np.mean(steps > 0) > 0.25)


def _may_be_classes(column: Column) -> bool:
    values = column.values if column.is_text else np.nan_to_num(column.values)
    whole = column.is_text or bool((values == np.round(values)).all())
    return whole and len(set(values.tolist())) <= _MOST_CLASSES


def _events(
    columns: list[Column], sfreq: float, breaks: tuple[int, ...], decimal: str
) -> list[Event]:
    named = {column.label.lower(): column.values for column in columns}
    if {"event id", "event date"} <= named.keys():
        return _openvibe_events(columns, named, sfreq)
    # Two trials of one class may follow each other with nothing between them.
    edges = {0, *breaks, len(columns[0].values)}
    for column in columns:
        if column.role == "trial":
            edges.update((np.flatnonzero(_changes(column.values)) + 1).tolist())
    events = []
    for column in columns:
        if column.role == "marker":
            cells = column.values.astype(str)
            spelling = _spellings(cells.tolist(), decimal)
            names = np.array([spelling[cell] for cell in cells.tolist()], object)
            events += _held(names, edges, sfreq)
    return events


def _spellings(cells: list[str], decimal: str) -> dict[str, str]:
    """`Left` amid `left` must not start a new trial, so each marker gets its usual spelling."""
    usual: dict[str, str] = {}
    spellings = {}
    for cell, _ in Counter(cells).most_common():
        if (number := as_number(cell, decimal)) is None:
            text = unicodedata.normalize("NFC", " ".join(cell.split()))
            spellings[cell] = usual.setdefault(marker_key(text), text)
        else:
            spellings[cell] = "" if np.isnan(number) else marker_key(repr(number))
    return spellings


def _held(names: np.ndarray, edges: set[int], sfreq: float) -> list[Event]:
    cuts = sorted(edges.union((np.flatnonzero(_changes(names)) + 1).tolist()))
    stretches = [(start, stop, names[start]) for start, stop in pairwise(cuts) if names[start]]
    # 0 is no marker, unless it is one class among others: between blanks, or trial by trial.
    in_trials = len(edges) > 2 and set(cuts) == edges and len(set(names.tolist())) > 1
    zero_counts = in_trials or np.mean(names == "") > np.mean(names == "0") / 10
    return [
        Event(start / sfreq, name, (stop - start) / sfreq)
        for start, stop, name in stretches
        if name != "0" or zero_counts
    ]


def _openvibe_events(
    columns: list[Column], named: dict[str, np.ndarray], sfreq: float
) -> list[Event]:
    """A row may list several, with colons between them, each with a time of its own."""
    times = next((column.values for column in columns if column.role == "time"), None)
    ids, dates = named["event id"], named["event date"]
    durations = named.get("event duration", np.full(len(ids), ""))
    events = []
    for row in np.flatnonzero(ids != "").tolist():
        lists = (str(cells[row]).replace(",", ".").split(":") for cells in (ids, dates, durations))
        for code, date, duration in zip_longest(*lists, fillvalue=""):
            late = float(date) - times[row] if date and times is not None else 0.0
            events.append(Event(row / sfreq + float(late), marker_key(code), float(duration or 0)))
    return events
