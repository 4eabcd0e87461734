"""Moving a whole visit to another patient, and amending its answers and adverse events."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from miapp.errors import MiappError
from miapp.language import shown, tr, tr_context
from miapp.storage.record import history
from miapp.storage.record.records import VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.wellbeing import (
    FACES,
    SEVERITIES,
    AdverseEvent,
    Answer,
    amend,
    on_the_scale,
    severity_name,
    wellbeing,
    withdraw,
)
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import button, choice, form, label, tick
from miapp.ui.workspace import Workspace


class MoveVisitDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, visit: VisitRecord) -> None:
        title = tr("Move visit {visit} of {day}", visit=visit.number, day=visit.started.date())
        super().__init__(parent, title, tr_context("to another patient or visit", "Move"))
        self._registry, self._visit = registry, visit
        others = [p for p in registry.patients(archived=None) if p.id != visit.patient_id]
        self.patient = choice({None: tr("Choose…")} | {p.id: p.pseudonym for p in others})
        self.reason = QLineEdit()
        self.reason.setPlaceholderText(shown(tr("For both patients' history")))
        words = tr(
            "For a visit that was recorded under the wrong patient. Its runs, models, stimulation, "
            "answers, adverse events and notes all go with it. You can move it back."
        )
        self.arrange(
            label(words), form({tr("To patient"): self.patient, tr("Reason"): self.reason})
        )

    def apply(self) -> None:
        if (patient_id := self.patient.currentData()) is None:
            raise MiappError(tr("No patient is chosen."), tr("Choose whose visit it was."))
        history.move_visit(self._registry, self._visit.id, patient_id, self.reason.text())


class AmendDialog(Dialog):
    answered = pyqtSignal(str, int, arguments=["question", "answer"])

    def __init__(self, parent: QWidget, registry: Registry, visit: VisitRecord) -> None:
        told = wellbeing(registry, visit)
        entries: list[Answer | AdverseEvent] = [*told.adverse_events, *told.answers]
        if not entries:
            raise MiappError(
                tr("Visit {visit} has no answer or adverse event.", visit=visit.number),
                tr("There is none to amend."),
            )
        super().__init__(
            parent, tr("Amend an entry of visit {visit}", visit=visit.number), tr("Amend")
        )
        self._registry, self._visit, self._entries = registry, visit, entries
        self.entry = choice({n: entry.title.capitalize() for n, entry in enumerate(entries)})
        self.grade, self.words, self.reason = choice({}), QPlainTextEdit(), QLineEdit()
        self.words.setTabChangesFocus(True)
        self.words.setFixedHeight(5 * self.fontMetrics().lineSpacing())
        self.reason.setPlaceholderText(shown(tr("For the patient's history")))
        self.mistaken = tick(tr("It was entered by mistake: withdraw it"))
        fields: dict[str, QWidget] = {
            tr("Entry"): self.entry,
            tr("It should be"): self.grade,
            tr("What happened"): self.words,
            tr("Reason"): self.reason,
        }
        self._form = form(fields)
        self.arrange(
            label(tr("The earlier version stays in the record.")), self._form, self.mistaken
        )
        self.entry.currentIndexChanged.connect(self._show_entry)
        self.mistaken.toggled.connect(self._show_entry)
        self._show_entry()

    def apply(self) -> None:
        entry, grade = self._entries[self.entry.currentIndex()], self.grade.currentData()
        registry, visit, reason = self._registry, self._visit, self.reason.text()
        if self.mistaken.isChecked():
            withdraw(registry, visit, entry, reason)
        elif isinstance(entry, Answer):
            amend(registry, visit, replace(entry, answer=grade), reason)
            self.answered.emit(entry.question, grade)
        else:
            words = self.words.toPlainText().strip()
            amend(registry, visit, replace(entry, severity=grade, words=words), reason)

    def _show_entry(self) -> None:
        entry, stays = self._entries[self.entry.currentIndex()], not self.mistaken.isChecked()
        self.grade.clear()
        if isinstance(entry, Answer):
            for face in FACES:
                self.grade.addItem(shown(on_the_scale(face)), face)
            self.grade.setCurrentIndex(self.grade.findData(entry.answer))
        else:
            for severity in SEVERITIES:
                self.grade.addItem(shown(severity_name(severity).capitalize()), severity)
            self.grade.setCurrentIndex(self.grade.findData(entry.severity))
            self.words.setPlainText(entry.words)
        self.grade.setEnabled(stays)
        self.words.setEnabled(stays)
        self._form.setRowVisible(self.words, isinstance(entry, AdverseEvent))


class VisitChanges:
    """The buttons that open these dialogs."""

    def __init__(
        self,
        page: QWidget,
        workspace: Workspace,
        selected: Callable[[], VisitRecord | None],
        changed: Callable[[], None],
    ) -> None:
        self._page, self._workspace = page, workspace
        self._selected, self._changed = selected, changed
        self.amend = button(tr("Amend an entry…"), lambda: self._open(AmendDialog))
        self.move = button(tr("Move the visit…"), lambda: self._open(MoveVisitDialog))

    def refresh(self) -> None:
        for control in (self.amend, self.move):
            control.setEnabled(self._selected() is not None and not self._workspace.background.busy)

    def _open(self, kind: type[AmendDialog | MoveVisitDialog]) -> None:
        if (visit := self._selected()) is not None:
            dialog = kind(self._page, self._workspace.registry, visit)
            if isinstance(dialog, AmendDialog):
                dialog.answered.connect(partial(self._heed, visit))
            dialog.accepted.connect(self._follow)
            dialog.open()

    def _heed(self, visit: VisitRecord, question: str, answer: int) -> None:
        conductor = self._workspace.conductor
        if conductor and conductor.visit.record and conductor.visit.record.id == visit.id:
            conductor.heed(question, answer)

    def _follow(self) -> None:
        workspace = self._workspace
        if (visit := workspace.visit) is None:
            return
        if (
            visit.record
            and workspace.registry.visit(visit.record.id).patient_id != visit.patient.id
        ):
            workspace.go("patient")  # the visit under way is now someone else's
            workspace.end_visit()
        else:
            visit.follow_changes()
            self._changed()
