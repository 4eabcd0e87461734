"""What the next feedback run will be: its model, protocol, options, plan and trigger."""

from dataclasses import asdict

from PyQt6.QtWidgets import QWidget

from miapp.decoding.detection.detector import FALSE_RATES
from miapp.decoding.method_table import METHODS
from miapp.errors import MiappError
from miapp.language import listed, sentences, shown, tr, tr_context, tr_plural
from miapp.language.names import class_name
from miapp.protocol.protocol import EARNED
from miapp.session import policy
from miapp.session.feedback.feedback import BASELINE_S, DIFFICULTIES, Feedback
from miapp.session.rig.arming import Arming, Grounds
from miapp.session.rig.stimulator import Armed
from miapp.session.visit import next_run, teaching, training_plans
from miapp.session.visit.conductor import Conductor
from miapp.session.visit.visit import Visit
from miapp.storage.record.allocation import membership
from miapp.storage.record.precautions import precautions
from miapp.storage.record.records import ModelRecord, RunKind
from miapp.ui.cap_check import CapCheck
from miapp.ui.dialogs.course_plan import CoursePlanDialog
from miapp.ui.dialogs.trigger import TriggerDialog
from miapp.ui.lesson_view import ScriptText
from miapp.ui.protocol_picker import ProtocolPicker
from miapp.ui.todays_goal import show_goal
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    card,
    choice,
    column,
    label,
    row,
    tick,
)
from miapp.ui.workspace import Workspace

_DIFFICULTIES = {
    "easy": tr_context("difficulty", "Easy"),
    "normal": tr_context("difficulty", "Normal"),
    "hard": tr_context("difficulty", "Hard"),
}


