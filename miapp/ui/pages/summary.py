"""Step 7: how the visit went, notes on it, and its report."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from miapp.decoding.insights.kinds import Curves
from miapp.evaluation.assessment import BLINDED, SHAM, Assessment
from miapp.evaluation.detection import ONE_HAND_IS_ENOUGH
from miapp.language import formatted, joined, sentences, shown, tr, tr_plural
from miapp.language.names import class_name
from miapp.reports.course import flat, kept_numbers, measure, visit_row
from miapp.reports.dose import dose_in_short, dose_in_words
from miapp.reports.file_names import visit_stem
from miapp.reports.overview import events_in_short
from miapp.reports.plain_words import NOT_THE_RESULT, felt_in_words, is_too_much, result_in_words
from miapp.reports.runs import RUN_HEADINGS
from miapp.reports.signal import Signal
from miapp.reports.spreadsheet import write_csv
from miapp.reports.visit import VisitFigures, add_entries
from miapp.session.visit.training_plans import learn_from_last_run, plan_after_feedback
from miapp.stimulus import messages
from miapp.storage.record.records import RunRecord
from miapp.storage.record.reviews import Incident, incidents_of_visit
from miapp.storage.record.therapists import correct_therapist, treated_by
from miapp.ui.detection_view import detection_cards
from miapp.ui.dialogs.review import REVIEW, ReviewDialog
from miapp.ui.dialogs.run_changes import RunChanges
from miapp.ui.dialogs.visit_changes import VisitChanges
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.plots.insights import insights_view
from miapp.ui.plots.score import AccuracyGauge
from miapp.ui.table import Table
from miapp.ui.therapist_box import TherapistBox
from miapp.ui.todays_goal import show_course
from miapp.ui.wellbeing_panel import WellbeingPanel
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    Tone,
    attempt,
    button,
    card,
    clear,
    column,
    label,
    panel,
    row,
)
from miapp.ui.words import HEMISPHERES
from miapp.ui.workspace import Workspace


class SummaryPage(Page):
    title = tr("Summary")
    hint = tr("How this visit went. Everything is already saved.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.figures: VisitFigures | None = None
        self.verdict, self._scores, self._rhythms = Banner(), row(), column()
        self._detection = row()
        self.review = button(REVIEW, self._review)
        self.events, self.felt_bad = Banner(self.review), Banner()
        self._incidents: list[Incident] = []
        self._is_learning = False
        self.therapist = TherapistBox(workspace.registry, self._correct_therapist)
        self.problems, self.origin, self.therapy = Banner(), label(role="muted"), label()
        self.runs, self.signal, self.dose = Table(RUN_HEADINGS), label(), label()
        self.changes = RunChanges(self, workspace, self._selected_run, self._measure)
        self.visit_changes = VisitChanges(self, workspace, lambda: self.visit.record, self._amended)
        self.notes = QPlainTextEdit()
        self.notes.setPlaceholderText(shown(tr("Notes on this visit, for the report")))
        self.notes.setAccessibleName(shown(tr("Notes")))
        self.notes.setTabChangesFocus(True)
        self.notes.textChanged.connect(lambda: attempt(self, self._save_notes))
        self.pdf = button(tr("Save report (PDF)…"), partial(self._ask, "pdf"))
        self.csv = button(tr("Save figures (CSV)…"), partial(self._ask, "csv"))
        self.wellbeing = WellbeingPanel(workspace, folded=True)
        self.adverse = self.adverse_event_button(self._follow_entries)
        self.wellbeing.answered.connect(lambda: self._follow_entries())
        self.tabs = QTabWidget()
        tabs = {
            tr("Runs"): column(
                (self.runs, 1),
                row(self.changes.aside, self.changes.move, self.visit_changes.move, STRETCH),
            ),
            tr("Dose"): column(self.dose, STRETCH),
            tr("Accuracy"): column((self._scores, 1)),
            tr("Brain rhythms"): self._rhythms,
            tr("Signal"): column(self.signal, STRETCH),
        }
        for name, layout in tabs.items():
            layout.setContentsMargins(0, 6, 0, 0)
            self.tabs.addTab(panel(layout), shown(name))
        treated = row(label(tr("Treated by"), wrap=False), self.therapist, STRETCH)
        beside = column(card("", self.therapy, treated), (self.notes, 1))
        self._details = panel(column(self._detection, self.origin))
        self.arrange(
            *(self.events, self.felt_bad, self.verdict, self.problems, self._details),
            (row((self.tabs, 2), (beside, 1)), 1),
            self.wellbeing,
            footer=(self.pdf, self.csv, self.adverse, self.visit_changes.amend),
        )

    def enter(self) -> None:
        record = self.visit.record
        assert record is not None
        self.workspace.rig.window.send(messages.Hold(messages.CLOSING))
        if self.workspace.rig.window.progress is None:  # a visit without feedback
            show_course(self.workspace, self.visit)
        self.notes.setPlainText(record.notes)
        self.therapist.show_name(treated_by(self.workspace.registry, record))
        self.notes.setFocus()  # or a stray key would replace that name
        self._measure()
        self._follow_entries()
        attempt(self, self.wellbeing.reload)

    def leave(self) -> None:
        self.therapist.commit()

    def refresh(self) -> None:
        for part in (self._details, self.tabs, self.csv):
            part.setVisible(self.workspace.shows_details)
        self.changes.refresh()
        self.visit_changes.refresh()
        for control in (self.pdf, self.csv):
            control.setEnabled(self.figures is not None and not self.workspace.background.busy)

    def next_step(self) -> NextStep:
        if self._is_learning:
            return tr("Learning for next time…"), None
        return tr("Finish visit"), None if self.workspace.background.busy else self._finish

    def _measure(self) -> None:
        record, self.figures = self.visit.record, None
        assert record is not None
        self.verdict.say(tr("Working out the figures…"))
        for part in (self._detection, self._scores, self._rhythms):
            clear(part)
        self.runs.empty = ""
        self.runs.fill([])
        for words in (self.problems, self.felt_bad, self.origin, self.therapy, self.signal):
            words.clear()
        self.workspace.background.do(partial(measure, self.workspace.registry, record), self._show)

    def _selected_run(self) -> RunRecord | None:
        index = self.runs.selected
        return None if self.figures is None or index is None else self.figures.runs[index].record

    def _show(self, figures: VisitFigures) -> None:
        self.figures, live = figures, figures.live
        if figures.problems:
            words = tr("These figures are incomplete.")
            self.problems.say(sentences(words, *figures.problems, figures.interruptions), "bad")
        else:
            self.problems.say(figures.interruptions, "warning")
        if live and live.detection:
            for made in detection_cards(live.detection, is_sham=live.conditions.feedback == SHAM):
                self._detection.addWidget(made, 1)
        origin = [live.verdict, live.provenance] if live else []
        if figures.lives[1:]:
            origin.append(tr("Runs of another kind are not pooled with these: see Runs."))
        self.origin.setText(sentences(*origin, *figures.withdrawn))
        self._scores.addWidget(_score_card(tr("Live accuracy"), live), 1)
        heading = (
            tr("Test, not of this visit alone") if figures.earlier else tr("Calibration estimate")
        )
        self._scores.addWidget(_score_card(heading, figures.earlier or figures.estimate), 1)
        self.runs.empty = tr("No run has a whole trial.")
        self.runs.fill([run.cells() for run in figures.runs])
        self.signal.setText(figures.signal.in_words())
        self._rhythms.addWidget(card("", (_rhythms_view(figures.signal), 1)))
        self._show_headline(figures)
        self._follow_entries()  # one may have been made meanwhile

    def _show_headline(self, figures: VisitFigures) -> None:
        """No green tick stands beside harm, or beside figures that are incomplete."""
        numbers, live = figures.numbers(), figures.live
        felt, felt_bad = felt_in_words(numbers), is_too_much(numbers)
        tone: Tone = "info"
        if live and live.passes is not None and live.conditions.feedback != SHAM:
            is_clouded = figures.problems or figures.incidents or felt_bad
            tone = "warning" if not live.passes else "info" if is_clouded else "good"
        self.verdict.say(result_in_words(numbers), tone)
        self.felt_bad.say(felt if felt_bad else None, "warning")
        self.dose.setText(dose_in_words(numbers))
        self.therapy.setText(dose_in_short(numbers) + ("" if felt_bad else "\n" + felt))

    def _follow_entries(self) -> None:
        """Adverse events show at once, while the figures may take seconds."""
        registry, record = self.workspace.registry, self.visit.record
        assert record is not None
        self._incidents = incidents_of_visit(registry, record)
        is_severe = any(incident.is_severe for incident in self._incidents)
        words = joined("\n", events_in_short(self._incidents))
        self.events.say(words, "bad" if is_severe else "warning")
        self.review.setVisible(any(incident.needs_review for incident in self._incidents))
        if self.figures is not None:
            add_entries(self.figures, registry)
            self._show_headline(self.figures)

    def _review(self) -> None:
        incident = next(incident for incident in self._incidents if incident.needs_review)
        dialog = ReviewDialog(self, self.workspace.registry, incident)
        dialog.accepted.connect(self._follow_entries)
        dialog.open()

    def _amended(self) -> None:
        self._follow_entries()
        self.wellbeing.reload()

    def _correct_therapist(self, name: str) -> None:
        if (visit := self.workspace.visit) is not None and visit.record is not None:
            correct_therapist(visit.registry, visit.record, name)
            self._follow_entries()

    def _save_notes(self) -> None:
        record = self.visit.record
        if record is not None and record.notes != self.notes.toPlainText():
            self.visit.save_notes(self.notes.toPlainText())

    def _ask(self, kind: str) -> None:
        assert self.visit.record is not None
        name = f"{visit_stem(self.visit.patient, self.visit.record)}.{kind}"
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
        """What takes seconds is done now, when no patient waits for it."""

        def prepare_next_visit() -> None:
            try:
                if learns:
                    learn_from_last_run(visit)
                if visit.record and kept_numbers(visit.registry, visit.record) is None:
                    measure(visit.registry, visit.record)
            finally:
                self._is_learning = False

        def close(_: None) -> None:
            self.workspace.go("patient")
            self.workspace.end_visit()

        visit = self.visit
        self.therapist.commit()
        self.conductor.end()
        visit.save_notes(self.notes.toPlainText(), finished=True)
        learns = visit.preferences.use_earlier_visits and plan_after_feedback(visit) is not None
        self._is_learning = learns
        self.workspace.background.do(prepare_next_visit, close)


def _score_card(heading: str, figure: Assessment | None) -> QWidget:
    if figure is None or (score := figure.score) is None:
        is_concealed = figure is not None and figure.conditions.feedback == BLINDED
        words = tr("Concealed until unblinding.") if is_concealed else tr("None in this visit.")
        return card(heading, label("–", "figure"), label(words, "muted"), STRETCH)
    accuracy = label(formatted(score.accuracy, ".0%"), "figure", wrap=False)
    # Translators: it stands beside a percentage.
    count = tr_plural("of {count} trial correct", "of {count} trials correct", score.n_trials)
    origin: str = sentences(figure.provenance, figure.allowance)
    if figure.detection and figure.detection.detected_instead:
        origin = sentences(ONE_HAND_IS_ENOUGH, origin)
    elif figure.detection and figure.is_live:
        origin = NOT_THE_RESULT
    result = row(accuracy, (label(count, "muted"), 1))
    return card(heading, result, AccuracyGauge(score), label(origin, "muted"), STRETCH)


def _rhythms_view(signal: Signal) -> QWidget:
    mu = signal.erd.get("mu")
    if mu is None or not mu.curves:
        return label(tr("These need electrodes with standard names near C3 and C4."), "muted")
    return insights_view(
        [
            Curves(
                tr("Cue: {cue}", cue=class_name(cue)),
                sentences(
                    tr("A hand's imagery usually weakens the opposite side."), signal.erd_origin
                ),
                mu.times,
                tr("Time since the cue (s)"),
                tr("Mu change (%)"),
                {HEMISPHERES[side]: y for (of, side), y in mu.curves.items() if of == cue},
            )
            for cue in dict.fromkeys(cue for cue, _ in mu.curves)
        ]
    )
