"""A table's columns: what each is for, and its values."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice, zip_longest
from pathlib import Path
from statistics import median_low
from typing import Literal

import numpy as np

from miapp.eeg.channels import position, standard_name
from miapp.errors import MiappError
from miapp.formats.readers.table.layout import Layout, Row, is_unit, rows_of
from miapp.formats.reading.limits import check_values
from miapp.formats.reading.text import LEGACY_ENCODING, as_number, is_missing, is_number, open_text

Role = Literal["signal", "time", "marker", "trial", "rate", "other"]

_ROLES: dict[Role, str] = {
    "rate": r"sampl\w* ?(rate|freq\w*)|sfreq|srate|fs",
    "time": r"(\w+ )?time ?(stamps?|s|ms|secs?|seconds)?( ?:.*)?|t|s|ms|secs?|seconds|datetime",
    "marker": r"(markers?|labels?|class(es)?|events?|trig(gers?)?|stim(ulus|ulation)?|cues?|sti"
    r"|conditions?|targets?|annotations?|task|y)( ?(channel|code|id|name|type|value|label|\d+))?",
    "trial": r"trial( ?(number|no|id|index))?",
    "other": r"(samples?|index|idx|id|n|no|row|pack\w+|epoch|run|session|subject|patient|date"
    r"|unnamed|not used|other|digital|analog|event|time ?stamp|dt|cnt|bat|valid|gyr)\b.*"
    r"|sample ?(index|number)",
}
_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*([^)\]]*?)\s*[)\]]|[_ /]([uµμmn]V|ms))", re.IGNORECASE)
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_BLOCK_CELLS = 200_000


@dataclass(eq=False)
class Column:
    number: int
    label: str
    unit: str
    role: Role
    is_text: bool
    values: np.ndarray = field(default_factory=lambda: np.empty(0))  # numbers, or strings

    @property
    def title(self) -> str:
        return self.label or f"column {self.number}"

    @property
    def is_electrode(self) -> bool:
        return position(standard_name(self.label)) is not None


def read_columns(path: Path, layout: Layout) -> tuple[list[Column], list[str]]:
    """Every column with its values, and warnings."""
    columns = [_column(index, name, layout) for index, name in enumerate(layout.header)]
    parts: list[list[np.ndarray]] = [[] for _ in columns]
    warnings, n_rows = [], 0
    with open_text(path) as file:
        rows = (row for row in rows_of(file, layout.separator) if row[0] >= layout.first_line)
        size = _BLOCK_CELLS // len(columns)
        following = list(islice(rows, size))
        # Some programs leave off the blank cells at the end of every row.
        least = min(len(columns), median_low(len(cells) for _, cells in following))
        while block := following:
            following = list(islice(rows, size))
            if not following and len(block[-1][1]) < least:
                warnings.append(f"The last row, line {block.pop()[0]}, is cut short and left out.")
            _check_widths(path.name, block, least, len(columns))
            check_values(path.name, (n_rows := n_rows + len(block)) * len(columns))
            cells = zip_longest(*(row[: len(columns)] for _, row in block), fillvalue="")
            for column, part, texts in zip_longest(columns, parts, cells):
                texts = texts or ("",) * len(block)
                part.append(_values(path.name, column, texts, block, layout.decimal))
        encoding = file.encoding
    for column, part in zip(columns, parts, strict=True):
        column.values = np.concatenate(part)
    words = [c.label for c in columns] + [
        w for c in columns if c.role == "marker" for w in c.values
    ]
    if encoding == LEGACY_ENCODING and not "".join(words).isascii():
        warnings.append("The file is not in Unicode; its names are read as Western European.")
    return columns, warnings


def _column(index: int, name: str, layout: Layout) -> Column:
    label, unit = " ".join(name.split()), ""
    if found := _UNIT.fullmatch(label):
        within = found[2] or found[3] or ""
        if is_unit(within):
            label, unit = found[1], within
    key = re.sub(r"[\s_.-]+", " ", label.lower()).strip()
    role: Role = next((r for r, names in _ROLES.items() if re.fullmatch(names, key)), "signal")
    cells = [row[index] for _, row in layout.sample if index < len(row) and row[index].strip()]
    wordy = sum(not is_number(cell) for cell in cells) > len(cells) / 2
    column = Column(index + 1, label, unit, role, wordy or not cells)
    if role == "time" and wordy and _seconds(cells[0]) is None:
        column.role = "other"
    elif role == "time" or column.is_electrode or (role == "signal" and not cells and label):
        column.is_text = False
    elif role == "marker" or key.startswith("event "):
        column.is_text = True
    return column


def _check_widths(name: str, block: list[Row], least: int, width: int) -> None:
    for line, cells in block:
        if len(cells) < least or (len(cells) > width and any(map(str.strip, cells[width:]))):
            raise MiappError(
                f"Line {line} of {name} has {len(cells)} value(s) for {width} columns.",
                "Correct or delete that line. The separator must differ from the decimal mark.",
            )


def _values(
    name: str, column: Column, texts: tuple[str, ...], block: list[Row], decimal: str
) -> np.ndarray:
    if column.is_text:
        return np.array(["" if is_missing(text) else text.strip() for text in texts], object)
    joined = "\n".join(texts)
    if "_" not in joined and (decimal == "." or "." not in joined):
        try:
            return np.array(joined.replace(decimal, ".").split("\n"), float).reshape(len(texts))
        except ValueError:
            pass  # blanks, words or rarer spellings, which are read one by one
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        value = as_number(text, decimal)
        if value is None and column.role == "time":
            value = _seconds(text)
        if value is None:
            raise MiappError(
                f"Line {block[row][0]} of {name} has '{text.strip()[:40]}' in {column.title}, "
                f"which is not a number with a decimal {'point' if decimal == '.' else 'comma'}.",
                "Correct or delete that line.",
            )
        values[row] = value
    return values


def _seconds(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text.strip()):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    try:
        return datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OSError, OverflowError):
        return None
