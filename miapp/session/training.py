"""From a patient's stored runs to a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from miapp.decoding.methods import Recipe
from miapp.decoding.progress import Progress
from miapp.eeg.artefacts import mark_trials, watched_rows
from miapp.eeg.trials import Trials, cut_trials, lead_in_samples
from miapp.formats.read import read_recording
from miapp.storage.records import RunRecord

if TYPE_CHECKING:
    from miapp.evaluation.calibration import Calibration


@dataclass(frozen=True)
class TrialMark:
    run_id: int
    number: int  # among the run's trials, from 0
    label: str
    artefact: str | None
    used: bool


@dataclass(frozen=True, eq=False)
class Trained:
    calibration: "Calibration"
    marks: list[TrialMark]
    warnings: tuple[str, ...]


def load_trials(
    runs: Sequence[RunRecord], excluded: Sequence[str]
) -> tuple[Trials, list[TrialMark]]:
    """Every whole trial of the runs, without the excluded channels, and which to train on."""
    recordings = []
    for run in runs:
        recording = read_recording(run.path)
        rows = [row for row, name in enumerate(recording.channels) if name not in excluded]
        channels = tuple(recording.channels[row] for row in rows)
        recordings.append(replace(recording, data=recording.data[rows], channels=channels))
    # A replay's classes can have any name, so each run's own log says which they are.
    labels = [{e.fields["label"] for e in run.log if e.kind == "trial"} for run in recordings]
    trials = cut_trials(recordings, [{label: label for label in run} for run in labels])
    rows = watched_rows(trials.channels, trials.channels)
    artefacts = mark_trials(trials.data[:, rows, lead_in_samples(trials.sfreq) :], trials.sfreq)
    marks = []
    for index, onset, label, artefact in zip(
        trials.runs, trials.onsets_s, trials.labels, artefacts, strict=True
    ):
        onsets = [e.onset_s for e in recordings[index].events if e.name in labels[index]]
        number, run = onsets.index(onset), runs[index]
        used = run.overruled.get(number, artefact is None)
        marks.append(TrialMark(run.id, number, str(label), artefact, used))
    return trials, marks


def train_on_runs(
    runs: Sequence[RunRecord], excluded: Sequence[str], recipe: Recipe, progress: Progress
) -> Trained:
    from miapp.evaluation.calibration import calibrate

    progress(0.0, "Reading the runs")
    trials, marks = load_trials(runs, excluded)
    used = trials.subset(np.array([mark.used for mark in marks]))
    return Trained(calibrate(used, recipe, progress), marks, trials.warnings)
