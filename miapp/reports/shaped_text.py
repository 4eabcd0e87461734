"""A paragraph in a script that ReportLab cannot set, such as Arabic, Hebrew, Hindi or Thai.

Chinese is set here too, for its rules of breaking lines and for a bold that its fonts lack.

HarfBuzz shapes the words. They are drawn as outlines, since a joined form has no code by which a
font could be asked for it, over unseen text that a reader can search and copy.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import uharfbuzz
from fontTools.pens.basePen import BasePen
from fontTools.unicodedata import script, script_name
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from miapp.language import listed, shown, tr
from miapp.reports import direction, fonts

_UNSEEN = direction.JOINERS + "\u200e\u200f\u061c"  # the last three set a direction
_NO_SCRIPT = ("Zyyy", "Zinh", "Zzzz")  # English
_UNSPACED = r"\u2e80-\ud7ff\uff00-\uffef"  # Chinese, Japanese and Korean, with their punctuation
_OPENING, _CLOSING = r"（《〈「『【“‘(\[", r"，。、；：！？）》〉」』】”’…%,.;:!?)\]"
_DATE = r"(?:\d+[年月日])+"
# A line may break between any two, so punctuation is kept with the letter that it belongs to.
_WORD = re.compile(
    rf" |[{_OPENING}]*(?:{_DATE}|[{_UNSPACED}]|[^ {_UNSPACED}]+(?<![{_OPENING}])|[^ ])[{_CLOSING}]*"
)
_STROKE = 0.03  # of the font's size, drawn round a letter to make it bold
_NEVER_LAST, _NEVER_FIRST = "เแโใไ\u0e31", "ะาำ"  # Thai vowels
_VIRAMA = 9  # the combining class of a sign that joins two consonants
_EM = 1000


@dataclass(frozen=True)
class _Piece:
    """Letters of one word, script and direction."""

    text: str
    level: int
    width: float
    font: str  # ReportLab's name for it, or the file of the glyphs
    glyphs: list[tuple[int, float, float]] | None = None  # each with its place, in 1/1000 em


def has_no_spaces(line: str) -> bool:
    return bool(re.search(f"[{_UNSPACED}]", line))


def unbroken(words: str) -> list[str]:
    """The parts between which a line may break."""
    return _WORD.findall(words.replace("\n", " "))


def needs_shaping(line: str, bold: bool) -> bool:
    """Whether it has any but left-to-right letters of the usual font."""
    usual = fonts.latin(bold).fontName
    return not all(
        fonts.is_simple(letter, bold) and fonts.name_for(letter, bold) == usual
        for letter in set(line)
        if letter.isprintable()
    )


def missing_font_in_words(line: str, bold: bool, *, in_plot: bool = False) -> str:
    """Nothing, if every letter can be printed. English, if its own letters could not be."""

    def lacking(words: str) -> set[str]:
        return {
            letter
            for letter in set(_printable(words)) - set(_UNSEEN)
            if not (fonts.is_usual_in_plots(letter) if in_plot else fonts.is_simple(letter, bold))
            and not fonts.having(letter, bold)
        }

    if not (scripts := {script(letter) for letter in lacking(line)}):
        return ""
    if names := listed(sorted(script_name(code) for code in scripts if code not in _NO_SCRIPT)):
        # Translators: the scripts' names are English, such as "Thai".
        words = tr(
            "[A font is missing for the {scripts} letters printed as boxes. Install one, restart "
            "miapp and save this again.]",
            scripts=names,
        )
    else:
        words = tr(
            "[A font is missing for the symbols printed as boxes. Install one, restart miapp and "
            "save this again.]"
        )
    return words if lacking(shown(words)) else shown(words)


class ShapedParagraph(Flowable):
    def __init__(self, line: str, style: ParagraphStyle, bold: bool) -> None:
        super().__init__()
        self._text, self._style, self._bold = _printable(line).strip(), style, bold
        self._base, self._levels = direction.levels(self._text)
        self._lines: list[list[_Piece]] = []
        self.width = 0.0

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        if self._text and width != self.width:  # the part on one page keeps its lines
            self.width, self._lines = width, self._break_lines(width)
        self.height = self._style.leading * len(self._lines)
        return self.width, self.height

    def split(self, width: float, height: float) -> list[Flowable]:
        # As it was wrapped: a table gives the width of the cell here, padding and all.
        n_lines = int(height // self._style.leading)
        if not 0 < n_lines < len(self._lines):
            return []
        return [self._part(self._lines[:n_lines]), self._part(self._lines[n_lines:])]

    def draw(self) -> None:
        self.canv.setFillColor(self._style.textColor)
        self.canv.setStrokeColor(self._style.textColor)
        self.canv.setLineWidth(_STROKE * self._style.fontSize)
        for number, line in enumerate(self._lines):
            x = self.width - _width(line) if self._base else 0
            y = self.height - self._style.fontSize - number * self._style.leading
            for place in direction.from_the_left([piece.level for piece in line]):
                self._draw_piece(line[place], x, y)
                x += line[place].width

    def _part(self, lines: list[list[_Piece]]) -> Flowable:
        part = ShapedParagraph("", self._style, self._bold)
        part.width, part._base, part._lines = self.width, self._base, lines
        return part

    def _break_lines(self, width: float) -> list[list[_Piece]]:
        lines: list[list[_Piece]] = [[]]
        for word in _WORD.finditer(self._text):
            start, end = word.span()
            pieces = self._pieces(start, end)
            if word[0] != " " and _width(lines[-1]) + _width(pieces) > width:
                # Thai has no spaces, and only a dictionary could find its words.
                while _width(pieces) > width and (cut := self._cut(start, end, width)):
                    lines.append(self._pieces(start, cut))
                    start, pieces = cut, self._pieces(cut, end)
                lines.append([])
            lines[-1] += pieces
        for line in lines:
            while line and line[-1].text == " ":
                line.pop()
        return [line for line in lines if line]

    def _cut(self, start: int, end: int, width: float) -> int | None:
        """The last place to break a word that is too long for any line."""
        found = None
        for place in range(start + 1, end):
            before, letter = self._text[place - 1], self._text[place]
            is_bound = before in _NEVER_LAST or unicodedata.combining(before) == _VIRAMA
            if not (is_bound or _clings(letter) or letter in _NEVER_FIRST):
                if _width(self._pieces(start, place)) > width:
                    return found or place
                found = place
        return found

    def _pieces(self, start: int, end: int) -> list[_Piece]:
        kinds: list[tuple[int, str, str | None]] = []
        for letter, level in zip(self._text[start:end], self._levels[start:end], strict=True):
            if kinds and _clings(letter) and kinds[-1][0] == level and kinds[-1][2] is None:
                kinds.append(kinds[-1])
            elif fonts.is_simple(letter, self._bold) and (level % 2 == 0 or letter == " "):
                kinds.append((level, "", fonts.name_for(letter, self._bold)))
            else:
                kinds.append((level, script(letter), None))
        pieces = []
        for (level, _, font), same in groupby(kinds):
            text = self._text[start : (start := start + len([*same]))]
            if font is None:
                pieces.append(self._shape(text, level))
            else:
                width = stringWidth(text, font, self._style.fontSize)
                pieces.append(_Piece(text, level, width, font))
        return pieces

    def _shape(self, text: str, level: int) -> _Piece:
        file = fonts.best_for(set(text) - set(_UNSEEN), self._bold)
        buffer = uharfbuzz.Buffer()
        buffer.add_str(text)
        buffer.guess_segment_properties()
        buffer.direction = "rtl" if level % 2 else "ltr"
        uharfbuzz.shape(_font(file), buffer)
        glyphs, x = [], 0.0
        for glyph, place in zip(buffer.glyph_infos, buffer.glyph_positions or [], strict=True):
            glyphs.append((glyph.codepoint, x + place.x_offset, place.y_offset))
            x += place.x_advance
        return _Piece(text, level, x * self._style.fontSize / _EM, file, glyphs)

    def _draw_piece(self, piece: _Piece, x: float, y: float) -> None:
        canvas, size = self.canv, self._style.fontSize
        if piece.glyphs is None:
            lacks_bold = self._bold and piece.font != fonts.latin(bold=True).fontName
            canvas.saveState()
            canvas.setFont(piece.font, size)
            canvas.drawString(x, y, piece.text, mode=2 if lacks_bold else 0)
            canvas.restoreState()
            return
        for glyph, right, up in piece.glyphs:
            name = _form(canvas, piece.font, glyph)
            canvas.saveState()
            canvas.transform(size / _EM, 0, 0, size / _EM, x, y)
            canvas.translate(right, up)
            canvas.doForm(name)
            canvas.restoreState()
        self._draw_unseen_text(piece, x, y)

    def _draw_unseen_text(self, piece: _Piece, x: float, y: float) -> None:
        canvas, font, size = self.canv, fonts.latin(self._bold), self._style.fontSize
        is_known = all(ord(letter) in font.face.charToGlyph for letter in piece.text)
        # A PDF has its letters from left to right; its viewer turns them back.
        letters = (piece.text[::-1] if piece.level % 2 else piece.text) if is_known else "x"
        canvas.saveState()
        text = canvas.beginText(x, y)
        text.setFont(font.fontName, size)
        text.setTextRenderMode(3)
        text.setHorizScale(100 * piece.width / (font.stringWidth(letters, size) or 1) or 1)
        text.textOut(letters)
        if not is_known:
            canvas.addLiteral(
                f"/Span <</ActualText <feff{piece.text.encode('utf-16-be').hex()}>>> BDC"
            )
        canvas.drawText(text)
        if not is_known:
            canvas.addLiteral("EMC")
        canvas.restoreState()


class _Outline(BasePen):
    def __init__(self, path: Any) -> None:
        super().__init__()
        self._path = path

    def _moveTo(self, point: tuple[float, float]) -> None:
        self._path.moveTo(*point)

    def _lineTo(self, point: tuple[float, float]) -> None:
        self._path.lineTo(*point)

    def _curveToOne(self, *points: tuple[float, float]) -> None:
        self._path.curveTo(*(value for point in points for value in point))

    def _closePath(self) -> None:
        self._path.close()


def _form(canvas: Any, file: str, glyph: int) -> str:
    """Each glyph is stored once in the PDF, under the name that this returns."""
    name = f"glyph{id(_font(file))}_{glyph}"
    if not canvas.hasForm(name):
        canvas.beginForm(name, -3 * _EM, -3 * _EM, 9 * _EM, 3 * _EM)
        _font(file).draw_glyph_with_pen(glyph, _Outline(path := canvas.beginPath()))
        if path.getCode():
            canvas.drawPath(path, stroke=0, fill=1, fillMode=1)
        canvas.endForm()
    return name


@cache
def _font(file: str) -> Any:
    font = uharfbuzz.Font(uharfbuzz.Face(uharfbuzz.Blob(Path(file).read_bytes())))
    font.scale = (_EM, _EM)
    return font


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() or letter in _UNSEEN else " " for letter in line)


def _clings(letter: str) -> bool:
    """To the letter before it."""
    return unicodedata.category(letter) in ("Mn", "Mc", "Me", "Lm", "Cf")


def _width(pieces: list[_Piece]) -> float:
    return sum(piece.width for piece in pieces)
