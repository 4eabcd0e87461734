"""Choosing the format in which runs go out."""

from PyQt6.QtWidgets import QWidget

from miapp.formats.export import FORMATS
from miapp.reports.plain_words import counted
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label, tick


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget, n_runs: int, subject: str) -> None:
        super().__init__(parent, f"Export {counted(n_runs, 'run')}", "Choose a folder…")
        self.format = choice(FORMATS, "bids")
        self.notes = tick("Include the notes typed during the runs")
        named = label(f"The files are named after the patient's random code, {subject}.", "muted")
        self.arrange(form({"Format": self.format}), self.notes, named)
