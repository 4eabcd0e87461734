"""The deliberate step of giving feedback from a model that cannot be trusted."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.errors import MiappError
from miapp.language import shown, tr
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import label


class OverrideDialog(Dialog):
    def __init__(self, parent: QWidget, advice: str) -> None:
        super().__init__(parent, tr("This feedback may not be real"), tr("Start all the same"))
        self.reason = QLineEdit()
        self.reason.setAccessibleName(shown(tr("Reason")))
        asking = tr(
            "To go on, give your reason. It is stored with the run and shown in the report."
        )
        self.arrange(label(advice), label(asking), self.reason)

    def apply(self) -> None:
        if not self.reason.text().strip():
            raise MiappError(tr("No reason is given."), tr("Type one, or cancel."))
