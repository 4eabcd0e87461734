"""Step 4: recording the examples that the model learns from."""

import contextlib
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QStackedWidget

from miapp.errors import MiappError
from miapp.language import joined, sentences, shown, tr, tr_plural
from miapp.protocol.lesson import TASKS
from miapp.session.visit import coaching, next_run, teaching
from miapp.session.visit.conductor import State
from miapp.session.visit.outlook import Outlook
from miapp.storage.record.records import RunKind
from miapp.ui.lesson_view import LessonView, ScriptText
from miapp.ui.pages.page import ONE_SCREEN, NextStep
from miapp.ui.pages.running import RunningPage
from miapp.ui.protocol_picker import ProtocolPicker
from miapp.ui.todays_goal import show_course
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
    from miapp.session.run.run import Run

_WATCHING = tr(
    "The patient watches the hand move, and goes along with it. miapp learns nothing here."
)


class CalibratePage(RunningPage):
    title = tr("Calibrate")
    hint = tr("The patient tries each movement on cue, so that miapp can learn what it looks like.")
    kind = RunKind.CALIBRATION

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.picker = ProtocolPicker(workspace, self.kind)
        self.picker.changed.connect(self.show_set_up)
        self.skip = button(tr("Go to feedback"), self.going_to("feedback"))
        self.practise = button(tr("Watched practice"), self._start_watching)
        self.insist = button(tr("Calibrate all the same"), self._start)
        self.so_far = Banner(self.skip, self.practise, self.insist)
        self._runs_wanted, self._is_done_for_today = 1, False
        self.script, self.lesson_view = ScriptText(), LessonView()
        self.task = choice(TASKS)
        self.task.setAccessibleName(shown(tr("What the patient does")))
        self.task.activated.connect(lambda: attempt(self, self._save_task))
        self.teach_first = tick(tr("Begin with the lesson (1 min)"))
        self.teach = button(tr("Lesson only"), lambda: self._start_lesson(then_calibrate=False))
        self.end_early = tick(tr("End as soon as the tries can be detected"))
        self.at_once = tick(tr("Give feedback from the first trial (not yet verified)"))
        for box in (self.end_early, self.at_once):
            box.clicked.connect(lambda: attempt(self, self._save_options))
        self._why_not = label(role="muted")
        self._options = panel(column(self.end_early, self.at_once, self._why_not))
        lesson = row(self.teach_first, STRETCH, self.teach)
        cards = row(
            (card(tr("Say to the patient"), self.script, STRETCH), 5),
            (card(tr("The patient"), self.task, lesson, self._options, STRETCH), 3),
        )
        self._before = QStackedWidget()
        self._before.addWidget(panel(column(self.so_far, self.picker, cards, STRETCH)))
        self._before.addWidget(self.lesson_view)
        self.skip_lesson = button(tr("Skip the lesson"), lambda: self.conductor.skip())
        self.stop_lesson = button(tr("Stop the lesson"), lambda: self.conductor.end())
        self.unverified, self.midway, self.watching_script = Banner(), Banner(), ScriptText()
        self._outlook: Outlook | None = None
        self.arrange_views(
            self._before,
            *(self.midway, self.unverified, self.watching_script),
            footer=(self.stop_lesson, self.skip_lesson),
        )
        for control in (self.skip_lesson, self.stop_lesson):
            control.hide()  # beside a run's buttons, they would widen a small window

    @property
    def is_working(self) -> bool:
        return self.conductor.lesson is not None

    def enter(self) -> None:
        super().enter()
        self._follow_the_visit()

    def refresh(self) -> None:
        lesson = self.conductor.lesson
        for control in (self.skip_lesson, self.stop_lesson):
            control.setVisible(lesson is not None)
        if lesson is None and self._before.currentWidget() is self.lesson_view:
            self._before.setCurrentIndex(0)
            self.teach_first.setChecked(self.teach_first.isChecked() and not self.visit.had_lesson)
        self._follow_the_visit()
        super().refresh()
        if lesson is not None:
            is_held = self.conductor.state is State.LESSON_HELD
            self.lesson_view.follow(self.visit, lesson, is_held=is_held)
            self.lesson_view.status.say(self._lesson_in_words())
            self.uncover.setVisible(self.workspace.has_one_screen)
        self._show_outlook()
        is_watched = self.run is not None and self.run.record.kind is RunKind.WATCHED
        self.explanation.setText(_WATCHING if is_watched else self.hint)

    def next_step(self) -> NextStep:
        if self.conductor.lesson is None:
            return super().next_step()
        if self.conductor.state is State.LESSON_HELD:
            return tr("Resume"), self.conductor.go_on
        return tr("Pause"), self.conductor.pause

    def show_set_up(self) -> None:
        visit = self.visit
        self.picker.reload()
        self._show_options()
        with contextlib.suppress(MiappError):  # an unreadable model is the Feedback page's to name
            visit.learning.use_last_model()
        self._show_script()
        self.teach_first.setChecked(teaching.needs_lesson(visit))
        runs = visit.counted_runs(self.kind)
        self._runs_wanted = next_run.planned_calibration_runs(visit) - len(runs)
        has_failed, may_watch = visit.has_failed, coaching.may_watch(visit)
        self._is_done_for_today = may_watch and has_failed and coaching.has_tried_enough(visit)
        self.practise.setVisible(may_watch and not self._is_done_for_today)
        self.insist.setVisible(self._is_done_for_today)
        self.skip.setVisible(not runs and not has_failed)
        if self._is_done_for_today:
            self.so_far.say(coaching.ENOUGH_FOR_TODAY, "warning")
        elif runs:
            count = sum(run.n_trials for run in runs)
            self.so_far.say(
                tr_plural(
                    "Recorded in this visit: {count} trial.",
                    "Recorded in this visit: {count} trials.",
                    count,
                )
            )
        elif has_failed:
            self.so_far.say(tr("The last calibration did not pass. Another day can go better."))
        elif self.workspace.registry.models(visit.patient.id):
            self.so_far.say(tr("This patient has a model from before, so calibrating is optional."))
        else:
            self.so_far.clear()

    def first_step(self) -> NextStep:
        if self._is_done_for_today:
            return tr("Start watched practice"), self._start_watching
        return tr("Start calibration"), self._start

    def step_after(self, run: "Run") -> NextStep:
        if run.record.kind is RunKind.WATCHED:
            return tr("Next: summary"), self.going_to("summary")
        if not run.outcomes:
            return tr("Start again"), self._calibrate
        if self._runs_wanted > 1 and not run.ended_early:
            return tr("Start the next run"), self._calibrate
        return tr("Next: train"), self.going_to("train")

    def result(self, run: "Run") -> None:
        self.unverified.clear()
        if not (count := len(run.outcomes)):
            self.status.say(tr("The run ended before its first whole trial."), "warning")
        elif run.record.kind is RunKind.WATCHED:
            self.status.say(
                tr_plural(
                    "Watched practice: {count} try, recorded as unearned.",
                    "Watched practice: {count} tries, recorded as unearned.",
                    count,
                )
            )
        elif run.ended_early:
            words = tr_plural(
                "{count} trial was enough: the tries can be detected.",
                "{count} trials were enough: the tries can be detected.",
                count,
            )
            self.status.say(words, "good")
        elif count < len(run.timeline.trials):
            saved = tr_plural(
                "Stopped early, with {count} trial saved.",
                "Stopped early, with {count} trials saved.",
                count,
            )
            self.status.say(
                sentences(saved, tr("Another run adds to them, and more trials train better."))
            )
        else:
            saved = tr_plural("Saved {count} trial.", "Saved {count} trials.", count)
            then = tr("Training tells whether they worked.")
            if self._runs_wanted > 1:
                then = tr("Let the patient rest before the next run.")
            self.status.say(sentences(saved, then))

    def _start(self) -> None:
        if self.teach_first.isChecked():
            self._start_lesson(then_calibrate=True)
        else:
            self._calibrate()

    def _start_lesson(self, *, then_calibrate: bool) -> None:
        self.conductor.start_lesson(then_calibrate=then_calibrate)
        self.lesson_view.prepare(self.visit)
        self._before.setCurrentWidget(self.lesson_view)
        self.tick()

    def _calibrate(self) -> None:
        self.conductor.start_calibration()
        self._follow_the_visit()

    def _start_watching(self) -> None:
        self.conductor.start_watched_practice()
        self._follow_the_visit()

    def _follow_the_visit(self) -> None:
        """Takes up a run that has begun: here, after the lesson, or on the Train page."""
        visit, run = self.visit, self.visit.run
        if run is None or run is self.run or visit.run_record is None:
            return
        if run.record.kind is RunKind.FEEDBACK:
            return
        done = len(visit.counted_runs(self.kind))
        self._runs_wanted = next_run.planned_calibration_runs(visit) - done
        limb = run.timeline.trials[0].acted
        self._outlook = None if limb else Outlook(visit, run)
        self.watching_script.setVisible(limb is not None)
        words = None
        if limb is not None:
            self.watching_script.show_lines(visit, lambda script: script.for_watching(limb))
            words = tr(
                "Watched practice: the hand moves by itself. Nothing is earned or stimulated."
            )
            show_course(self.workspace, visit)
        elif run.live:
            words = tr("The patient's feedback is from a model of other people: not yet verified.")
        self.unverified.say(words, "info" if limb else "warning")
        self.watch()

    def _show_outlook(self) -> None:
        run = self.run
        advice = self._outlook.advice() if self._outlook and run and not run.finished else None
        words = tr("Halfway, the tries do not show yet. Pause, to coach the patient.")
        self.midway.say(joined("\n", [words, str(advice)]) if advice else None, "warning")

    def _lesson_in_words(self) -> str:
        if failure := self.workspace.rig.window.failure:
            return sentences(failure, tr("Resume opens it again."))
        if self.conductor.state is State.LESSON_HELD:
            return tr("Paused. This part will be shown again.")
        return sentences(
            tr("Nothing is recorded or scored."),
            tr("The calibration follows by itself.") if self.conductor.calibrates_next else None,
            ONE_SCREEN if self.workspace.has_one_screen else None,
        )

    def _show_script(self) -> None:
        self.task.setCurrentIndex(max(self.task.findData(self.visit.preferences.task), 0))
        with contextlib.suppress(MiappError):  # the picker says what is wrong
            cues = teaching.cues(self.visit)
            self.script.show_lines(self.visit, lambda script: script.for_run(cues))

    def _save_task(self) -> None:
        if self.task.currentData() != self.visit.preferences.task:
            self.visit.prefer(task=self.task.currentData())
            self.visit.had_lesson = False
            self.teach_first.setChecked(not self.visit.rig.replayed)  # it is another task
            self._show_script()

    def _show_options(self) -> None:
        visit, reason = self.visit, ""
        self._options.setVisible(visit.is_auto)
        try:
            next_run.first_model(visit)
        except MiappError as error:
            reason = error.cause
        self._why_not.setText(reason)
        self._why_not.setVisible(bool(reason))
        self.at_once.setEnabled(not reason)
        self.at_once.setChecked(visit.preferences.feedback_at_once and not reason)
        self.end_early.setEnabled(not visit.rig.replayed)
        self.end_early.setChecked(visit.preferences.end_early and not visit.rig.replayed)

    def _save_options(self) -> None:
        self.visit.prefer(
            end_early=self.end_early.isChecked(), feedback_at_once=self.at_once.isChecked()
        )
