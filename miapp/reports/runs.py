"""One run as a report lists it."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from miapp.acquisition.practice import device_of
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.assessment import SHAM, Assessment, RunName, assess_run
from miapp.evaluation.detection import Detection, limb, out_of
from miapp.formats.runfile.layout import ENDED_EARLY, PAUSE, RECENTRE
from miapp.language import joined, listed, recognised, sentences, tr, tr_context, tr_plural
from miapp.language.names import class_name, run_kind_name
from miapp.protocol.markers import NOTE_PREFIX
from miapp.reports.asked import asked_in_short
from miapp.reports.plain_words import edited
from miapp.storage.origins import model_name
from miapp.storage.record.blinding import concealed_recording
from miapp.storage.record.pulses import Pulse, pulses
from miapp.storage.record.purpose import hides_results
from miapp.storage.record.records import MISSING, RunKind, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import damage, load_run

RUN_HEADINGS = (tr_context("a recording", "Run"), tr("Trials"), tr("Result"), tr("Remarks"))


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
        figure, result = self.figure, tr("concealed") if self.is_concealed else "–"
        if figure and self.is_feedback and (found := figure.detection):
            result = _counts(found, is_sham=figure.conditions.feedback == SHAM)
        elif figure and self.is_feedback and (score := figure.score):
            correct = int(np.trace(score.confusion))
            result = tr("{correct:d} of {trials:d} correct", correct=correct, trials=score.n_trials)
        elif self.record.kind is RunKind.WATCHED:
            result = tr("unearned: the hand moved by itself")
        name = f"{self.record.number}  " + run_kind_name(self.record.kind).capitalize()
        count = len(figure.outcomes) if figure else self.record.n_trials
        return name, str(count), result, joined("; ", [*self.interruptions, *self.remarks])


def _counts(found: Detection, *, is_sham: bool) -> str:
    own = found.leading
    if is_sham:
        words: str = tr("{hits:d} of {tries:d} detected", hits=own.hits, tries=own.tries)
    else:
        words = tr("{hits:d} of {tries:d} hits", hits=own.hits, tries=own.tries)
    if found.affected:
        words = limb(found.affected) + ": " + words
    if own.rests:
        # Translators: the false activations, among the trials of rest.
        false = tr("{false:d} of {rests:d} false", false=own.false_activations, rests=own.rests)
        words = listed([words, false])
    others = (class_name(name) + ": " + out_of(d.hits, d.tries) for name, d in found.others.items())
    return joined("; ", [words, *others])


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
        found.remarks.append(tr("SET ASIDE: {reason!s}", reason=run.aside))
    elif run.state == "recording":
        found.remarks.append(tr("not ended"))
        found.problem = tr(
            "Run {run} has not ended, or was cut off and waits for the app to recover it.",
            run=run.number,
        )
    else:
        recording = _add_file(found, visit)
    if found.pulses:
        found.remarks.append(tr("trigger fired {times:d}×", times=len(found.pulses)))
    if any(pulse.is_test for pulse in found.pulses):
        found.remarks.append(tr("as a test of the device"))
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
        if run.state == MISSING:
            lost = tr("Run {run} is in no figure, after a crash.", run=run.number)
        else:
            lost = tr_plural(
                "Run {run} is in no figure, with its {count} trial.",
                "Run {run} is in no figure, with its {count} trials.",
                run.n_trials,
                run=run.number,
            )
        found.problem = sentences(lost, error.cause)
        found.remarks.append(tr("FILE MISSING OR UNREADABLE"))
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
        tr(
            "Run {run:d}, {time}: {note!s}",
            run=run.number,
            time=f"{event.onset_s // 60:.0f}:{event.onset_s % 60 // 1:02.0f}",
            note=event.name.removeprefix(NOTE_PREFIX),
        )
        for event in recording.events
        if event.name.startswith(NOTE_PREFIX)
    ]
    if words := damage(run, recording):
        found.problem = sentences(tr("Run {run} is not whole.", run=run.number), words)
        found.remarks.append(tr("FILE DAMAGED"))
    found.interruptions = _interruptions(recording, max(run.n_trials, len(found.figure.outcomes)))
    found.remarks += _remarks(run, recording, found.figure, has_fired=bool(found.pulses))
    return recording


def _interruptions(recording: Recording, n_trials: int) -> list[str]:
    reasons = Counter(e.fields.get("reason") for e in recording.log if e.kind == PAUSE)
    found: list[str] = [
        tr(
            "paused {times:d}× ({cause})",
            times=count,
            cause=edited(recognised(reason), _without_stop),
        )
        for reason, count in reasons.items()
        if reason and reason != "operator"
    ]
    planned = recording.metadata.get("planned_trials", 0)
    if n_trials < planned and not any(entry.kind == ENDED_EARLY for entry in recording.log):
        found.append(
            tr_plural(
                "ended after {trials} of {count} trial",
                "ended after {trials} of {count} trials",
                planned,
                trials=n_trials,
            )
        )
    return found


def _without_stop(sentence: str) -> str:
    return sentence.rstrip(".。")


def _remarks(
    run: RunRecord, recording: Recording, figure: Assessment, *, has_fired: bool
) -> list[str]:
    metadata, kinds = recording.metadata, Counter(entry.kind for entry in recording.log)
    withheld = sum(bool(outcome.spoiled) for outcome in figure.outcomes)
    remarks = {
        tr("practice, not the patient's EEG"): run.practice,
        asked_in_short(metadata): "task" in metadata,
        tr("in a blinded study"): metadata.get("concealed"),
        tr("SHAM feedback"): metadata.get("sham"),
        tr(
            "model not trusted, used because: {reason!s}", reason=metadata.get("override")
        ): metadata.get("override"),
        tr("with feedback not yet verified"): run.kind is RunKind.CALIBRATION
        and "method" in metadata,
        tr("ended early on enough evidence"): kinds[ENDED_EARLY],
        tr("recovered after a crash"): run.state in ("recovered", MISSING),
        tr("{trials:d} with bad signal", trials=withheld): withheld,
        tr("recentred {times:d}×", times=kinds[RECENTRE]): kinds[RECENTRE],
        tr("trigger armed"): metadata.get("trigger") and not has_fired,
    }
    return [text for text, so in remarks.items() if so]
