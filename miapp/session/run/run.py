"""One run: has the patient window play the timeline, records it, and gives feedback.

A thread of its own holds all the state. Other threads read the public attributes, and their
requests wait in a queue, so a stalled operator's window delays nothing.
"""

import logging
import queue
import threading
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from time import sleep
from typing import Any

from pylsl import local_clock

from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.layout import ENDED_EARLY, PAUSE, TIMING, TRIAL
from miapp.protocol import markers
from miapp.protocol.timeline import Timeline
from miapp.session.feedback.feedback import BASELINE_S, Feedback
from miapp.session.rig.rig import Rig
from miapp.session.rig.trigger import Arming
from miapp.session.run.evidence import Evidence
from miapp.session.run.live import Live
from miapp.session.run.outputs import Outputs
from miapp.session.run.recorder import Recorder
from miapp.session.run.timing import Timing
from miapp.session.run.trial import OpenTrial, TrialBroken
from miapp.stimulus import messages
from miapp.storage.record.records import RunKind

log = logging.getLogger(__name__)

UPDATE_S = 1 / 16
_TICK_S = 0.02
_FRESH_WAIT_S = 0.025
_BETWEEN_TRIALS = (markers.TRIAL_END, markers.TRIAL_START, markers.BREAK)
_LATEST_CUE = 0.5  # of the imagery; after a longer stall the cue was hardly seen, and is repeated
_ATTEMPTS = 3  # at a trial that gaps keep breaking


