"""Step 1: who the visit is for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QLineEdit, QMenu, QPushButton

from miapp.errors import MiappError
from miapp.language import formatted, joined, shown, tr, tr_context
from miapp.reports.handover import trial_in_words
from miapp.storage.record.allocation import controlled_trials
from miapp.storage.record.records import Patient, Preferences
from miapp.storage.record.therapists import give_name, given_name
from miapp.ui.dialogs.dialog import confirm
from miapp.ui.dialogs.patient import SIDES, PatientDialog
from miapp.ui.dialogs.patient_data import ask_to_delete, ask_to_export
from miapp.ui.dialogs.review import REVIEW, ReviewDialog
from miapp.ui.handover_view import HandoverView
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.table import Table
from miapp.ui.therapist_box import TherapistBox
from miapp.ui.widgets import attempt, button, label, row, tick
from miapp.ui.words import out_of
from miapp.ui.workspace import Workspace

_TRIAL = tr_context("controlled trial", "Trial")
_HEADINGS = (tr("Pseudonym"), tr("Affected side"), tr("Visits"), tr("Last visit"), _TRIAL)


class PatientPage(Page):
    title = tr("Patient")
    hint = tr("Choose who this visit is for, or add someone new.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._patients: list[Patient] = []
        self._last_set_up: Preferences | None = None  # if the chosen patient can take it up
        self.search = QLineEdit()
        self.search.setPlaceholderText(shown(tr("Search pseudonyms and notes")))
        self.search.setAccessibleName(shown(tr("Search")))
        self.search.textChanged.connect(lambda: self._list())
        self.archived = tick(tr("Show archived"))
        self.archived.toggled.connect(lambda: self._list())
        self.table = Table(_HEADINGS, stretch=0)
        self.table.itemSelectionChanged.connect(self._show_choice)
        self.table.activated.connect(self.primary.click)
        self.new = button(tr("New patient…"), partial(self._edit, None))
        self.edit = button(tr("Details…"), lambda: self._edit(self.patient))
        self.handover = HandoverView(workspace)
        self.therapist = TherapistBox(workspace.registry, partial(give_name, workspace.registry))
        self.more = QPushButton(shown(tr("More") + " ▾"))
        self.more.setMenu(menu := QMenu(self))
        actions: dict[str, Callable[[], object]] = {
            tr("Show progress"): partial(self._start, self.going_to("progress")),
            tr("Controlled trial…"): self._controlled_trial,
            tr("Archive or bring back"): self._archive,
            tr("Export all data…"): self._export,
            tr("Delete…"): self._delete,
        }
        for words, action in actions.items():
            menu.addAction(shown(words), partial(attempt, self, action))
        self.arrange(
            row(
                (self.search, 1),
                self.archived,
                label("  " + tr("Therapist"), wrap=False),
                self.therapist,
            ),
            (row((self.table, 1), (self.handover, 1)), 1),
            footer=(self.new, self.edit, self.more),
        )

    @property
    def patient(self) -> Patient | None:
        return None if self.table.selected is None else self._patients[self.table.selected]

    @property
    def shows_another_patient(self) -> bool:
        patient, visit = self.patient, self.workspace.visit
        return bool(patient and visit and patient.id != visit.patient.id)

    def enter(self) -> None:
        self._list(self.workspace.visit.patient if self.workspace.visit else None)
        self.therapist.show_name(given_name(self.workspace.registry))
        self.table.setFocus()

    def leave(self) -> None:
        self.therapist.commit()

    def refresh(self) -> None:
        self.handover.refresh()
        self.new.setEnabled(not self.workspace.background.busy)
        self.table.setEnabled(self.handover.is_measuring or not self.workspace.background.busy)
        for control in (self.edit, self.more):
            control.setEnabled(self.patient is not None and not self.workspace.background.busy)

    def next_step(self) -> NextStep:
        if self.workspace.background.busy:
            return tr("Please wait…"), None
        if not self._patients:
            return tr("Add a patient"), self.new.click
        if self.handover.unreviewed:
            return REVIEW, self._review
        patient, visit = self.patient, self.workspace.visit
        under_way = patient and visit and visit.record and visit.patient.id == patient.id
        words = tr("Continue visit") if under_way else tr("Start visit")
        if self._last_set_up is not None and self._last_set_up.practice:
            words = tr("{action} (practice)", action=words)
        then = self._take_up_last_set_up if self._last_set_up else self.going_to("amplifier")
        return words, partial(self._start, then) if patient else None

    def _list(self, chosen: Patient | None = None) -> None:
        registry, chosen = self.workspace.registry, chosen or self.patient
        self.table.clearSelection()
        self._patients = registry.patients(self.search.text(), archived=self.archived.isChecked())
        filtered = self.search.text() or self.archived.isChecked()
        self.table.empty = (
            tr("No patient matches.") if filtered else tr("No patients yet. Add the first.")
        )
        rows, trials = [], controlled_trials(registry).values()
        trial_of = {member.patient_id: trial.name for trial in trials for member in trial.members}
        self.table.setColumnHidden(_HEADINGS.index(_TRIAL), not trials)
        for patient in self._patients:
            attended = {run.visit_id for run in registry.all_runs(patient.id)}
            visits = [visit for visit in registry.visits(patient.id) if visit.id in attended]
            last = formatted(visits[-1].started.date()) if visits else "–"
            side = SIDES[patient.affected_side] if patient.affected_side else "–"
            planned = registry.preferences(patient.id).plan.get("visits")
            count = out_of(len(visits), planned) if planned else str(len(visits))
            rows.append((patient.pseudonym, side, count, last, trial_of.get(patient.id, "–")))
        self.table.fill(rows)
        for index, patient in enumerate(self._patients):
            if len(self._patients) == 1 or (chosen and patient.id == chosen.id):
                self.table.selectRow(index)
        self._show_choice()

    def _show_choice(self) -> None:
        registry, patient = self.workspace.registry, self.patient
        self._last_set_up = None
        if patient is not None and registry.models(patient.id):
            last = registry.preferences(patient.id)
            if last.device and (not last.practice or self._is_practising(patient, last.device)):
                self._last_set_up = last
        self.handover.show_patient(patient)
        self.tick()

    def _is_practising(self, patient: Patient, device: str) -> bool:
        """Otherwise practice must be chosen anew, lest a patient be treated with the simulator."""
        visit = self.workspace.visit
        if visit is not None and visit.rig.amplifier is not None:
            return visit.is_practice and visit.patient.id == patient.id
        return any(source.device == device for source in self.workspace.offered)

    def _review(self) -> None:
        dialog = ReviewDialog(self, self.workspace.registry, self.handover.unreviewed[-1])
        dialog.accepted.connect(self._show_choice)
        dialog.open()

    def _edit(self, patient: Patient | None) -> None:
        dialog = PatientDialog(self, self.workspace.registry, patient)
        dialog.accepted.connect(lambda: self.choose(dialog.patient))
        dialog.open()

    def choose(self, patient: Patient) -> None:
        if self.workspace.visit is not None and self.workspace.visit.patient.id == patient.id:
            self.workspace.visit.patient = patient
        self.search.clear()
        self.archived.setChecked(patient.archived)
        self._list(patient)

    def _start(self, then: Callable[[], object]) -> None:
        def begin() -> None:
            self.workspace.begin_visit(patient)
            then()

        assert self.patient is not None
        patient, visit = self.patient, self.workspace.visit
        if visit is None or visit.patient.id == patient.id or not visit.runs():
            begin()
            return
        words = tr(
            "The visit of {pseudonym} is not finished. Its runs are saved, and you can go back to "
            "it today. Change to {other_pseudonym}?",
            pseudonym=visit.patient.pseudonym,
            other_pseudonym=patient.pseudonym,
        )
        confirm(self, tr("Change patient?"), words, tr("Change patient"), begin)

    def _take_up_last_set_up(self) -> None:
        from miapp.session.visit.training_plans import set_up_as_last_time

        def connect() -> MiappError | None:
            try:
                set_up_as_last_time(visit, self.workspace.offered, learn_aside=True)
            except MiappError as error:
                return error
            return None

        def go_on(failure: MiappError | None) -> None:
            if failure is not None:
                self.workspace.go("amplifier" if visit.rig.amplifier is None else "signal")
                raise failure
            self.workspace.go("signal" if visit.needs_calibration else "feedback")

        visit = self.visit
        if visit.runs() and visit.rig.amplifier is not None:  # today's set-up stands
            go_on(None)
            return
        self.workspace.show_patient_screen()
        self.workspace.background.do(connect, go_on)

    def _controlled_trial(self) -> None:
        from miapp.ui.dialogs.controlled_trial import open_controlled_trial

        def confirm_it() -> None:
            window: Any = self.window()
            self._list()
            words = trial_in_words(self.workspace.registry, patient)
            window.problem.say(joined(": ", [patient.pseudonym, words]), "good")

        assert self.patient is not None
        patient = self.patient
        open_controlled_trial(self, patient, confirm_it)

    def _archive(self) -> None:
        assert self.patient is not None
        patient = replace(self.patient, archived=not self.patient.archived)
        self.workspace.registry.save_patient(patient)
        self._list()

    def _export(self) -> None:
        assert self.patient is not None
        ask_to_export(self, self.workspace, self.patient)

    def _delete(self) -> None:
        assert self.patient is not None
        ask_to_delete(self, self.workspace, self.patient, self._list)
