"""From a patient's stored runs to a model."""

import json
import mmap
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from miapp.acquisition.practice import device_of, is_practice_run
from miapp.decoding.progress import Progress
from miapp.decoding.recipe import Recipe
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials
from miapp.eeg.usable import method_rows
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration, calibrate, detector_rows, training_split
from miapp.evaluation.obstacles import Obstacles, find_obstacles
from miapp.evaluation.plan import Detecting
from miapp.evaluation.splits import TRAIN_ONLY, Split
from miapp.language import sentences, tr
from miapp.protocol.protocol import EARNED
from miapp.session import policy
from miapp.storage.origins import on_earlier_runs
from miapp.storage.record.records import Basis, RunKind, RunRecord
from miapp.storage.runs import TrialMark, damage, left_out, load_run, marked_trials

Loaded = list[tuple[RunRecord, Recording]]


@dataclass(frozen=True)
class TrainingPlan:
    runs: list[RunRecord]
    excluded: tuple[str, ...]
    recipe: Recipe
    # Learnt from too, where they fit the others. Success on an earlier day says little about
    # today's cap, so they are not scored unless there is nothing from today.
    earlier: list[RunRecord] = field(default_factory=list)
    score_earlier: bool = False
    # Of the test that ended the calibration early, after which an ordinary one flatters.
    classes_p: float | None = None
    detection_p: float | None = None
    hemisphere: str | None = None
    affected: str | None = None
    tries: int = field(default=1, compare=False)  # which try on these trials it is

    @property
    def is_update(self) -> bool:
        """It takes a feedback run into the model at hand, and is no new try of a method."""
        return self.score_earlier

    @property
    def detecting(self) -> Detecting:
        return Detecting(hemisphere=self.hemisphere, affected=self.affected)

    @property
    def choices(self) -> str:
        """All that an operator can vary in the hope of a better score."""
        runs = [(run.id, sorted(run.overruled.items())) for run in (*self.earlier, *self.runs)]
        recipe = (self.recipe.method, self.recipe.resolved())
        return json.dumps([recipe, sorted(self.excluded), self.hemisphere, runs], sort_keys=True)


@dataclass(frozen=True, eq=False)
class TrainingResult:
    calibration: Calibration
    marks: list[TrialMark]  # of the trials that were open to scoring
    channels: tuple[str, ...]  # those on offer, of which the model may use fewer
    warnings: tuple[str, ...]
    device: str
    practice: bool
    basis: Basis
    obstacles: Obstacles | None = None  # in the newest run; not looked for in an update


def train_by_plan(plan: TrainingPlan, progress: Progress) -> TrainingResult:
    progress(0.0, tr("Reading the runs"))
    learnt, n_earlier, trials, marks, notes = _gathered(plan)
    open_to_scoring = trials.runs >= (0 if plan.score_earlier else n_earlier)
    if (is_fair := open_to_scoring & ~np.isin(trials.runs, _earned(learnt))).any():
        open_to_scoring = is_fair
    obstacles = None
    if not plan.is_update:
        obstacles = find_obstacles(trials, [mark.artefact for mark in marks], plan.affected)
    is_used = np.array([mark.used for mark in marks])
    trials = _with_own_rests(trials, is_used)
    trials = trials if is_used.all() else trials.subset(is_used)
    calibration, scored = _calibrated(trials, open_to_scoring[is_used], plan, progress)
    calibration = policy.allowing_for_tries(calibration, plan.tries)
    if plan.score_earlier:
        calibration = replace(calibration, scheme=on_earlier_runs(calibration.scheme))
    elif n_earlier:
        notes.append(tr("Runs of earlier visits that it also learnt from: {runs}.", runs=n_earlier))
    tested = {learnt[index][0].id: learnt[index][1] for index in scored}
    basis = Basis(
        learnt=tuple(run.id for run, _ in learnt),
        scored=tuple(tested),
        left_out=left_out([mark for mark in marks if mark.run_id in tested], [*tested.values()]),
        tries=plan.tries,
        is_update=plan.is_update,
    )
    marks = [mark for mark, shown in zip(marks, open_to_scoring, strict=True) if shown]
    source = (device_of(newest := learnt[-1][1]), is_practice_run(newest))
    warnings = (*trials.warnings, *notes)
    return TrainingResult(calibration, marks, trials.channels, warnings, *source, basis, obstacles)


def _gathered(plan: TrainingPlan) -> tuple[Loaded, int, Trials, list[TrialMark], list[str]]:
    """The runs without their EEG, how many of them are earlier ones, their trials, and notes."""
    own, notes = _alike([(run, _loaded(run, plan)) for run in plan.runs])
    earlier, lost, reference = _helpers(plan, own[-1][1])
    learnt = [*earlier, *own]
    trials, marks = marked_trials(*zip(*learnt, strict=True))
    fewer = [n for n, (_, run) in enumerate(learnt) if policy.why_not_pooled(run, reference)]
    notes += lost + [words for run in learnt if (words := damage(*run))]
    learnt = [(run, replace(file, data=np.empty((0, 0)), auxiliary=None)) for run, file in learnt]
    return learnt, len(earlier), _for_the_detector_alone(trials, fewer), marks, notes


