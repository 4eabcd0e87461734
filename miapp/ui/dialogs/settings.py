"""Settings of this computer, and backing up or restoring everything."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from miapp import __version__
from miapp.storage.archive import back_up, restore
from miapp.ui import theme
from miapp.ui.background import Background
from miapp.ui.dialogs.dialog import Dialog, confirm
from miapp.ui.dialogs.files import ask_open, ask_save
from miapp.ui.widgets import STRETCH, button, choice, form, label, row
from miapp.ui.workspace import Workspace


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Settings", "Done")
        self._workspace, self._registry = workspace, workspace.registry
        self._background = Background(self)
        self.has_restored = False
        self.theme = choice(theme.THEMES, self._registry.settings().theme)
        name = f"miapp-backup-{date.today()}.zip"
        self.back_up = button("Back up…", partial(ask_save, self, "Back up", name, self._back_up))
        self.restore = button(
            "Restore…", partial(ask_open, self, "Restore", "*.zip", self._confirm)
        )
        self.arrange(
            form({"Colours": self.theme}),
            label("Your data", "heading"),
            label(f"Patients, recordings, models and protocols are in {self._registry.folder}"),
            row(self.back_up, self.restore, STRETCH),
            label(
                f"miapp {__version__}, free software under the GNU GPL, version 3 or later.",
                "muted",
            ),
        )
        self.cancel.hide()

    def apply(self) -> None:
        chosen = self.theme.currentData()
        self._registry.save_settings(replace(self._registry.settings(), theme=chosen))
        theme.apply(chosen)

    def done(self, result: int) -> None:
        if not self._background.busy:
            super().done(result)

    def _back_up(self, path: Path) -> None:
        self.problem.say("Backing up…")
        self._background.do(
            partial(back_up, self._registry, path),
            lambda _: self.problem.say(f"Everything is backed up in {path}", "good"),
        )

    def _confirm(self, path: Path) -> None:
        words = "The backup takes the place of today's data, which is moved aside and not erased."
        confirm(self, "Restore this backup?", words, "Restore", partial(self._restore, path))

    def _restore(self, path: Path) -> None:
        self.has_restored = True
        self._workspace.go("patient")
        self._workspace.end_visit()
        self.problem.say("Restoring…")
        self._background.do(
            partial(restore, self._registry, path),
            lambda aside: self.problem.say(f"Restored. The earlier data is in {aside}", "good"),
        )
