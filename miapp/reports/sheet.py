"""A report's text, tables and plots, which ReportLab flows over A4 pages. Lengths are in points."""

import contextlib
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    PageBreak,
    PageTemplate,
    Paragraph,
    Spacer,
    Table,
)

from miapp import __version__
from miapp.language import sentences, shown, tr
from miapp.language.speaking import current
from miapp.reports import fonts
from miapp.reports.plots import Plots
from miapp.reports.shaped_text import (
    ShapedParagraph,
    missing_font_in_words,
    needs_shaping,
    unbroken,
)
from miapp.storage.folder import private_file

MUTED = "#55636f"
_MARGIN = 46.0
_WIDTH = A4[0] - 2 * _MARGIN
_TABLE_SIZES, _CELL_PADDING = (8.5, 8.0, 7.5, 7.0, 6.5), 6
_NO_BREAK = "\xa0"  # as between a number and its percent sign
_PLOT_DPI = 250
_LONGEST_PARAGRAPH = 4000  # ReportLab lays the rest of a paragraph out anew for every page
_TABLE_STYLE = (
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("LEFTPADDING", (0, 0), (-1, -1), 0),
    ("TOPPADDING", (0, 0), (-1, -1), 2),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 2),
    ("LINEBELOW", (0, 0), (-1, -1), 0.5, "#d3dae1"),
)


class Sheet:
    """Takes plain text, never markup, and as much of it as there is. It translates."""

    def __init__(self) -> None:
        self.running_head = ""  # atop the later pages, so that a loose one says whose it is
        self._story: list[Flowable] = []

    def heading(self, words: str) -> None:
        self._story += [CondPageBreak(70), Spacer(0, 10)]
        self.text(words, size=11.5, bold=True)

    def new_page(self) -> None:
        self._story.append(PageBreak())

    def text(self, words: str, size: float = 9, *, bold: bool = False, muted: bool = False) -> None:
        self._story += _paragraphs(words, size, bold=bold, muted=muted)

    def table(
        self, headings: Sequence[str], rows: Sequence[Sequence[str]], shares: Sequence[float]
    ) -> None:
        size, widths = _columns([headings, *rows], shares)
        cells = [[_paragraphs(text, size, muted=True) for text in headings]]
        cells += [[_paragraphs(text, size) for text in row] for row in rows]
        self._story.append(
            Table(cells, widths, style=_TABLE_STYLE, repeatRows=1, splitInRow=1, spaceAfter=3)
        )

    def axes(self, count: int, height: float, *, left: float = 40, above: float = 22) -> list[Axes]:
        """A row of plots, with room for titles above and axis labels below."""
        whole, cell = height + above + 34, _WIDTH / count
        figure = Figure(figsize=(_WIDTH / 72, whole / 72), dpi=_PLOT_DPI)
        self._story.append(Plots(figure))
        size = ((cell - left - 12) / _WIDTH, height / whole)
        return [
            figure.add_axes(((n * cell + left) / _WIDTH, 34 / whole, *size)) for n in range(count)
        ]

    def save(self, path: Path) -> None:
        frame = Frame(_MARGIN, _MARGIN, _WIDTH, A4[1] - 2 * _MARGIN + 6, 0, 0, 0, 0)
        BaseDocTemplate(
            str(path),
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPage=self._draw_margins)],
            initialFontName=fonts.latin().fontName,
            title=shown(self.running_head),
            lang=current().replace("_", "-"),
            author="",
            subject="",
            creator=f"miapp {__version__}",  # English
        ).build(self._story)

    def _draw_margins(self, canvas: Any, document: BaseDocTemplate) -> None:
        footer: str = sentences(
            tr(
                "miapp {version} is research software, not a certified medical device.",
                version=__version__,
            ),
            tr("Page {number:d}", number=document.page),
        )
        lines: dict[float, str] = {24: footer}
        if document.page > 1:
            lines[A4[1] - 32] = self.running_head
        for y, words in lines.items():
            line = _paragraphs(words, 7, muted=True)[0]
            line.wrapOn(canvas, _WIDTH, _MARGIN)
            line.drawOn(canvas, _MARGIN, y)


def _columns(rows: list[Sequence[str]], shares: Sequence[float]) -> tuple[float, list[float]]:
    """The type's size and the widths: by `shares`, as far as that leaves every word whole."""
    longest = [max(map(_longest_word, column)) for column in zip(*rows, strict=True)]
    for size in _TABLE_SIZES:
        least = [min(size * word + _CELL_PADDING + 1, _WIDTH / 5) for word in longest]
        if sum(least) <= _WIDTH:
            break
    room = _WIDTH - sum(least)
    wanted = [_WIDTH * share / sum(shares) for share in shares]
    if room <= 0:
        return size, [_WIDTH * width / sum(least) for width in least]
    more = [max(wish - width, 0) for wish, width in zip(wanted, least, strict=True)]
    return size, [width + room * part / sum(more) for width, part in zip(least, more, strict=True)]


def _longest_word(words: str) -> float:
    """Its width at a size of one point."""
    return max((fonts.text_width(word, 1) for word in unbroken(shown(words))), default=0)


@contextlib.contextmanager
def writing_pdf(path: Path) -> Iterator[Sheet]:
    style = {
        "font.family": ["DejaVu Sans", *list(fonts.installed_chinese())[:1]],
        "font.size": 8,
        "text.parse_math": False,  # a name with two dollar signs is not a formula
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "legend.frameon": False,
    }
    rl_config.useA85 = False  # which makes pictures slow to write and a quarter larger
    # It would tell the terminal each time that the Chinese font has no bold.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page says so
        yield (sheet := Sheet())
        with private_file(path) as draft:
            sheet.save(draft)


def _paragraphs(
    words: str, size: float, *, bold: bool = False, muted: bool = False
) -> list[Flowable]:
    def paragraph(line: str) -> Flowable:
        style = ParagraphStyle(
            "text",
            fontName=fonts.latin(bold).fontName,
            fontSize=size,
            leading=1.4 * size,
            textColor=MUTED if muted else "black",
        )
        if needs_shaping(line, bold):
            return ShapedParagraph(line, style, bold)
        printable = "".join(c if c.isprintable() or c == _NO_BREAK else " " for c in line)
        return Paragraph(escape(printable), style) if line.strip() else Spacer(0, size)

    words = shown(words)
    lines = words.splitlines() or [""]
    if missing := missing_font_in_words(words, bold):
        lines.append(missing)
    piece = rf".{{1,{_LONGEST_PARAGRAPH}}}(?:$|(?<=[\s。]))|.{{{_LONGEST_PARAGRAPH}}}"
    return [paragraph(part) for line in lines for part in re.findall(piece, line) or [""]]
