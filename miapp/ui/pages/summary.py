"""Step 7: how the visit went, notes on it, and its report."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from miapp.decoding.insights.kinds import Curves
from miapp.evaluation.scores import Score
from miapp.reports.course import measure, visit_row
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import RUN_HEADINGS, VisitFigures
from miapp.stimulus import messages
from miapp.storage.wellbeing import wellbeing
from miapp.ui.detection_view import detection_cards
from miapp.ui.dialogs.adverse_event import AdverseEventDialog
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.plots.insights import insights_view
from miapp.ui.plots.score import AccuracyGauge
from miapp.ui.table import Table
from miapp.ui.wellbeing_panel import WellbeingPanel
from miapp.ui.widgets import STRETCH, Banner, attempt, button, card, clear, column, label, row
from miapp.ui.workspace import Workspace


class SummaryPage(Page):
    title = "Summary"
    hint = "How this visit went. Everything is already saved."

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.figures: VisitFigures | None = None
        self.verdict, self._scores, self._rhythms = Banner(), row(), column()
        self._detection = row()
        self.runs, self.signal = Table(RUN_HEADINGS), label()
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
        left = column(self._scores, (self.runs, 3), self.signal, (self.notes, 2))
        self.arrange(
            self.verdict,
            self._detection,
            (row((left, 3), (self._rhythms, 2)), 1),
            self.wellbeing,
            footer=(self.pdf, self.csv, self.adverse),
        )

    def enter(self) -> None:
        record = self.visit.record
        assert record is not None
        self.figures = None
        self.wellbeing.reload()
        self.workspace.rig.window.send(messages.Hold(messages.CLOSING))
        self.notes.setPlainText(record.notes)
        self.verdict.say("Working out the figures…")
        for part in (self._detection, self._scores, self._rhythms):
            clear(part)
        self.runs.empty = ""
        self.runs.fill([])
        self.signal.clear()
        self.workspace.background.do(partial(measure, self.workspace.registry, record), self._show)

    def refresh(self) -> None:
        for control in (self.pdf, self.csv):
            control.setEnabled(self.figures is not None and not self.workspace.background.busy)

    def next_step(self) -> NextStep:
        return "Finish visit", None if self.workspace.background.busy else self._finish

    def _show(self, figures: VisitFigures) -> None:
        self.figures, live = figures, figures.live
        if (detection := figures.detection) is not None:
            self.verdict.say(
                detection.verdict(live=True), "good" if detection.passes else "warning"
            )
            for figure in detection_cards(detection):
                self._detection.addWidget(figure, 1)
        elif live is None:
            self.verdict.say("No feedback trial was scored in this visit.")
        else:
            self.verdict.say(
                f"With live feedback, {live.verdict}", "good" if live.above_chance else "warning"
            )
        self._scores.addWidget(_score_card("Live accuracy", live), 1)
        self._scores.addWidget(_score_card("Calibration estimate", figures.calibration), 1)
        self.runs.empty = "No run has a whole trial."
        self.runs.fill([run.cells() for run in figures.runs])
        self.signal.setText(" ".join([figures.signal_in_words(), *figures.problems]))
        self._rhythms.addWidget(card("Brain rhythms", (_rhythms_view(figures), 1)))

    def _record_adverse_event(self) -> None:
        dialog = AdverseEventDialog(self, self.visit)
        dialog.accepted.connect(self._measure_wellbeing)
        dialog.open()

    def _measure_wellbeing(self) -> None:
        if self.figures is not None:
            self.figures.wellbeing = wellbeing(self.workspace.registry, self.figures.record)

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
            write_csv([visit_row(visit.patient, visit.record, figures.numbers())], path)

    def _finish(self) -> None:
        self.visit.save_notes(self.notes.toPlainText(), finished=True)
        self.workspace.go("patient")
        self.workspace.end_visit()


def _score_card(heading: str, score: Score | None) -> QWidget:
    if score is None:
        return card(heading, label("–", "figure"), label("None in this visit.", "muted"), STRETCH)
    figure = label(f"{score.accuracy:.0%}", "figure", wrap=False)
    count = label(f"of {score.n_trials} trials", "muted")
    return card(heading, row(figure, (count, 1)), AccuracyGauge(score))


def _rhythms_view(figures: VisitFigures) -> QWidget:
    mu = figures.erd.get("mu")
    if mu is None or not mu.curves:
        return label("These need electrodes with standard names near C3 and C4.", "muted")
    return insights_view(
        [
            Curves(
                f"Cue: {cue}",
                "Imagining a hand usually weakens the rhythm over the opposite hemisphere.",
                mu.times,
                "Time since the cue (s)",
                "Mu power, change from rest (%)",
                {f"{side} hemisphere": y for (of, side), y in mu.curves.items() if of == cue},
            )
            for cue in dict.fromkeys(cue for cue, _ in mu.curves)
        ]
    )
