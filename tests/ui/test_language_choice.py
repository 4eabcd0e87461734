"""Choosing a language, and dialogs that show one language and store English."""

from dataclasses import replace
from datetime import date

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QMessageBox

from miapp.cli.main import main
from miapp.decoding.recipe import Recipe
from miapp.language.speaking import load, own_catalogues, speaking
from miapp.storage.folder import REGISTRY_FILE, sole_use
from miapp.storage.protocols import default_protocol
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import known_scales
from miapp.ui.dialogs.language_choice import LanguageChoice
from miapp.ui.dialogs.method import MethodDialog
from miapp.ui.dialogs.patient import PatientDialog
from miapp.ui.dialogs.protocol import ProtocolDialog
from miapp.ui.dialogs.scale import ScaleDialog
from miapp.ui.language import language_to_use
from tests.language.made_up import CODE, install, made_up


@pytest.fixture
def catalogues():
    files = [install(), own_catalogues() / "it.po"]
    files[1].write_bytes(b'msgid "Done"\nmsgstr "\xff\nnonsense')
    yield files
    for file in files:
        file.unlink(missing_ok=True)
    load.cache_clear()


def choose(user, code):
    box = user.front.language
    box.setCurrentIndex(box.findData(code) - 1)
    QTest.keyClick(box, Qt.Key.Key_Down)


def test_a_language_is_chosen_and_changes_nothing_that_is_stored(user, catalogues):
    registry = user.window.workspace.registry
    user.press("Settings")
    user.sees("Language · Sprache · Idioma · 语言")
    choose(user, CODE)
    user.sees(made_up("miapp will be in this language from its next start."))
    user.sees(made_up("model-translated"))
    user.look("dialog-settings-language")
    assert language_to_use(registry.settings().language) == CODE
    choose(user, "it")
    user.sees(f"{catalogues[1]} cannot be read")
    user.press("Done")
    assert registry.settings().language == CODE

    with speaking(CODE):
        user.press("Settings")
        choose(user, "en")
        user.sees("miapp will be in this language")
        user.front.reject()
        assert registry.settings().language == "en"
        dialogs_store_english(user.window, registry)

    registry.save_settings(replace(registry.settings(), language="sv"))
    assert language_to_use("sv") == "en"
    user.press("Settings")
    user.sees("(sv) is no longer installed")
    user.press("Done")
    assert registry.settings().language == ""


def test_a_clinics_unreadable_mending_of_a_shipped_language_is_told(qapp, catalogues):
    catalogues[1] = catalogues[1].rename(own_catalogues() / "es.po")
    load.cache_clear()
    box = LanguageChoice("es", print)
    assert box.code == "es" and f"{catalogues[1]} cannot be read, and is not" in box.note.words


def test_a_start_from_the_menu_says_why_it_fails(qapp, tmp_path, monkeypatch):
    told, command = [], ["--data-dir", str(tmp_path)]
    monkeypatch.setattr(QMessageBox, "exec", lambda box: told.append(box.text()))
    monkeypatch.setenv("MIAPP_FROM_MENU", "1")
    monkeypatch.setenv("MIAPP_LANGUAGE", "es")
    registry = Registry(tmp_path)
    registry.save_settings(replace(registry.settings(), language="de"))
    with sole_use(tmp_path):
        assert main(command) == 2 and "bereits geöffnet" in told.pop()
    (tmp_path / REGISTRY_FILE).write_text("no registry" * 100)
    assert main(command) == 2 and "está dañada" in told.pop()
    monkeypatch.delenv("MIAPP_FROM_MENU")
    assert main(command) == 2 and not told


def dialogs_store_english(window, registry):
    patient = registry.save_patient(replace(registry.patient("P1"), stroke_date=date(2026, 1, 2)))
    details = PatientDialog(window, registry, patient)
    assert details.stroke_date.text() == "2.1.2026"
    details.apply()
    assert registry.patient("P1") == patient

    scale = ScaleDialog(window, registry, "Grip")
    assert scale.unit.text() == made_up("points")
    scale.apply()
    assert known_scales(registry)[-1].unit == "points"

    protocol = ProtocolDialog(window, registry.folder, default_protocol())
    assert protocol.name.text() == made_up("Stroke rehabilitation")
    protocol.apply()
    assert protocol.protocol == default_protocol()

    method = MethodDialog(window, Recipe("csp-svm", {"start_s": 0.75}))
    assert method.fields["start_s"].text() == "0,75"
    method.apply()
    assert method.recipe == Recipe("csp-svm", {"start_s": 0.75})


def test_a_new_patient_starts_in_the_therapists_language_and_a_stored_one_keeps_theirs(user):
    registry = user.window.workspace.registry
    with speaking("de_AT"):
        new = PatientDialog(user.window, registry)
        stored = PatientDialog(user.window, registry, Patient("P2", language="sv"))
    assert (new.language.currentData(), stored.language.currentData()) == ("de", "sv")
