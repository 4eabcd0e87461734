"""A run's trials in order, and the steps that show them to the patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from miapp.protocol import markers

READY_S = 3.0
_READY_AT_BASELINE_S = 1.5  # before and after it: the patient only goes on sitting still
_WATCHED_TRIALS = 20
_REPLAY_FIXATION_S = 2.0
_REPLAY_RELAX_S = 2.0


@dataclass(frozen=True)
class PlannedTrial:
    label: str
    fixation_s: float
    imagery_s: float
    relax_s: float
    beep_s: float | None = 0.0  # counted from the trial's start
    blank_s: float = 0.0  # after the trial
    break_s: float = 0.0  # after that
    recorded_start_s: float | None = None  # where the trial begins in a replayed file
    catch: bool = False  # a rest that is not one of the protocol's classes
    acted: str | None = None  # the limb that moves by itself, in a trial that is only watched

    @property
    def length_s(self) -> float:
        return self.fixation_s + self.imagery_s + self.relax_s + self.blank_s


@dataclass(frozen=True)
class Step:
    """A change on the patient's screen, and the marker that records it."""

    at_s: float
    marker: str
    cued_trial: int | None = None  # set on a class cue, whose marker is the class
    acted: str | None = None  # the limb that the window moves by itself
    is_coached: bool = False  # the lesson's face shows what to do

    @property
    def changes_scene(self) -> bool:
        return self.marker != markers.BEEP and markers.Seek.parse(self.marker) is None


@dataclass(frozen=True)
class Timeline:
    trials: tuple[PlannedTrial, ...]
    baseline_s: float = 0.0
    replayed_run: int | None = None

    @property
    def labels(self) -> list[str]:
        return [trial.label for trial in self.trials]

    @property
    def duration_s(self) -> float:
        return self.steps(range(len(self.trials)), with_baseline=True)[-1].at_s

    def steps(self, which: Sequence[int], *, with_baseline: bool) -> list[Step]:
        """The steps that present the trials `which`, timed from 0 and ending with `RUN_END`."""
        steps = [Step(0.0, markers.READY)]
        now = READY_S
        if with_baseline and self.baseline_s:
            now = _READY_AT_BASELINE_S
            steps.append(Step(now, markers.BASELINE_START))
            now += self.baseline_s
            steps.append(Step(now, markers.BASELINE_END))
            now += _READY_AT_BASELINE_S
        for order, index in enumerate(which):
            trial = self.trials[index]
            follows_on = order > 0 and index == which[order - 1] + 1
            if not follows_on and (seek := self._seek(trial)):
                now += READY_S if order else 0
                steps.append(Step(now - READY_S, str(seek)))
            steps.extend(_trial_steps(trial, index, now))
            now += trial.length_s
            if trial.break_s and order < len(which) - 1:
                steps += [Step(now, markers.BREAK), Step(now + trial.break_s, markers.READY)]
                now += trial.break_s + READY_S
        return [*steps, Step(now, markers.RUN_END)]

    def _seek(self, trial: PlannedTrial) -> markers.Seek | None:
        if self.replayed_run is None or trial.recorded_start_s is None:
            return None
        return markers.Seek(self.replayed_run, trial.recorded_start_s - READY_S)


def _trial_steps(trial: PlannedTrial, index: int, start: float) -> Iterator[Step]:
    cue = start + trial.fixation_s
    yield Step(start, markers.TRIAL_START)
    if trial.beep_s is not None:
        yield Step(start + trial.beep_s, markers.BEEP)
    yield Step(cue, trial.label, cued_trial=index, acted=trial.acted)
    yield Step(cue + trial.imagery_s, markers.RELAX)
    yield Step(cue + trial.imagery_s + trial.relax_s, markers.TRIAL_END)


def watched_practice(limb: str) -> Timeline:
    """Its trials bear no class's name, so that nothing can take one for an example."""
    trial = PlannedTrial(
        markers.WATCHED, fixation_s=2.0, imagery_s=7.0, relax_s=3.0, beep_s=None, acted=limb
    )
    return Timeline((trial,) * _WATCHED_TRIALS)


def follow_recording(run: int, cues: Sequence[tuple[float, str, float]]) -> Timeline:
    """The timeline that shows a replayed file's cues, each (onset_s, label, duration_s)."""
    # What lies between one imagery and the next is shared by "relax" and the fixation cross.
    starts, imagery_end = [], None
    for onset, _, duration in cues:
        room = _REPLAY_FIXATION_S if imagery_end is None else max(onset - imagery_end, 0) / 2
        starts.append(onset - min(_REPLAY_FIXATION_S, room))
        imagery_end = onset + duration
    trials = []
    for (onset, label, duration), start, following in zip(
        cues, starts, [*starts[1:], None], strict=True
    ):
        imagery = duration if following is None else min(duration, following - onset)
        rest = _REPLAY_RELAX_S if following is None else following - onset - imagery
        relax = min(rest, _REPLAY_RELAX_S)
        trials.append(
            PlannedTrial(
                label, onset - start, imagery, relax, blank_s=rest - relax, recorded_start_s=start
            )
        )
    return Timeline(tuple(trials), replayed_run=run)
