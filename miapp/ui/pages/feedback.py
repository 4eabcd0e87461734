"""Step 6: live neurofeedback."""

from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.decoding.method_table import METHODS
from miapp.errors import MiappError
from miapp.evaluation.outcomes import live_score
from miapp.evaluation.scores import Score
from miapp.session.feedback import BASELINE_S, DIFFICULTIES, Feedback
from miapp.session.trigger import Arming
from miapp.storage.records import RunKind
from miapp.ui.dialogs.override import OverrideDialog
from miapp.ui.dialogs.trigger import TriggerDialog
from miapp.ui.pages.page import NextStep
from miapp.ui.pages.running import RunningPage
from miapp.ui.pages.train import ADVICE
from miapp.ui.plots.decisions import ClassBars, TrialCourse
from miapp.ui.protocol_picker import ProtocolPicker
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    card,
    choice,
    column,
    label,
    panel,
    row,
    tick,
)
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run import Run


class FeedbackPage(RunningPage):
    title = "Feedback"
    hint = "The patient imagines the cued movement and sees at once how clearly it shows."
    kind = RunKind.FEEDBACK

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.arming: Arming | None = None
        self._blocked = True
        self._scored: tuple[int, Score | None] = (0, None)
        self.bars, self.course = ClassBars(), TrialCourse()
        self.score, self.hits = label(role="figure", wrap=False), label()
        self.live_state = label(role="muted")
        self.recentre = button("Recentre", self._recentre)
        self.stuck = Banner(self.recentre)
        score = card("Score", self.score, self.hits, STRETCH, self.live_state)
        score.setMinimumWidth(270)
        decisions = row((card("", self.bars), 2), (card("", self.course), 4), (score, 2))
        self.arrange_views(self._set_up_view(), self.stuck, (decisions, 4))

    def _set_up_view(self) -> QWidget:
        self.model_state, self.cautions = Banner(), Banner()
        self.picker = ProtocolPicker(self.workspace, self.kind)
        self.picker.changed.connect(self.show_set_up)
        self.difficulty = choice({name: name.capitalize() for name in DIFFICULTIES})
        self.difficulty.setAccessibleName("Difficulty")
        self.positive_only = tick("Only show success (the bar never goes the wrong way)")
        self.sham = tick("Sham feedback, for a controlled trial")
        self.adapt = tick("Keep adapting to the patient (untick to freeze the model)")
        ticks = (self.positive_only, self.adapt, self.sham)
        for signal in (self.difficulty.activated, *(box.clicked for box in ticks)):
            signal.connect(lambda: attempt(self, self._save_options))
        self.arm = button("Arm trigger…", self._toggle_arming)
        self.trigger_state = label(role="muted")
        options = card(
            "For this patient",
            row(label("Difficulty", wrap=False), self.difficulty, STRETCH),
            *ticks,
        )
        trigger = card(
            "Stimulator or hand robot", self.trigger_state, STRETCH, row(self.arm, STRETCH)
        )
        return panel(
            column(
                self.model_state,
                self.cautions,
                self.picker,
                row((options, 1), (trigger, 1)),
                STRETCH,
            )
        )

    def show_set_up(self) -> None:
        visit = self.visit
        self.stuck.clear()
        self.cautions.clear()
        self._set_arming(None)
        self.picker.reload()
        self.difficulty.setCurrentIndex(self.difficulty.findData(visit.preferences.difficulty))
        self.positive_only.setChecked(visit.preferences.positive_only)
        self.adapt.setChecked(visit.preferences.adapt)
        self.adapt.hide()
        self.sham.setChecked(visit.preferences.sham)
        try:
            visit.learning.use_last_model()
            feedback = visit.prepare_feedback()
        except MiappError as error:
            self._blocked = True
            self.model_state.say(str(error), "warning")
        else:
            self._blocked = False
            self.adapt.setVisible(feedback.decoder.can_adapt)
            self._describe_model(feedback)
            self.cautions.say(" ".join(feedback.model.notes), "warning")

    def first_step(self) -> NextStep:
        if self._blocked:
            return "Go to calibration", self.going_to("calibrate")
        if self.visit.learning.needs_override:
            return "Start all the same…", self._ask_override
        return "Start feedback", self._start

    def step_after(self, run: "Run") -> NextStep:
        return "Next: summary", self.going_to("summary")

    def refresh(self) -> None:
        super().refresh()
        run = self.run
        if run is None or (live := run.live) is None:
            return
        trace = list(live.trace)
        self.bars.draw(trace)
        self.course.draw(trace)
        if self._scored[0] != len(run.outcomes):
            self._show_score(run)
        stuck_on = None if run.finished else live.feedback.decoder.stuck_on
        self.stuck.say(
            stuck_on and f"The bar keeps going to “{stuck_on}”, whatever the cue.", "warning"
        )
        self.recentre.setEnabled(live.feedback.decoder.can_recentre)
        states = {
            f"⚠ Withheld: {live.feedback.spoiled}": live.feedback.spoiled and not run.finished,
            "Sham feedback": self.visit.preferences.sham,
            "● Trigger ON" if live.outputs.firing else "○ Trigger armed": live.outputs.armed,
        }
        self.live_state.setText("\n".join(words for words, holds in states.items() if holds))

    def result(self, run: "Run") -> None:
        if (score := self._scored[1]) is None:
            self.status.say("No trial had good signal from start to end.", "warning")
        else:
            self.status.say(score.verdict, "good" if score.above_chance else "warning")

    def _describe_model(self, feedback: Feedback) -> None:
        learning = self.visit.learning
        assert learning.calibration is not None
        score, record = learning.calibration.score, learning.record
        day = record and self.workspace.registry.visit(record.visit_id).started.date()
        words = f"{METHODS[feedback.model.recipe.method].title} model of {day or 'today'}. "
        words += f"When tested, {score.verdict}" if score else "It has not been tested."
        if learning.needs_override:
            words += f" {ADVICE}"
        elif feedback.wants_baseline and not self.workspace.rig.replayed:
            words += f" The run begins with {BASELINE_S:.0f} s of rest, to adjust to today's cap."
        self.model_state.say(words, "bad" if learning.needs_override else "good")

    def _show_score(self, run: "Run") -> None:
        outcomes = list(run.outcomes)
        score = live_score(outcomes)
        self._scored = (len(outcomes), score)
        self.score.setText(f"{score.accuracy:.0%}" if score else "–")
        lines = []
        for name in score.classes if score else ():
            cued = [o for o in outcomes if o.label == name and not o.spoiled]
            lines.append(f"{name}: {sum(o.predicted == name for o in cued)} of {len(cued)}")
        if spoiled := sum(bool(outcome.spoiled) for outcome in outcomes):
            lines.append(f"{spoiled} not counted (bad signal)")
        self.hits.setText("\n".join(lines) or "No trial yet")

    def _save_options(self) -> None:
        self.visit.prefer(
            difficulty=self.difficulty.currentData(),
            positive_only=self.positive_only.isChecked(),
            sham=self.sham.isChecked(),
            adapt=self.adapt.isChecked(),
        )
        self.show_set_up()

    def _toggle_arming(self) -> None:
        if self.arming is not None:
            self._set_arming(None)
            return
        classes, side = self.visit.prepare_feedback().classes, self.visit.patient.affected_side
        dialog = TriggerDialog(self, self.workspace.registry, classes, side)
        dialog.accepted.connect(lambda: self._set_arming(dialog.arming))
        dialog.open()

    def _set_arming(self, arming: Arming | None) -> None:
        self.arming = arming
        self.arm.setText("Disarm" if arming else "Arm trigger…")
        self.trigger_state.setText(
            f"Armed for the next run only: {', '.join(arming.labels)}, on {arming.port or 'LSL'}."
            if arming
            else "The trigger is off. It must be armed anew for each run."
        )

    def _ask_override(self) -> None:
        dialog = OverrideDialog(self, ADVICE)
        dialog.accepted.connect(lambda: attempt(self, partial(self._start, dialog.reason.text())))
        dialog.open()

    def _start(self, override: str | None = None) -> None:
        self.visit.start_feedback(override, self.arming)
        self._set_arming(None)
        run = self.visit.run
        assert run is not None and run.live is not None
        self.bars.prepare(run.live.feedback.classes)
        self.course.prepare(
            run.live.feedback.classes, max(t.imagery_s for t in run.timeline.trials)
        )
        self._show_score(run)
        self.watch()

    def _recentre(self) -> None:
        if self.run is not None and self.run.live is not None:
            self.run.live.wants_recentre = True
