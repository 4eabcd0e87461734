"""Run by windows_trial.py on the installed Python, in the system's language."""

import contextlib
from pathlib import Path

from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from miapp.language import shown, tr, tr_context
from miapp.language.speaking import current
from miapp.storage.backup.keys import is_encrypting
from miapp.storage.folder import default_folder
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.ui.operator import Operator

KEY, BACKUP = Path("clé/clé.txt").absolute(), Path("copies/copie.zip.age").absolute()
PICTURES = Path("backup")


class Therapist(Operator):
    def presses(self, *each):
        for words in each:
            self.press(shown(tr(words)))

    def chooses(self, button, path):
        self.presses(button)
        self.choose_file(path)

    def shoots(self, name):
        QTest.qWait(1000)  # for a dialog to grow to its text
        self.front.grab().save(str(PICTURES / f"{name}.png"))


@contextlib.contextmanager
def at(folder):
    with app.opened(Registry(folder)) as window:
        assert current()[:2] == QLocale.system().name()[:2]
        yield Therapist(window)


def test_set_up_back_up_and_restore():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)  # out of reach
    for folder in (KEY.parent, BACKUP.parent, PICTURES):
        folder.mkdir()
    with at(default_folder()) as user:
        user.presses("Settings", "Set up encryption…")
        user.chooses("Save a new key…", KEY)
        user.chooses("Back up…", BACKUP)
        user.chooses("Open the key…", KEY)
        user.presses("The key, or a copy of it, is kept away from this computer")
        user.shoots("set-up")
        user.presses("Turn on encryption")
        user.wait(lambda: is_encrypting(default_folder()))
        user.sees(shown(tr("Stop encrypting…")))
        user.front.reject()

    with at(fresh := Path("données neuves").absolute()) as user:
        user.presses("Settings")
        user.chooses("Restore…", BACKUP)
        user.chooses("Open the key…", KEY)
        user.sees(shown(tr("Replace all data?")))
        user.shoots("question")
        user.press(shown(tr_context("a backup", "Restore")))
        user.sees(shown(tr("Stop encrypting…")))
        user.shoots("restored")
    assert Registry(fresh).patient("Demo") and is_encrypting(fresh)
