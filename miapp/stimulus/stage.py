"""The patient window's own process: keeps the run's time, draws, and stamps each change."""

import math
import sys
import threading
import time
from collections import deque
from itertools import product
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from psychopy import logging
from pyglet import gl
from pylsl import local_clock

from miapp.protocol import markers
from miapp.protocol.timeline import Step
from miapp.stimulus import messages
from miapp.stimulus.awake import Awake
from miapp.stimulus.layout import acted_level
from miapp.stimulus.scenes import INTERVALS, Scenes
from miapp.stimulus.sounds import Sounds
from miapp.stimulus.surface import Surface

_LATE_FRAMES = 1.5
_REFRESH_S = 0.5  # a still scene is drawn again, in case it was covered
_ALIVE_S = 0.25
_EASE_S = 0.08  # how quickly the feedback follows the decoder
_SETTLED = 0.01
_LONGEST_HEAD_START_S = 0.04
_KEYS = {"space": messages.TOGGLE_PAUSE, "f8": messages.TOGGLE_PAUSE, "escape": messages.STOP}


class Stage:
    def __init__(self, pipe: Connection) -> None:
        logging.console.setLevel(logging.ERROR)
        sys.setswitchinterval(0.001)  # or painting the tree would keep a frame waiting
        self._pipe = pipe
        self._window: Any = None
        self._play = messages.Play(0, (), with_feedback=False)
        self._steps: deque[Step] = deque()
        self._scene = Step(0, messages.WAITING)
        self._question: messages.Ask | None = None
        self._last_cue = Step(0, "rest")
        self._intervals = 0
        self._rewarded = False
        self._target: float | None = 0.0
        self._level = 0.0
        self._newest_sample: float | None = None
        self._began = self._flipped = 0.0  # of the last frame
        self._changed_at: float | None = None
        self._drawing_s: deque[float] = deque([0.0], maxlen=30)
        self._frame_s = 1 / 60  # until the monitor is known
        self._said_alive = 0.0
        self._awake = Awake()

    def run(self) -> None:
        """Ends with EOFError when the app closes the pipe, or dies."""
        while True:
            wait = None if self._window is None else self._next_frame() - local_clock()
            if self._pipe.poll(None if wait is None else min(max(wait, 0), self._frame_s)):
                self._obey(self._pipe.recv())
            if self._window is not None:
                self._attend()
                if local_clock() >= (due := self._next_frame()):
                    self._frame(due)

    def _attend(self) -> None:
        for key in self._surface.pressed():
            if key in _KEYS:
                self._pipe.send(messages.KeyPressed(_KEYS[key]))
            elif key == "click":
                self._pipe.send(messages.Clicked())
        if self._scene.cued_trial is None and self._scenes.catch_up():
            self._changed_at = self._changed_at or local_clock()
        if (now := local_clock()) > self._said_alive + _ALIVE_S:
            self._said_alive = now
            self._pipe.send(messages.Alive())
            self._surface.keep_in_place()
            is_running = bool(self._steps) or self._scene.marker == markers.PAUSE
            self._awake.want(is_running)
            if is_running:
                self._surface.put_off_blanking()

    def _obey(self, order: messages.Order) -> None:
        match order:
            case messages.Appearance():
                self._open(order)
            case messages.Play():
                cues = (step for step in order.steps if step.cued_trial is not None)
                self._scenes.prepare(step.acted or step.marker for step in cues)
                if order.is_lesson:
                    self._scenes.prepare_lesson()
                self._play, self._steps = order, deque(order.steps)
            case messages.Hold():
                self._steps.clear()
                self._enter(Step(0, order.scene))
            case messages.Ask():
                self._steps.clear()
                self._enter(Step(0, messages.WAITING))
                self._question = order
            case messages.Progress():
                self._scenes.grow(order)
            case messages.NoProgress():
                self._scenes.grow(None)
            case messages.Level() if order.trial == self._scene.cued_trial:
                self._target, self._newest_sample = order.level, order.newest_sample
            case messages.Reward():
                self._rewarded = order.trial == self._last_cue.cued_trial
            case messages.TestBeep():
                self._sounds.play(markers.BEEP)
            case messages.Screenshot():
                self._save(order.path)
        self._changed_at = self._changed_at or local_clock()

    def _open(self, appearance: messages.Appearance) -> None:
        self._pipe.send(messages.Alive(loading=True))
        if self._window is not None:
            self._window.close()
        self._surface, self._tested = Surface(appearance), appearance.affected or "left"
        self._window = self._surface.window
        if appearance.monitor is not None:
            self._frame_s = 1 / appearance.monitor.refresh_hz
        self._scenes, self._sounds = Scenes(self._window, appearance), Sounds(appearance)
        self._scenes.notices += self._surface.notices
        if self._play.is_lesson:
            self._scenes.prepare_lesson()
        # The first use of a texture or a font is slow; let it not be a trial's.
        for label, level in product(("feet", "left", "right"), (0, 0.5)):
            self._scenes.draw_cue(label, level, with_feedback=True)
        self._scenes.draw_interval(messages.WAITING, 0)
        self._window.clearBuffer()
        self._surface.show()
        self._notices: tuple[str, ...] | None = None

    def _next_frame(self) -> float:
        due = self._flipped + _REFRESH_S
        if self._changed_at is not None:
            due = max(self._changed_at, self._flipped + self._frame_s / 2)
        elif abs((self._target or 0) - self._level) > _SETTLED or self._moves_by_itself:
            # In time for the next refresh, unless drawing is slow enough to take up a core
            due = self._flipped + min(self._frame_s / 2 + self._head_start_s, self._frame_s)
        # A frame just before a step would hold the step back, so it waits and goes with it.
        if self._steps and (begin := self._flip_time(self._steps[0]) - self._head_start_s) < (
            due + self._frame_s
        ):
            return begin
        return due

    @property
    def _head_start_s(self) -> float:
        """A step is drawn early, so that it shows on time however slow the drawing is."""
        return min(max(self._drawing_s), _LONGEST_HEAD_START_S)

    @property
    def _moves_by_itself(self) -> bool:
        scene = self._scene
        return scene.cued_trial is not None and bool(scene.acted or scene.is_coached)

    def _own_level(self) -> float:
        start = self._scene.at_s
        length_s = self._steps[0].at_s - start if self._steps else 0.0
        return acted_level((local_clock() - start) / length_s if length_s > 0 else 0.0)

    def _flip_time(self, step: Step) -> float:
        return step.at_s - self._frame_s / 4

    def _frame(self, due: float) -> None:
        now = local_clock()
        steps: list[Step] = []
        if self._steps and self._flip_time(self._steps[0]) - self._head_start_s <= now:
            due = self._flip_time(self._steps[0])
            while self._steps and self._steps[0].at_s <= max(now, due) + self._frame_s / 2:
                steps.append(self._steps.popleft())
                self._enter(steps[-1])
        elapsed = min(now - self._began, _EASE_S / 2)
        self._began = now
        self._level += ((self._target or 0) - self._level) * -math.expm1(-elapsed / _EASE_S)
        if abs((self._target or 0) - self._level) <= _SETTLED:
            self._level = self._target or 0
        self._draw()
        gl.glFinish()
        self._drawing_s.append(local_clock() - now)
        time.sleep(max(due - local_clock(), 0))
        self._window.callOnFlip(self._on_flip, steps)
        self._window.flip(clearBuffer=False)  # every scene fills the screen
        late = self._flipped - due > _LATE_FRAMES * self._frame_s and self._scene.at_s > 0
        delay = None if self._newest_sample is None else self._flipped - self._newest_sample
        if late or delay is not None:
            self._pipe.send(messages.Drawn(late, delay))
        self._changed_at = self._newest_sample = None
        if (notices := (*self._scenes.notices, *self._sounds.notices)) != self._notices:
            self._notices = notices
            self._pipe.send(messages.Opened(notices))

    def _enter(self, step: Step) -> None:
        if not step.changes_scene:
            return
        if step.marker in (markers.BREAK, markers.RUN_END) and step.marker != self._scene.marker:
            self._intervals += 1
        self._scene, self._target, self._question = step, 0.0, None
        if step.cued_trial is not None:
            self._last_cue, self._rewarded, self._level = step, False, 0.0

    def _on_flip(self, steps: list[Step]) -> None:
        self._flipped = local_clock()
        for step in steps:
            self._sounds.play(step.marker)
            if self._play.is_lesson:
                self._pipe.send(messages.Rehearsed(self._play.number, step))
            else:
                self._pipe.send(messages.Shown(self._play.number, step, self._flipped))

    def _draw(self) -> None:
        scene, with_feedback = self._scene.marker, self._play.with_feedback
        is_lesson = self._play.is_lesson
        if self._scene.acted is not None:
            self._scenes.draw_acted(self._scene.acted, self._own_level(), is_lesson=is_lesson)
        elif self._scene.cued_trial is not None:
            level = None if self._target is None else self._level
            self._scenes.draw_cue(scene, level, with_feedback=with_feedback, is_lit=not is_lesson)
        elif self._question is not None:
            self._scenes.draw_question(self._question)
        elif scene == messages.TEST_CARD:
            self._scenes.draw_cue(self._tested, 0.8, with_feedback=True)
        elif scene in INTERVALS:
            self._scenes.draw_interval(scene, self._intervals)
        else:
            self._scenes.draw_between_cues(
                scene,
                self._last_cue.marker,
                self._level,
                with_feedback=with_feedback,
                earned=self._rewarded,
            )
        if self._scene.is_coached:
            self._scenes.draw_coach(scene, self._own_level(), is_attempt=self._play.is_attempt)

    def _save(self, path: Path) -> None:
        self._draw()
        picture = self._window.getMovieFrame(buffer="back")
        threading.Thread(target=picture.save, args=(path,)).start()  # too slow for between frames
        self._window.movieFrames.clear()
        self._window.clearBuffer()
