"""Step 5: training the model, and seeing whether it works."""

from functools import partial

from PyQt6.QtWidgets import QWidget

from miapp.decoding.recipe import Recipe
from miapp.evaluation.assessment import Assessment, left_out_in_words
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.detection import Detection
from miapp.evaluation.splits import TooFewTrials
from miapp.language import recognised, sentences, shown, tr, tr_context, tr_plural
from miapp.session import policy
from miapp.session.job import Job
from miapp.session.visit import coaching
from miapp.session.visit.training import TrainingResult
from miapp.session.visit.training_plans import training_plan
from miapp.storage.origins import assess_model, method_title
from miapp.ui.detection_view import detection_cards
from miapp.ui.dialogs.trials import review_trials
from miapp.ui.job_progress import JobProgress
from miapp.ui.method_picker import MethodPicker
from miapp.ui.model_view import ModelView
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    clear,
    column,
    label,
    panel,
    placeholder,
    row,
    tick,
)
from miapp.ui.workspace import Workspace


class TrainPage(Page):
    title = tr_context("a model", "Train")
    hint = tr(
        "miapp learns from the recorded trials, then tests itself on trials that it has not seen."
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.picker = MethodPicker()
        self.picker.chosen.connect(lambda recipe: attempt(self, partial(self._choose, recipe)))
        self.verdict, self.cautions, self.details = Banner(), Banner(), label(role="muted")
        self.remarks = label(role="muted")
        self.practise = button(tr("Watched practice"), self._start_watching)
        self.coaching = Banner(self.practise)
        self._may_watch = self._has_tried_enough = False
        self._progress = JobProgress(lambda: self.visit.learning.cancel())
        self.view: ModelView | None = None
        self._cards: QWidget | None = None
        self._result, self._spare = column(), panel(column(STRETCH))
        self._shown: object = None
        self._tried: Job[TrainingResult] | None = None
        self._outdated = self._has_runs = False
        self.review = button(tr("Review trials…"), self._review)
        self.go_on = button(tr("Go to feedback anyway"), self.going_to("feedback"))
        self.earlier = tick(tr("Also learn from earlier visits"))
        self.earlier.clicked.connect(lambda: attempt(self, self._save_options))
        self.one_side = tick(tr("Damaged hemisphere only"))
        self.one_side.setToolTip(shown(tr("Let only the side of the stroke move the hand")))
        self.one_side.clicked.connect(lambda: attempt(self, self._save_options))
        self.arrange(
            *(
                self.picker,
                self._progress,
                self.verdict,
                self.coaching,
                self.cautions,
                (self._result, 1),
                (self._spare, 100),
                self.remarks,
                self.details,
            ),
            footer=(self.review, self.go_on, self.earlier, self.one_side),
        )

    @property
    def is_working(self) -> bool:
        return self.visit.learning.job is not None

    def enter(self) -> None:
        visit = self.visit
        self.picker.show_recipe(visit.recipe)
        self._check_outdated()

    def refresh(self) -> None:
        job = self.visit.learning.job
        self._progress.follow(job)
        self._follow_details_switch()
        self.picker.setEnabled(job is None)
        self.earlier.setEnabled(job is None)
        self.one_side.setEnabled(job is None)
        self.practise.setEnabled(job is None)
        self.review.setEnabled(job is None and not self.workspace.background.busy)
        if self.visit.learning.trained is not self._shown:
            self._check_outdated()
        weak = job is None and not self._outdated and bool(self.visit.doubt)
        self.go_on.setVisible(weak and self.workspace.amplifier is not None)

    def next_step(self) -> NextStep:
        if self.is_working:
            return tr("Training…"), None
        too_few = self._tried is not None and isinstance(self._tried.error, TooFewTrials)
        if self._outdated and (too_few or not self._has_runs):
            return tr("Go to calibration"), self.going_to(
                "calibrate" if self.workspace.amplifier else "amplifier"
            )
        if self._outdated:
            return tr_context("a model", "Train"), self._train
        if self.workspace.amplifier is None:
            return tr("Next: amplifier"), self.going_to("amplifier")
        if self._may_use_one_hand:
            return tr("Next: feedback"), self.going_to("feedback")
        if self._may_watch and self._has_tried_enough:
            return tr("Start watched practice"), self._start_watching
        if self.visit.doubt:
            return tr("Record another run"), self.going_to("calibrate")
        return tr("Next: feedback"), self.going_to("feedback")

    def _follow_details_switch(self) -> None:
        details = self.workspace.shows_details
        for part in filter(None, (self.view, self._cards, self.details)):
            part.setVisible(details)
        self.review.setVisible(details)
        self.remarks.setVisible(bool(self.remarks.text()))
        self._spare.setVisible(self.view is not None and not details)

    def _train(self) -> None:
        self.visit.learning.start(training_plan(self.visit))
        self._tried = self.visit.learning.job
        if self.view is None:
            self.verdict.clear()

    def _start_watching(self) -> None:
        self.workspace.show_patient_screen()
        self.conductor.start_watched_practice()
        self.workspace.go("calibrate")

    def _choose(self, recipe: Recipe) -> None:
        self.visit.prefer(method=recipe.method, method_settings=dict(recipe.settings))
        self.picker.show_recipe(recipe)
        self._check_outdated()

    def _review(self) -> None:
        review_trials(self, self.workspace, training_plan(self.visit).runs, self._check_outdated)

    def _save_options(self) -> None:
        self.visit.prefer(
            use_earlier_visits=self.earlier.isChecked(), damaged_side_only=self.one_side.isChecked()
        )
        self._check_outdated()

    def _check_outdated(self) -> None:
        visit = self.visit
        has_past = len(visit.registry.all_runs(visit.patient.id)) > len(visit.runs())
        self.earlier.setVisible(visit.is_auto and has_past and not visit.chosen_runs)
        self.earlier.setChecked(visit.preferences.use_earlier_visits)
        self.one_side.setVisible(bool(visit.patient.affected_side))
        self.one_side.setChecked(visit.preferences.damaged_side_only)
        visit.learning.drop_if_withdrawn()
        plan, self._tried = training_plan(visit), None
        self._outdated, self._has_runs = visit.learning.plan != plan, bool(plan.runs)
        self._show_result()

    @property
    def _result_is_stale(self) -> bool:
        """A model that was only updated from feedback stands until there is something to train."""
        learnt = self.visit.learning.plan
        is_same_method = learnt is not None and learnt.recipe.method == self.visit.recipe.method
        return self._outdated and (self._has_runs or not is_same_method)

    def _show_result(self) -> None:
        self._shown = trained = self.visit.learning.trained
        clear(self._result)
        self._cards = None
        self.cautions.clear()
        self.coaching.clear()
        if trained is None or self._result_is_stale:
            count = sum(run.n_trials for run in training_plan(self.visit).runs)
            self.view = None
            words = (
                tr_plural(
                    "Ready to learn from {count} trial. This takes a few seconds.",
                    "Ready to learn from {count} trials. This takes a few seconds.",
                    count,
                )
                if count
                else tr("There is no calibration run to train on yet.")
            )
            if trained is not None:
                title = method_title(trained.calibration.model.recipe.method)
                stale = tr(
                    "The last result was of other trials or choices. Until you train, feedback "
                    "uses that model ({method}).",
                    method=title,
                )
                words = sentences(words, stale)
            self.verdict.say(words)
            self.details.clear()
            self.remarks.clear()
            self._result.addWidget(placeholder(tr("After training, this shows how well it works.")))
            return
        self._show_verdict(trained.calibration)
        self._show_coaching()
        self.cautions.say(sentences(*trained.calibration.model.notes), "warning")
        detection = self._detection(trained.calibration)
        # One hand's imagery is enough for a high accuracy, which would belie the verdict.
        with_score = not (detection and detection.detected_instead)
        self.view = ModelView(trained.calibration, trained.channels, with_score=with_score)
        if detection and not self.coaching.text():  # the verdict has the same counts
            self._cards = panel(row(*((card, 1) for card in detection_cards(detection))))
            self._result.addWidget(self._cards)
        self._result.addWidget(self.view, 1)
        figure = self._assessment()
        details = [figure.provenance if figure else left_out_in_words(trained.basis.left_out)]
        if with_score and (motor := trained.calibration.motor).is_motor is not False:
            details.append(motor.words)
        self.details.setText(sentences(*details))
        self.remarks.setText(sentences(*trained.warnings))

    def _show_coaching(self) -> None:
        self._may_watch = coaching.may_watch(self.visit)
        self._has_tried_enough = coaching.has_tried_enough(self.visit)
        self.practise.setVisible(self._may_watch and not self._has_tried_enough)
        if not self._may_use_one_hand:
            self.coaching.say(coaching.after_training(self.visit))

    @property
    def _may_use_one_hand(self) -> bool:
        visit, calibration = self.visit, self.visit.learning.calibration
        case = (visit.protocol, visit.patient.affected_side)
        return calibration is not None and policy.suits_affected_hand(calibration, *case)

    def _assessment(self) -> Assessment | None:
        """None if a full disk has kept the model from being stored."""
        record, calibration = self.visit.learning.record, self.visit.learning.calibration
        return (
            assess_model(self.visit.registry, record, calibration)
            if record and calibration
            else None
        )

    def _detection(self, calibration: Calibration) -> Detection | None:
        """If the verdict rests on it."""
        if calibration.detection is None:
            return None
        found = calibration.detection.for_side(self.visit.patient.affected_side)
        is_earned = policy.is_earned(self.visit.protocol, calibration.model)
        return found if is_earned or found.detected_instead else None

    def _show_verdict(self, calibration: Calibration) -> None:
        assert calibration.score is not None
        words, doubt = calibration.score.verdict, self.visit.doubt
        if detection := self._detection(calibration):
            words = sentences(detection.counts(live=False), detection.meaning)
        if (figure := self._assessment()) and figure.allowance:
            words = sentences(words, figure.allowance)
        if self._may_use_one_hand:
            offer = tr(
                "Left cannot be told from right: the next page offers one hand against rest."
            )
            words = sentences(words, offer)
        if calibration.motor.is_motor is False:
            self.verdict.say(doubt, "bad")
        elif doubt:  # the coaching below says what to do
            reason = recognised(doubt.removesuffix(f" {policy.CALIBRATE_AGAIN}"))
            self.verdict.say(sentences(words, reason), "bad")
        else:
            self.verdict.say(sentences(tr("The model works."), words), "good")
