"""Which languages there are, and which one this process shows."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from miapp.language.text import Text, said
from miapp.resources import asset_path

if TYPE_CHECKING:
    from miapp.language.language import Language

ENGLISH = "en"
_current = ENGLISH


def own_catalogues() -> Path:
    """Where a clinic adds a language. Outside the program, so that an upgrade leaves it."""
    return platformdirs.user_config_path("miapp-languages", appauthor=False)


def catalogue_files() -> dict[str, Path]:
    """By their language's code. A clinic's own comes before the one that is shipped."""
    folders = (asset_path("locale"), own_catalogues())
    return {file.stem: file for folder in folders for file in sorted(folder.glob("*.po"))}


def language_names() -> dict[str, str]:
    """Each in its own language."""
    from babel import Locale, UnknownLocaleError

    names = {ENGLISH: "English"}
    for code in catalogue_files():
        with contextlib.suppress(ValueError, UnknownLocaleError):
            name = Locale.parse(code).display_name or code
            names[code] = name[0].upper() + name[1:]
    return names


def first_known(wanted: Iterable[str]) -> str:
    """Of codes such as de-CH. The region stays, since it decides how numbers are written."""
    known = {ENGLISH, *catalogue_files()}
    for code in (tag.replace("-", "_") for tag in wanted):
        if known & {code, _without_region(code)}:
            return ENGLISH if _without_region(code) == ENGLISH else code
    return ENGLISH


def current() -> str:
    return _current


def current_catalogue() -> str:
    """As `language_names` has it, which is mostly without the region."""
    return _current if _current in catalogue_files() else _without_region(_current)


@contextlib.contextmanager
def speaking(code: str) -> Iterator[None]:
    global _current
    before, _current = _current, code
    try:
        yield
    finally:
        _current = before


def shown(words: str, code: str | None = None) -> str:
    """For a widget, chart or PDF, and nothing else. A plain string, as users' text is, stays."""
    if not isinstance(words, Text):
        return words
    language = load(code or _current)
    # Plain even in English, or a widget would translate it again.
    return words[:] if language is None else said(words, language)


@cache
def load(code: str) -> "Language | None":
    """None for English, and for a language whose catalogue is gone or cannot be read."""
    if code == ENGLISH:
        return None
    from babel import localedata

    from miapp.language.language import Language

    base = _without_region(code)
    folders, names = (asset_path("locale"), own_catalogues()), dict.fromkeys((base, code))
    files = [
        file for folder in folders for name in names if (file := folder / f"{name}.po").is_file()
    ]
    while files:
        try:
            return Language(code if localedata.exists(code) else base, files)
        except Exception as error:  # Babel raises many kinds, and none may stop a visit
            logging.getLogger(__name__).warning("%s cannot be read: %s", files.pop(), error)
    return None


def _without_region(code: str) -> str:
    return code.partition("_")[0]
