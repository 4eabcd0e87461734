"""Turning encryption on, which takes a saved key and a restore, and asking for that key."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget
from pyrage.x25519 import Identity, Recipient

from miapp.language import listed, tr, tr_plural
from miapp.storage.backup import archive, keys
from miapp.storage.backup.archive import Contents
from miapp.storage.record.registry import Registry
from miapp.ui.background import Background
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.files import ask_open, ask_save
from miapp.ui.widgets import STRETCH, button, label, row, tick

_KEY_FILES = tr("Key files") + " (*.txt *.key);;" + tr("All files") + " (*)"


class EncryptionDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry) -> None:
        super().__init__(parent, tr("Encrypt backups and exports"), tr("Turn on encryption"))
        self._registry, self._background = registry, Background(self)
        self._key: tuple[Recipient, Path] | None = None  # the public half, and the secret's file
        self._backup: Path | None = None
        self.made: list[Path] = []  # which stay, even if this is cancelled
        self._is_proven = False
        key_name = f"{keys.KEY_PREFIX}-{date.today()}.txt"
        backup_name = f"miapp-backup-{date.today()}"
        self.new_key = button(
            tr("Save a new key…"),
            partial(ask_save, self, tr("Save the key"), key_name, self._save_key),
        )
        self.own_key = button(
            tr("Use a key you have…"),
            partial(ask_open, self, tr("Your key"), _KEY_FILES, self._take_key),
        )
        self.back_up = button(
            tr("Back up…"),
            partial(ask_save, self, tr("Back up"), f"{backup_name}.zip.age", self._back_up),
        )
        self.prove = button(
            tr("Open the key…"), partial(ask_open, self, tr("Your key"), _KEY_FILES, self._prove)
        )
        self.is_kept = tick(tr("The key, or a copy of it, is kept away from this computer"))
        self.is_kept.toggled.connect(self._show_step)
        self.arrange(
            label(
                tr(
                    "Only your key opens an encrypted backup. miapp keeps no copy: if the key is "
                    "lost, nobody can restore."
                )
            ),
            label(tr("1. Save the key"), "heading"),
            label(
                tr(
                    "Put it on a USB stick of its own, away from this computer and the backups. "
                    "Print it too, and lock both away."
                )
            ),
            row(self.new_key, self.own_key, STRETCH),
            label(tr("2. Make an encrypted backup"), "heading"),
            row(self.back_up, STRETCH),
            label(tr("3. Prove that you can restore it"), "heading"),
            label(
                tr("miapp tries a restore with the key that you saved. Your data does not change.")
            ),
            row(self.prove, STRETCH),
            self.is_kept,
        )
        self._show_step()

    def apply(self) -> None:
        assert self._key is not None and self._is_proven
        keys.encrypt_from_now(self._registry.folder, self._key[0])

    def done(self, result: int) -> None:
        if not self._background.busy:
            super().done(result)

    def _show_step(self) -> None:
        self.back_up.setEnabled(self._key is not None)
        self.prove.setEnabled(self._backup is not None)
        self.is_kept.setEnabled(self._is_proven)
        self.ok.setEnabled(self._is_proven and self.is_kept.isChecked())

    def _save_key(self, path: Path) -> None:
        if not self._background.busy:
            self._use(keys.save_new_key(self._registry.folder, path), path)

    def _take_key(self, path: Path) -> None:
        if not self._background.busy:
            keys.check_key_place(self._registry.folder, path)
            self._use(keys.read_key(path).to_public(), path)

    def _use(self, key: Recipient, path: Path) -> None:
        self._key, self._backup, self._is_proven = (key, path), None, False
        self.is_kept.setChecked(False)
        self._show_step()
        if keys.share_a_disk(path.parent, self._registry.folder):
            self.problem.say(
                tr(
                    "The key is in {path}, on the same disk as the data, and would be lost with "
                    "it. Move it to a stick of its own. Then make the backup.",
                    path=path,
                ),
                "warning",
            )
        else:
            self.problem.say(tr("The key is in {path}. Now make the backup.", path=path), "good")

    def _back_up(self, path: Path) -> None:
        def tell(_: Contents) -> None:
            self._backup = path
            self.made.append(path)
            self._show_step()
            self.problem.say(tr("Backed up in {path}. Now open the key.", path=path), "good")

        if self._key is not None and not self._background.busy:
            key, key_file = self._key
            if key_file.exists():  # or this is another stick, in the same socket
                keys.check_apart(self._registry.folder, key_file, path.parent)
            self._backup, self._is_proven = None, False
            self._show_step()
            self.problem.say(tr("Backing up…"))
            self._background.do(partial(archive.back_up, self._registry, path, key=key), tell)

    def _prove(self, key_file: Path) -> None:
        def tell(contents: Contents) -> None:
            self._is_proven = True
            self._show_step()
            self.problem.say(
                tr("The key restores the backup: {contents}.", contents=amount_in_words(contents)),
                "good",
            )

        if self._backup is not None and not self._background.busy:
            keys.check_key_place(self._registry.folder, key_file)
            keys.check_apart(self._registry.folder, key_file, self._backup.parent)
            work = partial(
                archive.try_restore, self._registry, self._backup, keys.read_key(key_file)
            )
            self.problem.say(tr("Trying the restore…"))
            self._background.do(work, tell)


def ask_key(parent: QWidget, backup: Path, then: Callable[[Identity], object]) -> None:
    dialog = Dialog(parent, tr("This backup is encrypted"), tr("Open the key…"))
    dialog.arrange(
        label(
            tr(
                "{file} opens only with the key file that was saved when encryption was set up, "
                "such as miapp-key-DATE.txt. If you have the key on paper, type the line that "
                "begins with AGE-SECRET-KEY into a text file.",
                file=backup.name,
            )
        )
    )
    dialog.accepted.connect(
        lambda: ask_open(parent, tr("Your key"), _KEY_FILES, lambda path: then(keys.read_key(path)))
    )
    dialog.open()


def amount_in_words(contents: Contents) -> str:
    amounts = (
        tr_plural("{count} patient", "{count} patients", len(contents.patients)),
        tr_plural("{count} visit", "{count} visits", len(contents.visits)),
        tr_plural("{count} run", "{count} runs", len(contents.runs)),
    )
    return listed(amounts, "and")
