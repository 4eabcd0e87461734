import re
import subprocess

import pytest

from miapp.reports import fonts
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
    monkeypatch.setattr(fonts, "_chinese", fonts._chinese.__wrapped__)
    with writing_pdf(tmp_path / "a.pdf") as sheet:
        sheet.text("很长的笔记")
    assert re.search(font, subprocess.check_output(["pdffonts", tmp_path / "a.pdf"], text=True))
