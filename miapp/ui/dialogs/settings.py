"""Settings of this computer, and backing up or restoring everything."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from miapp import __version__
from miapp.storage.backup import archive, daily_backup
from miapp.storage.backup.archive import Contents, problems_in_words
from miapp.storage.backup.backup_log import EXPORT, read_log
from miapp.ui import theme
from miapp.ui.background import Background
from miapp.ui.dialogs.dialog import Dialog, confirm
from miapp.ui.dialogs.files import ask_folder, ask_open, ask_save
from miapp.ui.widgets import STRETCH, Banner, button, choice, counted, form, label, row
from miapp.ui.workspace import Workspace

_MOST_NAMED = 8


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Settings", "Done")
        self._workspace, self._registry = workspace, workspace.registry
        self._background = Background(self)
        self.has_restored = False
        self.theme = choice(theme.THEMES, self._registry.settings().theme)
        name = f"miapp-backup-{date.today()}.zip"
        self.back_up = button(
            "Back up now…", partial(ask_save, self, "Back up", name, self._back_up)
        )
        self.restore = button("Restore…", partial(ask_open, self, "Restore", "*.zip", self._read))
        self.choose = button(
            "Choose folder…", partial(ask_folder, self, "Folder for daily backups", self._choose)
        )
        self.stop = button("Turn off", partial(self._choose, None))
        self.daily, self.last = label(), Banner()
        self.arrange(
            form({"Colours": self.theme}),
            label("Your data", "heading"),
            label(f"Patients, recordings, models and protocols are in {self._registry.folder}"),
            self.last,
            row(self.back_up, self.restore, STRETCH),
            label("Daily backup", "heading"),
            self.daily,
            row(self.choose, self.stop, STRETCH),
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

        self._workspace.finish_loading()
        self.problem.say("Backing up…")
        self._background.do(partial(archive.back_up, self._registry, path), tell)

    def _read(self, path: Path) -> None:
        if not self._background.busy:
            present = archive.present_contents(self._registry)
            words = restore_question(archive.read_contents(path), present)
            confirm(self, "Replace all data?", words, "Restore", partial(self._restore, path))

    def _restore(self, path: Path) -> None:
        def tell(aside: Path) -> None:
            self._show_backups()
            self.problem.say(f"Restored. The earlier data is in {aside}", "good")

        self.has_restored = True
        self._workspace.go("patient")
        self._workspace.end_visit()
        self.problem.say("Restoring…")
        self._background.do(partial(archive.restore, self._registry, path), tell)


def restore_question(backup: Contents, present: Contents) -> str:
    paragraphs = [
        f"All patients, recordings, models and settings will be replaced by the backup of "
        f"{backup.made:%Y-%m-%d, %H:%M}. It holds {_amount(backup)}; miapp now has "
        f"{_amount(present)}."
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


def _amount(contents: Contents) -> str:
    return (
        f"{counted(len(contents.patients), 'patient')}, {counted(len(contents.visits), 'visit')} "
        f"and {counted(len(contents.runs), 'run')}"
    )
