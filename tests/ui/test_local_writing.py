"""Numbers, dates and keys, where the therapist's language is not English."""

from datetime import date

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtTest import QTest

from miapp.language import shown
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import STANDARD
from miapp.ui import app
from miapp.ui.dialogs.patient import PatientDialog
from miapp.ui.language import in_language
from miapp.ui.plots.plot import Plot
from miapp.ui.score_table import DAY, SCALE, SCORE, ScoreTable
from miapp.ui.widgets import button, number, tick
from tests.language import made_up


@pytest.fixture(scope="module", autouse=True)
def languages():
    """The made-up one has a decimal comma. Under German's code, Qt translates its keys' names."""
    app.application()
    path = made_up.install()
    german = path.with_stem("de")
    german.write_bytes(path.read_bytes())
    yield
    german.unlink()
    path.unlink()
    made_up.load.cache_clear()


@pytest.mark.parametrize(("language", "mark"), [("en", "."), ("de", ",")])
@pytest.mark.parametrize(
    ("typed", "decimals", "value"), [("1,5", 1, 1.5), ("1.5", 1, 1.5), ("1,6", 0, 2), ("15", 0, 15)]
)
def test_a_number_box_takes_either_mark_and_shows_the_languages(
    typed, decimals, value, language, mark
):
    with in_language(language):
        box = number(3, 0, 100, "s", decimals)
        box.selectAll()
        QTest.keyClicks(box, typed)
        QTest.keyClick(box, Qt.Key.Key_Return)
        assert (box.value(), box.text()) == (value, f"{value} s".replace(".", mark))
        QTest.keyClick(box, Qt.Key.Key_Up)
        assert box.value() == value + box.singleStep()


def test_an_axis_has_the_decimal_mark():
    plot = Plot()
    with in_language("de"):
        assert plot.getAxis("left").tickStrings([-0.5, 1.5], 1, 0.5) == ["-0,5", "1,5"]
    plot.close()


def test_scores_are_shown_locally_and_stored_in_english():
    scale = STANDARD[0].name
    stored = [ClinicalScore(date(2020, 2, 3), scale + " (left)", 20)]
    with in_language("de"):
        table = ScoreTable(stored, STANDARD)
        assert table.cell(0, DAY).text() == "03.02.2020"
        assert table.cell(0, SCALE).text() == f"{shown(scale)} (left)" != stored[0].scale
        assert table.scores() == stored
        table.cell(0, SCORE).setText("21")
        table.add()
        table.setCurrentCell(-1, -1)
        table.cell(1, DAY).setText("2020-03-04")
        table.cell(1, SCORE).setText("23")
        assert table.cell(1, DAY).text() == "04.03.2020"
        assert table.scores() == [
            ClinicalScore(date(2020, 2, 3), f"{scale} (left)", 21),
            ClinicalScore(date(2020, 3, 4), f"{scale} (left)", 23),
        ]


def test_an_ampersand_makes_no_shortcut():
    assert button("A &B", print).shortcut().isEmpty() and tick("A &B").shortcut().isEmpty()


def test_keys_and_the_next_step_work_in_another_language(tmp_path, monkeypatch):
    monkeypatch.setenv("MIAPP_LANGUAGE", "de")
    with app.opened(Registry(tmp_path)) as window:
        assert (
            QKeySequence(Qt.Key.Key_Space).toString(QKeySequence.SequenceFormat.NativeText)
            != "Space"
        )
        keys = {shortcut.key().toString() for shortcut in window.findChildren(QShortcut)}
        assert keys == {"Ctrl+Return", "Ctrl+Enter", "Space", "F8", "Esc"}
        assert window.links["amplifier"].shortcut().toString() == "Alt+2"
        assert window.page.step == "Add a patient" != window.page.primary.text()
        window.page.primary.click()
        dialog = app.application().activeModalWidget()
        assert isinstance(dialog, PatientDialog)
        dialog.reject()
