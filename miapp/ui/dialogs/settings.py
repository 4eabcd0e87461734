"""Settings of this computer, and backing up or restoring everything."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget
from pyrage.x25519 import Identity

from miapp import __version__
from miapp.reports.plain_words import counted
from miapp.storage.backup import archive, daily_backup, keys
from miapp.storage.backup.archive import Contents, problems_in_words
from miapp.storage.backup.backup_log import EXPORT, read_log
from miapp.storage.backup.encryption import is_encrypted
from miapp.storage.backup.plain_copies import encrypt_copies, plain_copies
from miapp.ui import theme
from miapp.ui.background import Background
from miapp.ui.dialogs.dialog import Dialog, confirm
from miapp.ui.dialogs.encryption import EncryptionDialog, amount_in_words, ask_key
from miapp.ui.dialogs.files import ask_folder, ask_open, ask_save
from miapp.ui.widgets import STRETCH, Banner, button, choice, form, label, row, tick
from miapp.ui.workspace import Workspace

_MOST_NAMED = 8


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Settings", "Done")
        self._workspace, self._registry = workspace, workspace.registry
        self._background = Background(self)
        self.has_restored = False
        self.theme = choice(theme.THEMES, self._registry.settings().theme)
        self.back_up = button("Back up now…", self._ask_where)
        self.restore = button(
            "Restore…", partial(ask_open, self, "Restore", "*.zip *.age", self._read)
        )
        self.choose = button(
            "Choose folder…", partial(ask_folder, self, "Folder for daily backups", self._choose)
        )
        self.stop = button("Turn off", partial(self._choose, None))
        self.encrypt = button("Set up encryption…", self._set_up_encryption)
        self.encrypt_earlier = button("Encrypt earlier files…", self._ask_to_encrypt_earlier)
        self.stop_encrypting = button("Stop encrypting…", self._ask_to_stop_encrypting)
        self.daily, self.encryption, self.last = label(), label(), Banner()
        self.arrange(
            form({"Colours": self.theme}),
            label("Your data", "heading"),
            label(f"Patients, recordings, models and protocols are in {self._registry.folder}"),
            self.last,
            row(self.back_up, self.restore, STRETCH),
            label("Daily backup", "heading"),
            self.daily,
            row(self.choose, self.stop, STRETCH),
            label("Encryption", "heading"),
            self.encryption,
            row(self.encrypt, self.encrypt_earlier, self.stop_encrypting, STRETCH),
            label(
                f"miapp {__version__}, free software under the GNU GPL, version 3 or later.",
                "muted",
            ),
        )
        self.cancel.hide()
        with self.problem.catching():
            self._show_backups()

    def apply(self) -> None:
        if not self._background.busy:  # the registry may be about to be replaced
            chosen = self.theme.currentData()
            self._registry.save_settings(replace(self._registry.settings(), theme=chosen))
            theme.apply(chosen)

    def done(self, result: int) -> None:
        if not self._background.busy:
            super().done(result)

    def _show_backups(self) -> None:
        log = read_log(self._registry.folder)
        self.stop.setVisible(bool(log.daily_folder))
        self.daily.setText(
            f"One is made each day in {log.daily_folder}, while miapp is open and no run is under "
            f"way. The last {daily_backup.KEPT} are kept."
            if log.daily_folder
            else "Off. Choose a folder, best on another disk, and miapp backs up there each day."
        )
        lines, faults = ["No backup has been made yet."], ""
        if backups := [entry for entry in log.entries if entry.kind != EXPORT]:
            pseudonyms = {p.id: p.pseudonym for p in self._registry.patients(archived=None)}
            faults = problems_in_words(backups[-1].problems, pseudonyms)
            lines = [f"The last backup is of {backups[-1].made[:16].replace('T', ', ')}.", faults]
        is_well = backups and not faults and not log.failure
        words = "\n".join(filter(None, [*lines, log.failure]))
        self.last.say(words, "good" if is_well else "warning")
        self._show_encryption()

    def _show_encryption(self) -> None:
        is_on = keys.is_encrypting(self._registry.folder)
        n_plain = len(plain_copies(self._registry.folder)) if is_on else 0
        self.encrypt.setVisible(not is_on)
        self.stop_encrypting.setVisible(is_on)
        self.encrypt_earlier.setVisible(n_plain > 0)
        words = "Off. Whoever finds a backup or an export can read it."
        if is_on:
            words = (
                "On. Backups and Export all data open only with your key. Reports and runs "
                "exported for analysis are not encrypted."
            )
        if n_plain:
            words += f"\nStill not encrypted: {counted(n_plain, 'earlier file')}."
        self.encryption.setText(words)

    def _set_up_encryption(self) -> None:
        def go_on(is_on: int) -> None:
            self._show_backups()
            if is_on and plain_copies(self._registry.folder):
                self._ask_to_encrypt_earlier()
            elif not is_on and dialog.made:
                self.problem.say(
                    f"Encryption stays off. {dialog.made[-1]} opens only with its key: keep that "
                    "key, or back up again now.",
                    "warning",
                )

        if not self._background.busy:
            self._workspace.finish_loading()
            dialog = EncryptionDialog(self, self._registry)
            dialog.finished.connect(go_on)
            dialog.open()

    def _ask_to_encrypt_earlier(self) -> None:
        def encrypt() -> None:
            self.problem.say("Encrypting…")
            self._background.do(partial(encrypt_copies, self._registry.folder, entries), tell)

        def tell(_: None) -> None:
            self._show_backups()
            self.problem.say("The earlier files are encrypted.", "good")

        if not self._background.busy:
            entries = plain_copies(self._registry.folder)
            words = (
                "Anyone can read these. Each will be replaced by an encrypted copy. If you cancel, "
                "daily backups are still replaced, after the next one.\n"
            )
            listed = "\n".join([words, *(entry.path for entry in entries)])
            confirm(self, "Encrypt earlier backups and exports?", listed, "Encrypt them", encrypt)

    def _ask_to_stop_encrypting(self) -> None:
        def stop() -> None:
            keys.stop_encrypting(self._registry.folder)
            self.problem.clear()
            self._show_backups()

        words = (
            "Anyone will be able to read new backups and exports. Keep the key: those made so far "
            "still need it. If it is lost, back up again at once."
        )
        if not self._background.busy:
            confirm(self, "Stop encrypting?", words, "Stop encrypting", stop)

    def _ask_where(self) -> None:
        name = daily_backup.file_name(self._registry, f"miapp-backup-{date.today()}")
        ask_save(self, "Back up", name, self._back_up)

    def _choose(self, folder: Path | None) -> None:
        daily_backup.choose_folder(self._registry, folder)
        self._show_backups()

    def _back_up(self, path: Path) -> None:
        def tell(contents: Contents) -> None:
            self._show_backups()
            if contents.problems:
                self.problem.say(f"Backed up in {path}, but with the faults above.", "warning")
            else:
                self.problem.say(f"Everything is backed up in {path}, and was read back.", "good")

        keys.check_no_key_near(self._registry.folder, path.parent)
        self._workspace.finish_loading()
        self.problem.say("Backing up…")
        self._background.do(partial(archive.back_up, self._registry, path), tell)

    def _read(self, path: Path) -> None:
        def decrypt(key: Identity) -> None:
            self.problem.say("Decrypting…")
            work = partial(archive.read_encrypted_contents, self._registry, path, key)
            self._background.do(work, partial(self._ask_to_restore, path, key))

        if self._background.busy:
            return
        if is_encrypted(path):
            ask_key(self, path, decrypt)
        else:
            self._ask_to_restore(path, None, archive.read_contents(path))

    def _ask_to_restore(self, path: Path, key: Identity | None, backup: Contents) -> None:
        def restore() -> None:
            self._restore(path, key, adopt_key=any(box.isChecked() for box in adopt))

        self.problem.clear()
        present, adopt = archive.present_contents(self._registry), []
        if key is not None and not keys.is_encrypting(self._registry.folder):
            # A computer that replaces a lost one goes on encrypting. Elsewhere the key may be
            # borrowed, and the clinic's own daily backups would be locked with it.
            is_new = not present.patients and not read_log(self._registry.folder).entries
            adopt = [tick("From now on, encrypt backups and exports to this key", is_new)]
        words = restore_question(backup, present)
        confirm(self, "Replace all data?", words, "Restore", restore, *adopt)

    def _restore(self, path: Path, key: Identity | None, *, adopt_key: bool) -> None:
        def tell(aside: Path) -> None:
            self._show_backups()
            self.problem.say(f"Restored. The earlier data is in {aside}", "good")

        self.has_restored = True
        self._workspace.go("patient")
        self._workspace.end_visit()
        self.problem.say("Restoring…")
        work = partial(archive.restore, self._registry, path, key, adopt_key=adopt_key)
        self._background.do(work, tell)


def restore_question(backup: Contents, present: Contents) -> str:
    paragraphs = [
        f"All patients, recordings, models and settings will be replaced by the backup of "
        f"{backup.made:%Y-%m-%d, %H:%M}. It holds {amount_in_words(backup)}; miapp now has "
        f"{amount_in_words(present)}."
    ]
    whose = {*(present.patients.keys() - backup.patients.keys())}
    whose |= {patient for patient, _ in present.visits - backup.visits}
    whose |= {file.split("/")[1] for file in present.runs.keys() - backup.runs.keys()}
    if names := sorted(name for patient, name in present.patients.items() if patient in whose):
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        paragraphs.append(
            f"The backup lacks some or all of the data of {', '.join(names[:_MOST_NAMED])}{more}. "
            "That data will no longer show in miapp, but for what is kept below."
        )
    paragraphs.append(
        "Kept, however new: allocations, unblindings, answers, adverse events, clinical scores, "
        "stimulation with its runs, moves of whole visits, and the history. Undone: setting aside, "
        "moving or overruling a run, and correcting or deleting a score, since the backup."
    )
    if returning := len(backup.patients.keys() - present.patients.keys()):
        paragraphs.append(f"It brings back {counted(returning, 'patient')} not listed now.")
    if backup.problems:
        paragraphs.append(f"In the backup:\n{problems_in_words(backup.problems, backup.patients)}")
    paragraphs.append(
        "The present data is not erased, but moved to a folder of its own. If the restore is "
        "interrupted, nothing changes."
    )
    return "\n\n".join(paragraphs)
