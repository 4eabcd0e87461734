"""A patient across visits: charts, reports, and the past runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QGridLayout, QTabWidget

from miapp.errors import MiappError
from miapp.evaluation.detection import ONE_HAND_IS_ENOUGH
from miapp.formats.export import export_runs
from miapp.formats.read import read_recording
from miapp.language import formatted, joined, sentences, shown, tr, tr_context, tr_plural
from miapp.language.names import run_kind_name
from miapp.reports.charts import charts
from miapp.reports.course import (
    HISTORY_HEADINGS,
    THERAPY_HEADINGS,
    VISIT_HEADINGS,
    Course,
    course,
    history_cells,
    measure,
    therapy_cells,
    visit_cells,
)
from miapp.reports.dose import dose_in_words
from miapp.reports.file_names import progress_stem, visit_stem
from miapp.reports.overview import NO_CAUSE, repetitions_chart, sections
from miapp.reports.runs import is_reported
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import wellbeing_in_words
from miapp.storage.record.history import Change
from miapp.storage.record.records import RunRecord, VisitRecord
from miapp.ui.dialogs.export import ExportDialog
from miapp.ui.dialogs.files import ask_folder
from miapp.ui.dialogs.run_changes import RunChanges
from miapp.ui.dialogs.trials import review_trials
from miapp.ui.dialogs.visit_changes import VisitChanges
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.plots.chart import chart_card
from miapp.ui.scrolling import Scrolling
from miapp.ui.table import Table
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    Item,
    button,
    card,
    clear,
    column,
    label,
    panel,
    placeholder,
    row,
)
from miapp.ui.workspace import Workspace


class ProgressPage(Page):
    title = tr("Progress")
    hint = tr("One visit's figures are noisy: look for a trend. They are no measure of recovery.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.course: Course | None = None
        self._runs: list[RunRecord] = []
        self._records: dict[int, VisitRecord] = {}  # by number
        self._charts, self._in_short = QGridLayout(), row()
        self._charts.setContentsMargins(0, 0, 0, 0)
        self._detailed = panel(column((self._charts, 1), label(ONE_HAND_IS_ENOUGH, "muted")))
        self._plain = panel(self._in_short)
        self.visits = Table(VISIT_HEADINGS)
        self.runs = Table(
            [
                tr_context("column of ticks", "Use"),
                tr("Date"),
                tr("Kind"),
                tr("Trials"),
                tr("Remarks"),
            ],
            tr("No run yet."),
        )
        self.visits.itemSelectionChanged.connect(self._show_origin)
        self.problems, self.origin, self.dose = Banner(), label(role="muted"), label()
        self.therapy = Table(THERAPY_HEADINGS)
        self.history = Table(HISTORY_HEADINGS, tr("Nothing has been changed."))
        self.changes = RunChanges(self, workspace, self._selected_run, self.enter)
        self.visit_changes = VisitChanges(self, workspace, self._selected_visit, self.enter)
        self.visit_report = button(tr("Save this visit's report…"), self._ask_visit_report)
        self.open = button(
            tr("Look at the trials…"),
            lambda: review_trials(self, workspace, self._chosen(), lambda: None),
        )
        self.retrain = button(tr("Train on these"), self._retrain)
        self.export = button(tr("Export…"), self._ask_export)
        self.tabs = QTabWidget()
        tabs: dict[str, list[Item]] = {
            tr("Overview"): [(self._plain, 1), (self._detailed, 1)],
            tr("Visits"): [
                (self.visits, 1),
                self.origin,
                row(self.visit_report, STRETCH, self.visit_changes.amend, self.visit_changes.move),
            ],
            tr("Runs"): [
                (self.runs, 1),
                row(
                    self.open,
                    self.retrain,
                    self.export,
                    STRETCH,
                    self.changes.aside,
                    self.changes.move,
                ),
            ],
            tr("Dose and wellbeing"): [self.dose, (self.therapy, 1)],
            tr("History"): [(self.history, 1)],
        }
        for name, parts in tabs.items():
            self._add_tab(name, parts)
        self.pdf = button(tr("Save report (PDF)…"), partial(self._ask, "pdf", self._write_pdf))
        self.csv = button(tr("Save figures (CSV)…"), partial(self._ask, "csv", self._write_csv))
        self.arrange(self.problems, (self.tabs, 1), footer=(self.pdf, self.csv))

    def enter(self) -> None:
        registry, patient = self.workspace.registry, self.visit.patient
        self.course = None
        clear(self._charts)
        self._charts.addWidget(placeholder(tr("Working out the figures…")), 0, 0, 2, 2)
        clear(self._in_short)
        self._in_short.addWidget(placeholder(tr("Working out the figures…")))
        self.visits.empty = tr("Working out the figures…")
        for table in (self.visits, self.therapy, self.history):
            table.fill([])
        for words in (self.problems, self.origin, self.dose):
            words.clear()
        reported = [
            (visit, run)
            for visit in reversed(registry.visits(patient.id))
            for run in registry.runs(visit.id, aside_too=True)
            if is_reported(registry, run)
        ]
        self._runs = [run for _, run in reported]
        self.runs.fill(
            [
                (
                    tr("Visit {visit}, run {run}", visit=visit.number, run=run.number),
                    formatted(visit.started.date()),
                    run_kind_name(run.kind).capitalize(),
                    str(run.n_trials),
                    _remarks(run),
                )
                for visit, run in reported
            ],
            [run.id in self.visit.chosen_runs for run in self._runs],
        )
        self.workspace.background.do(partial(course, registry, patient), self._show)

    def refresh(self) -> None:
        self._detailed.setVisible(self.workspace.shows_details)
        self._plain.setVisible(not self.workspace.shows_details)
        self.changes.refresh()
        self.visit_changes.refresh()
        ready = self.course is not None and not self.workspace.background.busy
        for control in (self.pdf, self.csv, self.open, self.retrain, self.export):
            control.setEnabled(ready)
        self.visit_report.setEnabled(ready and self.visits.selected is not None)

    def next_step(self) -> NextStep:
        if self.workspace.background.busy:
            return tr("Please wait…"), None
        return tr("Back to the patients"), self.going_to("patient")

    def _add_tab(self, name: str, parts: list[Item]) -> None:
        layout = column(*parts)
        layout.setContentsMargins(0, 8, 0, 0)
        self.tabs.addTab(panel(layout), shown(name))

    def _show(self, figures: Course) -> None:
        self.course = figures
        self._records = {v.number: v for v in self.workspace.registry.visits(figures.patient.id)}
        self.visits.empty = tr("No visit yet.")
        self._show_in_short(figures)
        clear(self._charts)
        drawn = charts(figures)
        days = [day for chart in drawn for series in chart.series for day in series.days]
        wide = min((len(drawn) + 1) // 2, 3)
        for index in range(3):
            self._charts.setColumnStretch(index, int(index < wide))
        for index in range(self._charts.rowCount()):
            self._charts.setRowStretch(index, 0)
        for index, chart in enumerate(drawn):
            self._charts.addWidget(chart_card(chart, days), index // wide, index % wide)
            self._charts.setRowStretch(index // wide, 1)
        self.visits.fill([visit_cells(visit) for visit in figures.visits])
        self.therapy.fill([therapy_cells(visit) for visit in figures.visits])
        self.history.fill([self._history_cells(change) for change in reversed(figures.history)])
        self.dose.setText(
            sentences(dose_in_words(figures.dose), wellbeing_in_words(figures.wellbeing))
        )
        self.origin.setText(tr("Select a visit to see where its figures came from."))
        if problems := figures.problems:
            parts = [tr("Some figures are incomplete."), *problems[:2]]
            if more := len(problems[2:]):
                parts.append(
                    tr_plural(
                        "{count} more: select the visits marked so.",
                        "{count} more: select the visits marked so.",
                        more,
                    )
                )
            self.problems.say(sentences(*parts), "bad")

    def _show_in_short(self, figures: Course) -> None:
        """As on the first page of the report."""
        clear(self._in_short)
        parts = [card(heading, label(words)) for heading, words in sections(figures).items()]
        words = Scrolling(column(*parts, label(NO_CAUSE, "muted"), STRETCH), squeeze=False)
        chart = repetitions_chart(figures)
        self._in_short.addWidget(words, 1)
        self._in_short.addWidget(chart_card(chart, chart.series[0].days), 1)

    def _history_cells(self, change: Change) -> tuple[str, ...]:
        when, what, *rest = history_cells(change)
        if change.other_patient is not None:
            other = self.workspace.registry.patient(change.other_patient)
            what = sentences(what, tr("That patient is {pseudonym}.", pseudonym=other.pseudonym))
        return when, what, *rest

    def _show_origin(self) -> None:
        if self.course is not None and self.visits.selected is not None:
            visit = self.course.visits[self.visits.selected]
            parts = {
                tr("Incomplete"): sentences(*visit["problems"]),
                tr("Interrupted"): visit["interruptions"],
                tr_context("during feedback", "Live"): visit["live_origin"],
                tr("Not pooled"): visit["other_feedback"],
                tr("Calibration"): visit["calibration_origin"],
                tr_context("runs that are", "Set aside"): visit["set_aside"],
            }
            lines = (joined(": ", [name, words]) for name, words in parts.items() if words)
            self.origin.setText(joined("\n", lines))

    def _selected_visit(self) -> VisitRecord | None:
        if self.course is None or self.visits.selected is None:
            return None
        return self._records[self.course.visits[self.visits.selected]["visit"]]

    def _selected_run(self) -> RunRecord | None:
        return None if self.runs.selected is None else self._runs[self.runs.selected]

    def _chosen(self) -> list[RunRecord]:
        """The ticked runs or else the selected one, oldest first, as they now are on disk."""
        rows = [index for index in range(len(self._runs)) if self.runs.is_ticked(index)]
        if not rows and self.runs.selected is None:
            raise MiappError(tr("No run is chosen."), tr("Tick one or more."))
        wanted = {self._runs[index].id for index in rows or [self.runs.selected or 0]}
        runs = self.workspace.registry.all_runs(self.visit.patient.id)
        if len(runs := [run for run in runs if run.id in wanted]) < len(wanted):
            raise MiappError(
                tr("A run that is set aside is chosen."), tr("Untick it, or bring it back.")
            )
        return runs

    def _retrain(self) -> None:
        self.visit.chosen_runs = {run.id for run in self._chosen()}
        self.workspace.go("train")

    def _ask_export(self) -> None:
        def ask_where() -> None:
            kind, notes = dialog.format.currentData(), dialog.notes.isChecked()
            ask_folder(
                self, tr("Export to"), lambda folder: self.save(folder, partial(write, kind, notes))
            )

        def write(kind: str, notes: bool, folder: Path) -> None:
            recordings = (read_recording(run.path) for run in runs)  # no log or arm is exported
            export_runs(recordings, folder, kind, subject, [v.number for v in visits], notes=notes)

        registry, runs, subject = self.workspace.registry, self._chosen(), self.visit.patient.id
        visits = [registry.visit(run.visit_id) for run in runs]
        dialog = ExportDialog(self, len(runs), subject)
        dialog.accepted.connect(ask_where)
        dialog.open()

    def _ask(self, kind: str, write: Callable[[Path], None]) -> None:
        stem = progress_stem(self.visit.patient, self.workspace.registry.now().date())
        self.ask_and_save(f"{stem}.{kind}", write)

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

            write_visit_pdf(patient, measure(registry, visit), path)

        if (selected := self._selected_visit()) is not None:
            registry, patient, visit = self.workspace.registry, self.visit.patient, selected
            self.ask_and_save(f"{visit_stem(patient, visit)}.pdf", write)


def _remarks(run: RunRecord) -> str:
    remarks = {
        tr("SET ASIDE: {reason!s}", reason=run.aside): run.aside,
        tr("FILE MISSING"): not run.path.exists(),
        tr("practice"): run.practice,
        tr("recovered after a crash"): run.state == "recovered",
    }
    return joined("; ", (words for words, so in remarks.items() if so))
