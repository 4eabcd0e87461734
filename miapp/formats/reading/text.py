"""Text as people and spreadsheets save it: its encoding, and the spelling of its numbers."""

import codecs
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from miapp.language import tr

LEGACY_ENCODING = "cp1252"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-")
# A spreadsheet's errors, such as #DIV/0!, begin like a comment.
COMMENT = re.compile(r"""\s*["']?(%|//|#(?!N/[AV]|NV\b|[A-Z/0]+[!?]|#+[,;\t]))""")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?"),
}


def open_text(path: Path) -> TextIO:
    return path.open(encoding=_encoding(path), errors="replace")


def encoding_notes(path: Path, words: Iterable[str]) -> list[str]:
    """A warning if the spelling of `words` rests on a guess at the file's code page."""
    if "".join(words).isascii() or _encoding(path) != LEGACY_ENCODING:
        return []
    return [tr("{file} is not in Unicode; its names are read as Western European.", file=path.name)]


def column_key(title: str) -> str:
    """In lower case, and `Trial Type` as BIDS spells it."""
    return re.sub(r"^trial[ -]?type$", "trial_type", title.strip().lower())


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def as_number(cell: str, decimal: str = ".") -> float | None:
    """NaN for a missing value, None for anything but a number with that decimal mark."""
    text = cell.strip().replace("−", "-")
    if text.lower() in MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    elif decimal == "," and ("." in text or text.endswith(",")):
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """With either decimal mark. A word for a missing value counts, a blank does not."""
    if _PLAIN.fullmatch(cell):  # as nearly all are
        return True
    return bool(cell.strip()) and any(as_number(cell, mark) is not None for mark in ".,")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        piece = file.read(1 << 16)
        if marked := [name for mark, name in _MARKS.items() if piece.startswith(mark)]:
            return marked[0]
        if piece.count(0) > len(piece) / 4:
            return "utf-16-le" if piece[1::2].count(0) > piece[::2].count(0) else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while piece:
                decoder.decode(piece)
                piece = file.read(1 << 20)
        except UnicodeDecodeError:
            return LEGACY_ENCODING
    return "utf-8-sig"
