"""The states of a visit, and the one table by which every key, fault and answer changes them.

It runs whichever page is showing. `tick` and the starts belong to the operator's thread; the other
intents may come from any.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.protocol import markers
from miapp.protocol.course_plan import CoursePlan
from miapp.session.rig.arming import Arming, Grounds
from miapp.session.rig.stimulator import Disarming
from miapp.session.visit import next_run, starting, training_plans
from miapp.session.visit.lesson import Lesson
from miapp.session.visit.rest import Rest
from miapp.session.visit.starting import NeedsOverride, Override
from miapp.session.visit.visit import Visit
from miapp.stimulus import messages
from miapp.storage.record.records import RunKind
from miapp.storage.record.wellbeing import (
    SEVERE,
    TOO_MUCH,
    Answer,
    on_the_scale,
    save_adverse_event,
    save_answer,
)

_PAUSED = tr("Paused.")
_MUCH_PAIN = "The patient shows much pain"  # English, as the words are until they are shown


class State(Enum):
    READY = auto()  # no run, and no plan under way
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()  # the run, though not its plan
    ENDING = auto()  # the run and its plan
    RESTING = auto()
    HELD = auto()  # a rest that waits for the operator
    DONE = auto()  # the plan is over
    TEACHING = auto()
    LESSON_HELD = auto()


class Event(Enum):
    START = auto()
    PAUSE = auto()
    GO_ON = auto()
    STOP = auto()
    SKIP = auto()
    END = auto()
    FAULT = auto()  # a run goes on recording, and the rest after it is held
    RUN_ENDED = auto()  # and it had no plan
    REST_BEGAN = auto()
    PLAN_ENDED = auto()
    TEACH = auto()


_AFTER_A_RUN = {
    Event.RUN_ENDED: State.READY,
    Event.REST_BEGAN: State.RESTING,
    Event.PLAN_ENDED: State.DONE,
}
_IN_A_RUN = {Event.STOP: State.STOPPING, Event.SKIP: State.STOPPING, Event.END: State.ENDING}
_STARTS = {Event.START: State.RUNNING, Event.TEACH: State.TEACHING}
_IN_A_LESSON = {
    **dict.fromkeys((Event.PAUSE, Event.FAULT), State.LESSON_HELD),
    **dict.fromkeys((Event.GO_ON, Event.SKIP), State.TEACHING),
    **dict.fromkeys((Event.STOP, Event.END), State.READY),
    Event.START: State.RUNNING,
}
_IN_A_REST = _STARTS | {Event.END: State.ENDING, Event.SKIP: State.RESTING}
_HOLDING = {Event.PAUSE: State.HELD, Event.STOP: State.HELD, Event.FAULT: State.HELD}
# An event that a state does not list leaves it as it is.
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.READY: _STARTS,
    State.RUNNING: {Event.PAUSE: State.PAUSED} | _IN_A_RUN | _AFTER_A_RUN,
    State.PAUSED: {Event.GO_ON: State.RUNNING} | _IN_A_RUN | _AFTER_A_RUN,
    State.STOPPING: {Event.END: State.ENDING} | _AFTER_A_RUN,
    State.ENDING: _AFTER_A_RUN,
    State.RESTING: _HOLDING | _IN_A_REST,
    State.HELD: {Event.GO_ON: State.RESTING} | _IN_A_REST,
    State.DONE: _STARTS,
    State.TEACHING: _IN_A_LESSON,
    State.LESSON_HELD: _IN_A_LESSON,
}
WITH_A_RUN = (State.RUNNING, State.PAUSED, State.STOPPING, State.ENDING)


def _every_reason(held_because: str | None, new: str) -> str:
    """Pain leads. A mere pause is named only while there is nothing else."""
    if held_because is None or held_because == _PAUSED:
        return new
    if new == _PAUSED or new in held_because:
        return held_because
    if new.startswith(_MUCH_PAIN):
        return sentences(new, held_because)
    return sentences(held_because, new)


class Conductor:
    def __init__(self, visit: Visit, clock: Callable[[], float] = time.monotonic) -> None:
        self.visit, self.state = visit, State.READY
        self.plan: CoursePlan | None = None  # the one under way
        self.rest: Rest | None = None
        self.lesson: Lesson | None = None
        self.calibrates_next = False  # once the lesson is over
        self.held_because: str | None = None  # why the rest, or the coming one, is held
        self.needs_override = False  # before the plan's next run
        self._stimulator, self._window = visit.rig.stimulator, visit.rig.window
        self._override: Override | None = None
        self._disarming_before = self._seen_disarming = self._stimulator.disarmed
        self._clock, self._ticked = clock, clock()
        self._spent_s = 0.0  # of the plan's minutes
        self._lock = threading.RLock()
        self._window.watcher = self._on_report

    @property
    def runs_done(self) -> int:
        return len(self.visit.counted_runs(RunKind.FEEDBACK))

    @property
    def is_under_way(self) -> bool:
        return self.state not in (State.READY, State.DONE)

    @property
    def disarming(self) -> Disarming | None:
        """How the arming ended, if it has since the last Start."""
        disarmed = self._stimulator.disarmed
        return None if disarmed is self._disarming_before else disarmed

    def grounds(self) -> Grounds:
        """Those of the feedback run that is under way, or else of the next."""
        run = self.visit.run
        if run is None or run.finished:
            return next_run.grounds(self.visit)
        if run.grounds is None:
            raise MiappError(tr("Only feedback can fire the trigger."), tr("Arm it for feedback."))
        return replace(run.grounds, link=run.amplifier.link)

    def arm(self, arming: Arming, grounds: Grounds) -> None:
        """`grounds` are those that the operator was shown."""
        if change := grounds.change_to(self.grounds()):
            raise MiappError(change, tr("Cancel, and arm it anew."))
        self._stimulator.arm(arming, grounds)

    def disarm(self) -> None:
        self._stimulator.disarm(tr("Disarm was pressed."), is_expected=True)

    def start_calibration(self) -> None:
        self._start_outside_a_plan(starting.start_calibration)

    def start_watched_practice(self) -> None:
        self._start_outside_a_plan(starting.start_watched_practice)

    def start_lesson(self, *, then_calibrate: bool = False) -> None:
        with self._lock:
            self._collect()
            self.lesson, self.plan = starting.start_lesson(self.visit), None
            self.calibrates_next = then_calibrate
            self._handle(Event.TEACH)

    def start_feedback(self, override: Override | None = None) -> None:
        """One run, or all that the patient's plan holds."""
        with self._lock:
            self._collect()
            starting.start_feedback(self.visit, override)
            self.plan, self._override, self._spent_s = next_run.plan(self.visit), override, 0.0
            self._disarming_before = self._seen_disarming = self._stimulator.disarmed
            self._handle(Event.START)

    def pause(self, because: str = _PAUSED) -> None:
        """Should the run end all the same, the rest after it is held."""
        self._handle(Event.PAUSE, because if self.rest else _PAUSED)

    def go_on(self, override: Override | None = None) -> None:
        self._override = override or self._override
        if self.state is State.RUNNING and self.visit.run is not None:
            self.visit.run.resume()  # it began with the patient's window dead
        self._handle(Event.GO_ON)

    def stop(self) -> None:
        self._stimulator.disarm(tr("Stop was pressed."))
        self._handle(Event.STOP, tr("Stop was pressed. Go on, or end the visit."))

    def skip(self) -> None:
        """What is left of this run, rest or lesson."""
        with self._lock:
            if self.lesson is not None:
                self.lesson.skip()
            if self.rest is not None:
                self.rest.skip()
            self._handle(Event.SKIP)

    def end(self) -> None:
        self._handle(Event.END)

    def fault(self, words: str) -> None:
        self._stimulator.disarm(words)
        self._handle(Event.FAULT, words)

    def see_to_the_patient(self) -> None:
        """An adverse event is about to be recorded."""
        self.fault(tr("There was an adverse event."))
        self.pause()

    def record_adverse_event(self, severity: str, words: str) -> None:
        """A severe one ends the run and the plan, and no other starts until it is reviewed."""
        save_adverse_event(self.visit.registry, self.visit.entered(), severity, words)
        if severity == SEVERE:
            self.end()

    def press(self, intent: str) -> None:
        """A key, in either window. None ends the holding of a rest, lest it be meant to hold."""
        if intent == messages.STOP:
            self.stop()  # which disarms before it waits for the lock
            return
        with self._lock:
            if self.state in (State.PAUSED, State.LESSON_HELD):
                self.go_on()
            else:
                self.pause()

    def heed(self, question: str, answer: int) -> None:
        """An answer of this visit, new or amended."""
        if answer >= TOO_MUCH:
            if question == "pain":
                words = tr("The patient shows much pain: {answer}.", answer=on_the_scale(answer))
                self._stimulator.disarm(words)
            else:
                words = tr(
                    "The patient shows much tiredness: {answer}.", answer=on_the_scale(answer)
                )
            self._handle(Event.FAULT, words)

    def answer(self, question: str, answer: int) -> None:
        self.heed(question, answer)  # first, since saving can fail
        visit = self.visit
        save_answer(visit.registry, visit.entered(), Answer(question, answer, len(visit.runs())))
        if (rest := self.rest) is not None:
            rest.answered.add(question)

    def tick(self, *, operator_can_stop: bool = True, is_attended: bool = True) -> None:
        """Call often. No run begins unless `is_attended`: the operator has the run's page open."""
        self._stimulator.watch(operator_can_stop=operator_can_stop)
        self._collect()
        if self.state is State.RESTING and (rest := self.rest) is not None:
            rest.revive_window()  # outside the lock, for which the window's thread may be waiting
        with self._lock:
            self._advance(is_attended=is_attended and operator_can_stop)
            self._teach(may_start=operator_can_stop)

    def close(self) -> None:
        self._window.watcher = None
        self.visit.close()

    def _start_outside_a_plan(self, start: Callable[[Visit], None]) -> None:
        """It ends a plan that was in a rest."""
        with self._lock:
            self._collect()
            start(self.visit)
            self.plan, self._disarming_before = None, self._stimulator.disarmed
            self._handle(Event.START)

    def _teach(self, *, may_start: bool) -> None:
        if self.state is State.TEACHING and self.lesson is not None:
            self.lesson.play()
            if self.lesson.is_over and may_start:
                self.visit.had_lesson = True
                self._handle(Event.END)
                if self.calibrates_next:
                    self.start_calibration()

    def _handle(self, event: Event, hold_because: str | None = None) -> None:
        with self._lock:
            if hold_because and self.plan is not None:
                self.held_because = _every_reason(self.held_because, hold_because)
            before, self.state = self.state, TRANSITIONS[self.state].get(event, self.state)
            if self.state is not before:
                self._enter(before, event)

    def _enter(self, before: State, event: Event) -> None:
        run = self.visit.run
        if event is Event.START or (before, self.state) == (State.HELD, State.RESTING):
            self.held_because, self.needs_override = None, False
        if self.state not in (State.RESTING, State.HELD):
            self.rest = None
        if self.lesson is not None and self.state not in (State.TEACHING, State.LESSON_HELD):
            if self.state is State.READY:
                self.lesson.hold(messages.WAITING)
            self.lesson = None
        match self.state:
            case State.LESSON_HELD if self.lesson:
                self.lesson.hold(markers.PAUSE)
            case State.RUNNING if run and before is State.PAUSED:
                run.resume()
                if self.held_because == _PAUSED:
                    self.held_because = None
            case State.PAUSED if run:
                run.pause()
            case State.STOPPING | State.ENDING if run:
                run.stop()
            case State.READY | State.DONE:
                self._stimulator.disarm(tr("The runs are over."), is_expected=True)
                self.plan = self._override = self.held_because = None

    def _on_report(self, report: messages.Report) -> None:
        if isinstance(report, messages.KeyPressed):
            self.press(report.intent)
        elif isinstance(report, messages.Gone):
            self.pause(report.reason)
        elif isinstance(report, messages.Rehearsed) and (lesson := self.lesson) is not None:
            lesson.follow(report)

    def _collect(self) -> None:
        try:
            self.visit.collect()  # outside the lock, since a key must not wait for the disk
        except MiappError as error:
            self.fault(str(error))
            raise
        finally:
            with self._lock:
                self._follow_stimulator()
                if self.state in WITH_A_RUN and self.visit.run_record is None:
                    self._after_run()

    def _follow_stimulator(self) -> None:
        """A plan does not go on unstimulated without the operator's word."""
        disarmed = self._stimulator.disarmed
        if disarmed is not self._seen_disarming:
            self._seen_disarming = disarmed
            if disarmed is not None and not disarmed.is_expected:
                self._handle(Event.FAULT, disarmed.reason)

    def _advance(self, *, is_attended: bool) -> None:
        now, amplifier = self._clock(), self.visit.rig.amplifier
        elapsed_s = (now - self._ticked) * (amplifier.speed if amplifier else 1)
        self._ticked, self._spent_s = now, self._spent_s + elapsed_s
        if self.state is State.RESTING and not is_attended:
            self.pause()
        elif self.state is State.RESTING and self.rest is not None:
            self.rest.pass_time(elapsed_s)
            if not self.rest.left_s and self.visit.learning.job is None:
                self._start_next_run()

    def _after_run(self) -> None:
        if self.visit.run is not None and self.visit.run.failure:
            self.fault(self.visit.run.failure)
        if self.plan is None:
            self._handle(Event.RUN_ENDED)
        elif self.state is State.ENDING or not self._has_room_for_a_run(self.plan):
            self._handle(Event.PLAN_ENDED)
            self.visit.learning.cancel()
            self._window.send(messages.Hold(messages.CLOSING))
        else:
            self.rest = Rest(self.plan, self._window)
            self._handle(Event.REST_BEGAN)
            if self.held_because:
                self._handle(Event.FAULT)
            self._window.send(messages.Hold(markers.BREAK))
            if update := training_plans.plan_after_feedback(self.visit):
                with contextlib.suppress(MiappError):  # then the model serves as it is
                    self.visit.learning.start(update)

    def _has_room_for_a_run(self, plan: CoursePlan) -> bool:
        needed_s = plan.rest_s + next_run.timeline(self.visit, RunKind.FEEDBACK).duration_s
        return self.runs_done < plan.runs and self._spent_s + needed_s <= 60 * plan.minutes

    def _start_next_run(self) -> None:
        try:
            self.visit.learning.use_last_model()  # the amplifier may have been changed
            starting.start_feedback(self.visit, self._override)
        except MiappError as error:
            self._handle(Event.FAULT, str(error))
            self._seen_disarming = self._stimulator.disarmed
            self.needs_override = isinstance(error, NeedsOverride)
        else:
            self._handle(Event.START)
