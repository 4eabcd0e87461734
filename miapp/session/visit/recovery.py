"""Taking up the runs that a crash left open."""

from dataclasses import replace

from miapp.errors import MiappError
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.storage.record.records import RunRecord
from miapp.storage.record.registry import Registry


def recover_runs(registry: Registry) -> list[RunRecord]:
    """Count the whole trials in each. The files are read as they are, and never rewritten."""
    recovered = []
    for run in registry.unfinished_runs():
        try:
            n_trials = len(stored_outcomes(read_recording(run.path)))
        except MiappError:  # the crash came before any EEG
            n_trials = 0
        recovered.append(replace(run, n_trials=n_trials, state="recovered"))
        registry.save_run(recovered[-1])
    return recovered
