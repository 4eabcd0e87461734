"""One run as a report lists it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from miapp.acquisition.practice import practice_of
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.assessment import SHAM, Assessment, RunName, assess_run
from miapp.formats.runfile.layout import ENDED_EARLY, RECENTRE, TRIGGER
from miapp.protocol.markers import NOTE_PREFIX
from miapp.storage.origins import model_name
from miapp.storage.record.blinding import as_visible
from miapp.storage.record.records import RunKind, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import damage, load_run

RUN_HEADINGS = ("Run", "Trials", "Result", "Remarks")


@dataclass(frozen=True, eq=False)
class RunFigures:
    record: RunRecord
    remarks: list[str]  # sham, override, recentring and the like
    figure: Assessment | None = None  # None if it is set aside, or cannot be read
    notes: list[str] = field(default_factory=list)
    problem: str | None = None

    @property
    def is_feedback(self) -> bool:
        return self.record.kind is RunKind.FEEDBACK

    def cells(self) -> tuple[str, ...]:
        """Under `RUN_HEADINGS`."""
        figure, result = self.figure, "–"
        if figure and self.is_feedback and (found := figure.detection):
            hits = "detected" if figure.conditions.feedback == SHAM else "hits"
            result = f"{found.hits} of {found.tries} {hits}"
            result += f", {found.false_activations} of {found.rests} false" * bool(found.rests)
        elif figure and self.is_feedback and (score := figure.score):
            result = f"{np.trace(score.confusion)} of {score.n_trials} correct"
        name = f"{self.record.number}  {self.record.kind.capitalize()}"
        count = len(figure.outcomes) if figure else self.record.n_trials
        return name, str(count), result, "; ".join(self.remarks)


def read_run(
    registry: Registry, visit: VisitRecord, run: RunRecord
) -> tuple[RunFigures, Recording | None]:
    if run.aside:
        return RunFigures(run, [f"SET ASIDE: {run.aside}"]), None
    if run.state == "recording":
        words = (
            f"Run {run.number} has not ended, or was cut off and waits for the app to recover it."
        )
        return RunFigures(run, ["not ended"], problem=words), None
    try:
        recording = visible_run(registry, visit, run, load_run(run))
    except MiappError as error:
        words = f"Run {run.number} is in no figure, with its {run.n_trials} trials. {error.cause}"
        return RunFigures(run, ["FILE MISSING OR UNREADABLE"], problem=words), None
    model = model_name(*map(recording.metadata.get, ("model", "method")))
    name = RunName(visit.number, run.number, visit.started.date())
    figure = assess_run(recording, name, model, practice_of(recording))
    notes = [
        f"Run {run.number}, {event.onset_s // 60:.0f}:{event.onset_s % 60 // 1:02.0f}: "
        + event.name.removeprefix(NOTE_PREFIX)
        for event in recording.events
        if event.name.startswith(NOTE_PREFIX)
    ]
    problem = (words := damage(run, recording) or "") and f"Run {run.number} is not whole. {words}"
    remarks = ["FILE DAMAGED"] * bool(problem) + _remarks(run, recording, figure)
    return RunFigures(run, remarks, figure, notes, problem or None), recording


def visible_run(
    registry: Registry, visit: VisitRecord, run: RunRecord, recording: Recording
) -> Recording:
    """A run that was moved still holds the arm of the patient for whom it was recorded."""
    return as_visible(registry, run, recording)


def _remarks(run: RunRecord, recording: Recording, figure: Assessment) -> list[str]:
    metadata, kinds = recording.metadata, Counter(entry.kind for entry in recording.log)
    fired = sum(entry.kind == TRIGGER and bool(entry.fields["on"]) for entry in recording.log)
    withheld = sum(bool(outcome.spoiled) for outcome in figure.outcomes)
    remarks = {
        "practice, not the patient's EEG": figure.conditions.practice,
        "in a blinded study": metadata.get("concealed"),
        "SHAM feedback": metadata.get("sham"),
        f"model not trusted, used because: {metadata.get('override')}": metadata.get("override"),
        "with feedback not yet verified": run.kind is RunKind.CALIBRATION and "method" in metadata,
        "ended early on enough evidence": kinds[ENDED_EARLY],
        "recovered after a crash": run.state == "recovered",
        f"{withheld} with bad signal": withheld,
        f"recentred {kinds[RECENTRE]}×": kinds[RECENTRE],
        f"trigger fired {fired}×": metadata.get("trigger"),
        "as a test of the device": (metadata.get("trigger") or {}).get("is_test"),
    }
    return [text for text, so in remarks.items() if so]
