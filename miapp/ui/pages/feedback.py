"""Step 6: live neurofeedback, one run at a time or by the patient's plan."""

import math
from functools import partial
from typing import TYPE_CHECKING

from miapp.errors import MiappError
from miapp.reports.course import course
from miapp.reports.goal import tree
from miapp.session.visit.conductor import Conductor, Stage
from miapp.stimulus import messages
from miapp.storage.record.purpose import is_concealed
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.adverse_event import AdverseEventDialog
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
    from miapp.session.visit.visit import Visit


class FeedbackPage(RunningPage):
    title = "Feedback"
    hint = "The patient imagines the cued movement and sees at once how clearly it shows."
    kind = RunKind.FEEDBACK

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.conductor: Conductor | None = None
        self.set_up, self.view = FeedbackSetUp(workspace), FeedbackView()
        self.skip, self.end = button("Skip", self._skip), button("End visit", self._ask_to_end)
        self.planned = Banner(self.skip, self.end)
        self.wellbeing = WellbeingPanel(workspace)
        self.wellbeing.answered.connect(self._note_answer)
        self.adverse = button("Adverse event…", self._record_adverse_event)
        self.arrange_views(
            self.set_up, self.planned, self.wellbeing, (self.view, 4), footer=(self.adverse,)
        )

    def enter(self) -> None:
        if self.conductor is not None and self.conductor.visit is not self.visit:
            self.conductor = None
        if self.conductor is None:
            super().enter()

    def leave(self) -> None:
        if self._is_resting and self.conductor is not None:
            self.conductor.hold()  # no run may start while the operator is elsewhere

    def show_set_up(self) -> None:
        self.set_up.reload()
        if not self.set_up.is_blocked:
            plan, trials = self.set_up.plan, len(self.visit.timeline(self.kind).trials)
            work = partial(_progress, self.visit, trials * (plan.runs if plan else 1))
            self.workspace.background.do(work, self.workspace.rig.window.send)

    def first_step(self) -> NextStep:
        if self.set_up.is_blocked:
            return "Go to calibration", self.going_to("calibrate")
        if self.set_up.objections:
            return "Start all the same…", self._ask_override
        return "Start feedback", self._start

    def step_after(self, run: "Run") -> NextStep:
        if (conductor := self.conductor) is None:
            return "Next: summary", self.going_to("summary")
        return ("Go on", conductor.go_on) if conductor.held_because else ("Pause", conductor.hold)

    def refresh(self) -> None:
        if self.conductor is not None:
            self._conduct(self.conductor)
        super().refresh()
        if self.run is not None:
            self.view.refresh()
        if self.conductor is None:
            self.planned.clear()
        else:
            self.again.hide()
        self.wellbeing.setVisible(self._is_resting)
        self.adverse.setVisible(self.visit.record is not None)

    def result(self, run: "Run") -> None:
        self.status.say(*self.view.verdict())

    @property
    def _is_resting(self) -> bool:
        return self.conductor is not None and self.conductor.stage is Stage.RESTING

    def _conduct(self, conductor: Conductor) -> None:
        was_resting = self._is_resting
        if was_resting and not getattr(self.window(), "stop_is_reachable", True):
            conductor.hold()
        conductor.tick()
        if conductor.stage is Stage.DONE:
            self.conductor = None
            self.workspace.go("summary")
        elif conductor.stage is Stage.RUNNING:
            if self.run is not self.visit.run:
                self._watch()
            self.skip.setText("Skip this run")
            self.planned.say(f"Run {conductor.runs_done + 1} of {conductor.plan.runs}.")
        else:
            if not was_resting:
                self.wellbeing.reload()
            self.skip.setText("Skip the rest")
            self.planned.say(
                _rest_in_words(conductor), "warning" if conductor.held_because else "info"
            )

    def _ask_override(self) -> None:
        dialog = OverrideDialog(self, " ".join(self.set_up.objections))
        dialog.accepted.connect(lambda: attempt(self, partial(self._start, dialog.reason.text())))
        dialog.open()

    def _start(self, override: str | None = None) -> None:
        try:
            if (plan := self.set_up.plan) is not None:
                self.conductor = Conductor(self.visit, plan, override, self.set_up.arming)
            else:
                self.visit.start_feedback(override, self.set_up.arming)
        except MiappError:
            self.set_up.reload()  # an electrode may have died since the page was drawn
            raise
        self.set_up.set_arming(None)
        self._watch()

    def _watch(self) -> None:
        visit = self.visit
        assert visit.run is not None
        assert visit.run_record is not None
        concealed = is_concealed(visit.registry, visit.run_record.purpose)
        self.view.watch(visit.run, is_concealed=concealed)
        self.watch()

    def _skip(self) -> None:
        if self.conductor is not None:
            self.conductor.skip()

    def _ask_to_end(self) -> None:
        if (conductor := self.conductor) is not None:
            if self.run is not None and not self.run.finished:
                self.run.pause()
            words = "The visit is paused. If you end it, its whole trials so far are kept."
            confirm(self, "End this visit?", words, "End the visit", conductor.end)

    def _note_answer(self, question: str, answer: int) -> None:
        if self.conductor is not None:
            self.conductor.note_answer(question, answer)

    def _record_adverse_event(self) -> None:
        AdverseEventDialog(self, self.visit).open()


def _rest_in_words(conductor: Conductor) -> str:
    words = f"Rest after run {conductor.runs_done} of {conductor.plan.runs}."
    if conductor.held_because:
        return f"{words} {conductor.held_because}"
    asking = (
        f" The patient is being asked about {conductor.question}." if conductor.question else ""
    )
    if not conductor.rest_left_s:
        return f"{words} Learning from the last run…"
    return f"{words} The next begins in {math.ceil(conductor.rest_left_s)} s.{asking}"


def _progress(visit: "Visit", planned_trials: int) -> messages.Progress:
    rows = course(visit.registry, visit.patient).visits
    today = visit.record.number if visit.record else None
    return messages.Progress(*tree(rows, today, planned_trials, practice=visit.is_practice))