class FeedbackSetUp(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.is_blocked = True
        self.objections: list[str] = []
        self.model_state, self.cautions, self.precautions = Banner(), Banner(), Banner()
        self.cap = CapCheck()
        self._drawn_for: tuple[ModelRecord | None, bool] | None = None
        self.take_offer = button("", self._take_offer)
        self.offer = Banner(self.take_offer)
        self.picker = ProtocolPicker(self.workspace, RunKind.FEEDBACK)
        self.picker.changed.connect(self.reload)
        self.difficulty = choice({name: _DIFFICULTIES[name] for name in DIFFICULTIES})
        self.difficulty.setAccessibleName(shown(tr("Difficulty")))
        self.difficulty.setMinimumWidth(290)
        self.positive_only = tick(tr("Only show success (the bar never goes the wrong way)"))
        self.sham = tick(tr("Sham feedback"))
        self.adapt = tick(tr("Keep adapting to the patient (untick to freeze the model)"))
        ticks = (self.positive_only, self.adapt, self.sham)
        for signal in (self.difficulty.activated, *(box.clicked for box in ticks)):
            signal.connect(lambda: attempt(self, self._save_options))
        self.arm = button(tr("Arm trigger…"), self._ask_to_arm)
        self.trigger_state = label(role="muted")
        options = card(
            tr("For this patient"),
            row(label(tr("Difficulty"), wrap=False), self.difficulty, STRETCH),
            *ticks,
            STRETCH,
        )
        self.plan_state = label(role="muted")
        plan = card(
            tr("Plan"), self.plan_state, STRETCH, row(button(tr("Plan…"), self._edit_plan), STRETCH)
        )
        trigger = card(
            tr("Stimulator or hand robot"),
            self.precautions,
            self.trigger_state,
            STRETCH,
            row(self.arm, STRETCH),
        )
        self.script = ScriptText()
        self._saying = card(
            "",
            row(
                label(tr_context("to the patient", "Say"), "heading", wrap=False), (self.script, 1)
            ),
        )
        self.setLayout(
            column(
                self.cap,
                self.model_state,
                self.offer,
                self.cautions,
                self.picker,
                self._saying,
                row(options, (plan, 2), (trigger, 3)),
                STRETCH,
            )
        )

    @property
    def conductor(self) -> Conductor:
        assert self.workspace.conductor is not None
        return self.workspace.conductor

    @property
    def visit(self) -> Visit:
        return self.conductor.visit

    def reload(self) -> None:
        visit = self.visit
        for banner in (self.cautions, self.offer):
            banner.clear()
        self.picker.reload()
        self._describe_plan()
        self._saying.hide()
        self.workspace.show_patient_screen()  # a plan can change the movement
        known = precautions(visit.registry, visit.patient.id)
        self.precautions.say(
            known and tr("Precautions: {precautions}", precautions=known), "warning"
        )
        details = self.workspace.shows_details  # an option that is in force shows without them
        in_trial = membership(visit.registry, visit.patient.id) is not None
        self.sham.setVisible((details or visit.preferences.sham) and not in_trial)
        self.sham.setText(
            tr("Sham feedback, until this is unticked")
            if visit.preferences.sham_lasts
            else tr("Sham feedback, for the next run only")
        )
        self.difficulty.setCurrentIndex(self.difficulty.findData(visit.preferences.difficulty))
        self.positive_only.setChecked(visit.preferences.positive_only)
        self.adapt.setChecked(visit.preferences.adapt)
        self.adapt.hide()
        self.sham.setChecked(visit.preferences.sham)
        try:
            visit.learning.use_last_model()
            feedback = next_run.feedback(visit)
        except MiappError as error:
            visit.rig.stimulator.confirm(None)
            self.is_blocked = True
            self.model_state.say(str(error), "warning")
        else:
            self.is_blocked = False
            is_frozen = not visit.preferences.adapt
            self.adapt.setVisible(feedback.decoder.can_adapt and (details or is_frozen))
            grounds = next_run.grounds(visit, feedback)
            visit.rig.stimulator.confirm(grounds)
            self.objections = grounds.objection_words
            self._show_kind(feedback.kind == EARNED)
            self._describe_model(feedback)
            self._make_offer()
            self.cautions.say(sentences(*feedback.model.notes), "warning")
            self._arm_for_the_demo(grounds)
            self._show_script()
            show_goal(self.workspace, visit, self._show_script)
        self._drawn_for = visit.learning.record, details

    def refresh(self) -> None:
        visit = self.visit
        if self._drawn_for != (visit.learning.record, self.workspace.shows_details):
            self.reload()
        if visit.rig.amplifier is not None:
            self.cap.follow(visit.rig.amplifier, visit.preferences.excluded)
        armed, disarmed = self.visit.rig.stimulator.armed, self.conductor.disarming
        self.arm.setEnabled(armed is None and not self.is_blocked)
        self.arm.setVisible(armed is None)
        if armed is not None:
            words = _arming_in_words(armed, has_plan=next_run.plan(self.visit) is not None)
        elif disarmed is not None and not disarmed.is_expected:
            words = disarmed.words
        else:
            words = tr("The trigger is off. It must be armed anew for each Start.")
        self.trigger_state.setText(words)

    def _describe_model(self, feedback: Feedback) -> None:
        learning = self.visit.learning
        assert learning.calibration is not None
        score, record = learning.calibration.score, learning.record
        day = record and self.workspace.registry.visit(record.visit_id).started.date()
        method = METHODS[feedback.model.recipe.method].title
        model = (
            tr("{method} model of {day}.", method=method, day=day)
            if day
            else tr("{method} model of today.", method=method)
        )
        if not (self.workspace.shows_details or self.objections):
            parts: list[str] = [tr("The calibration passed.")]
        elif feedback.kind == EARNED and (detection := learning.calibration.detection):
            detection = detection.for_side(self.visit.patient.affected_side)
            parts = [
                model,
                tr("Tested: {result}", result=detection.counts(live=False)),
                detection.meaning,
            ]
        elif score:
            parts = [model, tr("Tested: {result}", result=score.verdict)]
        else:
            parts = [model, tr("It has not been tested.")]
        if self.objections:
            parts += self.objections
        elif feedback.wants_baseline and not self.workspace.rig.replayed:
            parts.append(
                tr(
                    "The run begins with {seconds:.0f} s of rest, to adjust to today's cap.",
                    seconds=BASELINE_S,
                )
            )
        self.model_state.say(sentences(*parts), "bad" if self.objections else "good")

    def _show_script(self) -> None:
        if (visit := self.workspace.visit) is not None:
            cues = teaching.cues(visit)
            self.script.show_lines(visit, lambda script: script.for_feedback(cues, visit.hold_s))
            self._saying.setVisible(not self.offer.text())

    def _show_kind(self, is_earned: bool) -> None:
        self.positive_only.setVisible(not is_earned)
        for index, name in enumerate(DIFFICULTIES):
            words = _DIFFICULTIES[name]
            if is_earned:
                words = tr(
                    "{difficulty}: may move in {share:.0%} of rests",
                    difficulty=words,
                    share=FALSE_RATES[name],
                )
            self.difficulty.setItemText(index, shown(words))

    def _make_offer(self) -> None:
        visit, calibration = self.visit, self.visit.learning.calibration
        assert calibration is not None
        side = visit.patient.affected_side
        if calibration.model.detector is None and visit.registry.all_runs(visit.patient.id):
            self.take_offer.setText(tr("Retrain it"))
            self.offer.say(
                tr(
                    "This model only tells the classes apart, so the hand can move while the "
                    "patient rests. Retrained from its runs, it learns to tell imagery from rest."
                )
            )
        elif policy.hides_affected_hand(calibration, side):
            self.take_offer.setText(tr("Retrain it"))
            self.offer.say(
                tr("Retrained from its runs, this model is tested for each hand by itself.")
            )
        elif (
            policy.suits_affected_hand(calibration, visit.protocol, side) and not visit.rig.replayed
        ):
            self.take_offer.setText(
                tr("Use the left hand against rest")
                if side == "left"
                else tr("Use the right hand against rest")
            )
            self.offer.say(
                tr(
                    "Left cannot be told from right, but imagery can be told from rest. Training "
                    "the affected hand alone needs no new calibration."
                )
            )

    def _take_offer(self) -> None:
        visit, calibration = self.visit, self.visit.learning.calibration
        assert calibration is not None
        is_old = policy.hides_affected_hand(calibration, visit.patient.affected_side)
        if is_old or calibration.model.detector is None:
            training_plans.retrain_with_detector(visit)
            visit.learning.start(training_plans.training_plan(visit))
            self.workspace.go("train")
        else:
            visit.prefer(protocol=asdict(visit.protocol.earned(affected_only=True)))
            self.reload()

    def _save_options(self) -> None:
        self.visit.prefer(
            difficulty=self.difficulty.currentData(),
            positive_only=self.positive_only.isChecked(),
            sham=self.sham.isChecked(),
            sham_lasts=self.sham.isChecked() and self.visit.preferences.sham_lasts,
            adapt=self.adapt.isChecked(),
        )
        self.reload()

    def _ask_to_arm(self) -> None:
        TriggerDialog(self, self.conductor, with_details=self.workspace.shows_details).open()

    def _arm_for_the_demo(self, grounds: Grounds) -> None:
        if (port := self.workspace.test_port) is not None and grounds.is_practice:
            self.workspace.test_port = None
            settings = self.workspace.registry.settings()
            arming = Arming(
                labels=grounds.movements,
                threshold=settings.trigger_threshold,
                longest_s=settings.trigger_longest_s,
                rest_s=settings.trigger_rest_s,
                port=port,
                baud=settings.trigger_baud,
                is_test=True,
            )
            attempt(self, lambda: self.conductor.arm(arming, grounds))

    def _describe_plan(self) -> None:
        visit, words = self.visit, tr("None: one run at a time.")
        if (plan := next_run.plan(visit)) is not None:
            number = teaching.earlier_visits(visit) + 1  # as on the patient's closing screen
            words = tr_plural(
                "Visit {number} of {visits}: {count} run with {seconds:.0f} s of rest between, in "
                "at most {minutes} min.",
                "Visit {number} of {visits}: {count} runs with {seconds:.0f} s of rest between, in "
                "at most {minutes} min.",
                plan.runs,
                number=number,
                visits=plan.visits,
                seconds=plan.rest_s,
                minutes=plan.minutes,
            )
        self.plan_state.setText(words)

    def _edit_plan(self) -> None:
        dialog = CoursePlanDialog(self, self.visit)
        dialog.accepted.connect(self.reload)
        dialog.open()


def _arming_in_words(armed: Armed, *, has_plan: bool) -> str:
    arming = armed.arming
    # Translators: where the trigger's signal goes. It follows the movements, after a comma.
    where = tr("on {port}", port=arming.port) if arming.port else tr("through another program")
    values = {"movements": listed(map(class_name, arming.labels)), "where": where}
    return sentences(
        tr("TEST, with nobody attached.") if arming.is_test else None,
        tr("Armed for this visit's planned runs only: {movements}, {where}.", **values)
        if has_plan
        else tr("Armed for the next run only: {movements}, {where}.", **values),
        armed.grounds.source,
        None
        if armed.is_checked
        else tr("No receiver answers, so miapp cannot check that it works."),
    )
