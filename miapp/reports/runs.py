"""One run as a report lists it."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from miapp.acquisition.practice import device_of
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.assessment import SHAM, Assessment, RunName, assess_run
from miapp.formats.runfile.layout import ENDED_EARLY, PAUSE, RECENTRE
from miapp.protocol.markers import NOTE_PREFIX
from miapp.reports.asked import asked_in_words
from miapp.storage.origins import model_name
from miapp.storage.record.blinding import concealed_recording
from miapp.storage.record.pulses import Pulse, pulses
from miapp.storage.record.purpose import hides_results
from miapp.storage.record.records import MISSING, RunKind, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import damage, load_run

RUN_HEADINGS = ("Run", "Trials", "Result", "Remarks")


@dataclass(eq=False)
class RunFigures:
    """Already concealed, if `is_concealed`: it then has no result and no pulses."""

    record: RunRecord
    side: str | None = None  # the affected one
    is_concealed: bool = False
    pulses: list[Pulse] = field(default_factory=list)
    interruptions: list[str] = field(default_factory=list)  # faults, and an early end
    remarks: list[str] = field(default_factory=list)  # sham, override, recentring and the like
    figure: Assessment | None = None  # None if it is set aside, or cannot be read
    notes: list[str] = field(default_factory=list)
    problem: str | None = None

    @property
    def is_feedback(self) -> bool:
        return self.record.kind is RunKind.FEEDBACK

    def cells(self) -> tuple[str, ...]:
        """Under `RUN_HEADINGS`."""
        figure, result = self.figure, "concealed" if self.is_concealed else "–"
        if figure and self.is_feedback and (found := figure.detection):
            hits = "detected" if figure.conditions.feedback == SHAM else "hits"
            own = found.leading
            result = f"{own.hits} of {own.tries} {hits}"
            if found.affected:
                result = f"{found.affected} hand: {result}"
            if own.rests:
                result += f", {own.false_activations} of {own.rests} false"
            for name, part in found.others.items():
                result += f"; {name}: {part.hits} of {part.tries}"
        elif figure and self.is_feedback and (score := figure.score):
            result = f"{np.trace(score.confusion)} of {score.n_trials} correct"
        elif self.record.kind is RunKind.WATCHED:
            result = "unearned: the hand moved by itself"
        name = f"{self.record.number}  {self.record.kind.capitalize()}"
        count = len(figure.outcomes) if figure else self.record.n_trials
        return name, str(count), result, "; ".join([*self.interruptions, *self.remarks])


def is_reported(registry: Registry, run: RunRecord) -> bool:
    """All but one that was stopped before anything had happened."""
    return bool(run.n_trials or not run.has_ended or pulses(registry, run.id))


def read_run(
    registry: Registry, visit: VisitRecord, run: RunRecord
) -> tuple[RunFigures, Recording | None]:
    """Whatever makes a page or a report of a run reads it through here."""
    found, recording = RunFigures(run, side=_affected_side(registry, visit, run)), None
    if hides_results(registry, run):
        found.is_concealed = True
    else:
        found.pulses = pulses(registry, run.id)
    if run.aside:
        found.remarks.append(f"SET ASIDE: {run.aside}")
    elif run.state == "recording":
        found.remarks.append("not ended")
        found.problem = (
            f"Run {run.number} has not ended, or was cut off and waits for the app to recover it."
        )
    else:
        recording = _add_file(found, visit)
    if found.pulses:
        found.remarks.append(f"trigger fired {len(found.pulses)}×")
    if any(pulse.is_test for pulse in found.pulses):
        found.remarks.append("as a test of the device")
    return found, recording


def _affected_side(registry: Registry, visit: VisitRecord, run: RunRecord) -> str | None:
    """As the run recorded it, unless none was known then, or it was another patient's."""
    if run.purpose.affected_side and run.purpose.patient_id == visit.patient_id:
        return run.purpose.affected_side
    return registry.patient(visit.patient_id).affected_side


def _add_file(found: RunFigures, visit: VisitRecord) -> Recording | None:
    run = found.record
    try:
        recording = load_run(run)
    except MiappError as error:
        lost = "after a crash" if run.state == MISSING else f"with its {run.n_trials} trials"
        found.problem = f"Run {run.number} is in no figure, {lost}. {error.cause}"
        found.remarks.append("FILE MISSING OR UNREADABLE")
        return None
    if found.is_concealed:
        recording = concealed_recording(recording)
    else:
        recording = replace(recording, metadata=recording.metadata | {"sham": run.is_sham})
    if (recording.metadata.get("trigger") or {}).get("is_test"):
        found.pulses = [replace(pulse, is_test=True) for pulse in found.pulses]
    found.figure = assess_run(
        recording,
        name=RunName(visit.number, run.number, visit.started.date()),
        model=model_name(*map(recording.metadata.get, ("model", "method"))),
        practice=(device_of(recording) or "practice") if run.practice else "",
        side=found.side,
    )
    found.notes = [
        f"Run {run.number}, {event.onset_s // 60:.0f}:{event.onset_s % 60 // 1:02.0f}: "
        + event.name.removeprefix(NOTE_PREFIX)
        for event in recording.events
        if event.name.startswith(NOTE_PREFIX)
    ]
    if words := damage(run, recording):
        found.problem = f"Run {run.number} is not whole. {words}"
        found.remarks.append("FILE DAMAGED")
    found.interruptions = _interruptions(recording, max(run.n_trials, len(found.figure.outcomes)))
    found.remarks += _remarks(run, recording, found.figure, has_fired=bool(found.pulses))
    return recording


def _interruptions(recording: Recording, n_trials: int) -> list[str]:
    reasons = Counter(e.fields.get("reason") for e in recording.log if e.kind == PAUSE)
    found = [
        f"paused {count}× ({reason.rstrip('.')})"
        for reason, count in reasons.items()
        if reason and reason != "operator"
    ]
    planned = recording.metadata.get("planned_trials", 0)
    if n_trials < planned and not any(entry.kind == ENDED_EARLY for entry in recording.log):
        found.append(f"ended after {n_trials} of {planned} trials")
    return found


def _remarks(
    run: RunRecord, recording: Recording, figure: Assessment, *, has_fired: bool
) -> list[str]:
    metadata, kinds = recording.metadata, Counter(entry.kind for entry in recording.log)
    withheld = sum(bool(outcome.spoiled) for outcome in figure.outcomes)
    remarks = {
        "practice, not the patient's EEG": run.practice,
        asked_in_words(metadata): "task" in metadata,
        "in a blinded study": metadata.get("concealed"),
        "SHAM feedback": metadata.get("sham"),
        f"model not trusted, used because: {metadata.get('override')}": metadata.get("override"),
        "with feedback not yet verified": run.kind is RunKind.CALIBRATION and "method" in metadata,
        "ended early on enough evidence": kinds[ENDED_EARLY],
        "recovered after a crash": run.state in ("recovered", MISSING),
        f"{withheld} with bad signal": withheld,
        f"recentred {kinds[RECENTRE]}×": kinds[RECENTRE],
        "trigger armed": metadata.get("trigger") and not has_fired,
    }
    return [text for text, so in remarks.items() if so]
