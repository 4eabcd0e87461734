"""What the programs of amplifiers' makers leave unsaid in their tables."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from miapp.formats.readers.table.columns import Column
from miapp.formats.readers.table.layout import Layout
from miapp.formats.reading.text import open_text

_OPENBCI_CHANNELS = re.compile(r"OpenBCI.*Number of channels = (\d+)", re.DOTALL | re.IGNORECASE)
_UNICORN_WIDTH, _UNICORN_COUNTER, _UNICORN_EEG = 17, 15, 8
_ENOBIO_SIZES, _ACCELEROMETER = (8, 20, 32), 3
_FEWEST_TO_RISE = 10
_UNIX_SECONDS = (1e9, 4e9)
# BrainFlow's rows end in the time and the marker. By their width, from its descriptions of boards:
# the first column of EEG, how many there are, and the usual rate. Other widths are shared by
# unlike boards, and are told by their content.
_BRAINFLOW_BOARDS = {
    7: (1, 4, 256.0),  # Muse 2016
    8: (1, 4, 256.0),  # Muse 2 and S
    15: (1, 4, 200.0),  # Ganglion
    19: (0, 8, 250.0),  # Unicorn
    24: (1, 8, 250.0),  # Cyton
    32: (1, 16, 125.0),  # Cyton with Daisy
    35: (1, 32, 512.0),  # FreeEEG32
}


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
    header += [f"Aux {n}" for n in range(1, n_signals - n_eeg + 1)]
    rate = "".join(re.findall(r"EEG (sampling rate:\s*[\d.]+)", info)[:1])
    return replace(layout, header=[*header, "Trigger", "Time (ms)"], preamble=rate)


def apply_makers_layout(layout: Layout, columns: list[Column]) -> float:
    """For tables without titles: BrainFlow's, OpenBCI's older ones, and Unicorn's by default.

    Returns the board's usual rate, or 0.
    """
    if not all(title.isdecimal() for title in layout.header if title):
        return 0.0
    if any(layout.header):  # as pandas numbers them, perhaps after its index
        columns = [column for column in columns if column.label]
    rate = 0.0
    if found := _OPENBCI_CHANNELS.search(layout.preamble):
        maker, eeg = "OpenBCI", columns[1 : 1 + int(found[1])]
    elif len(columns) > 3 and _is_unix_time(columns[-2]) and _holds_markers(columns[-1]):
        *columns, clock, markers = columns
        clock.role, markers.role = "time", "marker"
        first, count, rate = _BRAINFLOW_BOARDS.get(len(columns) + 2, (0, len(columns), 0.0))
        maker, eeg = "BrainFlow", columns[first : first + count]
    elif len(columns) in (_UNICORN_WIDTH, _UNICORN_WIDTH + 1) and rises(columns[_UNICORN_COUNTER]):
        maker, eeg = "Unicorn", columns[:_UNICORN_EEG] + columns[_UNICORN_WIDTH:]  # and a trigger
    else:
        maker, eeg = "", columns
        for clock in list(filter(_is_unix_time, columns))[:1]:
            clock.role = "time"
    for column in columns:
        if column not in eeg:
            column.role, column.why = "other", f"by the layout of {maker}"
    return rate


def _is_unix_time(column: Column) -> bool:
    if column.is_text or not _UNIX_SECONDS[0] < column.values[0] < column.values[-1]:
        return False
    return bool(np.all((column.values > _UNIX_SECONDS[0]) & (column.values < _UNIX_SECONDS[1])))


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
