"""CSV files that a spreadsheet shows as they were meant."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from miapp.storage.folder import private_file


def write_csv(rows: Sequence[Mapping[str, object]], path: Path) -> None:
    """One column for each key that any row has. The byte-order mark makes Excel read UTF-8."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    with private_file(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}"
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
