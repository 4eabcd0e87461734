"""A patient's stored runs as trials, each marked as fit to learn from or not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from miapp.eeg.artefacts import mark_trials, watched_rows
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials, cut_trials, lead_in_samples
from miapp.formats.read import read_recording
from miapp.formats.runfile.layout import TRIAL
from miapp.storage.records import RunRecord


@dataclass(frozen=True)
class TrialMark:
    run_id: int
    number: int  # among the run's trials, from 0
    label: str
    artefact: str | None
    used: bool


def load_run(run: RunRecord, excluded: Sequence[str] = ()) -> Recording:
    """Without the channels `excluded`, nor those that were excluded while it was recorded."""
    recording = read_recording(run.path)
    unwanted = {*excluded, *recording.metadata.get("excluded", ())}
    rows = [row for row, name in enumerate(recording.channels) if name not in unwanted]
    channels = tuple(recording.channels[row] for row in rows)
    return replace(recording, data=recording.data[rows], channels=channels)


def marked_trials(
    runs: Sequence[RunRecord], recordings: Sequence[Recording]
) -> tuple[Trials, list[TrialMark]]:
    # A replay's classes can have any name, so each run's own log says which they are.
    labels = [{e.fields["label"] for e in run.log if e.kind == TRIAL} for run in recordings]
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


def load_trials(
    runs: Sequence[RunRecord], excluded: Sequence[str] = ()
) -> tuple[Trials, list[TrialMark]]:
    return marked_trials(runs, [load_run(run, excluded) for run in runs])
