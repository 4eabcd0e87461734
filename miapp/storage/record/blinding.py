"""A run as it may be shown while its patient's arm is concealed."""

from dataclasses import asdict, replace

from miapp.eeg.recording import LogEntry, Recording
from miapp.evaluation.outcomes import Outcome, stored_outcomes
from miapp.formats.runfile.layout import TRIAL
from miapp.storage.record.purpose import is_concealed
from miapp.storage.record.records import RunKind, RunRecord
from miapp.storage.record.registry import Registry

_TELLING = ("sham", "yoked_to")


def concealed_outcome(outcome: Outcome) -> Outcome:
    """A try counts by what the hand did. A rest moves nothing in either arm, and stays true."""
    if outcome.is_rest or outcome.activated is None:
        return replace(outcome, concealed=True)
    start_s, end_s = outcome.shown[0] if outcome.shown else (None, None)
    moved = bool(outcome.shown)
    return replace(outcome, concealed=True, activated=moved, activation_s=start_s, release_s=end_s)


def as_visible(registry: Registry, run: RunRecord, recording: Recording) -> Recording:
    """Whatever makes a figure, a page or a report of a run reads it through here."""
    if run.kind is not RunKind.FEEDBACK or not is_concealed(registry, run.purpose):
        return recording
    outcomes = map(concealed_outcome, stored_outcomes(recording))
    log = tuple(
        LogEntry(TRIAL, entry.fields | asdict(next(outcomes))) if entry.kind == TRIAL else entry
        for entry in recording.log
    )
    metadata = {key: value for key, value in recording.metadata.items() if key not in _TELLING}
    return replace(recording, log=log, metadata=metadata | {"concealed": True})
