"""Choosing the format in which runs go out."""

from PyQt6.QtWidgets import QWidget

from miapp.formats.export import FORMATS
from miapp.language import tr, tr_plural
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label, tick


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget, n_runs: int, subject: str) -> None:
        title = tr_plural("Export {count} run", "Export {count} runs", n_runs)
        super().__init__(parent, title, tr("Choose a folder…"))
        self.format = choice(FORMATS, "bids")
        self.notes = tick(tr("Include the notes typed during the runs"))
        named = label(
            tr("The files are named after the patient's random code, {code}.", code=subject),
            "muted",
        )
        self.arrange(form({tr("Format"): self.format}), self.notes, named)
