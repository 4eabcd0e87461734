"""The fonts of the printed reports: DejaVu Sans, and a Chinese one for what that lacks."""

import contextlib
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from matplotlib.font_manager import fontManager
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from miapp.palette import CHINESE_FONTS

# ReportLab embeds only TrueType outlines, which Noto's and PingFang lack; these have them.
_EMBEDDABLE = ("SimSun", "Arial Unicode MS", "Heiti TC")
_OF_THE_VIEWER = "STSong-Light"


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
            pdfmetrics.registerFont(TTFont("Chinese", file))
            return "Chinese"
    pdfmetrics.registerFont(UnicodeCIDFont(_OF_THE_VIEWER))
    return _OF_THE_VIEWER


def markup(line: str, bold: bool = False) -> str:
    """One line of anyone's text for a Paragraph, each stretch in a font that has its letters."""
    known = latin(bold).face.charToGlyph
    printable = "".join(letter if letter.isprintable() else " " for letter in line)
    stretches = [
        (is_known, escape("".join(letters)))
        for is_known, letters in groupby(printable, lambda letter: ord(letter) in known)
    ]
    return "".join(
        text if is_known else f'<font name="{_chinese()}">{text}</font>'
        for is_known, text in stretches
    )
