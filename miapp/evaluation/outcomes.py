"""What happened in each trial of a run, as it is shown live and as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from miapp.eeg.cues import class_order
from miapp.eeg.recording import LogEntry, Recording
from miapp.evaluation.scores import Score, score
from miapp.formats.runfile.layout import REALIGN, RECENTRE, TRIAL


@dataclass(frozen=True)
class Outcome:
    label: str
    predicted: str | None = None
    probabilities: dict[str, float] | None = None
    spoiled: str | None = None  # what was wrong with the signal, if feedback was withheld
    rewarded: bool = False  # whether the patient was shown a star


def stored_outcomes(recording: Recording) -> list[Outcome]:
    names = Outcome.__dataclass_fields__
    return [
        Outcome(**{key: value for key, value in entry.fields.items() if key in names})
        for entry in recording.log
        if entry.kind == TRIAL
    ]


def live_history(recording: Recording) -> dict[int, tuple[list[LogEntry], bool]]:
    """By each cue's sample: what was done to the decoder just before it, and was it spoiled?"""
    history = {}
    changes: list[LogEntry] = []
    for entry in recording.log:
        if entry.kind == TRIAL:
            history[entry.fields["cue_sample"]] = (changes, bool(entry.fields.get("spoiled")))
            changes = []
        elif entry.kind in (RECENTRE, REALIGN):
            changes.append(entry)
    return history


def live_score(outcomes: Sequence[Outcome]) -> Score | None:
    """The score of the trials with good signal: a clenched jaw must not count, right or not."""
    outcomes = [outcome for outcome in outcomes if not outcome.spoiled]
    if not outcomes:
        return None
    classes = class_order([c for o in outcomes for c in (o.label, *(o.probabilities or ()))])
    return score([o.label for o in outcomes], [o.predicted for o in outcomes], classes)
