"""Settings of this computer, and backing up or restoring everything."""

from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget
from pyrage.x25519 import Identity

from miapp import __version__
from miapp.language import joined, listed, sentences, tr, tr_context, tr_plural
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
from miapp.ui.dialogs.language_choice import LANGUAGE, LanguageChoice
from miapp.ui.widgets import STRETCH, Banner, button, choice, form, label, row, tick
from miapp.ui.workspace import Workspace

_MOST_NAMED = 8


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, tr("Settings"), tr("Done"))
        self._workspace, self._registry = workspace, workspace.registry
        self._background = Background(self)
        self.has_restored = False
        self.language = LanguageChoice(self._registry.settings().language, self._save_language)
        self.theme = choice(theme.THEMES, self._registry.settings().theme)
        self.back_up = button(tr("Back up now…"), self._ask_where)
        self.restore = button(
            tr("Restore…"),
            partial(ask_open, self, tr_context("a backup", "Restore"), "*.zip *.age", self._read),
        )
        self.choose = button(
            tr("Choose folder…"),
            partial(ask_folder, self, tr("Folder for daily backups"), self._choose),
        )
        self.stop = button(tr("Turn off"), partial(self._choose, None))
        self.encrypt = button(tr("Set up encryption…"), self._set_up_encryption)
        self.encrypt_earlier = button(tr("Encrypt earlier files…"), self._ask_to_encrypt_earlier)
        self.stop_encrypting = button(tr("Stop encrypting…"), self._ask_to_stop_encrypting)
        self.daily, self.encryption, self.last = label(), label(), Banner()
        self.arrange(
            form({LANGUAGE: self.language, tr("Colours"): self.theme}),
            self.language.note,
            label(tr("Your data"), "heading"),
            label(
                tr(
                    "Patients, recordings, models and protocols are in {folder}",
                    folder=self._registry.folder,
                )
            ),
            self.last,
            row(self.back_up, self.restore, STRETCH),
            label(tr("Daily backup"), "heading"),
            self.daily,
            row(self.choose, self.stop, STRETCH),
            label(tr("Encryption"), "heading"),
            self.encryption,
            row(self.encrypt, self.encrypt_earlier, self.stop_encrypting, STRETCH),
            label(
                tr(
                    "miapp {version}, free software under the GNU GPL, version 3 or later.",
                    version=__version__,
                ),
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
            self._save_language(self.language.code)
            theme.apply(chosen)

    def done(self, result: int) -> None:
        if not self._background.busy:
            super().done(result)

    def _save_language(self, code: str) -> None:
        """At once, since whoever needs it may not be able to read Done."""
        if not self._background.busy:
            self._registry.save_settings(replace(self._registry.settings(), language=code))

    def _show_backups(self) -> None:
        log = read_log(self._registry.folder)
        self.stop.setVisible(bool(log.daily_folder))
        self.daily.setText(
            tr(
                "One is made each day in {folder}, while miapp is open and no run is under way. "
                "The last {number} are kept.",
                folder=log.daily_folder,
                number=daily_backup.KEPT,
            )
            if log.daily_folder
            else tr(
                "Off. Choose a folder, best on another disk, and miapp backs up there each day."
            )
        )
        last, faults = tr("No backup has been made yet."), ""
        if backups := [entry for entry in log.entries if entry.kind != EXPORT]:
            pseudonyms = {p.id: p.pseudonym for p in self._registry.patients(archived=None)}
            faults = problems_in_words(backups[-1].problems, pseudonyms)
            made = datetime.fromisoformat(backups[-1].made)
            last = tr("The last backup is of {time:%Y-%m-%d, %H:%M}.", time=made)
        is_well = backups and not faults and not log.failure
        words = joined("\n", filter(None, [last, faults, log.failure]))
        self.last.say(words, "good" if is_well else "warning")
        self._show_encryption()

    def _show_encryption(self) -> None:
        is_on = keys.is_encrypting(self._registry.folder)
        n_plain = len(plain_copies(self._registry.folder)) if is_on else 0
        self.encrypt.setVisible(not is_on)
        self.stop_encrypting.setVisible(is_on)
        self.encrypt_earlier.setVisible(n_plain > 0)
        words = tr("Off. Whoever finds a backup or an export can read it.")
        if is_on:
            words = tr(
                "On. Backups and Export all data open only with your key. Reports and runs "
                "exported for analysis are not encrypted."
            )
        if n_plain:
            words += "\n" + tr_plural(
                "Still not encrypted: {count} earlier file.",
                "Still not encrypted: {count} earlier files.",
                n_plain,
            )
        self.encryption.setText(words)

    def _set_up_encryption(self) -> None:
        def go_on(is_on: int) -> None:
            self._show_backups()
            if is_on and plain_copies(self._registry.folder):
                self._ask_to_encrypt_earlier()
            elif not is_on and dialog.made:
                self.problem.say(
                    tr(
                        "Encryption stays off. {path} opens only with its key: keep that key, or "
                        "back up again now.",
                        path=dialog.made[-1],
                    ),
                    "warning",
                )

        if not self._background.busy:
            self._workspace.finish_loading()
            dialog = EncryptionDialog(self, self._registry)
            dialog.finished.connect(go_on)
            dialog.open()

    def _ask_to_encrypt_earlier(self) -> None:
        def encrypt() -> None:
            self.problem.say(tr("Encrypting…"))
            self._background.do(partial(encrypt_copies, self._registry.folder, entries), tell)

        def tell(_: None) -> None:
            self._show_backups()
            self.problem.say(tr("The earlier files are encrypted."), "good")

        if not self._background.busy:
            entries = plain_copies(self._registry.folder)
            words = tr(
                "Anyone can read these. Each will be replaced by an encrypted copy. If you cancel, "
                "daily backups are still replaced, after the next one."
            )
            words = joined("\n", [words, "", *(entry.path for entry in entries)])
            confirm(
                self, tr("Encrypt earlier backups and exports?"), words, tr("Encrypt them"), encrypt
            )

    def _ask_to_stop_encrypting(self) -> None:
        def stop() -> None:
            keys.stop_encrypting(self._registry.folder)
            self.problem.clear()
            self._show_backups()

        words = tr(
            "Anyone will be able to read new backups and exports. Keep the key: those made so far "
            "still need it. If it is lost, back up again at once."
        )
        if not self._background.busy:
            confirm(self, tr("Stop encrypting?"), words, tr("Stop encrypting"), stop)

    def _ask_where(self) -> None:
        name = daily_backup.file_name(self._registry, f"miapp-backup-{date.today()}")
        ask_save(self, tr("Back up"), name, self._back_up)

    def _choose(self, folder: Path | None) -> None:
        daily_backup.choose_folder(self._registry, folder)
        self._show_backups()

    def _back_up(self, path: Path) -> None:
        def tell(contents: Contents) -> None:
            self._show_backups()
            if contents.problems:
                self.problem.say(
                    tr("Backed up in {path}, but with the faults above.", path=path), "warning"
                )
            else:
                self.problem.say(
                    tr("Everything is backed up in {path}, and was read back.", path=path), "good"
                )

        keys.check_no_key_near(self._registry.folder, path.parent)
        self._workspace.finish_loading()
        self.problem.say(tr("Backing up…"))
        self._background.do(partial(archive.back_up, self._registry, path), tell)

    def _read(self, path: Path) -> None:
        def decrypt(key: Identity) -> None:
            self.problem.say(tr("Decrypting…"))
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
            adopt = [tick(tr("From now on, encrypt backups and exports to this key"), is_new)]
        words = restore_question(backup, present)
        confirm(
            self, tr("Replace all data?"), words, tr_context("a backup", "Restore"), restore, *adopt
        )

    def _restore(self, path: Path, key: Identity | None, *, adopt_key: bool) -> None:
        def tell(aside: Path) -> None:
            self._show_backups()
            self.problem.say(tr("Restored. The earlier data is in {folder}", folder=aside), "good")

        self.has_restored = True
        self._workspace.go("patient")
        self._workspace.end_visit()
        self.problem.say(tr("Restoring…"))
        work = partial(archive.restore, self._registry, path, key, adopt_key=adopt_key)
        self._background.do(work, tell)


def restore_question(backup: Contents, present: Contents) -> str:
    paragraphs = [
        tr(
            "All patients, recordings, models and settings will be replaced by the backup of "
            "{time:%Y-%m-%d, %H:%M}. It holds {in_backup}; miapp now has {at_present}.",
            time=backup.made,
            in_backup=amount_in_words(backup),
            at_present=amount_in_words(present),
        )
    ]
    whose = {*(present.patients.keys() - backup.patients.keys())}
    whose |= {patient for patient, _ in present.visits - backup.visits}
    whose |= {file.split("/")[1] for file in present.runs.keys() - backup.runs.keys()}
    if names := sorted(name for patient, name in present.patients.items() if patient in whose):
        patients = listed(names[:_MOST_NAMED])
        if more := len(names[_MOST_NAMED:]):
            lacking = tr(
                "The backup lacks some or all of the data of {patients} and {number} more.",
                patients=patients,
                number=more,
            )
        else:
            lacking = tr(
                "The backup lacks some or all of the data of {patients}.", patients=patients
            )
        paragraphs.append(
            sentences(
                lacking, tr("That data will no longer show in miapp, but for what is kept below.")
            )
        )
    paragraphs.append(
        tr(
            "Kept, however new: allocations, unblindings, answers, adverse events, clinical "
            "scores, stimulation with its runs, moves of whole visits, and the history. Undone: "
            "setting aside, moving or overruling a run, and correcting or deleting a score, since "
            "the backup."
        )
    )
    if returning := len(backup.patients.keys() - present.patients.keys()):
        paragraphs.append(
            tr_plural(
                "It brings back {count} patient not listed now.",
                "It brings back {count} patients not listed now.",
                returning,
            )
        )
    if backup.problems:
        faults = problems_in_words(backup.problems, backup.patients)
        paragraphs.append(joined("\n", [tr("In the backup:"), faults]))
    paragraphs.append(
        tr(
            "The present data is not erased, but moved to a folder of its own. If the restore is "
            "interrupted, nothing changes."
        )
    )
    return joined("\n\n", paragraphs)