def _earned(runs: Loaded) -> list[int]:
    """Which are runs of earned feedback. They test no model while a calibration can.

    Those in which the hand moved cannot, and testing on the others would pick the failures.
    """
    return [
        number
        for number, (run, file) in enumerate(runs)
        if run.kind is RunKind.FEEDBACK and file.metadata.get("feedback") == EARNED
    ]


def _with_own_rests(trials: Trials, is_used: np.ndarray) -> Trials:
    """A rest is a view, which keeps its whole recording in memory. Only the detector reads it."""
    first = trials.runs[is_used][detector_rows(trials.runs[is_used])][0] if is_used.any() else 0
    rests = (
        replace(around, rest=around.rest[:, : None if run >= first else 0].copy())
        for around, run in zip(trials.surroundings, trials.runs, strict=True)
    )
    return replace(trials, surroundings=tuple(rests))


def _loaded(run: RunRecord, plan: TrainingPlan) -> Recording:
    """In memory of its own, which goes back to the system once freed; the heap's would not."""
    recording = load_run(run, plan.excluded)
    block = mmap.mmap(-1, max(recording.data.nbytes, 1))
    data = np.ndarray(recording.data.shape, recording.data.dtype, block)
    data[:] = recording.data
    return replace(recording, data=data)


def _calibrated(
    trials: Trials, scored: np.ndarray, plan: TrainingPlan, progress: Progress
) -> tuple[Calibration, np.ndarray]:
    """With the runs on which it was tested."""
    rows = method_rows(trials)
    # Runs in which the hand moved are not the method's, and then its earlier runs are all there is.
    scored = scored[rows] if scored[rows].any() else np.ones(rows.sum(), bool)
    split = None
    if not scored.all():
        inner = training_split(trials.subset(np.flatnonzero(rows)[scored]))
        folds, copies = np.full(len(scored), TRAIN_ONLY), np.zeros(len(scored), bool)
        folds[scored], copies[scored] = inner.folds, ~inner.tested
        split = Split(inner.scheme, folds, copies)
    calibration = calibrate(trials, plan.recipe, progress, split, detecting=plan.detecting)
    if plan.classes_p is not None and (score := calibration.score) is not None:
        p_value = max(plan.classes_p, score.p_value)
        calibration = replace(calibration, score=replace(score, p_value=p_value))
    if plan.detection_p is not None and (detection := calibration.detection) is not None:
        calibration = replace(calibration, detection=detection.with_sequential_p(plan.detection_p))
    return calibration, np.unique(trials.runs[rows][scored])


def _alike(runs: Loaded) -> tuple[Loaded, list[str]]:
    """Those that may be pooled with the newest, and what is to be said of the others."""
    reasons = [policy.why_not_pooled(recording, runs[-1][1]) for _, recording in runs]
    notes: list[str] = [
        sentences(why, tr("Runs left out: {runs}.", runs=n))
        for why, n in Counter(filter(None, reasons)).items()
    ]
    return [run for run, why in zip(runs, reasons, strict=True) if not why], notes


def _helpers(plan: TrainingPlan, newest: Recording) -> tuple[Loaded, list[str], Recording]:
    """The earlier runs that fit, what is lost, and the run whose classes the model will have.

    A lost file of long ago is named, and does not stop today's visit.
    """
    loaded, lost, reference = [], [], newest
    for run in plan.earlier:
        try:
            recording = load_run(run, plan.excluded)
        except MiappError as error:
            lost.append(error.cause)
        else:
            loaded += [(run, recording)] * set(newest.channels).issubset(recording.channels)
    if plan.is_update:
        calibrations = (file for run, file in loaded[::-1] if run.kind is RunKind.CALIBRATION)
        found = next((file for file in calibrations if policy.may_help(newest, file)), None)
        if found is None:
            raise MiappError(
                tr("No calibration fits the last feedback run, so the model stays as it is."),
                tr("Calibrate again for it to go on learning."),
            )
        reference = found
    return [run for run in loaded if policy.may_help(run[1], reference)], lost, reference


def _for_the_detector_alone(trials: Trials, runs: list[int]) -> Trials:
    """Like catch trials. With fewer classes than the others, they would tilt the method's score."""
    pairs = zip(trials.surroundings, trials.runs, strict=True)
    marked = (replace(around, is_catch=True) if run in runs else around for around, run in pairs)
    return replace(trials, surroundings=tuple(marked))
