import io
import re
import subprocess
from functools import cache

import bidi
import numpy as np
import pytest
from PIL import Image
from reportlab.lib.styles import ParagraphStyle

from miapp.reports import direction, fonts
from miapp.reports.shaped_text import ShapedParagraph, _font, unbroken
from miapp.reports.sheet import writing_pdf


def pages_of(path):
    return subprocess.check_output(["pdftotext", "-raw", path, "-"], text=True).split("\f")[:-1]


@pytest.mark.parametrize("word", ["w{} ", "w{}很长。", "w{}\n"])
def test_long_text_and_a_cell_taller_than_a_page_lose_nothing(tmp_path, word):
    words = "".join(word.format(f"{n}x") for n in range(900))
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.running_head = "Visit 1 · 王"
        sheet.text(words)
        sheet.table(("Run", "Remark"), [("1", words), ("2", "last row")], (3, 1))
    pages = pages_of(tmp_path / "a.pdf")
    assert all("Visit 1 · 王" in page for page in pages[1:]) and "last row" in pages[-1]
    assert "Remark" in pages[-1] and f"Page {len(pages)}" in pages[-1]
    body = re.sub(r"miapp .* Page \d+|Visit 1 · 王|Run Remark|\s", "", "\n".join(pages))
    assert re.findall(r"w(\d+)x", body) == [str(n) for n in range(900)] * 2


def test_text_is_never_markup(tmp_path):
    words = '<b>Zoë</b> &amp; <img src="absent.png"/> $x$ <font Жук'
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.heading(words)
        sheet.table(("A",), [(words + "\0",)], (1,))
    assert pages_of(tmp_path / "a.pdf")[0].count(words) == 2


@pytest.mark.parametrize(("installed", "font"), [(True, r"MicroHei.* yes +yes"), (False, "STSong")])
def test_chinese_is_embedded_or_else_left_to_the_viewer(tmp_path, monkeypatch, installed, font):
    if not installed:
        monkeypatch.setattr(fonts, "installed_chinese", dict)
    monkeypatch.setattr(fonts, "_chinese", cache(fonts._chinese.__wrapped__))
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.text("很长的笔记")
    assert re.search(font, subprocess.check_output(["pdffonts", tmp_path / "a.pdf"], text=True))


def test_chinese_punctuation_stays_with_its_letter_and_latin_words_stay_whole():
    parts = [
        "患",
        "2026年3月2日",
        "手",
        "（C3）",
        "动",
        "了，",
        "“很",
        "好”。",
        "12.5%",
        " ",
        "(ok)",
    ]
    assert unbroken("".join(parts)) == parts


def test_chinese_has_a_bold(tmp_path):
    def ink(bold):
        with writing_pdf(tmp_path / "a.pdf") as sheet:
            sheet.text("很长的笔记" * 8, 12, bold=bold)
        top = ["-gray", "-r", "100", "-H", "120", tmp_path / "a.pdf"]
        return sum(255 - value for value in subprocess.check_output(["pdftoppm", *top])[20:])

    assert ink(bold=True) > 1.2 * ink(bold=False)


def test_a_column_widens_for_a_long_word(tmp_path):
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.table(("Fehlaktivierungen", "B"), [("1", "2")], (1, 30))
    assert "Fehlaktivierungen" in pages_of(tmp_path / "a.pdf")[0]


ARABIC, HEBREW = "ألم خفيف في الكتف", "כאב קל בכתף"
HINDI, THAI = "बाएँ कंधे में दर्द", "ปวดไหล่ซ้าย"


def glyphs_from_the_left(line):
    style = ParagraphStyle("text", fontName=fonts.latin().fontName)
    (paragraph := ShapedParagraph(line, style, False)).wrap(500, 500)
    (pieces,) = paragraph._lines
    seen = [pieces[n] for n in direction.from_the_left([piece.level for piece in pieces])]
    return [_font(p.font).glyph_to_string(g) for p in seen for g, _, _ in p.glyphs or []]


def test_letters_are_joined_turned_and_reordered():
    assert glyphs_from_the_left("אב גד") == ["uni05D3", "uni05D2", "uni05D1", "uni05D0"]
    # Meem alone, lam and alef as one, and seen as it begins a word.
    assert glyphs_from_the_left("سلام") == ["uni0645", "uniFEFC", "uniFEB3"]
    assert glyphs_from_the_left("ب\u200cب")[::2] == ["uni0628", "uni0628"]
    # The vowel i is typed after its consonant, and written before it.
    assert glyphs_from_the_left("कि")[1:] == glyphs_from_the_left("क")


@pytest.mark.parametrize(
    "line",
    [
        f"{HEBREW} ARAT (23), {HEBREW}",
        f"Run 2: {ARABIC} (ARAT 23/57) 20%.",
        "Patient: אב (1) · left",
    ],
)
def test_mixed_directions_agree_with_another_implementation(line):
    base, levels = direction.levels(line)
    assert base == (not line.startswith("Patient"))
    seen = "".join(line[place] for place in direction.from_the_left(levels))
    assert seen == bidi.get_display(line, base_dir="LR"[base])


def test_a_name_leaves_the_fields_beside_it_in_their_order():
    line = f"{ARABIC} · 2026-01-02 · 3"
    seen = "".join(line[place] for place in direction.from_the_left(direction.levels(line)[1]))
    assert seen == f"{ARABIC[::-1]} · 2026-01-02 · 3"


def test_other_scripts_are_seen_and_found_and_flow_over_pages(tmp_path):
    with writing_pdf(path := tmp_path / "a.pdf") as sheet:
        for note in (ARABIC, HEBREW, HINDI, THAI):
            sheet.text(note, 20)
        sheet.table(("A", "B"), [("1", " ".join(f"אבגדה {n}" for n in range(200)))], (8, 1))
    pages = subprocess.check_output(["pdftotext", path, "-"], text=True)
    assert all(word in pages for word in f"{ARABIC} {HEBREW} {HINDI} {THAI}".split()), pages[:200]
    assert "missing" not in pages
    assert pages.count("אבגדה") == 200 and pages.count("\f") > 2
    picture = subprocess.check_output(["pdftoppm", "-l", "1", "-r", "72", "-gray", path])
    ink = np.asarray(Image.open(io.BytesIO(picture))) < 128
    halves = [
        (ink[y : y + 20, :297].any(), ink[y : y + 20, 297:].any()) for y in range(44, 150, 28)
    ]
    assert halves == [(False, True)] * 2 + [(True, False)] * 2


def test_the_page_says_which_font_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda bold: {})
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.text(f"{HINDI}\n{THAI} {HEBREW}\u2067\u202b")
    assert "font is missing for the Devanagari, Thai letters" in pages_of(tmp_path / "a.pdf")[0]
