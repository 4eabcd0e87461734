"""How a table is written: its separator, decimal mark and header, and what stands above it."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np

from miapp.eeg.units import microvolts_per
from miapp.errors import MiappError
from miapp.formats.reading.limits import MAX_CHANNELS
from miapp.formats.reading.options import Question
from miapp.formats.reading.text import COMMENT, as_number, is_number, open_text
from miapp.language import tr

Row = tuple[int, list[str]]  # a line's number and its cells

_SEPARATORS = ("\t", ";", "|", ", ", ",", " ")
_SAMPLE_LINES = 200
_TYPICAL_ROWS = 12
_LONGEST_CELL = 64
_MOST_IN_TRIAL = 65_536
_ENOUGH_VOTES = 100
_FEWEST_TIMES = 60


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    preamble: str  # titles and comments
    header: list[str]  # blank names if the table has none
    sample: list[Row]  # the first rows of data
    ends_in_markers: bool = False  # in a column without a title, which rows may leave off
    is_turned: bool = False  # its lines are the columns of the user's file

    @property
    def first_line(self) -> int:
        return self.sample[0][0]


def find_layout(path: Path, *, trial_rows: bool = False) -> Layout:
    """With `trial_rows` its columns are samples, of which there may be more than of channels."""
    widest = _MOST_IN_TRIAL if trial_rows else MAX_CHANNELS
    longest = _LONGEST_CELL * widest
    with open_text(path) as file:
        lines = list(islice(iter(lambda: file.readline(longest), ""), _SAMPLE_LINES))
    if any("\0" in line for line in lines[:5]):
        raise MiappError(
            tr("{file} is named like a table, but its content is something else.", file=path.name),
            tr("Check that it is the right file, or save it again as CSV."),
        )
    if any(len(line) == longest for line in lines):
        raise too_wide(path.name)
    # Emotiv's first line describes the recording and, in older files, names the columns.
    described = re.match(r"\W*title:(?:.*\blabels:([^,]*))?", lines[0] if lines else "")
    separator = _separator(lines)
    rows = _trimmed(lines, separator)[bool(described) :]
    typical = median([_count_numbers(cells) for _, cells in rows[-_TYPICAL_ROWS:]] or [0])
    if not typical:
        raise MiappError(
            tr("{file} has no rows of numbers.", file=path.name),
            tr("Save the EEG with a row for each sample and a column for each channel."),
        )
    start = next(n for n, (_, cells) in enumerate(rows) if _count_numbers(cells) > typical / 2)
    header, start = _header(rows, start)
    if start == len(rows):
        raise MiappError(
            tr("{file} has a header but no samples.", file=path.name), tr("Export it again.")
        )
    sample = rows[start:]
    header = header or (described[1].split() if described and described[1] else [])
    # OpenBCI's card has sensor values at the end of some rows only.
    widths = Counter(len(cells) for _, cells in sample)
    width = len(header) or max(
        n for n, count in widths.items() if count >= min(3, *widths.most_common(1)[0][1:])
    )
    if width > widest:
        raise too_wide(path.name)
    preamble = lines[: sample[0][0] - 1]
    header = header or _commented_header(preamble, separator, width)
    decimal = _decimal_mark(path.name, sample)
    return Layout(separator, decimal, "".join(preamble), header, sample)


def rows_of(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that hold something, without comments."""
    delimiter = "\t" if separator == ", " else separator
    for number, line in enumerate(lines, start=1):
        if not COMMENT.match(line):
            # Line by line, or one stray quote would swallow the rest of the file.
            text = _tidied(line.rstrip("\n"), separator)
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            if any(map(str.strip, cells)):
                yield number, cells


def _trimmed(lines: list[str], separator: str) -> list[Row]:
    rows = list(rows_of(lines, separator))
    for _, cells in rows:
        while not cells[-1].strip():
            cells.pop()
    return rows


def is_unit(text: str) -> bool:
    return bool(microvolts_per(text)) or text.lower() in ("s", "ms", "sec", "seconds")


def too_wide(name: str) -> Question:
    return Question(
        tr(
            "{file} has more columns than rows, or than the {max_channels} channels that miapp "
            "reads.",
            file=name,
            max_channels=MAX_CHANNELS,
        ),
        tr(
            "If it has a row for each channel, give --axes channels,samples; if one of up to "
            "{most_in_trial} values for each trial, --axes trials,samples. Otherwise save it with "
            "a row for each sample.",
            most_in_trial=_MOST_IN_TRIAL,
        ),
        "axes",
        ["channels,samples", "trials,samples"],
    )


