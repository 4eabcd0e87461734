"""Setting a run aside, bringing it back, or moving it to another patient or visit."""

from collections.abc import Callable

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.errors import MiappError
from miapp.language import shown, tr, tr_context
from miapp.storage.record import history
from miapp.storage.record.records import RunRecord
from miapp.storage.record.registry import Registry
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import button, choice, form, label
from miapp.ui.workspace import Workspace


class _ChangeDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, run: RunRecord, action: str) -> None:
        visit = registry.visit(run.visit_id)
        title = tr(
            "{action}: visit {visit}, run {run}", action=action, visit=visit.number, run=run.number
        )
        super().__init__(parent, title, action)
        self._registry, self._run, self._visit = registry, run, visit
        self.reason = QLineEdit()
        self.reason.setPlaceholderText(shown(tr("For the patient's history")))


class AsideDialog(_ChangeDialog):
    def __init__(self, parent: QWidget, registry: Registry, run: RunRecord) -> None:
        super().__init__(parent, registry, run, tr("Bring back") if run.aside else tr("Set aside"))
        words = (
            tr("It will count in the figures again, and the models that learnt from it return.")
            if run.aside
            else tr(
                "It will count in no figure, and the models that learnt from it are withdrawn. "
                "Nothing is erased: you can bring it back."
            )
        )
        self.arrange(label(words), form({tr("Reason"): self.reason}))

    def apply(self) -> None:
        change = history.bring_back if self._run.aside else history.set_aside
        change(self._registry, self._run.id, self.reason.text())


class MoveDialog(_ChangeDialog):
    def __init__(self, parent: QWidget, registry: Registry, run: RunRecord) -> None:
        super().__init__(parent, registry, run, tr_context("to another patient or visit", "Move"))
        people = {patient.id: patient.pseudonym for patient in registry.patients(archived=None)}
        self.patient, self.visit = choice({None: tr("Choose…")} | people), choice({})
        self.patient.currentIndexChanged.connect(self._list_visits)
        words = tr(
            "Its figures go with it. A model goes too once all of its runs have; until then, one "
            "that learnt from another patient's run is withdrawn. You can move the run back. "
            "Answers and adverse events go only with a whole visit."
        )
        fields: dict[str, QWidget] = {
            tr("To patient"): self.patient,
            tr("To visit"): self.visit,
            tr("Reason"): self.reason,
        }
        self.arrange(label(words), form(fields))

    def apply(self) -> None:
        if (patient_id := self.patient.currentData()) is None:
            raise MiappError(tr("No patient is chosen."), tr("Choose whose run it is."))
        target = (patient_id, self.visit.currentData())
        history.move(self._registry, self._run.id, *target, self.reason.text())

    def _list_visits(self) -> None:
        self.visit.clear()
        if (patient_id := self.patient.currentData()) is not None:
            day = self._visit.started.date()
            others = [v for v in self._registry.visits(patient_id)[::-1] if v != self._visit]
            if all(visit.started.date() != day for visit in others):
                self.visit.addItem(shown(tr("A new visit on {day}", day=day)), None)
            for visit in sorted(others, key=lambda visit: visit.started.date() != day):
                name = tr("Visit {visit}, {day}", visit=visit.number, day=visit.started.date())
                self.visit.addItem(shown(name), visit.id)


class RunChanges:
    """The buttons beneath a table of runs."""

    def __init__(
        self,
        page: QWidget,
        workspace: Workspace,
        selected: Callable[[], RunRecord | None],
        changed: Callable[[], None],
    ) -> None:
        self._page, self._workspace = page, workspace
        self._selected, self._changed = selected, changed
        self.aside = button(tr("Set aside…"), lambda: self._open(AsideDialog))
        self.move = button(tr("Move the run…"), lambda: self._open(MoveDialog))

    def refresh(self) -> None:
        run = self._selected()
        self.aside.setText(tr("Bring back…") if run and run.aside else tr("Set aside…"))
        for control in (self.aside, self.move):
            control.setEnabled(run is not None and not self._workspace.background.busy)

    def _open(self, kind: type[AsideDialog | MoveDialog]) -> None:
        if (run := self._selected()) is not None:
            dialog = kind(self._page, self._workspace.registry, run)
            dialog.accepted.connect(self._follow)
            dialog.open()

    def _follow(self) -> None:
        if (visit := self._workspace.visit) is not None:
            visit.follow_changes()
        self._changed()
