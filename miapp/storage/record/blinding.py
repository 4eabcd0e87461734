"""A run as it may be shown while its patient's arm is concealed."""

from dataclasses import replace

from miapp.eeg.recording import LogEntry, Recording
from miapp.formats.runfile.layout import TRIAL, TRIGGER

_TELLING = ("sham", "yoked_to")
_SAME_IN_BOTH_ARMS = ("label", "cue_sample", "duration_s", "catch", "movement", "spoiled")


def concealed_recording(recording: Recording) -> Recording:
    """Without any result. Even what the hand did would pair a sham patient with their donor."""
    log = tuple(
        _without_result(entry) if entry.kind == TRIAL else entry
        for entry in recording.log
        if entry.kind != TRIGGER
    )
    metadata = {key: value for key, value in recording.metadata.items() if key not in _TELLING}
    return replace(recording, log=log, metadata=metadata | {"concealed": True})


def _without_result(trial: LogEntry) -> LogEntry:
    kept = {key: value for key, value in trial.fields.items() if key in _SAME_IN_BOTH_ARMS}
    return LogEntry(TRIAL, kept | {"concealed": True})