def _tidied(line: str, separator: str) -> str:
    line = line.replace("\ufeff", "").replace("\x1a", "")
    if separator == " ":
        return " ".join(line.split())
    return line.replace(", ", "\t") if separator == ", " else line


def _count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) and cell.strip() != "-" for cell in cells)


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell.strip()) and not is_number(cell) for cell in cells)


def _separator(lines: list[str]) -> str:
    """The first of those that leave the fewest cells that are no numbers."""
    tail = [line for line in lines if re.search(r"\d", line)][-_TYPICAL_ROWS:]

    def badness(separator: str) -> tuple[int, int]:
        try:
            rows = [cells for _, cells in _trimmed(tail, separator)]
        except csv.Error:  # a cell of no end
            return 3, 0
        if not rows or median(map(len, rows)) < 2:
            return (2 if separator == "," else 3), 0
        # OpenBCI writes a comma and a space between values, even where decimals have commas.
        if separator == ", " and any("." in c and is_number(c) for row in rows for c in row):
            return 3, 0
        numbers, words = sum(map(_count_numbers, rows)), sum(map(_count_words, rows))
        return (0, round(words / len(rows))) if numbers >= words else (1, -numbers)

    return min(_SEPARATORS, key=badness)


def _header(rows: list[Row], start: int) -> tuple[list[str], int]:
    """The names of the columns, if there are any, and the first row of data."""
    first = [cell.strip() for cell in rows[start][1]]
    numbers = [cell for cell in first if is_number(cell)]
    counting = [[str(n + offset) for n in range(len(numbers))] for offset in (0, 1)]
    least = min(2, len(first))
    above = [n for n in range(start) if _count_words(rows[n][1]) >= least]
    if not above:
        is_header = (len(numbers) > 1 and numbers in counting) or _are_times(numbers)
        return (first, start + 1) if is_header else ([], start)
    at = above[-1]
    if at - 1 in above and _are_units(rows[at][1]):
        at -= 1
    names = [cell.strip() for cell in rows[at][1]]
    if at + 1 == len(rows) or not _are_units(rows[at + 1][1]):
        return names, at + 1
    units = [cell.strip(" ()[]") for cell in rows[at + 1][1]] + [""] * len(names)
    pairs = zip(names, units, strict=False)
    return [f"{name} ({unit})" if is_unit(unit) else name for name, unit in pairs], at + 2


def _are_times(cells: list[str]) -> bool:
    """Like the titles of a table with a row for each trial: many numbers that rise steadily."""
    steps = np.diff(np.array([as_number(cell) for cell in cells], float))
    return len(steps) > _FEWEST_TIMES and bool(0 < steps.min() > steps.max() / 2)


def _are_units(cells: list[str]) -> bool:
    texts = [cell.strip() for cell in cells if cell.strip()]
    if any(is_number(text) and text != "-" for text in texts):
        return False
    bracketed = all(text == "-" or text[0] in "([" for text in texts)
    return bracketed or sum(is_unit(text.strip("()[]")) for text in texts) >= len(texts) / 2


def _commented_header(preamble: list[str], separator: str, width: int) -> list[str]:
    last = [line.lstrip("#% ") for line in preamble if line.strip()][-1:]
    names = [cell.strip() for _, cells in _trimmed(last, separator) for cell in cells]
    return names if len(names) == width > 1 and "=" not in last[0] else [""] * width


def _decimal_mark(name: str, sample: list[Row]) -> str:
    votes: Counter[str] = Counter()
    doubtful = None
    for line, cells in sample:
        if votes.total() >= _ENOUGH_VOTES:
            break
        for cell in cells:
            marks = [mark for mark in ".," if as_number(cell, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and "," in cell:
                doubtful = cell.strip(), line
    if doubtful and not votes:
        text, line = doubtful
        raise MiappError(
            tr(
                "In {file}, the comma of '{text}' in line {line} may mark decimals or thousands.",
                file=name,
                text=text,
                line=line,
            ),
            tr("Save it with decimal points and without thousands separators."),
        )
    return "," if votes[","] > votes["."] else "."
