"""The cells of an Excel workbook as text. Formulas are not run: their stored values are read."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from miapp.formats.reading.limits import MAX_CHANNELS, check_limits, check_unpacked, check_values
from miapp.formats.reading.options import Question
from miapp.language import listed, tr

_MOST_SHEET_BYTES, _MOST_OTHER_BYTES = 2 * 10**9, 10**8  # only a sheet is read piece by piece
_MOST_ROWS = 2**20  # Excel's own limit
_LONG_SHEET = 100


def sheet_rows(path: Path, sheet: str) -> Iterator[list[str]]:
    """Of the sheet so named or, for a blank, of the only long one."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        sizes = [(one.file_size, "worksheets/" in one.filename) for one in archive.infolist()]
    check_unpacked(path, sum(size for size, _ in sizes), _MOST_SHEET_BYTES)
    check_unpacked(path, sum(size for size, is_sheet in sizes if not is_sheet), _MOST_OTHER_BYTES)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            for one in book.worksheets:
                one.reset_dimensions()  # some programs state them wrongly
            rows = _chosen(path.name, book.worksheets, sheet).iter_rows(values_only=True)
            n_cells = 0
            for row in islice(rows, _MOST_ROWS):
                if len(row) > MAX_CHANNELS:
                    check_limits(path.name, len(row), 1.0)
                check_values(path.name, n_cells := n_cells + len(row))
                yield ["" if cell is None else " ".join(str(cell).split()) for cell in row]


def _chosen(name: str, sheets: list[Any], wanted: str) -> Any:
    lengths = {
        one: sum(1 for _ in islice(one.iter_rows(values_only=True), _LONG_SHEET)) for one in sheets
    }
    fitting = [one for one in sheets if lengths[one] == max(lengths.values())]
    if wanted:
        fitting = [one for one in sheets if one.title.casefold() == wanted.casefold()]
    if len(fitting) == 1 or (fitting and lengths[fitting[0]] < _LONG_SHEET):
        return fitting[0]
    titles = [one.title for one in fitting or sheets]
    if fitting:
        cause = tr(
            "{file} has several sheets that may hold the samples; it has: {sheets}.",
            file=name,
            sheets=listed(titles),
        )
    else:
        cause = tr(
            "{file} has no sheet {wanted}; it has: {sheets}.",
            file=name,
            wanted=wanted,
            sheets=listed(titles),
        )
    remedy = tr("Name the one to use, as in --variables 'data={sheet}'.", sheet=titles[0])
    raise Question(cause, remedy, "variables", [f"data={title}" for title in titles])
