"""What the next feedback run will be: its model, protocol, options, plan and trigger."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.decoding.detection.detector import FALSE_RATES
from miapp.decoding.method_table import METHODS
from miapp.errors import MiappError
from miapp.protocol.course_plan import CoursePlan
from miapp.protocol.protocol import EARNED
from miapp.session import policy
from miapp.session.feedback.feedback import BASELINE_S, DIFFICULTIES, Feedback
from miapp.session.rig.trigger import Arming
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import RunKind, from_plain
from miapp.ui.dialogs.course_plan import CoursePlanDialog
from miapp.ui.dialogs.trigger import TriggerDialog
from miapp.ui.protocol_picker import ProtocolPicker
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    card,
    choice,
    column,
    counted,
    label,
    row,
    tick,
)
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    pass


class FeedbackSetUp(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.arming: Arming | None = None
        self.is_blocked = True
        self.objections: list[str] = []
        self.model_state, self.cautions = Banner(), Banner()
        self.take_offer = button("", self._take_offer)
        self.offer = Banner(self.take_offer)
        self.picker = ProtocolPicker(self.workspace, RunKind.FEEDBACK)
        self.picker.changed.connect(self.reload)
        self.difficulty = choice({name: name.capitalize() for name in DIFFICULTIES})
        self.difficulty.setAccessibleName("Difficulty")
        self.difficulty.setMinimumWidth(290)
        self.positive_only = tick("Only show success (the bar never goes the wrong way)")
        self.sham = tick("Sham feedback, for the next run only")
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
            STRETCH,
        )
        self.plan_state = label(role="muted")
        plan = card(
            "Plan", self.plan_state, STRETCH, row(button("Plan…", self._edit_plan), STRETCH)
        )
        trigger = card(
            "Stimulator or hand robot", self.trigger_state, STRETCH, row(self.arm, STRETCH)
        )
        self.setLayout(
            column(
                self.model_state,
                self.offer,
                self.cautions,
                self.picker,
                row((options, 3), (plan, 2), (trigger, 2)),
                STRETCH,
            )
        )

    @property
    def visit(self) -> Visit:
        assert self.workspace.visit is not None
        return self.workspace.visit

    @property
    def plan(self) -> CoursePlan | None:
        """None too for a replay, which has one feedback run."""
        stored = self.visit.preferences.plan
        return from_plain(CoursePlan, stored) if stored and not self.visit.rig.replayed else None

    def reload(self) -> None:
        visit = self.visit
        for banner in (self.cautions, self.offer):
            banner.clear()
        self.set_arming(None)
        self.picker.reload()
        self._describe_plan()
        self.sham.setVisible(not visit.is_in_controlled_trial)
        self.difficulty.setCurrentIndex(self.difficulty.findData(visit.preferences.difficulty))
        self.positive_only.setChecked(visit.preferences.positive_only)
        self.adapt.setChecked(visit.preferences.adapt)
        self.adapt.hide()
        self.sham.setChecked(visit.preferences.sham)
        try:
            visit.learning.use_last_model()
            feedback = visit.prepare_feedback()
        except MiappError as error:
            self.is_blocked = True
            self.model_state.say(str(error), "warning")
        else:
            self.is_blocked = False
            self.adapt.setVisible(feedback.decoder.can_adapt)
            self.objections = visit.objections(feedback)
            self._show_kind(feedback.kind == EARNED)
            self._describe_model(feedback)
            self._make_offer()
            self.cautions.say(" ".join(feedback.model.notes), "warning")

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
        if self.objections:
            words += f" {' '.join(self.objections)}"
        elif feedback.wants_baseline and not self.workspace.rig.replayed:
            words += f" The run begins with {BASELINE_S:.0f} s of rest, to adjust to today's cap."
        self.model_state.say(words, "bad" if self.objections else "good")

    def _show_kind(self, is_earned: bool) -> None:
        self.positive_only.setVisible(not is_earned)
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
            self.reload()

    def _save_options(self) -> None:
        self.visit.prefer(
            difficulty=self.difficulty.currentData(),
            positive_only=self.positive_only.isChecked(),
            sham=self.sham.isChecked(),
            adapt=self.adapt.isChecked(),
        )
        self.reload()

    def _toggle_arming(self) -> None:
        if self.arming is not None:
            self.set_arming(None)
            return
        dialog = TriggerDialog(self, self.visit)
        dialog.accepted.connect(lambda: self.set_arming(dialog.arming))
        dialog.open()

    def set_arming(self, arming: Arming | None) -> None:
        self.arming = arming
        runs = "this visit's planned runs" if self.plan else "the next run"
        self.arm.setText("Disarm" if arming else "Arm trigger…")
        self.trigger_state.setText(
            f"{'TEST, with nobody attached. ' * arming.is_test}Armed for {runs} only: "
            f"{', '.join(arming.labels)}, on {arming.port or 'LSL'}. "
            + self.visit.trigger_source(self.visit.prepare_feedback())
            if arming
            else "The trigger is off. It must be armed anew for each Start."
        )

    def _describe_plan(self) -> None:
        visit, words = self.visit, "None: one run at a time."
        if (plan := self.plan) is not None:
            number = (
                visit.record.number
                if visit.record
                else len(visit.registry.visits(visit.patient.id)) + 1
            )
            words = (
                f"Visit {number} of {plan.visits}: {counted(plan.runs, 'run')} with "
                f"{plan.rest_s:.0f} s of rest between, in at most {plan.minutes} min."
            )
        self.plan_state.setText(words)

    def _edit_plan(self) -> None:
        dialog = CoursePlanDialog(self, self.visit)
        dialog.accepted.connect(self.reload)
        dialog.open()
