"""Recording an adverse event."""

from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from miapp.errors import MiappError
from miapp.language import shown, tr
from miapp.session.visit.conductor import Conductor
from miapp.storage.record.wellbeing import SEVERITIES, severity_name
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label


class AdverseEventDialog(Dialog):
    def __init__(self, parent: QWidget, conductor: Conductor) -> None:
        super().__init__(parent, tr("Adverse event"), tr("Record it"))
        self._conductor = conductor
        self.severity = choice({name: severity_name(name).capitalize() for name in SEVERITIES})
        self.severity.setPlaceholderText(shown(tr("Choose one")))
        self.severity.setCurrentIndex(-1)  # in haste, a seizure would be recorded as mild
        self.words = QPlainTextEdit()
        self.words.setTabChangesFocus(True)
        self.arrange(
            label(
                tr(
                    "See to the patient first. The event is kept with this visit. A severe one "
                    "ends the runs, and must be reviewed before the next."
                )
            ),
            form({tr("Severity"): self.severity, tr("What happened"): self.words}),
        )

    def apply(self) -> None:
        if self.severity.currentIndex() < 0:
            raise MiappError(tr("No severity is chosen."), tr("Choose how severe it was."))
        self._conductor.record_adverse_event(self.severity.currentData(), self.words.toPlainText())
