"""Enrolling a patient in a controlled trial, unblinding, and the trial's export."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QLineEdit, QWidget

from miapp.language import sentences, tr, tr_plural
from miapp.storage.record.allocation import (
    ControlledTrial,
    Member,
    controlled_trials,
    enrol,
    membership,
    unblind,
)
from miapp.storage.record.records import SHAM, Patient
from miapp.storage.record.registry import Registry
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.pages.page import Page
from miapp.ui.widgets import button, form, label, tick


def open_controlled_trial(page: Page, patient: Patient, changed: Callable[[], None]) -> None:
    registry = page.workspace.registry
    if (found := membership(registry, patient.id)) is None:
        dialog: Dialog = EnrolDialog(page, registry, patient)
    else:
        export = partial(
            page.ask_and_save, "controlled-trial.zip", partial(_export, registry, found[0].name)
        )
        dialog = MemberDialog(page, registry, patient, *found, export)
    dialog.accepted.connect(changed)
    dialog.open()


def _export(registry: Registry, name: str, path: Path) -> None:
    from miapp.reports.trial_export import export_trial

    export_trial(registry, name, path)


class EnrolDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, patient: Patient) -> None:
        super().__init__(parent, tr("Enrol in a controlled trial"), tr("Enrol"))
        self._registry, self._patient = registry, patient
        self.name = QComboBox()
        self.name.setEditable(True)
        self.name.addItems(controlled_trials(registry))
        self.arrange(
            label(
                tr(
                    "{patient} will be allocated at random to real or sham feedback, for good. "
                    "miapp will not show which until an unblinding. Enrol only with the patient's "
                    "consent and your ethics approval.",
                    patient=patient.pseudonym,
                )
            ),
            # Translators: a controlled trial.
            form({tr("Trial (choose, or type a new name)"): self.name}),
        )

    def apply(self) -> None:
        enrol(self._registry, self.name.currentText(), self._patient.id)


class MemberDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        registry: Registry,
        patient: Patient,
        trial: ControlledTrial,
        member: Member,
        export: Callable[[], None],
    ) -> None:
        super().__init__(parent, tr("Controlled trial"), tr("Unblind"))
        self._unblind = partial(unblind, registry, trial.name)
        self._patient, self._export = patient, export
        # Translators: here an arm is a group of a controlled trial.
        state = tr("The arm is concealed.")
        if not member.is_concealed:
            # Translators: here an arm is a group of a controlled trial.
            arm = tr("Arm: sham feedback.") if member.arm == SHAM else tr("Arm: real feedback.")
            day = date.fromisoformat(member.unblinded[:10])
            state = sentences(
                arm, tr("Unblinded on {day}: {reason}", day=day, reason=member.reason)
            )
        since = tr(
            "{patient} is in “{trial}” since {day}.",
            patient=patient.pseudonym,
            trial=trial.name,
            day=date.fromisoformat(member.enrolled[:10]),
        )
        self.reason = QLineEdit()
        self.everyone = tick(
            tr_plural(
                "Unblind all {count} patient, not only this one",
                "Unblind all {count} patients, not only this one",
                len(trial.members),
            )
        )
        self.cancel.setText(tr("Close"))
        self.arrange(
            label(sentences(since, state)),
            label(tr("An unblinding is recorded with its reason, and cannot be undone."), "muted"),
            form({tr("Reason for unblinding"): self.reason}),
            self.everyone,
            # Translators: a controlled trial.
            footer=(button(tr("Export the trial…"), self._close_and_export),),
        )
        self.ok.setEnabled(any(other.is_concealed for other in trial.members))
        self.cancel.setDefault(True)

    def apply(self) -> None:
        self._unblind(self.reason.text(), None if self.everyone.isChecked() else self._patient.id)

    def _close_and_export(self) -> None:
        self.reject()
        self._export()