class Run:
    def __init__(
        self,
        rig: Rig,
        timeline: Timeline,
        path: Path,
        metadata: dict[str, Any],
        feedback: Feedback | None = None,
        arming: Arming | None = None,
        evidence: Evidence | None = None,
    ) -> None:
        assert rig.amplifier is not None
        self.timeline, self.amplifier = timeline, rig.amplifier
        self.kind = RunKind(metadata["kind"])
        self.outcomes: list[Outcome] = []
        self.markers: deque[tuple[float, str]] = deque(maxlen=200)
        self.scene = markers.READY
        self.paused = False  # until the operator resumes
        self.held_because: str | None = None  # until the fault passes
        self.failure: str | None = None  # what ended the run
        self._notice: str | None = None
        self.finished = False
        self.timing = Timing()
        self.time_left_s = timeline.duration_s / self.amplifier.speed
        self.ended_early = False
        self.stop_is_reachable = True  # the operator's window says; the trigger needs it
        self.baseline_is_due = self.was_stopped = False
        self._rig, self._evidence = rig, evidence
        self._remaining = list(range(len(timeline.trials)))
        self._breaks: Counter[int] = Counter()
        self._open: deque[OpenTrial] = deque()
        self._needs_baseline = True
        self._play_number = 0
        self._ends_at: float | None = None  # None while nothing is being played
        self._stopping = False
        self._next_update = 0.0
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        classes = feedback.classes if feedback else ()
        outputs = Outputs(classes, rig.source_id, arming, feedback.movements) if feedback else None
        try:
            self._recorder = Recorder(self.amplifier, path, classes, metadata)
        except BaseException:
            if outputs:
                outputs.close()
            raise
        self.live: Live | None = None
        if feedback and outputs:
            self.live = Live(feedback, outputs, self.amplifier, rig.window, self._recorder)
        rig.window.listener = self._on_report
        self._thread = threading.Thread(target=self._conduct, name="run", daemon=True)
        self._thread.start()

    @property
    def notice(self) -> str | None:
        return (self.live and self.live.notice) or self._notice

    def pause(self) -> None:
        self._requests.put(partial(self._set_paused, True))

    def resume(self) -> None:
        """Also brings back a patient window that has died."""
        self._requests.put(partial(self._set_paused, False))

    def stop(self, *, wait: bool = False) -> None:
        self._stopping = self.was_stopped = True
        if wait:
            self._thread.join()

    def take_baseline(self) -> None:
        """After the present trial, the feedback adjusts to a new stretch of rest."""
        self.baseline_is_due = True

    def disarm(self) -> None:
        if self.live is not None:
            self._requests.put(self.live.outputs.disarm)

    def note(self, text: str) -> None:
        self._mark(markers.NOTE_PREFIX + text, local_clock())

    def _conduct(self) -> None:
        try:
            self._mark(markers.RUN_START, local_clock())
            while not self._stopping and self._recorder.failure is None:
                self._tick()
        except Exception:
            log.exception("The run failed")
            self.failure = "The run ended on an unexpected error; see the log."
        finally:
            self._end()

    def _tick(self) -> None:
        wait = min(max(self._next_update - local_clock(), 0), _TICK_S) if self._open else _TICK_S
        try:
            self._requests.get(timeout=wait)()
            while not self._requests.empty():
                self._requests.get()()
        except queue.Empty:
            pass
        self._hold_or_play()
        if self._open and (now := local_clock()) >= self._next_update:
            self._next_update = max(self._next_update + UPDATE_S, now + UPDATE_S / 2)
            self._await_fresh_samples()
            self._follow(self._open[0])
        if self.live is not None:
            may_fire = self.stop_is_reachable and self._ends_at is not None
            self.live.tick(self._open[0] if self._open else None, may_fire=may_fire)
        if self.baseline_is_due and not self._open and self.scene in _BETWEEN_TRIALS:
            self._play_baseline()
        if self._evidence and self._evidence.p_value and self._remaining and not self._open:
            self.ended_early = True
            self._recorder.log(ENDED_EARLY, p_value=self._evidence.p_value)
        if self.ended_early or (self.scene == markers.RUN_END and not self._open):
            self._stopping = True

    def _await_fresh_samples(self) -> None:
        """EEG comes in chunks, and feedback on one that has only just come is that much newer."""
        total, until = self.amplifier.buffer.total, local_clock() + _FRESH_WAIT_S
        while self.live and self.amplifier.buffer.total == total and local_clock() < until:
            sleep(0.001)

    def _hold_or_play(self) -> None:
        opening = None if self._rig.window.is_open else "The patient's screen is not open yet."
        self.held_because = self.amplifier.problem or self._rig.window.failure or opening
        if self.amplifier.problem:
            self._abandon(list(self._open))
        may_play = not (self.paused or self.held_because)
        if may_play and self._ends_at is None:
            if self._play_number:
                self._mark(markers.RESUME, local_clock())
            self._play()
        elif not may_play and self._ends_at is not None:
            self._play_number, self._ends_at = self._play_number + 1, None
            self._rig.window.send(messages.Hold(markers.PAUSE))
            self._abandon([trial for trial in self._open if not trial.relaxed])
            self.scene = markers.PAUSE
            self._mark(markers.PAUSE, local_clock())
            self._recorder.log(PAUSE, reason=self.held_because or "operator")
        if self._ends_at is not None:
            self.time_left_s = max(self._ends_at - local_clock(), 0)

    def _play(self) -> None:
        arriving = {trial.index for trial in self._open}
        which = [index for index in self._remaining if index not in arriving]
        start = local_clock() + 0.05
        steps = tuple(
            replace(step, at_s=start + step.at_s / self.amplifier.speed)
            for step in self.timeline.steps(which, with_baseline=self._needs_baseline)
        )
        self._play_number, self._ends_at = self._play_number + 1, steps[-1].at_s
        self.scene = markers.READY
        self._rig.window.send(messages.Play(self._play_number, steps, self.live is not None))

    def _play_baseline(self) -> None:
        self.baseline_is_due = False
        if self.live is not None and self._remaining:
            self.timeline = replace(self.timeline, baseline_s=BASELINE_S)
            self._needs_baseline = self.live.feedback.wants_baseline = True
            self.live.baseline_ended = None
            self._play()

    def _abandon(self, trials: list[OpenTrial]) -> None:
        for trial in trials:
            self._open.remove(trial)
            self._mark(markers.TRIAL_ABORTED, local_clock())

    def _follow(self, trial: OpenTrial) -> None:
        try:
            samples = trial.samples(self.amplifier, self._recorder.first_sample or 0)
        except TrialBroken:
            self._repeat(trial)
            return
        if samples is not None:
            outcome = self.live.follow(trial, samples) if self.live else None
            if trial.is_whole:
                self._complete(trial, outcome or Outcome(trial.plan.label))
                if self._evidence is not None:
                    self._evidence.add(samples, trial.plan.label)

    def _complete(self, trial: OpenTrial, outcome: Outcome) -> None:
        assert trial.cue_sample is not None
        outcome = replace(outcome, catch=trial.plan.catch)
        self._recorder.log(
            TRIAL,
            cue_sample=trial.cue_sample - (self._recorder.first_sample or 0),
            duration_s=trial.plan.imagery_s,
            **asdict(outcome),
        )
        self._open.remove(trial)
        self._remaining.remove(trial.index)
        self.outcomes.append(outcome)

    def _repeat(self, trial: OpenTrial) -> None:
        self._abandon(list(self._open))
        self._breaks[trial.index] += 1
        if self._breaks[trial.index] >= _ATTEMPTS:
            self._remaining.remove(trial.index)
            self._notice = "The EEG keeps breaking off, so a trial was skipped. Check the link."
        if self._ends_at is not None:
            self._play()

    def _on_report(self, report: messages.Report) -> None:
        # On the window's reading thread, so that a marker goes out while a decision is being made.
        if isinstance(report, messages.Shown) and report.step.marker != markers.RUN_END:
            is_seek = markers.Seek.parse(report.step.marker) is not None
            self._mark(report.step.marker, report.step.at_s if is_seek else report.flipped)
        self._requests.put(partial(self._handle, report))

    def _handle(self, report: messages.Report) -> None:
        match report:
            case messages.Shown() if report.play == self._play_number:
                self._advance(report)
            case messages.Drawn():
                self.timing.late_frames += report.late
                if report.feedback_delay_s is not None:
                    self.timing.feedback_delays_s.append(report.feedback_delay_s)
            case messages.KeyPressed(intent=messages.STOP):
                self.stop()
            case messages.KeyPressed():
                self._set_paused(not self.paused)
            case messages.Gone():
                self.paused = True

    def _advance(self, shown: messages.Shown) -> None:
        step = shown.step
        if step.changes_scene:
            self.scene = step.marker
        if step.cued_trial is not None:
            self.timing.cue_errors_s.append(shown.flipped - step.at_s)
            # The person in a replay saw the cue at its planned time, however late we draw it.
            replayed = self.timeline.replayed_run is not None
            late_s = (shown.flipped - step.at_s) * self.amplifier.speed
            if (
                not replayed
                and late_s > _LATEST_CUE * self.timeline.trials[step.cued_trial].imagery_s
            ):
                self._mark(markers.TRIAL_ABORTED, local_clock())
                self._play()
                return
            time = step.at_s if replayed else shown.flipped + self._rig.device.cue_offset_ms / 1000
            self._open.append(
                OpenTrial(step.cued_trial, self.timeline.trials[step.cued_trial], time)
            )
        elif step.marker == markers.RELAX and self._open:
            self._open[-1].relaxed = True
        elif step.marker == markers.BASELINE_END:
            self._needs_baseline = False
            if self.live is not None:
                self.live.baseline_ended = shown.flipped

    def _set_paused(self, paused: bool) -> None:
        self.paused = paused
        if not paused and (appearance := self._rig.window.appearance) is not None:
            self._rig.window.open(appearance)

    def _mark(self, marker: str, time: float) -> None:
        self._rig.publish(marker, time)
        self._recorder.marker(marker, time)
        self.markers.append((time, marker))

    def _end(self) -> None:
        try:
            self._rig.window.listener = None
            if self.live is not None:
                self.live.close()
            if self._evidence is not None:
                self._evidence.close()
            self._rig.window.send(messages.Hold(markers.RUN_END))
            self._abandon(list(self._open))
            self._mark(markers.RUN_END, local_clock())
            rate = self.amplifier.measured_rate()
            self._recorder.log(TIMING, measured_rate=rate, **self.timing.summary())
        finally:
            self._recorder.close()
            if self._recorder.failure is not None:
                self.failure = str(self._recorder.failure)
            self.finished = True
