"""Step 6: live neurofeedback."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.decoding.detection.detector import FALSE_RATES
from miapp.decoding.method_table import METHODS
from miapp.errors import MiappError
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import Outcome, live_detection, live_score
from miapp.evaluation.scores import Score
from miapp.protocol import markers
from miapp.protocol.protocol import EARNED
from miapp.session import policy
from miapp.session.feedback import BASELINE_S, DIFFICULTIES, Feedback
from miapp.session.trigger import Arming
from miapp.storage.records import RunKind
from miapp.ui.dialogs.override import OverrideDialog
from miapp.ui.dialogs.trigger import TriggerDialog
from miapp.ui.pages.page import NextStep
from miapp.ui.pages.running import RunningPage
from miapp.ui.plots.decisions import ClassBars, EvidenceCourse, TrialCourse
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
        self._objections: list[str] = []
        self.bars, self.course, self.evidence = ClassBars(), TrialCourse(), EvidenceCourse()
        self.score, self.hits = label(role="figure", wrap=False), label()
        self.live_state = label(role="muted")
        self.recentre = button("Recentre", self._recentre)
        self.stuck = Banner(self.recentre)
        score = card("Score", self.score, self.hits, STRETCH, self.live_state)
        score.setMinimumWidth(270)
        self.new_baseline = button("Take a new baseline", self._take_baseline)
        self.rising = Banner(self.new_baseline)
        courses = card("", self.course, self.evidence)
        decisions = row((card("", self.bars), 2), (courses, 4), (score, 2))
        self.arrange_views(self._set_up_view(), self.stuck, self.rising, (decisions, 4))

    def _set_up_view(self) -> QWidget:
        self.model_state, self.cautions = Banner(), Banner()
        self.take_offer = button("", self._take_offer)
        self.offer = Banner(self.take_offer)
        self.picker = ProtocolPicker(self.workspace, self.kind)
        self.picker.changed.connect(self.show_set_up)
        self.difficulty = choice({name: name.capitalize() for name in DIFFICULTIES})
        self.difficulty.setAccessibleName("Difficulty")
        self.difficulty.setMinimumWidth(290)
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
                self.offer,
                self.cautions,
                self.picker,
                row((options, 1), (trigger, 1)),
                STRETCH,
            )
        )

    def show_set_up(self) -> None:
        visit = self.visit
        for banner in (self.stuck, self.rising, self.cautions, self.offer):
            banner.clear()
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
            self._objections = visit.objections(feedback)
            self._show_kind(feedback.kind == EARNED)
            self._describe_model(feedback)
            self._make_offer()
            self.cautions.say(" ".join(feedback.model.notes), "warning")

    def first_step(self) -> NextStep:
        if self._blocked:
            return "Go to calibration", self.going_to("calibrate")
        if self._objections:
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
        self.evidence.draw(list(live.evidence))
        self._warn_of_false_rate(run)
        if self._scored[0] != len(run.outcomes):
            self._show_score(run)
        stuck_on = (
            None if run.finished or live.feedback.kind == EARNED else live.feedback.decoder.stuck_on
        )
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
        if (detection := live_detection(run.outcomes)) is not None:
            self.status.say(detection.verdict(live=True), "good" if detection.passes else "warning")
        elif (score := self._scored[1]) is None:
            self.status.say("No trial had good signal from start to end.", "warning")
        else:
            self.status.say(score.verdict, "good" if score.above_chance else "warning")

    def _describe_model(self, feedback: Feedback) -> None:
        learning = self.visit.learning
        assert learning.calibration is not None
        score, record = learning.calibration.score, learning.record
        day = record and self.workspace.registry.visit(record.visit_id).started.date()
        words = f"{METHODS[feedback.model.recipe.method].title} model of {day or 'today'}. "
        if feedback.kind == EARNED and (detection := learning.calibration.detection):
            words += f"Tested: {detection.counts(live=False)} {detection.meaning}"
        else:
            words += f"When tested, {score.verdict}" if score else "It has not been tested."
        if self._objections:
            words += f" {' '.join(self._objections)}"
        elif feedback.wants_baseline and not self.workspace.rig.replayed:
            words += f" The run begins with {BASELINE_S:.0f} s of rest, to adjust to today's cap."
        self.model_state.say(words, "bad" if self._objections else "good")

    def _show_kind(self, is_earned: bool) -> None:
        self.positive_only.setVisible(not is_earned)
        self.evidence.setVisible(is_earned)
        self.course.setVisible(not is_earned)
        for index, name in enumerate(DIFFICULTIES):
            allowed = f": may move in {FALSE_RATES[name]:.0%} of rests" * is_earned
            self.difficulty.setItemText(index, name.capitalize() + allowed)

    def _make_offer(self) -> None:
        visit, calibration = self.visit, self.visit.learning.calibration
        assert calibration is not None
        side = visit.patient.affected_side
        if calibration.model.detector is None and visit.registry.all_runs(visit.patient.id):
            self.take_offer.setText("Retrain it")
            self.offer.say(
                "This model only tells the classes apart, so the hand can move while the patient "
                "rests. Retrained from its runs, it learns to tell imagery from rest."
            )
        elif (
            policy.suits_affected_hand(calibration, visit.protocol, side) and not visit.rig.replayed
        ):
            self.take_offer.setText(f"Use the {side} hand against rest")
            self.offer.say(
                "Left cannot be told from right, but imagery can be told from rest. Training the "
                "affected hand alone needs no new calibration."
            )

    def _take_offer(self) -> None:
        visit, calibration = self.visit, self.visit.learning.calibration
        if calibration is not None and calibration.model.detector is None:
            visit.retrain_with_detector()
            visit.learning.start(visit.training_plan())
            self.workspace.go("train")
        else:
            visit.prefer(protocol=asdict(visit.protocol.earned(affected_only=True)))
            self.show_set_up()

    def _warn_of_false_rate(self, run: "Run") -> None:
        rising = run.live is not None and run.live.feedback.false_rate_is_rising
        under_way = run.baseline_is_due or run.scene in (markers.READY, markers.BASELINE_START)
        words = "The hand would have moved in the last rests. The patient or the cap has changed."
        self.rising.say(words if rising and not (run.finished or under_way) else None, "warning")
        self.new_baseline.setVisible(not self.workspace.rig.replayed)

    def _take_baseline(self) -> None:
        if self.run is not None:
            self.run.take_baseline()

    def _show_score(self, run: "Run") -> None:
        outcomes = list(run.outcomes)
        score = live_score(outcomes)
        self._scored = (len(outcomes), score)
        if run.live is not None and run.live.feedback.kind == EARNED:
            self._show_detection(outcomes)
            return
        self.score.setText(f"{score.accuracy:.0%}" if score else "–")
        lines = []
        for name in score.classes if score else ():
            cued = [o for o in outcomes if o.label == name and not o.spoiled]
            lines.append(f"{name}: {sum(o.predicted == name for o in cued)} of {len(cued)}")
        if spoiled := sum(bool(outcome.spoiled) for outcome in outcomes):
            lines.append(f"{spoiled} not counted (bad signal)")
        self.hits.setText("\n".join(lines) or "No trial yet")

    def _show_detection(self, outcomes: list[Outcome]) -> None:
        if (found := live_detection(outcomes)) is None:
            found = Detection(0, (), 0, 0)
        self.score.setText(f"{found.hits} of {found.tries}")
        lines = [
            "tries moved the hand",
            f"{found.false_activations} of {found.rests} rests would have",
        ]
        if found.median_latency_s:
            lines.append(f"Latency {found.median_latency_s:.1f} s")
        if spoiled := sum(not outcome.counts for outcome in outcomes):
            lines.append(f"{spoiled} not counted (bad signal)")
        self.hits.setText("\n".join(lines))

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
        dialog = TriggerDialog(self, self.visit)
        dialog.accepted.connect(lambda: self._set_arming(dialog.arming))
        dialog.open()

    def _set_arming(self, arming: Arming | None) -> None:
        self.arming = arming
        self.arm.setText("Disarm" if arming else "Arm trigger…")
        self.trigger_state.setText(
            f"{'TEST, with nobody attached. ' * arming.is_test}Armed for the next run only: "
            f"{', '.join(arming.labels)}, on {arming.port or 'LSL'}. "
            + self.visit.trigger_source(self.visit.prepare_feedback())
            if arming
            else "The trigger is off. It must be armed anew for each run."
        )

    def _ask_override(self) -> None:
        dialog = OverrideDialog(self, " ".join(self._objections))
        dialog.accepted.connect(lambda: attempt(self, partial(self._start, dialog.reason.text())))
        dialog.open()

    def _start(self, override: str | None = None) -> None:
        try:
            self.visit.start_feedback(override, self.arming)
        except MiappError:
            self.show_set_up()  # an electrode may have died since the page was drawn
            raise
        self._set_arming(None)
        run = self.visit.run
        assert run is not None and run.live is not None
        self.bars.prepare(run.live.feedback.classes)
        imagery_s = max(trial.imagery_s for trial in run.timeline.trials)
        self.course.prepare(run.live.feedback.classes, imagery_s)
        self.evidence.setXRange(0, imagery_s, padding=0.01)
        self._show_score(run)
        self.watch()

    def _recentre(self) -> None:
        if self.run is not None and self.run.live is not None:
            self.run.live.wants_recentre = True
