"""Choosing the therapist's language."""

from collections.abc import Callable

from PyQt6.QtWidgets import QComboBox

from miapp.language import sentences, shown, tr
from miapp.language.speaking import ENGLISH, catalogue_files, language_names, load
from miapp.ui.language import language_to_use
from miapp.ui.widgets import Banner, attempt

LANGUAGE = "Language · Sprache · Idioma · 语言"  # English: found whatever the present language
_NEXT_START = tr("miapp will be in this language from its next start.")
_MODEL_TRANSLATED = tr(
    "The translations that come with miapp are model-translated: no native speaker has checked "
    "them."
)


class LanguageChoice(QComboBox):
    """`code` is the last usable choice, and blank for the system's. `note` goes beneath."""

    def __init__(self, code: str, save: Callable[[str], object]) -> None:
        super().__init__()
        names = {"": shown(tr("As the system"))} | language_names()
        for one, name in names.items():
            self.addItem(name, one)
        self.code, self._save, self.note = code, save, Banner()
        if code and code not in names:
            self.code = ""
            self.note.say(
                tr("The language that was chosen ({code}) is no longer installed.", code=code),
                "warning",
            )
        elif self._check(code) and language_to_use(code) != ENGLISH:
            self.note.say(_MODEL_TRANSLATED)
        self.setCurrentIndex(self.findData(self.code))
        self.activated.connect(lambda: attempt(self, self._choose))

    def _choose(self) -> None:
        # It stays in the box even if it is refused, or the arrow keys could not get past it.
        if self._check(code := self.currentData()):
            self._save(code)
            self.code, spoken = code, language_to_use(code)
            words = sentences(_NEXT_START, None if spoken == ENGLISH else _MODEL_TRANSLATED)
            self.note.say(shown(words, spoken))

    def _check(self, code: str) -> bool:
        """Whether it can be used. If not, the note says why."""
        if code in ("", ENGLISH) or load(code) is not None:
            return True
        cause = tr(
            "The translation {file} cannot be read, so this language cannot be used.",
            file=catalogue_files().get(code, code),
        )
        remedy = tr(
            "Mend it in a gettext editor such as Poedit, or put back a good copy. Then start miapp "
            "again."
        )
        self.note.say(sentences(cause, remedy), "bad")
        return False
