"""A patient across visits: charts, reports, and the past runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QGridLayout, QTabWidget

from miapp.errors import MiappError
from miapp.formats.export import export_runs
from miapp.formats.read import read_recording
from miapp.reports.course import VISIT_HEADINGS, Course, course, measure, visit_cells
from miapp.reports.spreadsheet import write_csv
from miapp.storage.records import RunRecord
from miapp.ui.dialogs.export import ExportDialog
from miapp.ui.dialogs.files import ask_folder
from miapp.ui.dialogs.trials import review_trials
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.plots.chart import chart_card
from miapp.ui.table import Table
from miapp.ui.widgets import STRETCH, Item, button, clear, column, panel, placeholder, row
from miapp.ui.workspace import Workspace


class ProgressPage(Page):
    title = "Progress"
    hint = "One visit's figures are noisy: look for a trend. Accuracy is no measure of recovery."

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.course: Course | None = None
        self._runs: list[RunRecord] = []
        self._charts = QGridLayout()
        self.visits = Table(VISIT_HEADINGS)
        self.runs = Table(["Use", "Date", "Kind", "Trials", "Remarks"], "No run yet.")
        self.visit_report = button("Save this visit's report…", self._ask_visit_report)
        self.open = button(
            "Look at the trials…",
            lambda: review_trials(self, workspace, self._chosen(), lambda: None),
        )
        self.retrain = button("Train on these", self._retrain)
        self.export = button("Export…", self._ask_export)
        self.tabs = QTabWidget()
        tabs: dict[str, list[Item]] = {
            "Charts": [(self._charts, 1)],
            "Visits": [(self.visits, 1), row(self.visit_report, STRETCH)],
            "Runs": [(self.runs, 1), row(self.open, self.retrain, self.export, STRETCH)],
        }
        for name, parts in tabs.items():
            self._add_tab(name, parts)
        self.pdf = button("Save report (PDF)…", partial(self._ask, "progress.pdf", self._write_pdf))
        self.csv = button(
            "Save figures (CSV)…", partial(self._ask, "progress.csv", self._write_csv)
        )
        self.arrange((self.tabs, 1), footer=(self.pdf, self.csv))

    def enter(self) -> None:
        registry, patient = self.workspace.registry, self.visit.patient
        self.course = None
        clear(self._charts)
        self._charts.addWidget(placeholder("Working out the figures…"), 0, 0, 2, 2)
        self.visits.empty = "Working out the figures…"
        self.visits.fill([])
        listed = [
            (visit, run)
            for visit in reversed(registry.visits(patient.id))
            for run in registry.runs(visit.id)
            if run.n_trials
        ]
        self._runs = [run for _, run in listed]
        self.runs.fill(
            [
                (
                    f"Visit {visit.number}, run {run.number}",
                    *(str(visit.started.date()), run.kind.capitalize(), str(run.n_trials)),
                    "recovered after a crash" if run.state == "recovered" else "",
                )
                for visit, run in listed
            ],
            [run.id in self.visit.chosen_runs for run in self._runs],
        )
        self.workspace.background.do(partial(course, registry, patient), self._show)

    def refresh(self) -> None:
        ready = self.course is not None and not self.workspace.background.busy
        for control in (self.pdf, self.csv, self.open, self.retrain, self.export):
            control.setEnabled(ready)
        self.visit_report.setEnabled(ready and self.visits.selected is not None)

    def next_step(self) -> NextStep:
        if self.workspace.background.busy:
            return "Please wait…", None
        return "Back to the patients", self.going_to("patient")

    def _add_tab(self, name: str, parts: list[Item]) -> None:
        layout = column(*parts)
        layout.setContentsMargins(0, 8, 0, 0)
        self.tabs.addTab(panel(layout), name)

    def _show(self, shown: Course) -> None:
        self.course = shown
        self.visits.empty = "No visit yet."
        clear(self._charts)
        charts = shown.charts()
        days = [day for chart in charts for series in chart.series for day in series.days]
        wide = len(charts) // 2
        for index in range(3):
            self._charts.setColumnStretch(index, int(index < wide))
        for index, chart in enumerate(charts):
            self._charts.addWidget(chart_card(chart, days), index // wide, index % wide)
            self._charts.setRowStretch(index // wide, 1)
        self.visits.fill([visit_cells(visit) for visit in shown.visits])

    def _chosen(self) -> list[RunRecord]:
        """The ticked runs or else the selected one, oldest first, as they now are on disk."""
        rows = [index for index in range(len(self._runs)) if self.runs.is_ticked(index)]
        if not rows and self.runs.selected is None:
            raise MiappError("No run is chosen.", "Tick one or more.")
        wanted = {self._runs[index].id for index in rows or [self.runs.selected or 0]}
        return [
            run
            for run in self.workspace.registry.all_runs(self.visit.patient.id)
            if run.id in wanted
        ]

    def _retrain(self) -> None:
        self.visit.chosen_runs = {run.id for run in self._chosen()}
        self.workspace.go("train")

    def _ask_export(self) -> None:
        def ask_where() -> None:
            kind, notes = dialog.format.currentData(), dialog.notes.isChecked()
            ask_folder(
                self, "Export to", lambda folder: self.save(folder, partial(write, kind, notes))
            )

        def write(kind: str, notes: bool, folder: Path) -> None:
            recordings = (read_recording(run.path) for run in runs)
            export_runs(recordings, folder, kind, subject, visits, notes=notes)

        runs, subject = self._chosen(), self.visit.patient.id
        visits = [self.workspace.registry.visit(run.visit_id).number for run in runs]
        dialog = ExportDialog(self, len(runs), subject)
        dialog.accepted.connect(ask_where)
        dialog.open()

    def _ask(self, name: str, write: Callable[[Path], None]) -> None:
        self.ask_and_save(f"{self.visit.patient.id}-{name}", write)

    def _write_pdf(self, path: Path) -> None:
        from miapp.reports.pdf import write_course_pdf

        assert self.course is not None
        write_course_pdf(self.course, path)

    def _write_csv(self, path: Path) -> None:
        assert self.course is not None
        write_csv(self.course.rows(), path)

    def _ask_visit_report(self) -> None:
        def write(path: Path) -> None:
            from miapp.reports.pdf import write_visit_pdf

            write_visit_pdf(
                patient, measure(registry, registry.visits(patient.id)[number - 1]), path
            )

        assert self.course is not None and self.visits.selected is not None
        registry, patient = self.workspace.registry, self.visit.patient
        number = self.course.visits[self.visits.selected]["visit"]
        self._ask(f"visit-{number:02d}.pdf", write)
