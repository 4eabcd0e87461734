"""A table's events, from its columns of markers."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

import numpy as np

from miapp.eeg.cues import SHORTEST_IMAGERY_S
from miapp.eeg.markers import class_named, marker_key
from miapp.eeg.recording import Event, Ground
from miapp.formats.readers.table.columns import Column
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.sources import merged_sources
from miapp.formats.reading.text import as_number
from miapp.formats.reading.triggers import names_zero
from miapp.language import tr

_OWN_DETECTIONS = re.compile(r"/muse/")  # blinks and the like, which the headband reports
_Stretch = tuple[int, int, str]


@dataclass
class Marks:
    events: list[Event]
    breaks: tuple[int, ...]
    grounds: dict[str, Ground] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def marks(
    columns: list[Column], sfreq: float, breaks: tuple[int, ...], decimal: str, options: ReadOptions
) -> Marks:
    named = {column.label.lower(): column for column in columns}
    if {"event id", "event date"} <= named.keys():  # English
        ground = Ground(named["event id"].label, tr("as OpenViBE writes them"))  # English
        return Marks(_openvibe_events(columns, named, sfreq), breaks, {"classes": ground})
    # Two trials of one class may follow each other with nothing between them.
    edges = {0, *breaks, len(columns[0].values)}
    for column in columns:
        is_epoch = column.label.lower() == "epoch"  # which may also count an amplifier's packets
        if column.role == "trial" or (
            is_epoch and len(changes(column.values)) < max(edges) / sfreq
        ):
            edges.update(changes(column.values).tolist())
    found, sources = Marks([], breaks), {}
    for column in columns:
        if column.role == "marker":
            stretches = _without_zero(
                column, _stretches(column, edges, decimal), edges, found, options
            )
            if len(edges) == 2:
                stretches = _parted(stretches, max(edges), sfreq, found, options)
            sources[column.title] = [
                Event(start / sfreq, name, (stop - start) / sfreq)
                for start, stop, name in stretches
            ]
    found.events, found.grounds["classes"] = merged_sources(sources, options)
    if options.cue_at is None:
        _cue_at_time_zero(found, columns, sfreq)
    return found


def changes(values: np.ndarray) -> np.ndarray:
    """The rows that differ from the one before."""
    known = np.nan_to_num(values)
    return np.flatnonzero(known[1:] != known[:-1]) + 1


def _stretches(column: Column, edges: set[int], decimal: str) -> list[_Stretch]:
    words, codes = column.words, column.values
    if not column.is_text:
        numbers, codes = np.unique(column.values, return_inverse=True)
        words, decimal = list(map(repr, numbers.tolist())), "."
    names = _spellings(words, np.bincount(codes, minlength=len(words)), decimal)
    if class_named(column.label) and set(names) <= {"", "0", "1"}:  # a column for each class
        names = [column.label if name == "1" else "" for name in names]
    same = np.unique(names, return_inverse=True)[1][codes]
    cuts = sorted(edges.union(changes(same).tolist()))
    return [(start, stop, names[codes[start]]) for start, stop in pairwise(cuts)]


def _spellings(words: list[str], counts: np.ndarray, decimal: str) -> list[str]:
    """`Left` amid `left` must not start a new trial, so each marker gets its usual spelling."""
    usual: dict[str, str] = {}
    names = [""] * len(words)
    for code in np.argsort(-counts, kind="stable"):
        if (number := as_number(words[code], decimal)) is not None:
            names[code] = "" if np.isnan(number) else marker_key(repr(number))
        elif not _OWN_DETECTIONS.match(words[code]):
            text = unicodedata.normalize("NFC", " ".join(words[code].split()))
            names[code] = usual.setdefault(marker_key(text).rstrip("."), text)
    return names


def _without_zero(
    column: Column, stretches: list[_Stretch], edges: set[int], found: Marks, options: ReadOptions
) -> list[_Stretch]:
    """0 is no marker, unless it is one class among others: between blanks, or trial by trial."""
    names = {name for *_, name in stretches}
    begun = stretches[1:] if not stretches[0][2] else stretches  # the column may begin late
    blank, zero = (sum(b - a for a, b, name in begun if name == one) for one in ("", "0"))
    in_trials = len(edges) > 2 and len(stretches) == len(edges) - 1 and len(names) > 1
    counts = in_trials or blank > zero / 10 or (names_zero(options) and len(names) > 1)
    if not counts and len(names - {""}) == 2 and 0 < zero < 0.8 * max(edges):
        found.warnings.append(
            tr(
                "0 in {column} is taken for no marker. If it is a class, name it, as in --events "
                "0=left,1=right.",
                column=column.title,
            )
        )
    return [one for one in stretches if one[2] and (counts or one[2] != "0")]


def _parted(
    stretches: list[_Stretch], n_rows: int, sfreq: float, found: Marks, options: ReadOptions
) -> list[_Stretch]:
    """Where trials of one length fill the table, a longer stretch is several of one class."""
    lengths = [stop - start for start, stop, _ in stretches]
    if len(lengths) < 2 or sum(lengths) != n_rows:
        return stretches
    if options.imagery:
        trial = round((options.imagery + (options.cue_at or 0)) * sfreq)
    else:
        shortest: dict[str, int] = {}
        for length, (*_, name) in zip(lengths, stretches, strict=True):
            shortest[name] = min(shortest.get(name, length), length)
        trial = min(lengths) if len({*shortest.values()}) == 1 and len(lengths) > 5 else 0
        trial = trial if trial >= SHORTEST_IMAGERY_S * sfreq else 0
    if trial < 1 or any(length % trial for length in lengths) or max(lengths) == trial:
        return stretches
    found.breaks = tuple(range(trial, n_rows, trial))
    why = tr("each label lasts a whole number of these, so the rows are trials laid end to end")
    found.grounds["length"] = Ground(tr("{seconds:g} s", seconds=trial / sfreq), why, guessed=True)
    return [(at, at + trial, name) for a, b, name in stretches for at in range(a, b, trial)]


def _cue_at_time_zero(found: Marks, columns: list[Column], sfreq: float) -> None:
    """In a table of epochs the time starts again with each, and is 0 at its cue."""
    times = next((column.values for column in columns if column.role == "time"), None)
    starts = [0, *found.breaks]
    if times is None or not found.breaks or not (times[starts] < 0).all():
        return
    cues = {
        start: start + int(np.argmin(np.abs(times[start:stop])))
        for start, stop in pairwise([*starts, len(times)])
    }
    for index, event in enumerate(found.events):
        start = round(event.onset_s * sfreq)
        if 0 < (late := (cues.get(start, start) - start) / sfreq) < event.duration_s:
            moved = replace(event, onset_s=cues[start] / sfreq, duration_s=event.duration_s - late)
            found.events[index] = moved
    value = tr("{seconds:g} s after the start of each trial", seconds=cues[0] / sfreq)
    found.grounds["cue"] = Ground(value, tr("where its time is 0"))


def _openvibe_events(columns: list[Column], named: dict[str, Column], sfreq: float) -> list[Event]:
    """A row may list several, with colons between them, each with a time of its own."""
    times = next((column.values for column in columns if column.role == "time"), None)
    cells = [
        named[key]
        for key in ("event id", "event date", "event duration")  # English
        if key in named
    ]
    events = []
    for row in np.flatnonzero(cells[0].values).tolist():
        lists = (one.words[one.values[row]].replace(",", ".").split(":") for one in cells)
        for code, date, *length in zip_longest(*lists, fillvalue=""):
            late = float(date) - times[row] if date and times is not None else 0.0
            duration = float("".join(length) or 0)
            events.append(Event(row / sfreq + float(late), marker_key(code), duration))
    return events
