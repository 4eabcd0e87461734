"""Step 6: live neurofeedback, one run at a time or by the patient's plan."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from miapp.errors import MiappError
from miapp.language import sentences, tr, tr_context
from miapp.protocol import markers
from miapp.session.run.view import RunView
from miapp.session.visit.conductor import Conductor, State
from miapp.session.visit.starting import Override
from miapp.stimulus import faces
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.dialog import confirm
from miapp.ui.dialogs.override import OverrideDialog
from miapp.ui.feedback_set_up import FeedbackSetUp
from miapp.ui.feedback_view import FeedbackView
from miapp.ui.pages.page import NextStep
from miapp.ui.pages.running import RunningPage
from miapp.ui.wellbeing_panel import WellbeingPanel
from miapp.ui.widgets import Banner, attempt, button
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run.run import Run
    from miapp.session.visit.rest import Rest


_BEING_ASKED = {
    faces.PAIN: tr("The patient is being asked about pain."),
    faces.TIREDNESS: tr("The patient is being asked about tiredness."),
}


class FeedbackPage(RunningPage):
    title = tr("Feedback")
    hint = tr("When the patient's try is detected, the hand on their screen moves.")
    kind = RunKind.FEEDBACK

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._followed: Conductor | None = None  # until the end of its plan has been shown
        self._question: str | None = None  # that the rest has put to the patient
        self.set_up, self.view = FeedbackSetUp(workspace), FeedbackView(workspace)
        self.skip = button(tr("Skip"), lambda: self.conductor.skip())
        self.end = button(tr("End visit"), self._ask_to_end)
        self.planned = Banner(self.skip, self.end)
        self.wellbeing = WellbeingPanel(workspace, folded=True)
        self.wellbeing.hide()
        self.arrange_views(
            self.set_up, self.planned, self.wellbeing, self.view.warnings, beside=self.view
        )

    def enter(self) -> None:
        conductor = self.conductor
        if conductor.plan is not None and self.run is None and self.visit.run is not None:
            self._followed = conductor  # the pages were made anew in a rest
            self._watch()
        is_planned = conductor.plan is not None or conductor.state is State.DONE
        if not (is_planned and self._followed is conductor):
            self._followed = None
            super().enter()

    def show_set_up(self) -> None:
        self.set_up.cap.restart()
        self.set_up.reload()

    def first_step(self) -> NextStep:
        if self.set_up.is_blocked:
            return tr("Go to calibration"), self.going_to("calibrate")
        cap, visit = self.set_up.cap, self.visit
        cap_is_unseen = visit.cap_checked_on is not visit.rig.amplifier
        if cap_is_unseen and cap.findings is None:
            return tr("Checking the cap…"), None
        if cap_is_unseen and cap.needs_mending:
            return tr("Check the signal"), self.going_to("signal")
        if self.set_up.objections:
            return tr("Start all the same…"), partial(self._ask_override, self._start)
        return tr("Start feedback"), self._start

    def step_after(self, run: "Run") -> NextStep:
        conductor = self.conductor
        if conductor.plan is None:
            return tr("Next: summary"), self.going_to("summary")
        if conductor.state is not State.HELD:
            return tr("Pause"), conductor.pause
        if conductor.needs_override:
            return tr("Go on all the same…"), partial(self._ask_override, conductor.go_on)
        return tr("Go on"), conductor.go_on

    def refresh(self) -> None:
        conductor = self.conductor
        if self._followed is conductor and conductor.state is State.DONE:
            self._followed = None
            self.workspace.go("summary")
            return
        if self.run is None:
            self.set_up.refresh()
        elif self.visit.is_recording and self.run is not self.visit.run:
            self._watch()
        super().refresh()
        if self.run is not None:
            self.view.refresh()
        self._show_plan(conductor)

    def result(self, run: "Run") -> None:
        self.status.say(*self.view.verdict())

    def mirrored(self, run: "Run") -> tuple[str, float | None]:
        if (rest := self.conductor.rest) is None:
            return super().mirrored(run)
        return self.wellbeing.asked or rest.question or markers.BREAK, None

    def _show_plan(self, conductor: Conductor) -> None:
        plan, rest = conductor.plan, conductor.rest
        if rest is not None and self.wellbeing.isHidden():
            self.wellbeing.reload()
        question = rest.question if rest else None
        if rest is None or question != self._question:
            self._question, self.wellbeing.asked = question, None
            if question:
                self.wellbeing.unfold(question)
        self.wellbeing.setVisible(rest is not None)
        if plan is None:
            self.planned.clear()
            return
        self.again.hide()
        self.skip.setText(
            tr_context("between runs", "Skip the rest") if rest else tr("Skip this run")
        )
        self.skip.setVisible(rest is not None or self.workspace.shows_details)
        if rest is None:
            self.planned.say(
                tr("Run {number} of {runs}.", number=conductor.runs_done + 1, runs=plan.runs)
            )
            return
        self.scene.setText(tr_context("between runs", "Rest"))
        words = tr("Rest after run {number} of {runs}.", number=conductor.runs_done, runs=plan.runs)
        if conductor.state is State.HELD:
            words = sentences(words, conductor.held_because)
            if conductor.disarming is not None:
                words = sentences(words, tr("The trigger is off until it is armed again."))
            self.planned.say(words, "warning")
        else:
            self.planned.say(sentences(words, _rest_in_words(rest)))

    def _ask_override(self, then: Callable[[Override], None]) -> None:
        grounds = self.conductor.grounds()
        dialog = OverrideDialog(self, sentences(*grounds.objection_words))
        dialog.accepted.connect(
            lambda: attempt(self, partial(then, Override(dialog.reason.text(), grounds)))
        )
        dialog.open()

    def _start(self, override: Override | None = None) -> None:
        self.workspace.background.finish()  # the run stores today's hold
        try:
            self.conductor.start_feedback(override)
        except MiappError:
            self.set_up.reload()  # an electrode may have died since the page was drawn
            raise
        self._followed = self.conductor
        self.visit.cap_checked_on = self.visit.rig.amplifier
        self._watch()

    def _watch(self) -> None:
        run = self.visit.run
        assert run is not None
        self.view.watch(run, RunView(self.visit.registry, run))
        self.watch()

    def _ask_to_end(self) -> None:
        self.conductor.pause()
        words = tr("The visit is paused. If you end it, its whole trials so far are kept.")
        confirm(self, tr("End this visit?"), words, tr("End the visit"), self.conductor.end)


def _rest_in_words(rest: "Rest") -> str:
    if not rest.left_s:
        return tr("Learning from the last run…")
    words = tr("The next begins in {seconds} s.", seconds=math.ceil(rest.left_s))
    return sentences(words, rest.question and _BEING_ASKED[rest.question])
