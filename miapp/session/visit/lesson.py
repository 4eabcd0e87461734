"""Playing the lesson. It goes to the patient's window alone: no marker, no file, no trigger."""

from collections.abc import Sequence
from dataclasses import replace

from pylsl import local_clock

from miapp.protocol import markers
from miapp.protocol.lesson import ATTEMPT, Part
from miapp.protocol.timeline import Step
from miapp.stimulus import messages
from miapp.stimulus.window import PatientWindow


class Lesson:
    """The window keeps the time, as in a run. `follow` is called from its reading thread."""

    def __init__(
        self, window: PatientWindow, parts: Sequence[Part], speed: float, task: str
    ) -> None:
        self.parts, self.done = parts, 0
        self.step = parts[0][0]  # on the patient's screen, or about to be
        self._window, self._speed, self._task = window, speed, task
        self._number = 0  # of the window's order; its reports on an earlier one are stale
        self._is_playing = False

    @property
    def is_over(self) -> bool:
        return self.done >= len(self.parts)

    def play(self) -> None:
        """From the start of the present part, once the window is open. Call often."""
        if self._is_playing or self.is_over:
            return
        if not self._window.is_open:
            if self._window.failure is not None and self._window.appearance is not None:
                self._window.open(self._window.appearance)
            return
        steps: list[Step] = []
        start = local_clock() + 0.05
        for part in self.parts[self.done :]:
            steps += [replace(step, at_s=start + step.at_s / self._speed) for step in part]
            start = steps[-1].at_s
        self._number, self._is_playing = self._number + 1, True
        self._window.send(
            messages.Play(
                self._number,
                tuple(steps),
                with_feedback=False,
                is_lesson=True,
                is_attempt=self._task == ATTEMPT,
            )
        )

    def follow(self, shown: messages.Rehearsed) -> None:
        if self._is_playing and shown.play == self._number:
            if shown.step.marker == markers.TRIAL_END:
                self.done += 1
            else:
                self.step = shown.step

    def hold(self, scene: str) -> None:
        self._is_playing = False
        self._window.send(messages.Hold(scene))

    def skip(self) -> None:
        self.done = len(self.parts)
