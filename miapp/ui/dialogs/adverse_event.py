"""Recording an adverse event."""

from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from miapp.session.visit.visit import Visit
from miapp.storage.record.wellbeing import SEVERITIES, save_adverse_event
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label


class AdverseEventDialog(Dialog):
    def __init__(self, parent: QWidget, visit: Visit) -> None:
        super().__init__(parent, "Adverse event", "Record it")
        self._visit = visit
        self.severity = choice({name: name.capitalize() for name in SEVERITIES})
        self.words = QPlainTextEdit()
        self.words.setTabChangesFocus(True)
        self.arrange(
            label(
                "It is kept with this visit and printed in its report. See to the patient first."
            ),
            form({"Severity": self.severity, "What happened": self.words}),
        )

    def apply(self) -> None:
        visit = self._visit
        assert visit.record is not None
        save_adverse_event(
            visit.registry, visit.record, self.severity.currentData(), self.words.toPlainText()
        )
