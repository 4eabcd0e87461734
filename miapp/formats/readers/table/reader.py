"""Tables with a row for each sample: from amplifiers' programs, from scripts and spreadsheets."""

import csv
import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from miapp.eeg.kinds import EEG, holds_codes
from miapp.eeg.markers import class_named
from miapp.eeg.recording import Ground, Recording
from miapp.eeg.roles import Channel, kind_by_name
from miapp.errors import MiappError
from miapp.formats.readers.table.cells import read_columns
from miapp.formats.readers.table.columns import Column
from miapp.formats.readers.table.layout import Layout, find_layout, too_wide
from miapp.formats.readers.table.makers import (
    apply_makers_layout,
    easy_layout,
    merge_marker_rows,
    rises,
)
from miapp.formats.readers.table.markers import changes, marks
from miapp.formats.readers.table.timing import timing
from miapp.formats.readers.table.trial_rows import has_trial_rows, read_trial_rows
from miapp.formats.reading.normalise import no_samples, normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.text import is_number, open_text
from miapp.formats.reading.workbook import sheet_rows
from miapp.language import listed, tr

_MOST_CLASSES = 32
_FEWEST_ROWS = 100  # to tell a recording from a list, or a signal from a counter
_REMARKS = re.compile(r"comment|note|remark", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> Recording:
    is_workbook, is_turned = path.suffix.lower() == ".xlsx", _is_turned(options)
    layout_of = partial(find_layout, trial_rows="trials" in options.axes)
    if not (is_workbook or is_turned):
        layout = layout_of(path)
        layout = easy_layout(path, layout) if path.suffix.lower() == ".easy" else layout
        return _read_text(path, layout, options)
    rows: Iterable[Iterable[str]]
    rows = sheet_rows(path, options.variables.get("data", "")) if is_workbook else _long_rows(path)
    with tempfile.TemporaryDirectory() as scratch:
        text = Path(scratch) / path.name  # under its own name, for the messages
        _write(text, zip_longest(*rows, fillvalue="") if is_turned else rows)
        if options.axes == ("samples", "trials"):
            options = replace(options, axes=("trials", "samples"))
        return _read_text(text, replace(layout_of(text), is_turned=is_turned), options)


def _is_turned(options: ReadOptions) -> bool:
    return options.axes[:1] == ("channels",) or options.axes == ("samples", "trials")


def holds_samples(path: Path) -> bool:
    """Whether a table looks like a recording, and not like notes or a list of trials."""
    try:
        if path.suffix.lower() == ".xlsx":
            rows = islice(sheet_rows(path, ""), 2 * _FEWEST_ROWS)
            return sum(sum(map(is_number, row)) > 1 for row in rows) >= 1.9 * _FEWEST_ROWS
        layout = find_layout(path)
    except Exception:  # whatever else lies in a study's folder may be anything
        return False
    shape = len(layout.header), len(layout.sample)
    return min(shape) > 1 and max(shape) >= _FEWEST_ROWS


def _long_rows(path: Path) -> list[list[str]]:
    with open_text(path) as file:
        lines = [line.strip() for line in file if line.strip() and line[0] not in "#%"]
    separator = next((mark for mark in "\t;|," if mark in lines[-1]), None)
    return [[cell.strip('" ') for cell in line.split(separator)] for line in lines]


def _write(path: Path, rows: Iterable[Iterable[str]]) -> None:
    """Each row as wide as any before it, since a workbook leaves off the blanks at a row's end."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer, width = csv.writer(file, delimiter="\t"), 0
        for cells in map(list, rows):
            width = max(width, len(cells))
            writer.writerow(cells + [""] * (width - len(cells)) if any(cells) else [])


def _read_text(path: Path, layout: Layout, options: ReadOptions) -> Recording:
    columns, warnings = read_columns(path, layout)
    n_rows = len(columns[0].values)
    if n_rows < 2:
        raise no_samples(path.name)
    usual_rate = apply_makers_layout(layout, columns)
    for column in columns:
        if options.markers.casefold() in (column.title.casefold(), str(column.number)):
            column.role, column.label = "marker", options.markers
    if has_trial_rows(columns, options):
        return read_trial_rows(path.name, layout.preamble, columns, warnings, options)
    if len(columns) > max(n_rows, _FEWEST_ROWS):
        raise too_wide(path.name)
    merge_marker_rows(columns)
    guessed = _leave_out_by_content(columns, warnings)
    signals = [column for column in columns if column.role == "signal"]
    if not signals and not options.eeg:
        titles = listed(column.title for column in columns)
        raise MiappError(
            tr("{file} has no column of EEG, only: {columns}.", file=path.name, columns=titles),
            tr("Give the table of the samples."),
        )
    timed = timing(path.name, layout.preamble, columns, options, usual_rate)
    found = marks(columns, timed.sfreq, timed.restarts, layout.decimal, options)
    classes = found.grounds["classes"]
    offered = (
        c.title for c in columns if c.role == "marker" or (c.role == "other" and _may_be_classes(c))
    )
    found.grounds["classes"] = replace(
        classes,
        choices=tuple(offered),
        guessed=classes.guessed or guessed,
        said=not classes.guessed,
    )
    eeg = [column.values for column in signals if kind_by_name(column.label) == EEG]
    if lost := int(np.sum(~np.all([np.isfinite(values) for values in eeg], axis=0))):
        warnings.append(tr("Rows with a value missing: {number}.", number=lost))
    others = [column for column in columns if column.role == "other" and not column.is_text]
    why = options.why("axes") if options.axes else tr("a row for each sample")
    axes = Ground("channels,samples" if _is_turned(options) else "samples,channels", why)
    return normalised_recording(
        path.name,
        [column.values for column in signals + others],
        timed.sfreq,
        [Channel(c.label, c.unit) for c in signals] + [Channel(c.title, c.unit) for c in others],
        options,
        events=found.events,
        breaks=sorted({*timed.breaks, *found.breaks}),
        warnings=warnings + timed.warnings + found.warnings,
        grounds={"rate": timed.ground, "axes": axes} | found.grounds,
        others={len(signals) + place: column.why for place, column in enumerate(others)},
    )


def _leave_out_by_content(columns: list[Column], warnings: list[str]) -> bool:
    """Whatever its name, a column of classes must never pass for EEG: it would be decoded.

    Returns whether such a column is taken for the markers.
    """
    guessed = False
    for column in columns:
        if column.role != "signal" or column.is_electrode:
            continue
        values, n_changes = column.values, len(changes(column.values))
        if not column.is_text and not n_changes and not np.isnan(values[0]):
            continue  # a railed input keeps its place among the channels
        # A logger repeats slow values, such as band powers, or leaves them blank between.
        slow = values.size >= _FEWEST_ROWS and n_changes < values.size / 4
        if not (column.is_text or slow or rises(column)):
            continue
        column.role = "other"
        if kind_by_name(column.label) != EEG or not n_changes:
            continue
        column.why = tr("it counts up") if rises(column) else tr("it seldom changes")
        has_markers = any(c.role == "marker" and len(changes(c.values)) for c in columns)
        names_classes = sum(bool(class_named(word)) for word in column.words[:_MOST_CLASSES]) > 1
        names_classes |= bool(class_named(column.label))
        fits = _may_be_classes(column) and not _REMARKS.search(column.label)
        if fits and (names_classes or not has_markers):
            column.role, guessed = "marker", True
            warnings.append(tr("The markers are taken from {column}.", column=column.title))
        else:
            warnings.append(tr("Left out, not looking like EEG: {column}.", column=column.title))
    return guessed


def _may_be_classes(column: Column) -> bool:
    if column.is_text:
        return 1 < len(column.words) <= _MOST_CLASSES + 1
    values = np.nan_to_num(column.values)
    levels = np.unique(values[np.append(0, changes(values))])
    few = 1 < len(levels) <= _MOST_CLASSES and bool((levels == np.round(levels)).all())
    return few and (holds_codes(values) or np.count_nonzero(values) < values.size / 4)
