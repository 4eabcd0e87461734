"""Flashes the patient's screen as cues do, and finds the flashes on a photodiode's input."""

import random
from dataclasses import replace

import numpy as np
from pylsl import local_clock

from miapp.acquisition.amplifier import Chunk
from miapp.eeg.photodiode import SEARCHED_S, Lag, measure_lag
from miapp.errors import MiappError
from miapp.language import tr
from miapp.protocol import markers
from miapp.protocol.timeline import Step
from miapp.session.rig.rig import Rig
from miapp.stimulus import messages

FLASHES = 42  # about a minute
_LIT_S = 0.45
_DARK_S = (0.85, 1.05)  # uneven, so that nothing periodic can pass for the flashes
_LEAD_S = 1.5
_PATIENCE_S = 30.0
_PLAY = -1  # no run's


class TimingCheck:
    """Call `poll` until it gives the lag or raises, and `close` in any case."""

    def __init__(self, rig: Rig, row: int, flashes: int = FLASHES) -> None:
        """`row` is the photodiode's, among all of the amplifier's inputs."""
        if rig.amplifier is None or rig.window.appearance is None:
            raise MiappError(
                tr("The check needs the amplifier and the patient's screen."),
                tr("Connect both first."),
            )
        self._amplifier, self._window, self._usual = (
            rig.amplifier,
            rig.window,
            rig.window.appearance,
        )
        inputs = self._amplifier.inputs
        self._is_eeg = row in inputs.eeg_rows
        self._row = (inputs.eeg_rows if self._is_eeg else inputs.other_rows).index(row)
        self._wanted = flashes
        self._flashes: list[float] = []
        self._pieces: list[tuple[np.ndarray, np.ndarray]] = []
        self._newest = -np.inf
        self._is_playing = False
        self._deadline = local_clock() + _PATIENCE_S
        self._amplifier.subscribe(self._take)
        self._window.listener = self._on_report
        self._window.open(replace(self._usual, photodiode=True, spoken=False))

    @property
    def progress(self) -> float:
        return len(self._flashes) / self._wanted

    def poll(self) -> Lag | None:
        if problem := self._amplifier.problem or self._window.failure:
            raise MiappError(problem, tr("Mend that, and start the check again."))
        if not self._is_playing and self._window.is_open:
            self._play()
        if self.progress >= 1 and self._newest > self._flashes[-1] + SEARCHED_S[1]:
            samples, times = map(np.concatenate, zip(*self._pieces[:], strict=True))
            return measure_lag(samples, times, self._flashes)
        if local_clock() > self._deadline:
            raise MiappError(
                tr("The patient's screen did not show the flashes."), tr("Start the check again.")
            )
        return None

    def close(self) -> None:
        self._amplifier.unsubscribe(self._take)
        self._window.listener = None
        self._window.send(messages.Hold(messages.WAITING))
        self._window.open(self._usual)

    def _play(self) -> None:
        time = local_clock() + _LEAD_S
        steps = [Step(time - _LEAD_S, markers.TRIAL_START)]
        for flash in range(self._wanted):
            steps += [Step(time, "left", flash), Step(time + _LIT_S, markers.TRIAL_START)]
            time += _LIT_S + random.uniform(*_DARK_S)
        self._is_playing, self._deadline = True, time + _PATIENCE_S
        self._window.send(messages.Play(_PLAY, tuple(steps), with_feedback=False))

    def _on_report(self, report: messages.Report) -> None:
        match report:
            case messages.Shown(step=Step(cued_trial=int())) if report.play == _PLAY:
                self._flashes.append(report.flipped)

    def _take(self, chunk: Chunk) -> None:
        samples = (chunk.samples if self._is_eeg else chunk.auxiliary)[self._row]
        self._pieces.append((samples.copy(), times := chunk.stamps + chunk.clock_offset))
        self._newest = times[-1]
