"""The therapist's language, for miapp's words and for Qt's own."""

import contextlib
import os
from collections.abc import Iterator

from PyQt6.QtCore import QCoreApplication, QLibraryInfo, QLocale, QTranslator

from miapp.language import formatted, shown
from miapp.language.speaking import first_known, speaking

VARIABLE = "MIAPP_LANGUAGE"


def language_to_use(chosen: str = "") -> str:
    """The one chosen in Settings, or else in the environment, or else the system's."""
    system: QLocale = QLocale.system()
    code = first_known([chosen, os.environ.get(VARIABLE, ""), *system.uiLanguages()])
    is_systems = code.partition("_")[0] == system.name().partition("_")[0]
    return first_known([system.name(), code]) if is_systems else code


def decimal_mark() -> str:
    return shown(formatted(0.5))[1:-1]


@contextlib.contextmanager
def in_language(code: str) -> Iterator[None]:
    translator = QTranslator()
    folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
    if translator.load(QLocale(code), "qtbase", "_", folder):  # file dialogs and context menus
        QCoreApplication.installTranslator(translator)
    before = QLocale()
    QLocale.setDefault(QLocale(code))
    try:
        with speaking(code):
            yield
    finally:
        QLocale.setDefault(before)
        QCoreApplication.removeTranslator(translator)
