"""Run by windows_trial.py on the installed Python."""

import ctypes
import re
import time
from datetime import date

import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLineEdit

from miapp.language import formatted, listed, shown
from miapp.language.language import Language
from miapp.privacy import access_list
from miapp.stimulus.window import PatientWindow
from miapp.ui.app import application

USER32 = ctypes.windll.user32


def processes_with_a_window():
    window, owner = 0, ctypes.c_ulong()
    while window := USER32.FindWindowExW(0, window, None, None):
        USER32.GetWindowThreadProcessId(window, ctypes.byref(owner))
        yield owner.value


def test_loading_the_patients_window_leaves_the_keyboard_to_the_therapist():
    application()
    field = QLineEdit()
    field.show()
    assert QTest.qWaitForWindowActive(field)
    window = PatientWindow()
    try:
        deadline = time.monotonic() + 120
        while window.pid not in processes_with_a_window():
            assert window.failure is None and time.monotonic() < deadline
            QTest.qWait(200)
        QTest.qWait(5000)
        assert USER32.GetForegroundWindow() == int(field.winId())
    finally:
        window.close()


def test_the_account_keeps_its_data_whoever_owns_the_files():
    *others, account = re.findall(r";;;([^)]+)", access_list())
    assert others == ["OW", "SY", "BA"] and account.startswith("S-1-5-21-")


@pytest.mark.parametrize(("code", "name"), [("fr", "français"), ("pt_BR", "português (Brasil)")])
def test_babel_still_knows_a_clinics_own_language(code, name):
    language = Language(code, [])
    assert (language.locale.display_name, language.decimal_mark) == (name, ",")


def test_babel_still_knows_a_regions_ways():
    words = listed([formatted(date(2026, 3, 1)), formatted(0.5)])
    assert (shown(words, "de_CH"), shown(words, "es_ES")) == ("01.03.2026, 0.5", "1 mar 2026, 0,5")
