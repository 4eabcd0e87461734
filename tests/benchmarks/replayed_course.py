"""Real courses through the app's own learning, beside the first model left as it was.

Each run is decided by the model at hand and stored with its activations, so that learning cuts
each hit where the hand moved. Arguments: any of the folders of labs/ in `COURSES`.
"""

import os
import sys
import tempfile
from dataclasses import asdict, replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pytest

import miapp
from miapp.acquisition.brain import Person
from miapp.eeg.recording import LogEntry
from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.layout import REALIGN, TRIAL
from miapp.formats.runfile.writer import RunWriter
from miapp.session.visit import training_plans
from tests.rigging import EARNED
from tests.session import clinic as stand_ins

LABS = Path(os.environ.get("MIAPP_TEST_DATA", ".")) / "labs"
IMAGERY_S = 4.0


def five_weeks(run):
    return [miapp.Event(e.onset_s, e.name, 5.0) for e in run.events]


def with_feedback(run):
    """The task begins 2 s after each marker. Rests are cut from the pauses after long trials."""
    tries = [miapp.Event(e.onset_s + 2, e.name, IMAGERY_S) for e in run.events]
    rests = [
        miapp.Event(after.onset_s - IMAGERY_S, "rest", IMAGERY_S)
        for before, after in pairwise(run.events)
        if after.onset_s - before.onset_s >= 2 * IMAGERY_S + 4
    ]
    return sorted(tries + rests, key=lambda event: event.onset_s)


COURSES = {"five-weeks": five_weeks, "with-feedback": with_feedback}


def visits_of(folder):
    """The first is the calibration."""
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("rest"))
    visits = []
    for _, files in groupby(paths, lambda path: path.name.split("-")[0]):
        runs = map(miapp.read_recording, files)
        visits.append([replace(r, events=tuple(COURSES[folder.parent.name](r))) for r in runs])
    return visits


def decided(model, run, *, baseline):
    """As live, with the rest before the first cue for a baseline."""
    cue = round(run.events[0].onset_s * run.sfreq)
    log = (
        LogEntry(REALIGN, {"start": 0, "stop": cue - round(2 * run.sfreq)}),
        LogEntry(TRIAL, {"cue_sample": cue}),
    )
    run = replace(run, log=log if baseline else (), metadata={"feedback": "earned"})
    return miapp.predict_recording(model, run, {e.name: e.name for e in run.events})


def outcome_of(found):
    is_rest = found.label == "rest"
    return Outcome(
        label=found.label,
        predicted=found.predicted,
        probabilities=found.probabilities,
        spoiled=getattr(found, "withheld", None),
        catch=is_rest,
        activated=found.activated,
        activation_s=found.activation_s,
        moved_s=None if is_rest else found.activation_s,
    )


class ReplayedRun:
    """Stands in for the run's thread, with the rig's `recording` for its EEG."""

    finished = True

    def __init__(self, rig, record, timeline, metadata, feedback=None, **options):
        run = rig.recording
        self.outcomes = [Outcome(e.name, catch=e.name == "rest") for e in run.events]
        if feedback is not None:
            found = decided(feedback.model, run, baseline=feedback.wants_baseline)
            self.outcomes = [outcome_of(one) for one in found]
        metadata = metadata | {"speed": 1.0, "device": rig.amplifier.stream.device}
        header = {"channels": run.channels, "sfreq": run.sfreq, "classes": ()}
        with RunWriter(record.path, **header, metadata=metadata) as writer:
            writer.write_eeg(run.data, np.arange(run.data.shape[1]) / run.sfreq)
            for cue, outcome in zip(run.events, self.outcomes, strict=True):
                at, end_s = round(cue.onset_s * run.sfreq), cue.onset_s + cue.duration_s
                writer.write_marker(cue.name, at / run.sfreq)
                writer.write_marker("relax", end_s)
                logged = {"cue_sample": at, "duration_s": cue.duration_s} | asdict(outcome)
                writer.write_log(TRIAL, end_s, **logged)

    def stop(self, wait=False):
        pass


def replay(visits, folder, patch):
    """Each feedback trial's label, and whether it activated with the first and the learnt model."""
    calibrations, *later = visits
    person = Person(channels=calibrations[0].channels, sfreq=calibrations[0].sfreq)
    source = stand_ins.amplifier("Lab", person=person)
    patch.setattr(stand_ins, "InstantRun", ReplayedRun)
    clinic = stand_ins.Clinic(folder, patch, EARNED, source)
    clinic.visit.prefer(method="auto")
    for run in calibrations:
        clinic.rig.recording = run
        clinic.calibrate()
    clinic.train()
    first, rows = clinic.visit.learning.calibration.model, []
    for runs in later:
        clinic.next_day()
        training_plans.set_up_as_last_time(clinic.visit, [source])
        for run in runs:
            clinic.rig.recording = run
            if plan := training_plans.plan_after_feedback(clinic.visit):
                clinic.visit.learning.train_here(plan)
            clinic.give_feedback()
            pairs = zip(decided(first, run, baseline=True), clinic.visit.run.outcomes, strict=True)
            rows += [(new.is_rest, old.activated, new.activated) for old, new in pairs]
    return np.array(rows, bool)


def report(name, rows):
    tries, rests = rows[~rows[:, 0], 1:], rows[rows[:, 0], 1:]
    gains = [np.diff(part.astype(float)).ravel() for part in (tries, rests)]
    error = 1.96 * np.sqrt(sum(gain.var() / len(gain) for gain in gains))
    rates = (f"{tries[:, n].mean():.0%} / {rests[:, n].mean():.0%}" for n in (0, 1))
    gain = f"{100 * (gains[0].mean() - gains[1].mean()):+.0f} ± {100 * error:.0f}"
    print(f"| {name} | {len(tries)} / {len(rests)} | {' | '.join(rates)} | {gain} |", flush=True)


if __name__ == "__main__":
    print("| Course | Tries / rests | First model: hits / false | Learning | Gain |")
    everyone = []
    for lab in sys.argv[1:] or COURSES:
        for person in sorted((LABS / lab).iterdir()):
            with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patched:
                everyone.append(replay(visits_of(person), Path(scratch), patched))
            report(f"{lab}, {person.name}", everyone[-1])
    report("All", np.vstack(everyone))
