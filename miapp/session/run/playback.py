"""Where the patient's window is in a run's timeline, and which trials are still to come."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from pylsl import local_clock

from miapp.language import tr
from miapp.protocol import markers
from miapp.protocol.timeline import Timeline
from miapp.session.rig.rig import Rig
from miapp.session.run.trial import OpenTrial
from miapp.stimulus import messages

_BETWEEN_TRIALS = (markers.TRIAL_END, markers.TRIAL_START, markers.BREAK)
_LATEST_CUE = 0.5  # of the imagery; after a longer stall the cue was hardly seen, and is repeated
_ATTEMPTS = 3  # at a trial that gaps keep breaking


class Phase(Enum):
    NOT_BEGUN = auto()
    PLAYING = auto()
    HELD = auto()


class Playback:
    """Called from the run's thread alone; other threads may read the public attributes."""

    def __init__(self, rig: Rig, timeline: Timeline, mark: Callable[[str], None]) -> None:
        assert rig.amplifier is not None
        self.timeline, self.phase, self.scene = timeline, Phase.NOT_BEGUN, markers.READY
        self.with_feedback = False
        self.open: deque[OpenTrial] = deque()  # cued, and their EEG is still arriving
        self.remaining = list(range(len(timeline.trials)))
        self.notice: str | None = None
        self._rig, self._speed, self._mark = rig, rig.amplifier.speed, mark
        self._breaks: Counter[int] = Counter()
        self._needs_baseline = True
        self._number = 0  # of the window's order; its reports on an earlier one are stale
        self._ends_at, self._left_s = 0.0, timeline.duration_s / self._speed

    @property
    def time_left_s(self) -> float:
        if self.phase is Phase.PLAYING:
            return max(self._ends_at - local_clock(), 0)
        return self._left_s

    @property
    def is_between_trials(self) -> bool:
        return not self.open and self.scene in _BETWEEN_TRIALS

    @property
    def is_over(self) -> bool:
        return not self.open and self.scene == markers.RUN_END

    def play(self) -> None:
        """From the first trial that is still to come."""
        if self.phase is Phase.HELD:
            self._mark(markers.RESUME)
        arriving = {trial.index for trial in self.open}
        which = [index for index in self.remaining if index not in arriving]
        start = local_clock() + 0.05
        steps = tuple(
            replace(step, at_s=start + step.at_s / self._speed)
            for step in self.timeline.steps(which, with_baseline=self._needs_baseline)
        )
        self._number += 1
        self._ends_at, self.phase, self.scene = steps[-1].at_s, Phase.PLAYING, markers.READY
        self._rig.window.send(messages.Play(self._number, steps, self.with_feedback))

    def play_baseline(self, seconds: float) -> None:
        self.timeline, self._needs_baseline = replace(self.timeline, baseline_s=seconds), True
        self.play()

    def hold(self) -> None:
        self._number += 1
        self._left_s, self.phase = self.time_left_s, Phase.HELD
        self._rig.window.send(messages.Hold(markers.PAUSE))
        self._abandon([trial for trial in self.open if not trial.relaxed])
        self.scene = markers.PAUSE
        self._mark(markers.PAUSE)

    def is_current(self, shown: messages.Shown) -> bool:
        return shown.play == self._number

    def advance(self, shown: messages.Shown) -> None:
        step = shown.step
        if step.changes_scene:
            self.scene = step.marker
        if step.cued_trial is not None:
            self._open_trial(step.cued_trial, planned=step.at_s, flipped=shown.flipped)
        elif step.marker == markers.RELAX and self.open:
            self.open[-1].relaxed = True
        elif step.marker == markers.BASELINE_END:
            self._needs_baseline = False

    def complete(self, trial: OpenTrial) -> None:
        self.open.remove(trial)
        self.remaining.remove(trial.index)

    def repeat(self, trial: OpenTrial) -> None:
        self.abandon_open_trials()
        self._breaks[trial.index] += 1
        if self._breaks[trial.index] >= _ATTEMPTS:
            self.remaining.remove(trial.index)
            self.notice = tr("The EEG keeps breaking off, so a trial was skipped. Check the link.")
        if self.phase is Phase.PLAYING:
            self.play()

    def abandon_open_trials(self) -> None:
        self._abandon(list(self.open))

    def _abandon(self, trials: list[OpenTrial]) -> None:
        for trial in trials:
            self.open.remove(trial)
            self._mark(markers.TRIAL_ABORTED)

    def _open_trial(self, index: int, *, planned: float, flipped: float) -> None:
        plan = self.timeline.trials[index]
        if self.timeline.replayed_run is not None:
            # The person in a replay saw the cue at its planned time, however late we draw it.
            self.open.append(OpenTrial(index, plan, planned))
        elif (flipped - planned) * self._speed > _LATEST_CUE * plan.imagery_s:
            self._mark(markers.TRIAL_ABORTED)
            self.play()
        else:
            offset_s = self._rig.device.cue_offset_ms / 1000
            self.open.append(OpenTrial(index, plan, flipped + offset_s))
