"""What the programs of amplifiers' makers leave unsaid in their tables."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from miapp.formats.readers.table.columns import Column
from miapp.formats.readers.table.layout import Layout
from miapp.formats.reading.brainflow import BY_LAYOUT, board_of, is_unix_time
from miapp.formats.reading.text import open_text
from miapp.language import tr

_OPENBCI_CHANNELS = re.compile(r"OpenBCI.*Number of channels = (\d+)", re.DOTALL | re.IGNORECASE)
_UNICORN_WIDTH, _UNICORN_COUNTER, _UNICORN_EEG = 17, 15, 8
_ENOBIO_SIZES, _ACCELEROMETER = (8, 20, 32), 3
_FEWEST_TO_RISE = 10


def easy_layout(path: Path, layout: Layout) -> Layout:
    """Neuroelectrics' rows: EEG in nanovolts, any sensors, a trigger and a time in milliseconds."""
    info, n_signals = "", len(layout.header) - 2
    if path.with_suffix(".info").is_file():
        with open_text(path.with_suffix(".info")) as file:
            info = file.read(1 << 16)
    if any(layout.header) or n_signals < 1:
        return layout
    if stated := re.search(r"Number of EEG channels:\s*(\d+)", info):
        n_eeg = min(int(stated[1]), n_signals)
    else:
        n_eeg = n_signals - _ACCELEROMETER * (n_signals - _ACCELEROMETER in _ENOBIO_SIZES)
    sites = {int(n): site for n, site in re.findall(r"(?m)^\s*Channel (\d+):[ \t]*(\S+)", info)}
    header = [f"{sites.get(n, f'Ch{n}')} (nV)" for n in range(1, n_eeg + 1)]
    header += [f"Aux {n}" for n in range(1, n_signals - n_eeg + 1)]  # English
    rate = "".join(re.findall(r"EEG (sampling rate:\s*[\d.]+)", info)[:1])
    return replace(layout, header=[*header, "Trigger", "Time (ms)"], preamble=rate)  # English


def apply_makers_layout(layout: Layout, columns: list[Column]) -> float:
    """For tables without titles: BrainFlow's, OpenBCI's older ones, and Unicorn's by default.

    Returns the board's usual rate, or 0.
    """
    if not all(title.isdecimal() for title in layout.header if title):
        return 0.0
    if any(layout.header):  # as pandas numbers them, perhaps after its index
        columns = [column for column in columns if column.label]
    rate, others, why = 0.0, [], BY_LAYOUT
    clock = next((c for c in columns if not c.is_text and is_unix_time(c.values)), None)
    is_unicorn = len(columns) - _UNICORN_WIDTH in (0, 1) and rises(columns[_UNICORN_COUNTER])
    if found := _OPENBCI_CHANNELS.search(layout.preamble):
        others, why = (
            [*columns[:1], *columns[1 + int(found[1]) :]],
            tr("by the layout of {maker}", maker="OpenBCI"),
        )
    elif is_unicorn and not clock:
        others = columns[_UNICORN_EEG:_UNICORN_WIDTH]
        why = tr("by the layout of {maker}", maker="Unicorn")  # English: a name
    elif clock:
        clock.role = "time"
        if columns[-2:-1] == [clock] and _holds_markers(columns[-1]):
            columns[-1].role = "marker"
        if known := board_of([column.values for column in columns]):
            rate, others = known[0].sfreq, [columns[n] for n in known[1] if columns[n] is not clock]
            clock.unit = "s"
    for column in others:
        column.role, column.why = "other", why
    return rate


def _holds_markers(column: Column) -> bool:
    return column.is_text or len(np.unique(column.values)) < len(column.values) / 8


def rises(column: Column) -> bool:
    """Like a clock that may jitter, or a counter that may wrap."""
    if column.is_text or column.values.size < _FEWEST_TO_RISE:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(column.values[:100_000])
    return bool(np.mean(steps < 0) < 0.02 and np.mean(steps > 0) > 0.25)


def merge_marker_rows(columns: list[Column]) -> None:
    """Mind Monitor gives a marker a row of its own, which is no sample that was lost."""
    signals = [column for column in columns if column.role == "signal" and not column.is_text]
    markers = [column for column in columns if column.role == "marker" and column.is_text]
    if not signals or not markers or not (own := np.isnan(signals[0].values)).any():
        return
    own &= np.all([np.isnan(column.values) for column in signals], axis=0)
    # Only where no sample has a marker: a label that is held across lost samples is not one.
    markers = [c for c in markers if c.values[own].any() and not c.values[~own].any()]
    if not markers or own.all():
        return
    own &= np.any([column.values != 0 for column in markers], axis=0)
    rows = np.flatnonzero(own)
    before = np.maximum(np.cumsum(~own)[rows] - 1, 0)
    for column in columns:
        codes, column.values = column.values[rows], column.values[~own]
        for at, code in zip(before, codes, strict=True) if column in markers else ():
            free = np.flatnonzero(column.values[at : at + 100] == 0)
            column.values[at + (free[0] if free.size else 0)] = code
