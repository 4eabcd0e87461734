"""Step 5: training the model, and seeing whether it works."""

from functools import partial

from miapp.decoding.recipe import Recipe
from miapp.evaluation.splits import TooFewTrials
from miapp.session.job import Job
from miapp.session.training import TrainingResult
from miapp.ui.dialogs.trials import review_trials
from miapp.ui.job_progress import JobProgress
from miapp.ui.method_picker import MethodPicker
from miapp.ui.model_view import ModelView
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.widgets import (
    Banner,
    attempt,
    button,
    clear,
    column,
    counted,
    label,
    placeholder,
    tick,
)
from miapp.ui.workspace import Workspace

ADVICE = (
    "Feedback from it would be noise. Record another calibration run, mend or add electrodes "
    "near C3 and C4, or remind the patient to feel the movement."
)


class TrainPage(Page):
    title = "Train"
    hint = (
        "miapp learns from the recorded trials, then tests itself on trials that it has not seen."
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.picker = MethodPicker()
        self.picker.chosen.connect(lambda recipe: attempt(self, partial(self._choose, recipe)))
        self.verdict, self.cautions, self.details = Banner(), Banner(), label(role="muted")
        self._progress = JobProgress(lambda: self.visit.learning.cancel())
        self.view: ModelView | None = None
        self._result = column()
        self._shown: object = None
        self._tried: Job[TrainingResult] | None = None
        self._outdated = self._has_runs = False
        self.review = button("Review trials…", self._review)
        self.go_on = button("Go to feedback anyway", self.going_to("feedback"))
        self.earlier = tick("Also learn from earlier visits")
        self.earlier.clicked.connect(lambda: attempt(self, self._set_earlier))
        self.arrange(
            *(
                self.picker,
                self._progress,
                self.verdict,
                self.cautions,
                (self._result, 1),
                self.details,
            ),
            footer=(self.review, self.go_on, self.earlier),
        )

    @property
    def is_working(self) -> bool:
        return self.visit.learning.job is not None

    def enter(self) -> None:
        visit = self.visit
        self.picker.show_recipe(visit.recipe)
        self._check_outdated()
        self._show_result()

    def refresh(self) -> None:
        job = self.visit.learning.job
        self._progress.follow(job)
        self.picker.setEnabled(job is None)
        self.earlier.setEnabled(job is None)
        self.review.setEnabled(job is None and not self.workspace.background.busy)
        if self.visit.learning.trained is not self._shown:
            self._check_outdated()
            self._show_result()
        weak = job is None and not self._outdated and self.visit.learning.needs_override
        self.go_on.setVisible(weak and self.workspace.amplifier is not None)

    def next_step(self) -> NextStep:
        if self.is_working:
            return "Training…", None
        too_few = self._tried is not None and isinstance(self._tried.error, TooFewTrials)
        if self._outdated and (too_few or not self._has_runs):
            return "Go to calibration", self.going_to(
                "calibrate" if self.workspace.amplifier else "amplifier"
            )
        if self._outdated:
            return "Train", self._train
        if self.workspace.amplifier is None:
            return "Next: amplifier", self.going_to("amplifier")
        if self.visit.learning.needs_override:
            return "Record another run", self.going_to("calibrate")
        return "Next: feedback", self.going_to("feedback")

    def _train(self) -> None:
        self.visit.learning.start(self.visit.training_plan())
        self._tried = self.visit.learning.job
        if self.view is None:
            self.verdict.clear()

    def _choose(self, recipe: Recipe) -> None:
        self.visit.prefer(method=recipe.method, method_settings=dict(recipe.settings))
        self.picker.show_recipe(recipe)
        self._check_outdated()

    def _review(self) -> None:
        review_trials(self, self.workspace, self.visit.training_plan().runs, self._check_outdated)

    def _set_earlier(self) -> None:
        self.visit.prefer(use_earlier_visits=self.earlier.isChecked())
        self._check_outdated()

    def _check_outdated(self) -> None:
        visit = self.visit
        has_past = len(visit.registry.all_runs(visit.patient.id)) > len(visit.runs())
        self.earlier.setVisible(visit.is_auto and has_past and not visit.chosen_runs)
        self.earlier.setChecked(visit.preferences.use_earlier_visits)
        plan, self._tried = visit.training_plan(), None
        self._outdated, self._has_runs = visit.learning.plan != plan, bool(plan.runs)

    def _show_result(self) -> None:
        self._shown = trained = self.visit.learning.trained
        clear(self._result)
        self.cautions.clear()
        if trained is None:
            count = sum(run.n_trials for run in self.visit.training_plan().runs)
            self.view = None
            self.verdict.say(
                f"Ready to learn from {counted(count, 'trial')}. This takes a few seconds."
                if count
                else "There is no calibration run to train on yet."
            )
            self.details.clear()
            self._result.addWidget(placeholder("After training, this shows how well it works."))
            return
        score = trained.calibration.score
        assert score is not None
        if score.above_chance:
            self.verdict.say(f"The model works: {score.verdict}", "good")
        else:
            self.verdict.say(f"{score.verdict} {ADVICE}", "bad")
        self.cautions.say(" ".join(trained.calibration.model.notes), "warning")
        self.view = ModelView(trained.calibration, trained.channels)
        self._result.addWidget(self.view)
        left_out = sum(not mark.used for mark in trained.marks)
        details = [f"{left_out} of {len(trained.marks)} trials were left out for bad signal."]
        if (untested := len(trained.marks) - left_out - score.n_trials) > 0:
            details.append(f"{counted(untested, 'trial')} served for learning only.")
        self.details.setText(" ".join([*details, *trained.warnings]))
