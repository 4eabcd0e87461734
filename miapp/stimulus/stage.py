"""The patient window's own process: keeps the run's time, draws, and stamps each change."""

import math
from collections import deque
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pyglet
from psychopy import event, logging, visual
from pylsl import local_clock

from miapp.protocol import markers
from miapp.protocol.timeline import Step
from miapp.stimulus import messages, pictures
from miapp.stimulus.scenes import Scenes
from miapp.stimulus.sounds import Sounds

_FRAME_S = 1 / 60
_LATE_S = 1.5 * _FRAME_S
_REFRESH_S = 0.5  # a still scene is drawn again, in case it was covered
_EASE_S = 0.08  # how quickly the bar follows the decoder
_WINDOWED = (960, 600)
_KEYS = {"space": messages.TOGGLE_PAUSE, "escape": messages.STOP}


class Stage:
    def __init__(self, pipe: Connection) -> None:
        logging.console.setLevel(logging.ERROR)
        self._pipe = pipe
        self._window: Any = None
        self._play = messages.Play(0, (), with_feedback=False)
        self._steps: deque[Step] = deque()
        self._scene = Step(0, messages.WAITING)
        self._last_trial: int | None = None
        self._rewarded = False
        self._target: float | None = 0.0
        self._level = 0.0
        self._newest_sample: float | None = None
        self._flipped = 0.0
        self._changed_at: float | None = None

    def run(self) -> None:
        """Ends with EOFError when the app closes the pipe, or dies."""
        while True:
            wait = None if self._window is None else self._next_frame() - local_clock()
            if self._pipe.poll(None if wait is None else min(max(wait, 0), _FRAME_S)):
                self._obey(self._pipe.recv())
            if self._window is not None:
                for key in event.getKeys(list(_KEYS)):
                    self._pipe.send(messages.KeyPressed(_KEYS[key]))
                if local_clock() >= (due := self._next_frame()):
                    self._frame(due)

    def _obey(self, order: messages.Order) -> None:
        match order:
            case messages.Appearance():
                self._open(order)
            case messages.Play():
                self._scenes.prepare(s.marker for s in order.steps if s.cued_trial is not None)
                self._play, self._steps = order, deque(order.steps)
            case messages.Hold():
                self._steps.clear()
                self._scene = Step(0, order.scene)
            case messages.Level() if order.trial == self._scene.cued_trial:
                self._target, self._newest_sample = order.level, order.newest_sample
            case messages.Reward():
                self._rewarded = order.trial == self._last_trial
            case messages.TestBeep():
                self._sounds.play(markers.BEEP)
            case messages.Screenshot():
                self._save(order.path)
        self._changed_at = self._changed_at or local_clock()

    def _open(self, appearance: messages.Appearance) -> None:
        if self._window is not None:
            self._window.close()
        # PsychoPy would only warn, and fill the operator's screen instead.
        missing = appearance.screen >= len(pyglet.canvas.get_display().get_screens())
        full = appearance.full_screen and not missing
        self._window = visual.Window(
            _WINDOWED,
            screen=0 if missing else appearance.screen,
            fullscr=full,
            allowGUI=not full,
            color=pictures.BACKGROUND,
            units="height",
            title="miapp: patient",
            checkTiming=False,
            autoLog=False,
        )
        self._scenes, self._sounds = Scenes(self._window, appearance), Sounds(appearance)
        if missing:
            self._scenes.notices.append(
                f"Screen {appearance.screen + 1} is not connected, so the patient's pictures are "
                "in a window. Connect it, or choose another screen."
            )
        # The first use of a texture or a font is slow; let it not be a trial's.
        for label in ("left", "right"):
            self._scenes.draw_cue(label, 0.5, with_feedback=True)
        self._scenes.draw_still(markers.RELAX)
        self._window.clearBuffer()
        self._notices: tuple[str, ...] | None = None

    def _next_frame(self) -> float:
        due = self._flipped + _REFRESH_S
        if self._changed_at is not None:
            due = max(self._changed_at, self._flipped + _FRAME_S / 2)
        elif abs((self._target or 0) - self._level) > 0.01:
            due = self._flipped + _FRAME_S
        # A frame just before a step would hold the step back, so it waits and goes with it.
        if self._steps and self._steps[0].at_s - _FRAME_S < due:
            return self._steps[0].at_s - _FRAME_S / 4
        return due

    def _frame(self, due: float) -> None:
        now = local_clock()
        steps = []
        while self._steps and self._steps[0].at_s <= now + _FRAME_S / 2:
            steps.append(self._steps.popleft())
            self._enter(steps[-1])
        elapsed = min(now - self._flipped, 2 * _FRAME_S)
        self._level += ((self._target or 0) - self._level) * -math.expm1(-elapsed / _EASE_S)
        self._draw()
        self._window.callOnFlip(self._on_flip, steps)
        self._window.flip()
        late = self._flipped - due > _LATE_S and self._scene.at_s > 0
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
        self._scene, self._target, self._level = step, 0.0, 0.0
        if step.cued_trial is not None:
            self._last_trial, self._rewarded = step.cued_trial, False

    def _on_flip(self, steps: list[Step]) -> None:
        self._flipped = local_clock()
        for step in steps:
            self._sounds.play(step.marker)
            self._pipe.send(messages.Shown(self._play.number, step, self._flipped))

    def _draw(self) -> None:
        if self._scene.cued_trial is None:
            self._scenes.draw_still(self._scene.marker, rewarded=self._rewarded)
        else:
            level = None if self._target is None else self._level
            self._scenes.draw_cue(self._scene.marker, level, with_feedback=self._play.with_feedback)

    def _save(self, path: Path) -> None:
        self._draw()
        self._window.getMovieFrame(buffer="back").save(path)
        self._window.movieFrames.clear()
        self._window.clearBuffer()
