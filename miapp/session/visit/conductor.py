"""Takes a planned visit through its runs and rests. Call `tick` often, from one thread."""

import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto

from miapp.errors import MiappError
from miapp.protocol import markers
from miapp.protocol.course_plan import CoursePlan
from miapp.session.rig.trigger import Arming
from miapp.session.visit.visit import Visit
from miapp.stimulus import messages
from miapp.storage.record.records import RunKind
from miapp.storage.record.wellbeing import QUESTIONS

_ASKED_FROM, _ASKED_FOR = 0.2, 0.3  # shares of a rest: a question that is not answered is skipped
_TOO_MUCH = 3  # of the five faces, counted from 0


class Stage(Enum):
    RUNNING = auto()
    RESTING = auto()
    DONE = auto()


class Conductor:
    """The override and the arming hold for all its runs; whatever disarms one disarms the rest."""

    def __init__(
        self,
        visit: Visit,
        plan: CoursePlan,
        override: str | None = None,
        arming: Arming | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.visit, self.plan = visit, plan
        self.held_because: str | None = None  # the next run waits until `go_on`
        self.question: str | None = None  # on the patient's screen
        self._override, self._arming, self._clock = override, arming, clock
        self._began = self._ticked = self._now()
        self._rested_s = 0.0
        self._answered: set[str] = set()
        self._ending = self._skipping = False
        self._start_run()

    @property
    def runs_done(self) -> int:
        return len(self.visit.runs(RunKind.FEEDBACK))

    @property
    def rest_left_s(self) -> float:
        return max(self.plan.rest_s - self._rested_s, 0.0)

    def hold(self, because: str = "Paused.") -> None:
        self.held_because = self.held_because or because

    def go_on(self) -> None:
        self.held_because = None

    def skip(self) -> None:
        """The rest of this run, or of this rest."""
        if self.stage is Stage.RUNNING and self.visit.run is not None:
            self._skipping = True
            self.visit.run.stop()
        else:
            self._rested_s, self.held_because = self.plan.rest_s, None

    def end(self) -> None:
        self._ending = True
        if self.visit.run is not None:
            self.visit.run.stop()

    def note_answer(self, question: str, answer: int) -> None:
        self._answered.add(question)
        if answer >= _TOO_MUCH:
            self.hold(f"The patient shows much {question}. Go on, or end the visit.")

    def tick(self) -> None:
        elapsed, self._ticked = self._now() - self._ticked, self._now()
        if self.stage is Stage.RUNNING and self.visit.run_record is None:
            self._after_run()
        elif self.stage is Stage.RESTING and self._ending:
            self._finish()
        elif self.stage is Stage.RESTING:
            self._rested_s += 0 if self.held_because else elapsed
            self._ask()
            if not (self.rest_left_s or self.held_because or self.visit.learning.job):
                self._try_next_run()

    def _now(self) -> float:
        amplifier = self.visit.rig.amplifier
        return self._clock() * (amplifier.speed if amplifier else 1)

    def _start_run(self) -> None:
        self.visit.start_feedback(self._override, self._arming)
        self.stage, self.question, self._skipping = Stage.RUNNING, None, False

    def _try_next_run(self) -> None:
        try:
            self._start_run()
        except MiappError as error:
            self.hold(str(error))

    def _after_run(self) -> None:
        run = self.visit.run
        assert run is not None and run.live is not None
        if run.live.was_disarmed:
            self._arming = None
        was_stopped = run.was_stopped and not self._skipping
        needed_s = self.plan.rest_s + self.visit.timeline(RunKind.FEEDBACK).duration_s
        has_time = self._now() - self._began + needed_s <= 60 * self.plan.minutes
        if self._ending or not has_time or self.runs_done >= self.plan.runs:
            self._finish()
            return
        self.stage, self._rested_s, self._answered = Stage.RESTING, 0.0, set()
        self.visit.rig.window.send(messages.Hold(markers.BREAK))
        if run.failure or was_stopped:
            self.hold(run.failure or "The run was stopped. Go on, or end the visit.")
        if plan := self.visit.plan_after_feedback():
            with suppress(MiappError):  # then the model serves as it is
                self.visit.learning.start(plan)

    def _ask(self) -> None:
        share = self._rested_s / self.plan.rest_s
        due = [
            question
            for number, question in enumerate(QUESTIONS, start=1)
            if question not in self._answered
            and _ASKED_FROM <= share < _ASKED_FROM + number * _ASKED_FOR
        ]
        if (question := due[0] if due and self.plan.asks else None) != self.question:
            self.question = question
            order = messages.Ask(question) if question else messages.Hold(markers.BREAK)
            self.visit.rig.window.send(order)

    def _finish(self) -> None:
        self.stage, self.question = Stage.DONE, None
        self.visit.learning.cancel()
        self.visit.rig.window.send(messages.Hold(messages.CLOSING))
