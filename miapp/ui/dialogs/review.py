"""Reviewing a severe adverse event, without which no run starts."""

from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from miapp.language import shown, tr
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import Incident, save_review
from miapp.storage.record.therapists import present_therapist
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import Banner, form, label

REVIEW = tr("Review the event…")


class ReviewDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, incident: Incident) -> None:
        super().__init__(parent, tr("Review of a severe adverse event"), tr("Record the review"))
        self._registry, self._incident = registry, incident
        event = Banner()
        event.say(incident.in_words(), "bad")
        self.reason, self.who = QPlainTextEdit(), QLineEdit()
        self.reason.setTabChangesFocus(True)
        self.reason.setFixedHeight(5 * self.fontMetrics().lineSpacing())
        self.who.setPlaceholderText(shown(present_therapist(registry)))
        self.who.setMaxLength(60)
        self.arrange(
            event,
            label(tr("If therapy must not go on, cancel: no run starts without this review.")),
            form({tr("Why therapy may go on"): self.reason, tr("Reviewed by"): self.who}),
        )

    def apply(self) -> None:
        save_review(self._registry, self._incident, self.reason.toPlainText(), self.who.text())
