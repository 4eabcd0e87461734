"""From a patient's stored runs to a model."""

import contextlib
from dataclasses import dataclass, field, replace

import numpy as np

from miapp.acquisition.practice import device_of, is_practice_run
from miapp.decoding.progress import Progress
from miapp.decoding.recipe import Recipe
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials
from miapp.eeg.usable import method_rows
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration, calibrate
from miapp.evaluation.plan import Detecting
from miapp.evaluation.splits import TRAIN_ONLY, Split, choose_split
from miapp.formats.runfile.layout import TRIAL
from miapp.storage.records import RunRecord
from miapp.storage.runs import TrialMark, load_run, marked_trials


@dataclass(frozen=True)
class TrainingPlan:
    runs: list[RunRecord]
    excluded: tuple[str, ...]
    recipe: Recipe
    # Learnt from too, where they fit the others. Success on an earlier day says little about
    # today's cap, so they are not scored unless there is nothing from today.
    earlier: list[RunRecord] = field(default_factory=list)
    score_earlier: bool = False
    # Of the test that ended the calibration early, which holds where an ordinary one would not.
    classes_p: float | None = None
    detection_p: float | None = None
    hemisphere: str | None = None


@dataclass(frozen=True, eq=False)
class TrainingResult:
    calibration: Calibration
    marks: list[TrialMark]  # of the trials that were open to scoring
    channels: tuple[str, ...]  # those on offer, of which the model may use fewer
    warnings: tuple[str, ...]
    device: str


def train_by_plan(plan: TrainingPlan, progress: Progress) -> TrainingResult:
    progress(0.0, "Reading the runs")
    own = _of_one_person([(run, load_run(run, plan.excluded)) for run in plan.runs])
    earlier = _fitting(plan, own[-1][1])
    trials, marks = marked_trials(*zip(*earlier, *own, strict=True))
    open_to_scoring = trials.runs >= (0 if plan.score_earlier else len(earlier))
    is_used = np.array([mark.used for mark in marks])
    used, scored = trials.subset(is_used), open_to_scoring[is_used]
    calibration = _calibrated(used, scored, plan, progress)
    warnings = trials.warnings
    if left_out := len(plan.runs) - len(own):
        warnings += (f"Practice and real EEG are never mixed. Runs left out: {left_out}.",)
    if plan.score_earlier:
        calibration = replace(calibration, scheme=f"{calibration.scheme}, on earlier runs")
    elif earlier:
        warnings += (f"Runs of earlier visits that it also learnt from: {len(earlier)}.",)
    marks = [mark for mark, shown in zip(marks, open_to_scoring, strict=True) if shown]
    return TrainingResult(calibration, marks, trials.channels, warnings, device_of(own[-1][1]))


def _calibrated(
    trials: Trials, scored: np.ndarray, plan: TrainingPlan, progress: Progress
) -> Calibration:
    rows = method_rows(trials)
    # Runs in which the hand moved are not the method's, and then its earlier runs are all there is.
    scored = scored[rows] if scored[rows].any() else np.ones(rows.sum(), bool)
    split = choose_split(trials.subset(rows).subset(scored))
    folds, copies = np.full(len(scored), TRAIN_ONLY), np.zeros(len(scored), bool)
    folds[scored], copies[scored] = split.folds, ~split.tested
    calibration = calibrate(
        *(trials, plan.recipe, progress, Split(split.scheme, folds, copies)),
        detecting=Detecting(plan.hemisphere),
    )
    if plan.classes_p is not None and (score := calibration.score) is not None:
        p_value = plan.classes_p if score.accuracy > score.chance else score.p_value
        calibration = replace(calibration, score=replace(score, p_value=p_value))
    if plan.detection_p is not None and (detection := calibration.detection) is not None:
        calibration = replace(
            calibration, detection=replace(detection, sequential_p=plan.detection_p)
        )
    return calibration


def _of_one_person(runs: list[tuple[RunRecord, Recording]]) -> list[tuple[RunRecord, Recording]]:
    """Those of the newest run's person. A practice run would lend its good score to a patient."""
    people = [device_of(run) if is_practice_run(run) else "" for _, run in runs]
    return [run for run, person in zip(runs, people, strict=True) if person == people[-1]]


def _fitting(plan: TrainingPlan, newest: Recording) -> list[tuple[RunRecord, Recording]]:
    def set_up(run: Recording) -> object:
        logged = [e.fields for e in run.log if e.kind == TRIAL and not e.fields.get("catch")]
        return (
            device_of(run),
            run.sfreq,
            {(trial["label"], trial["duration_s"]) for trial in logged},
        )

    fitting = []
    for run in plan.earlier:
        with contextlib.suppress(MiappError):  # a lost file of long ago must not stop today's visit
            recording = load_run(run, plan.excluded)
            # A replayed run may hold the very trials that are about to be tested.
            is_live = recording.metadata.get("protocol") is not None
            has_channels = set(newest.channels) <= set(recording.channels)
            if is_live and has_channels and set_up(recording) == set_up(newest):
                fitting.append((run, recording))
    return fitting
