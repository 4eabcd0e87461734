"""A table's values, a block of lines at a time.

pandas parses a regular block. Any other is read line by line, which takes rarer spellings and
names the line at fault.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from statistics import median_low
from typing import Any, TextIO

import numpy as np

from miapp.errors import MiappError
from miapp.formats.readers.table.columns import Column, clock_seconds, described_column
from miapp.formats.readers.table.layout import Layout, Row, rows_of, too_wide
from miapp.formats.reading.limits import check_values
from miapp.formats.reading.text import MISSING, as_number, encoding_notes, is_missing, open_text
from miapp.language import tr, tr_plural

_BLOCK_LETTERS = 1 << 22
_FEWEST_FOR_PANDAS = 100_000  # letters; fewer are read before it is imported
_PIECE_LINES, _HEAD_LINES = 2000, 200
_FEWEST_MARKERS, _MOST_CODES = 4, 32
_MISSING = sorted(
    {case(word) for word in MISSING for case in (str, str.upper)} | {"NaN", "None"}  # English
)
_CORRECT_COLUMN = tr("Correct that column, or leave out --axes.")


def read_columns(path: Path, layout: Layout) -> tuple[list[Column], list[str]]:
    """Every column with its values, and warnings."""
    try:
        return _read_columns(path, layout)
    except _LongRow as fault:
        # A recorder may add a column of markers once the first has come, as muse-lsl does.
        wider = replace(layout, header=[*layout.header, ""], ends_in_markers=True)
        with suppress(_LongRow):
            columns, warnings = _read_columns(path, wider)
            if _holds_markers(last := columns[-1]):
                return columns, [
                    tr(
                        "The markers are taken from {column}, which has no title.",
                        column=last.title,
                    ),
                    *warnings,
                ]
        raise MiappError(fault.cause, fault.remedy) from None


class _LongRow(MiappError):
    pass


def _holds_markers(column: Column) -> bool:
    """Unlike a stray separator or a column of samples, a few whole numbers or words recur."""
    numbers = filter(None, map(as_number, column.words[1:]))
    filled = int(np.count_nonzero(column.values))
    few = filled >= _FEWEST_MARKERS and len(column.words) - 1 <= min(_MOST_CODES, filled / 2)
    return few and all(number.is_integer() for number in numbers)


def _read_columns(path: Path, layout: Layout) -> tuple[list[Column], list[str]]:
    parser = _Parser(path.name, layout)
    with open_text(path) as file:
        for _ in islice(file, layout.first_line - 1):
            pass
        for text, is_last in _blocks(path.name, file):
            parser.add(text, is_last)
    columns = parser.finish()
    words = [c.label for c in columns] + [w for c in columns if c.role == "marker" for w in c.words]
    return columns, parser.warnings + encoding_notes(path, words)


def _blocks(name: str, file: TextIO) -> Iterator[tuple[str, bool]]:
    def block() -> str:
        text, rest = file.read(_BLOCK_LETTERS), file.readline(_BLOCK_LETTERS)
        if len(rest) == _BLOCK_LETTERS:
            raise too_wide(name)
        return text + rest

    following = block()
    while text := following:
        following = block()
        yield text, not following.strip()


class _Parser:
    def __init__(self, name: str, layout: Layout) -> None:
        self.warnings: list[str] = []
        self._name, self._layout, self._line, self._n_rows = name, layout, layout.first_line, 0
        self._columns = [described_column(n, text, layout) for n, text in enumerate(layout.header)]
        self._parts: list[list[np.ndarray]] = [[] for _ in self._columns]
        self._codes: list[dict[str, int]] = [{"": 0} for _ in self._columns]
        self._least = 0  # cells in a row; some programs leave off the blank ones at its end
        self._most = 0  # and some end each row with a separator
        numeric = not any(column.is_text or column.is_clock for column in self._columns)
        self._is_plain = numeric and layout.separator in ",;\t|"  # until a block is not

    def add(self, text: str, is_last: bool) -> None:
        if not self._least:
            rows = islice(rows_of(io.StringIO(text[:500_000]), self._layout.separator), _HEAD_LINES)
            widths = [len(cells) for _, cells in rows]
            needed = self._columns[:-1] if self._layout.ends_in_markers else self._columns
            self._least = min(len(needed), median_low(widths))
            self._most = max(len(self._columns), median_low(widths))
        if len(text) < _FEWEST_FOR_PANDAS:
            self._add_lines(text, is_last)
        elif not (self._add_plain(text) or self._add_regular(text)):
            # One odd line must not slow down the thousands around it.
            lines = io.StringIO(text).readlines()
            for start in range(0, len(lines), _PIECE_LINES):
                piece = "".join(lines[start : start + _PIECE_LINES])
                if len(lines) <= _PIECE_LINES or not self._add_regular(piece):
                    self._add_lines(piece, is_last and start + _PIECE_LINES >= len(lines))

    def finish(self) -> list[Column]:
        for column, part, codes in zip(self._columns, self._parts, self._codes, strict=True):
            column.values, column.words = np.concatenate(part), list(codes)
            if column.is_text and column.role != "marker" and "event " not in column.label.lower():
                numbers = [as_number(word, self._layout.decimal) for word in column.words]
                if None not in numbers and len(numbers) > 1:
                    column.values, column.is_text = np.array(numbers)[column.values], False
        return self._columns

    def _keep(self, values: Sequence[np.ndarray], n_lines: int) -> None:
        self._line, self._n_rows = self._line + n_lines, self._n_rows + len(values[0])
        check_values(self._name, self._n_rows * len(self._columns))
        for part, one in zip(self._parts, values, strict=True):
            part.append(one)

    def _coded(self, column: Column, texts: Sequence[str]) -> np.ndarray:
        codes = self._codes[column.number - 1]
        found = {
            text: codes.setdefault("" if is_missing(text) else text.strip(), len(codes))
            for text in dict.fromkeys(texts)
        }
        return np.array([found[text] for text in texts], np.int32)

    def _add_plain(self, text: str) -> bool:
        """Whether it is all numbers. pandas reads those faster, and no row can be short."""
        import pandas as pd

        layout = self._layout
        if self._is_plain:
            try:
                table = pd.read_csv(
                    io.BytesIO(text.encode()),
                    sep=layout.separator,
                    decimal=layout.decimal,
                    header=None,
                    dtype=float,
                    na_filter=False,
                    low_memory=False,
                )
                self._is_plain = table.shape[1] == len(self._columns) and "\0" not in text
            except (ValueError, TypeError, OverflowError):
                self._is_plain = False
        if self._is_plain:
            self._keep([cells.to_numpy() for _, cells in table.items()], text.count("\n"))
        return self._is_plain

    def _add_regular(self, text: str) -> bool:
        """Whether pandas could read it, with the result that reading it line by line would give."""
        import pandas as pd

        separator, columns = self._layout.separator, self._columns
        if "\0" in text or (columns[0].is_text and any(mark in text for mark in ("#", "%", "//"))):
            return False
        if separator == ", ":
            text, separator = text.replace(", ", "\t"), "\t"
        kinds: dict[int, Any] = dict.fromkeys(range(self._most), object)
        kinds |= {c.number - 1: float for c in columns if not (c.is_text or c.is_clock)}
        # A first row of full width makes pandas refuse any longer one.
        full = separator.join(["0"] * self._most)
        try:
            table = pd.read_csv(
                io.BytesIO(f"{full}\n{text}".encode()),
                sep=r"\s+" if separator == " " else separator,
                decimal=self._layout.decimal,
                header=None,
                dtype=kinds,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=_MISSING,
                low_memory=False,
            )[1:]
            clocks = {c.number: _clock_times(table[c.number - 1]) for c in columns if c.is_clock}
        except (ValueError, TypeError, OverflowError):
            return False
        n_lines = text.count("\n")
        if not self._is_whole(table, text, separator, n_lines + (not text.endswith("\n"))):
            return False
        values = []
        for column in columns:
            cells = table[column.number - 1]
            if column.is_text:
                codes, words = pd.factorize(cells.to_numpy())  # a missing one is -1
                values.append(self._coded(column, [*words, ""])[codes])
            else:
                values.append(clocks[column.number] if column.is_clock else cells.to_numpy())
        self._keep(values, n_lines)
        return True

    def _is_whole(self, table: Any, text: str, separator: str, n_lines: int) -> bool:
        """pandas fills up short rows and rows of blanks, and lets a stray quote join lines."""
        if ('"' in text and len(table) != n_lines) or table.shape[1] != self._most:
            return False
        if any(table[extra].notna().any() for extra in range(len(self._columns), self._most)):
            return False
        if table[0].isna().any() and table.isna().all(axis=1).any():
            return False
        if not table[self._least - 1].isna().any():
            return True
        if separator == " ":
            return all(len(line.split()) >= self._least for line in text.split("\n") if line)
        if text.count(separator) == len(table) * (self._most - 1):
            return True
        return all(line.count(separator) >= self._least - 1 for line in text.split("\n") if line)

    def _add_lines(self, text: str, is_last: bool) -> None:
        width = len(self._columns)
        numbered = rows_of(text.split("\n"), self._layout.separator)
        rows = [(self._line + number - 1, cells) for number, cells in numbered]
        if is_last and rows and len(rows[-1][1]) < self._least:
            self.warnings.append(
                tr("The last row, line {line}, is cut short and left out.", line=rows.pop()[0])
            )
        for line, cells in rows:
            if len(cells) < self._least or any(map(str.strip, cells[width:])):
                raise self._misfit(line, len(cells))
        by_column = zip_longest(*(cells[:width] for _, cells in rows), fillvalue="")
        values = [
            self._values(column, texts or ("",) * len(rows), rows)
            for column, texts in zip_longest(self._columns, by_column)
        ]
        self._keep(values, text.count("\n"))

    def _misfit(self, line: int, n_cells: int) -> MiappError:
        width = len(self._columns)
        kind = _LongRow if n_cells > width else MiappError
        if self._layout.is_turned:
            cause = tr(
                "Column {column} of {file} has more or fewer values than the others.",
                column=line,
                file=self._name,
            )
            return kind(cause, _CORRECT_COLUMN)
        return kind(
            tr_plural(
                "Line {line} of {file} has {count} value for {width} columns.",
                "Line {line} of {file} has {count} values for {width} columns.",
                n_cells,
                line=line,
                file=self._name,
                width=width,
            ),
            tr("Correct or delete that line. The separator must differ from the decimal mark."),
        )

    def _no_number(self, line: int, column: Column, text: str) -> MiappError:
        place = {"line": line, "file": self._name, "text": text.strip()[:40]}
        if self._layout.is_turned:
            row = column.label or tr("row {number}", number=column.number)
            cause = tr(
                "Column {line} of {file} has '{text}' in {row}, which is not a number.",
                row=row,
                **place,
            )
            return MiappError(cause, _CORRECT_COLUMN)
        if self._layout.decimal == ".":
            cause = tr(
                "Line {line} of {file} has '{text}' in {column}, which is not a number with a "
                "decimal point.",
                column=column.title,
                **place,
            )
        else:
            cause = tr(
                "Line {line} of {file} has '{text}' in {column}, which is not a number with a "
                "decimal comma.",
                column=column.title,
                **place,
            )
        return MiappError(cause, tr("Correct or delete that line."))

    def _values(self, column: Column, texts: tuple[str, ...], rows: list[Row]) -> np.ndarray:
        if column.is_text:
            return self._coded(column, texts)
        joined, decimal = "\n".join(texts), self._layout.decimal
        if "_" not in joined and (decimal == "." or "." not in joined):
            try:
                return np.array(joined.replace(decimal, ".").split("\n"), float).reshape(len(texts))
            except ValueError:
                pass  # blanks, words or rarer spellings, which are read one by one
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            value = as_number(text, decimal)
            if value is None and column.role == "time":
                value = clock_seconds(text)
            if value is None:
                raise self._no_number(rows[row][0], column, text)
            values[row] = value
        return values


def _clock_times(cells: Any) -> np.ndarray:
    import pandas as pd

    if "-" in str(cells.iloc[0]):
        elapsed = pd.to_datetime(cells, format="ISO8601", utc=True) - pd.Timestamp(0, tz="UTC")
        return elapsed.dt.total_seconds().to_numpy()
    if None in (seconds := [clock_seconds(cell) for cell in cells.astype(str)]):
        raise ValueError("not a time of day")
    return np.array(seconds)
