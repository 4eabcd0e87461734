"""A4 pages filled from the top down, with matplotlib. Lengths are in points."""

import contextlib
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from miapp import __version__
from miapp.palette import CHINESE_FONTS
from miapp.storage.folder import private_file

MUTED = "#55636f"
_PAGE = (595.0, 842.0)
_MARGIN = 46.0
_WIDTH = _PAGE[0] - 2 * _MARGIN
_FOOTER = f"miapp {__version__} is research software, not a certified medical device."


class Sheet:
    """What does not fit in `most_pages` is left out, and the footer says so."""

    def __init__(self, most_pages: int) -> None:
        self.pages: list[Figure] = []
        self.is_cut_short = False
        self.running_head = ""  # atop the pages to come, so that a loose one says whose it is
        self._most_pages = most_pages
        self._y = 0.0

    def heading(self, words: str) -> None:
        if self._make_room(70):
            self._y -= 10
            self.text(words, size=11.5, bold=True)

    def text(self, words: str, size: float = 9, *, bold: bool = False, muted: bool = False) -> None:
        for line in _wrap(words, _WIDTH, size, bold):
            if self._make_room(1.45 * size):
                self._y -= 1.45 * size
                self.put(0, self._y, line, size, bold=bold, muted=muted)

    def table(
        self, headings: Sequence[str], rows: Sequence[Sequence[str]], shares: Sequence[float]
    ) -> None:
        widths = [_WIDTH * share / sum(shares) for share in shares]
        self._row(headings, widths)
        for cells in rows:
            self._row(cells, widths, headings)

    def _row(self, cells: Sequence[str], widths: list[float], headings: Sequence[str] = ()) -> None:
        """A row of headings, or one under `headings`, which a new page repeats."""
        wrapped = [_wrap(text, w - 8, 8.5)[:4] for text, w in zip(cells, widths, strict=True)]
        n_pages = len(self.pages)
        if not self._make_room(height := 11.5 * max(map(len, wrapped)) + 4):
            return
        if headings and len(self.pages) > n_pages:
            self._row(headings, widths)
        for place, lines in enumerate(wrapped):
            for count, line in enumerate(lines, start=1):
                self.put(sum(widths[:place]), self._y - 11.5 * count, line, 8.5, muted=not headings)
        self._y -= height
        ends = (_MARGIN / _PAGE[0], 1 - _MARGIN / _PAGE[0])
        rule = Line2D(ends, [self._y / _PAGE[1]] * 2, color="#d3dae1", linewidth=0.5)
        self.pages[-1].add_artist(rule)

    def axes(self, count: int, height: float, *, left: float = 40, above: float = 22) -> list[Axes]:
        """A row of plots, with room for titles above and axis labels below."""
        self._make_room(height + above + 34)
        self._y -= height + above + 34
        cell, size = _WIDTH / count, _PAGE * 2
        boxes = [
            (_MARGIN + n * cell + left, self._y + 34, cell - left - 12, height)
            for n in range(count)
        ]
        return [
            self.pages[-1].add_axes((x / size[0], y / size[1], w / size[0], h / size[1]))
            for x, y, w, h in boxes
        ]

    def put(
        self, x: float, y: float, line: str, size: float, *, bold: bool = False, muted: bool = False
    ) -> None:
        self.pages[-1].text(
            *((_MARGIN + x) / _PAGE[0], y / _PAGE[1]),
            s=line,
            size=size,
            weight="bold" if bold else "normal",
            color=MUTED if muted else "black",
        )

    def _make_room(self, height: float) -> bool:
        if self._y - height < _MARGIN and not self.is_cut_short:
            self.is_cut_short = len(self.pages) == self._most_pages
            if not self.is_cut_short:
                self.pages.append(Figure(figsize=(_PAGE[0] / 72, _PAGE[1] / 72)))
                self._y = _PAGE[1] - _MARGIN + 10
                self.put(0, 26, f"{_FOOTER}  Page {len(self.pages)}", 7, muted=True)
                self.put(0, _PAGE[1] - 28, self.running_head, 7, muted=True)
        return not self.is_cut_short


@contextlib.contextmanager
def writing_pdf(path: Path, most_pages: int) -> Iterator[Sheet]:
    style = {
        "font.family": ["DejaVu Sans", *_chinese_font()],
        "font.size": 8,
        "pdf.fonttype": 42,  # real text, which can be searched and copied
        "text.parse_math": False,  # a note with two dollar signs is not a formula
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "legend.frameon": False,
    }
    # It would tell the terminal each time that the Chinese font has no bold.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box, which is enough
        yield (sheet := Sheet(most_pages))
        if sheet.is_cut_short:
            sheet.put(0, 36, "The rest did not fit here; it is in miapp and in the CSV file.", 8)
        with private_file(path) as draft, PdfPages(draft) as pdf:
            for page in sheet.pages:
                pdf.savefig(page)


def _chinese_font() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [name for name in CHINESE_FONTS if name in installed][:1]


def _wrap(words: str, width: float, size: float, bold: bool = False) -> list[str]:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    lines = []
    for paragraph in words[:20_000].splitlines() or [""]:
        lines.append("")
        printable = "".join(c if c.isprintable() else " " for c in paragraph)
        # Chinese may break anywhere, and so must a word too long for a line.
        for piece in re.findall(r"[^\s\u2e80-\uffff]{1,24} *|. *", printable):
            longer = lines[-1] + piece
            if (
                lines[-1]
                and text_to_path.get_text_width_height_descent(longer, font, False)[0] > width
            ):
                lines.append(piece)
            else:
                lines[-1] = longer
    return lines
