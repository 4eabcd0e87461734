"""The fonts of the printed reports: DejaVu Sans, and the computer's own for what that lacks."""

import contextlib
import unicodedata
from collections import Counter
from functools import cache
from pathlib import Path

import matplotlib
from fontTools.unicodedata import script
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.ft2font import FaceFlags, FT2Font, StyleFlags
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from miapp.palette import CHINESE_FONTS

# ReportLab embeds only TrueType outlines, which Noto's and PingFang lack; these have them.
_EMBEDDABLE = ("SimSun", "Arial Unicode MS", "Heiti TC")  # English
_OF_THE_VIEWER = "STSong-Light"
# These need no shaping.
_SIDE_BY_SIDE = ("Hani", "Hira", "Kana", "Hang", "Bopo", "Zyyy")  # English: codes of scripts


@cache
def latin(bold: bool = False) -> TTFont:
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    font = TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
    pdfmetrics.registerFont(font)
    return font


def installed_chinese() -> dict[str, str]:
    """Files by the font's name, the best first."""
    regular_last = sorted(fontManager.ttflist, key=lambda font: font.weight in (400, "normal"))
    files = {font.name: font.fname for font in regular_last}
    return {name: files[name] for name in (*CHINESE_FONTS, *_EMBEDDABLE) if name in files}


@cache
def _chinese() -> str:
    for file in installed_chinese().values():
        with contextlib.suppress(TTFError, OSError):
            pdfmetrics.registerFont(TTFont("Chinese", file))  # English
            return "Chinese"  # English
    pdfmetrics.registerFont(UnicodeCIDFont(_OF_THE_VIEWER))
    return _OF_THE_VIEWER


def is_simple(letter: str, bold: bool) -> bool:
    """Whether ReportLab can set it by itself."""
    if unicodedata.bidirectional(letter) in ("R", "AL") or not letter.isprintable():
        return False
    if ord(letter) in latin(bold).face.charToGlyph:
        return True
    if script(letter) not in _SIDE_BY_SIDE:
        return False
    if _chinese() == _OF_THE_VIEWER:
        return bool(letter.encode("gbk", "ignore"))
    return ord(letter) in pdfmetrics.getFont(_chinese()).face.charToGlyph


def name_for(letter: str, bold: bool) -> str:
    """Of a simple letter's font."""
    return latin(bold).fontName if ord(letter) in latin(bold).face.charToGlyph else _chinese()


def text_width(words: str, size: float) -> float:
    """In points; roughly, for a script that needs shaping."""
    face = latin().face
    return size * sum(face.charWidths.get(ord(letter), 1000) for letter in words) / 1000


def best_for(letters: set[str], bold: bool) -> str:
    """The file of the first font that has most of the letters."""
    own = str(latin(bold).face.filename)
    if all(ord(letter) in latin(bold).face.charToGlyph for letter in letters):
        return own
    counts = Counter(file for letter in letters for file in having(letter, bold))
    return max([own, *_installed(bold)], key=lambda file: counts[file])


def families_for(words: str) -> list[str]:
    """The fonts that Matplotlib needs besides the usual ones."""
    files = {file for letter in set(words) for file in _first_having(letter)}
    return [_family(file) for file in sorted(files)]


def _first_having(letter: str) -> list[str]:
    return [] if is_usual_in_plots(letter) else having(letter, False)[:1]


def is_usual_in_plots(letter: str) -> bool:
    """A plot is a picture, in which the viewer's Chinese font cannot stand in."""
    if ord(letter) in latin().face.charToGlyph or not letter.isprintable():
        return True
    return is_simple(letter, False) and _chinese() != _OF_THE_VIEWER


@cache
def _family(file: str) -> str:
    fontManager.addfont(file)
    return FT2Font(file).family_name


def having(letter: str, bold: bool) -> list[str]:
    """The files of the fonts that have it."""
    own = [str(latin(bold).face.filename)] if ord(letter) in latin(bold).face.charToGlyph else []
    return own + [file for file, codes in _installed(bold).items() if ord(letter) in codes]


@cache
def _installed(bold: bool) -> dict[str, frozenset[int]]:
    """Letters by file, the most fitting first. Matplotlib's own list misses a newly added font."""
    found = []
    for file in findSystemFonts():
        with contextlib.suppress(OSError, RuntimeError):
            font = FT2Font(file)
            has_outlines = font.scalable and FaceFlags.COLOR not in font.face_flags
            if has_outlines and "LastResort" not in font.family_name.replace(" ", ""):
                misfit = (
                    StyleFlags.ITALIC in font.style_flags,
                    (StyleFlags.BOLD in font.style_flags) != bold,
                    "Sans" not in font.family_name,  # English
                )
                codes = frozenset(font.get_charmap())
                found.append((misfit, file, codes))
    return {file: codes for _, file, codes in sorted(found)}
