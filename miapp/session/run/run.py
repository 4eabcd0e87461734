"""One run's thread, which passes each trial from the playback to the feedback and the file.

Other threads read the public attributes, and their requests wait in a queue, so a stalled
operator's window delays nothing.
"""

import logging
import queue
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from time import sleep
from typing import Any

from pylsl import local_clock

from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.layout import ENDED_EARLY, PAUSE, TIMING, TRIAL
from miapp.language import tr
from miapp.protocol import markers
from miapp.protocol.timeline import Timeline
from miapp.session.feedback.feedback import BASELINE_S, Feedback
from miapp.session.rig.arming import Grounds
from miapp.session.rig.rig import Rig
from miapp.session.run.evidence import Evidence
from miapp.session.run.live import Live
from miapp.session.run.playback import Phase, Playback
from miapp.session.run.recorder import Recorder
from miapp.session.run.timing import Timing
from miapp.session.run.trial import OpenTrial, TrialBroken
from miapp.stimulus import messages
from miapp.storage.record.records import RunRecord

log = logging.getLogger(__name__)

UPDATE_S = 1 / 16
_TICK_S = 0.02
_FRESH_WAIT_S = 0.025


class Run:
    def __init__(
        self,
        rig: Rig,
        record: RunRecord,
        timeline: Timeline,
        metadata: dict[str, Any],
        *,
        feedback: Feedback | None = None,
        grounds: Grounds | None = None,
        evidence: Evidence | None = None,
    ) -> None:
        """Without `grounds` it can never fire the trigger."""
        assert rig.amplifier is not None
        self.record, self.grounds, self.amplifier = record, grounds, rig.amplifier
        self.outcomes: list[Outcome] = []
        self.markers: deque[tuple[float, str]] = deque(maxlen=200)
        self.timing = Timing()
        self.paused = False  # until the operator resumes
        self.held_because: str | None = None  # until the fault passes
        self.failure: str | None = None  # what ended the run
        self.baseline_is_due = self.ended_early = self.finished = False
        self._rig, self._evidence = rig, evidence
        self._playback = Playback(rig, timeline, self._mark)
        self._stopping = False
        self._next_update = 0.0
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        classes = feedback.classes if feedback else ()
        self._recorder = Recorder(self.amplifier, record.path, classes, metadata)
        self.live: Live | None = None
        if feedback is not None:
            try:
                self.live = Live(feedback, rig, self._recorder, record.id, grounds)
            except BaseException:
                self._recorder.close()
                raise
            self._playback.with_feedback = True
        rig.window.listener = self._on_report
        self._thread = threading.Thread(target=self._conduct, name="run", daemon=True)
        self._thread.start()

    @property
    def timeline(self) -> Timeline:
        return self._playback.timeline

    @property
    def scene(self) -> str:
        return self._playback.scene

    @property
    def time_left_s(self) -> float:
        return self._playback.time_left_s

    @property
    def notice(self) -> str | None:
        return (self.live and self.live.notice) or self._playback.notice

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        """Also brings back a patient window that has died."""
        self.paused = False
        if (appearance := self._rig.window.appearance) is not None:
            self._requests.put(partial(self._rig.window.open, appearance))

    def stop(self, *, wait: bool = False) -> None:
        self._stopping = True
        if wait:
            self._thread.join()

    def take_baseline(self) -> None:
        """After the present trial, the feedback adjusts to a new stretch of rest."""
        self.baseline_is_due = True

    def note(self, text: str) -> None:
        self._mark(markers.NOTE_PREFIX + text)

    def _conduct(self) -> None:
        try:
            self._mark(markers.RUN_START)
            while not self._stopping and self._recorder.failure is None:
                self._tick()
        except Exception:
            self._rig.stimulator.disarm(tr("There was an unexpected error."))
            log.exception("The run failed")
            self.failure = tr("The run ended on an unexpected error; see the log.")
        finally:
            self._end()

    def _tick(self) -> None:
        playback, trials = self._playback, self._playback.open
        self._take_requests()
        self._hold_or_play()
        if trials and (now := local_clock()) >= self._next_update:
            self._next_update = max(self._next_update + UPDATE_S, now + UPDATE_S / 2)
            self._await_fresh_samples()
            self._follow(trials[0])
        if self.live is not None:
            may_fire = playback.phase is Phase.PLAYING and not (self.paused or self._stopping)
            self.live.tick(trials[0] if trials else None, may_fire=may_fire)
            # A replay holds no rest that it did not record, so there the judge recovers by itself.
            if self.timeline.replayed_run is None and self.live.feedback.ask_for_baseline():
                self.baseline_is_due = True
        if self.baseline_is_due and playback.is_between_trials:
            self._play_baseline()
        if self._evidence and self._evidence.p_value and playback.remaining and not trials:
            self.ended_early = True
            self._recorder.log(ENDED_EARLY, p_value=self._evidence.p_value)
        if self.ended_early or playback.is_over:
            self._stopping = True

    def _take_requests(self) -> None:
        wait = _TICK_S
        if self._playback.open:
            wait = min(max(self._next_update - local_clock(), 0), _TICK_S)
        try:
            self._requests.get(timeout=wait)()
            while not self._requests.empty():
                self._requests.get()()
        except queue.Empty:
            pass

    def _await_fresh_samples(self) -> None:
        """EEG comes in chunks, and feedback on one that has only just come is that much newer."""
        total, until = self.amplifier.buffer.total, local_clock() + _FRESH_WAIT_S
        while self.live and self.amplifier.buffer.total == total and local_clock() < until:
            sleep(0.001)

    def _hold_or_play(self) -> None:
        opening = None if self._rig.window.is_open else tr("The patient's screen is not open yet.")
        self.held_because = self.amplifier.problem or self._rig.window.failure or opening
        if self.amplifier.problem:
            self._playback.abandon_open_trials()
        may_play = not (self.paused or self.held_because)
        is_playing = self._playback.phase is Phase.PLAYING
        if may_play and not is_playing:
            self._playback.play()
        elif is_playing and not may_play:
            self._playback.hold()
            self._recorder.log(PAUSE, reason=self.held_because or "operator")

    def _play_baseline(self) -> None:
        self.baseline_is_due = False
        if self.live is not None and self._playback.remaining:
            self.live.feedback.wants_baseline = True
            self.live.baseline_ended = None
            self._playback.play_baseline(BASELINE_S)

    def _follow(self, trial: OpenTrial) -> None:
        try:
            samples = trial.samples(self.amplifier, self._recorder.first_sample or 0)
        except TrialBroken:
            self._playback.repeat(trial)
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
        self._playback.complete(trial)
        self.outcomes.append(outcome)

    def _on_report(self, report: messages.Report) -> None:
        # On the window's reading thread, so that a marker goes out while a decision is being made.
        if isinstance(report, messages.Shown) and report.step.marker != markers.RUN_END:
            is_seek = markers.Seek.parse(report.step.marker) is not None
            self._mark(report.step.marker, report.step.at_s if is_seek else report.flipped)
        self._requests.put(partial(self._handle, report))

    def _handle(self, report: messages.Report) -> None:
        if isinstance(report, messages.Drawn):
            self.timing.late_frames += report.late
            if report.feedback_delay_s is not None:
                self.timing.feedback_delays_s.append(report.feedback_delay_s)
        elif isinstance(report, messages.Shown) and self._playback.is_current(report):
            self._playback.advance(report)
            if report.step.cued_trial is not None:
                self.timing.cue_errors_s.append(report.flipped - report.step.at_s)
            elif report.step.marker == markers.BASELINE_END and self.live is not None:
                self.live.baseline_ended = report.flipped

    def _mark(self, marker: str, time: float | None = None) -> None:
        time = local_clock() if time is None else time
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
            self._playback.abandon_open_trials()
            self._mark(markers.RUN_END)
            rate = self.amplifier.measured_rate()
            self._recorder.log(TIMING, measured_rate=rate, **self.timing.summary())
        finally:
            self._recorder.close()
            if self._recorder.failure is not None:
                self.failure = str(self._recorder.failure)
            self.finished = True
