"""Step 7: how the visit went, notes on it, and its report."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from miapp.decoding.insights.kinds import Curves
from miapp.evaluation.assessment import BLINDED, SHAM, Assessment
from miapp.evaluation.detection import ONE_HAND_IS_ENOUGH
from miapp.reports.course import flat, measure, visit_row
from miapp.reports.dose import dose_in_words
from miapp.reports.runs import RUN_HEADINGS
from miapp.reports.signal import Signal
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import VisitFigures, wellbeing_in_words
from miapp.stimulus import messages
from miapp.storage.record.records import RunRecord
from miapp.storage.record.wellbeing import wellbeing
from miapp.ui.detection_view import detection_cards
from miapp.ui.dialogs.adverse_event import AdverseEventDialog
from miapp.ui.dialogs.run_changes import RunChanges
from miapp.ui.dialogs.visit_changes import VisitChanges
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.plots.insights import insights_view
from miapp.ui.plots.score import AccuracyGauge
from miapp.ui.table import Table
from miapp.ui.wellbeing_panel import WellbeingPanel
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    card,
    clear,
    column,
    label,
    panel,
    row,
)
from miapp.ui.workspace import Workspace


class SummaryPage(Page):
    title = "Summary"
    hint = "How this visit went. Everything is already saved."

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.figures: VisitFigures | None = None
        self.verdict, self._scores, self._rhythms = Banner(), row(), column()
        self._detection = row()
        self.problems, self.origin, self.therapy = Banner(), label(role="muted"), label()
        self.runs, self.signal = Table(RUN_HEADINGS), label()
        self.changes = RunChanges(self, workspace, self._selected_run, self._measure)
        self.visit_changes = VisitChanges(self, workspace, lambda: self.visit.record, self._amended)
        self.notes = QPlainTextEdit()
        self.notes.setPlaceholderText("Notes on this visit, for the report")
        self.notes.setAccessibleName("Notes")
        self.notes.setTabChangesFocus(True)
        self.notes.textChanged.connect(lambda: attempt(self, self._save_notes))
        self.pdf = button("Save report (PDF)…", partial(self._ask, "pdf"))
        self.csv = button("Save figures (CSV)…", partial(self._ask, "csv"))
        self.wellbeing = WellbeingPanel(workspace)
        self.adverse = button("Adverse event…", self._record_adverse_event)
        self.wellbeing.answered.connect(lambda: self._measure_wellbeing())
        self.tabs = QTabWidget()
        tabs = {
            "Runs": column(
                (self.runs, 1),
                row(self.changes.aside, self.changes.move, self.visit_changes.move, STRETCH),
            ),
            "Accuracy": column((self._scores, 1)),
            "Brain rhythms": self._rhythms,
            "Signal": column(self.signal, STRETCH),
        }
        for name, layout in tabs.items():
            layout.setContentsMargins(0, 6, 0, 0)
            self.tabs.addTab(panel(layout), name)
        beside = column(card("Dose and wellbeing", self.therapy), (self.notes, 1))
        self.arrange(
            *(self.problems, self.verdict, self._detection, self.origin),
            (row((self.tabs, 2), (beside, 1)), 1),
            self.wellbeing,
            footer=(self.pdf, self.csv, self.adverse, self.visit_changes.amend),
        )

    def enter(self) -> None:
        record = self.visit.record
        assert record is not None
        self.workspace.rig.window.send(messages.Hold(messages.CLOSING))
        self.notes.setPlainText(record.notes)
        self._measure()
        attempt(self, self.wellbeing.reload)

    def refresh(self) -> None:
        self.changes.refresh()
        self.visit_changes.refresh()
        for control in (self.pdf, self.csv):
            control.setEnabled(self.figures is not None and not self.workspace.background.busy)

    def next_step(self) -> NextStep:
        return "Finish visit", None if self.workspace.background.busy else self._finish

    def _measure(self) -> None:
        record, self.figures = self.visit.record, None
        assert record is not None
        self.verdict.say("Working out the figures…")
        for part in (self._detection, self._scores, self._rhythms):
            clear(part)
        self.runs.empty = ""
        self.runs.fill([])
        for words in (self.problems, self.origin, self.therapy, self.signal):
            words.clear()
        self.workspace.background.do(partial(measure, self.workspace.registry, record), self._show)

    def _selected_run(self) -> RunRecord | None:
        index = self.runs.selected
        return None if self.figures is None or index is None else self.figures.runs[index].record

    def _show(self, figures: VisitFigures) -> None:
        self.figures, live = figures, figures.live
        incomplete = " ".join(figures.problems)
        if incomplete:
            words = f"These figures are incomplete. {incomplete} {figures.interruptions}"
            self.problems.say(words.strip(), "bad")
        else:
            self.problems.say(figures.interruptions, "warning")
        if live is None:
            self.verdict.say("No feedback trial was scored in this visit.")
        else:
            is_plain = live.passes is None or live.conditions.feedback == SHAM or incomplete
            self.verdict.say(
                live.verdict, "info" if is_plain else "good" if live.passes else "warning"
            )
        if live and live.detection:
            for made in detection_cards(live.detection, is_sham=live.conditions.feedback == SHAM):
                self._detection.addWidget(made, 1)
        origin = [live.provenance] if live else []
        if figures.lives[1:]:
            origin.append("Runs of another kind are not pooled with these: see Runs.")
        self.origin.setText(" ".join([*origin, *figures.withdrawn]))
        self._scores.addWidget(_score_card("Live accuracy", live), 1)
        heading = "Test, not of this visit alone" if figures.earlier else "Calibration estimate"
        self._scores.addWidget(_score_card(heading, figures.earlier or figures.estimate), 1)
        self.runs.empty = "No run has a whole trial."
        self.runs.fill([run.cells() for run in figures.runs])
        self.signal.setText(figures.signal.in_words())
        self._rhythms.addWidget(card("", (_rhythms_view(figures.signal), 1)))
        self._show_therapy(figures)

    def _show_therapy(self, figures: VisitFigures) -> None:
        numbers = figures.numbers()
        self.therapy.setText(f"{dose_in_words(numbers)}\n{wellbeing_in_words(numbers)}")

    def _record_adverse_event(self) -> None:
        self.conductor.see_to_the_patient()
        dialog = AdverseEventDialog(self, self.visit)
        dialog.accepted.connect(self._measure_wellbeing)
        dialog.open()

    def _amended(self) -> None:
        self._measure_wellbeing()
        self.wellbeing.reload()

    def _measure_wellbeing(self) -> None:
        if self.figures is not None:
            self.figures.wellbeing = wellbeing(self.workspace.registry, self.figures.record)
            self._show_therapy(self.figures)

    def _save_notes(self) -> None:
        record = self.visit.record
        if record is not None and record.notes != self.notes.toPlainText():
            self.visit.save_notes(self.notes.toPlainText())

    def _ask(self, kind: str) -> None:
        assert self.visit.record is not None
        name = f"{self.visit.patient.id}-visit-{self.visit.record.number:02d}.{kind}"
        self.ask_and_save(name, partial(self._write, kind))

    def _write(self, kind: str, path: Path) -> None:
        from miapp.reports.pdf import write_visit_pdf

        visit, figures = self.visit, self.figures
        assert figures is not None and visit.record is not None
        figures.record = visit.record
        if kind == "pdf":
            write_visit_pdf(visit.patient, figures, path)
        else:
            write_csv([flat(visit_row(visit.patient, visit.record, figures.numbers()))], path)

    def _finish(self) -> None:
        self.visit.save_notes(self.notes.toPlainText(), finished=True)
        self.workspace.go("patient")
        self.workspace.end_visit()


def _score_card(heading: str, figure: Assessment | None) -> QWidget:
    if figure is None or (score := figure.score) is None:
        is_concealed = figure is not None and figure.conditions.feedback == BLINDED
        words = "Concealed until unblinding." if is_concealed else "None in this visit."
        return card(heading, label("–", "figure"), label(words, "muted"), STRETCH)
    accuracy = label(f"{score.accuracy:.0%}", "figure", wrap=False)
    count = label(f"of {score.n_trials} trials correct", "muted")
    origin = label(f"{figure.provenance} {figure.allowance}", "muted")
    if figure.detection and figure.detection.detected_instead:
        origin.setText(f"{ONE_HAND_IS_ENOUGH} {origin.text()}")
    return card(heading, row(accuracy, (count, 1)), AccuracyGauge(score), origin, STRETCH)


def _rhythms_view(signal: Signal) -> QWidget:
    mu = signal.erd.get("mu")
    if mu is None or not mu.curves:
        return label("These need electrodes with standard names near C3 and C4.", "muted")
    return insights_view(
        [
            Curves(
                f"Cue: {cue}",
                f"A hand's imagery usually weakens the opposite side. {signal.erd_origin}",
                mu.times,
                "Time since the cue (s)",
                "Mu change (%)",
                {f"{side} hemisphere": y for (of, side), y in mu.curves.items() if of == cue},
            )
            for cue in dict.fromkeys(cue for cue, _ in mu.curves)
        ]
    )
