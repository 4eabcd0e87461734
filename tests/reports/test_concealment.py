"""A controlled trial: what belongs to it, what the sham arm is given, and what may be seen."""

import json
import random
import re
import zipfile
from dataclasses import asdict, replace
from datetime import date, datetime
from statistics import fmean
from types import SimpleNamespace

import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.writer import RunWriter
from miapp.reports.course import course, measure
from miapp.reports.dose import SHAM_DOSE_KEYS
from miapp.reports.goal import tree
from miapp.reports.trial_export import export_trial
from miapp.session.feedback.sham import arm_of_next_run
from miapp.storage.backup.patient_export import WITHHELD, export_patient
from miapp.storage.record.allocation import enrol, unblind
from miapp.storage.record.pulses import Pulse, note_pulse
from miapp.storage.record.purpose import purpose_of_next_run
from miapp.storage.record.records import ClinicalScore, Patient, RunKind
from miapp.storage.record.registry import Registry
from tests.session.test_records import report

CALIBRATED = SimpleNamespace(detection=Detection(10, (5.0,) * 2, 4, 0))
DONOR = [((start_s, 5.5),) for start_s in (1.5, 1.75, 2.0, 2.0, 2.5, 3.25, 4.0)] + [()] * 3
EEG = np.random.default_rng(0).normal(0, 10, (2, 12_000))


class Trial:
    """Patient S is allocated to sham, and R to real feedback."""

    def __init__(self, folder):
        self.time = datetime(2026, 3, 2, 9)
        self.registry = Registry(folder, lambda: self.time)
        self.sham, self.real = (self.registry.save_patient(Patient(n, "left")) for n in "SR")

    def enrol(self):
        for patient in (self.sham, self.real):
            enrol(self.registry, "Pilot", patient.id)

    def purpose(self, patient, practice=False, wants_sham=False):
        return purpose_of_next_run(
            self.registry, patient, RunKind.FEEDBACK, practice=practice, wants_sham=wants_sham
        )

    def arm(self, patient, seed=0, calibration=CALIBRATED, **asked):
        purpose = self.purpose(patient, **asked)
        return arm_of_next_run(self.registry, purpose, calibration, random.Random(seed))

    def run(self, patient, shown, practice=False):
        """The hand and the trigger follow `shown`. So does the detector, but never in sham."""
        registry, purpose = self.registry, self.purpose(patient, practice)
        visit = registry.open_visit(patient.id) or registry.add_visit(patient.id)
        facts = self.arm(patient, practice=practice).facts | {"trigger": {"port": "COM3"}}
        run = registry.add_run(visit, RunKind.FEEDBACK, purpose)
        header = {"channels": ("C3", "C4"), "sfreq": 100.0, "classes": ("left", "right")}
        with RunWriter(run.path, **header, metadata=facts | {"difficulty": "normal"}) as writer:
            writer.write_eeg(EEG, np.arange(EEG.shape[1]) / 100)
            for number, spans in enumerate(shown):
                tried = bool(spans) and not run.is_sham
                outcome = Outcome(
                    "left",
                    predicted="left" if tried else "right",
                    probabilities={"left": 0.5, "right": 0.5},
                    rewarded=bool(spans),
                    movement="left",
                    activated=tried,
                    activation_s=spans[0][0] if tried else None,
                    shown=spans,
                )
                cue = {"cue_sample": 500 + 1000 * number, "duration_s": 6}
                writer.write_log("trial", 0, **cue, **asdict(outcome))
                for start_s, end_s in spans:
                    pulse = Pulse(run.id, number, "left", registry.now(), end_s - start_s, True)
                    note_pulse(registry, pulse)
        registry.save_run(replace(run, n_trials=len(shown), state="finished"))
        return run


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.setattr("miapp.storage.record.allocation._new_block", lambda: ["sham", "real"])
    return Trial(tmp_path / "data")


def test_while_concealed_all_that_is_shown_or_exported_is_the_same_for_both_arms(
    trial, tmp_path, capsys
):
    def seen(patient):
        """With the patient's own name and the ids taken out."""
        result, texts = report(trial, capsys, patient.pseudonym)
        figures = measure(registry, registry.visits(patient.id)[0])
        export_patient(registry, patient, tmp_path / "patient.zip")
        with zipfile.ZipFile(tmp_path / "patient.zip") as archive:
            files = [archive.namelist(), archive.read("patient.json").decode()]
        tables = export_trial(registry, "Pilot", tmp_path / "trial.zip")
        text = json.dumps(
            [
                *(result, texts, files, [run.cells() for run in figures.runs]),
                tree(course(registry, patient).visits, 2, 40, practice=False),
                [row for row in tables["visits"] if row["patient"] == patient.pseudonym],
            ]
        )
        own = rf'{patient.id}|\b{patient.pseudonym}\b|id\\": \d+'
        return re.sub(own, "", text), result

    trial.enrol()
    registry = trial.registry
    trial.run(trial.real, DONOR)
    run = trial.run(trial.sham, [((3.0, 4.0),)] * 2 + [()] * 8)
    (sham_text, result), (real_text, _) = seen(trial.sham), seen(trial.real)
    assert sham_text == real_text
    nulls = ("hits", "hit_rate", "median_latency_s", "activations", "stimulation_s", "earned")
    assert [result["visit"][key] for key in (*nulls, "live_accuracy", "sham_runs")] == [None] * 8
    assert (result["visit"]["tries_cued"], result["course"]["stimulation_s"]) == (10, None)
    problems = export_patient(registry, trial.sham, tmp_path / "patient.zip")
    assert problems == {f"visit-01/{run.path.name}": WITHHELD}

    unblind(registry, "Pilot", "A serious event", trial.sham.id)
    (opened,), (closed,) = (course(registry, p).visits for p in (trial.sham, trial.real))
    assert (opened["feedback"], opened["activations"], opened["stimulation_s"]) == ("sham", 2, 2)
    assert closed["activations"] is None and opened.keys() - closed.keys() == {*SHAM_DOSE_KEYS}
    assert export_patient(registry, trial.sham, tmp_path / "patient.zip") == {}


def test_the_replay_varies_and_matches_its_donor_on_average(trial):
    trial.enrol()
    donor = trial.run(trial.real, DONOR)
    arms = [trial.arm(trial.sham, seed) for seed in range(5)]
    assert {arm.facts["yoked_to"] for arm in arms} == {f"run {donor.id}"}
    runs = [arm.script[:10] for arm in arms]
    assert len({tuple(DONOR), *runs}) == 6 and len({sum(map(bool, run)) for run in runs}) > 1
    assert all(arm.script[:10] != arm.script[10:20] for arm in arms)
    tries = [spans for arm in arms for spans in arm.script]
    assert fmean(map(bool, tries)) == pytest.approx(0.7, abs=0.02)
    starts = [spans[0][0] for spans in tries if spans]
    assert fmean(starts) == pytest.approx(fmean(s[0][0] for s in DONOR if s), abs=0.05)
    assert {start_s % 0.25 for start_s in starts} == {0}  # as the detector's are
    unseeded = (
        arm_of_next_run(trial.registry, trial.purpose(trial.sham), CALIBRATED) for _ in "ab"
    )
    assert len({arm.script for arm in unseeded}) == 2


def test_practice_ignores_the_allocation(trial):
    assert trial.purpose(trial.sham, practice=True, wants_sham=True).arm == "sham"
    trial.enrol()
    for patient in (trial.sham, trial.real):
        purpose = trial.purpose(patient, practice=True, wants_sham=True)
        assert (purpose.trial, purpose.arm) == ("", "real")
        assert trial.arm(patient, practice=True).script is None
    assert [trial.purpose(p, wants_sham=True).arm for p in (trial.sham, trial.real)] == [
        "sham",
        "real",
    ]


def test_yoking_ignores_practice_and_runs_before_enrolment(trial):
    for patient in (trial.sham, trial.real):
        trial.run(patient, DONOR)
    trial.enrol()
    for patient in (trial.sham, trial.real):
        trial.run(patient, DONOR, practice=True)
    assert trial.arm(trial.sham).facts["yoked_to"] == "own calibration"
    first, second = (trial.run(trial.real, DONOR) for _ in range(2))
    assert trial.arm(trial.sham).facts["yoked_to"] == f"run {first.id}"
    trial.run(trial.sham, DONOR)
    assert trial.arm(trial.sham).facts["yoked_to"] == f"run {second.id}"


def test_no_error_names_the_arm(trial):
    trial.enrol()
    said = set()
    for patient in (trial.sham, trial.real):
        with pytest.raises(MiappError) as error:
            trial.arm(patient, calibration=SimpleNamespace(detection=None))
        said.add(str(error.value))
        assert "sham" not in repr(trial.purpose(patient))
    (words,) = said
    assert not re.search("sham|real", words, re.IGNORECASE)


def test_runs_belong_to_a_trial_by_what_was_stored_with_them(trial, tmp_path):
    registry = trial.registry
    scores = [ClinicalScore(date(2026, 3, day), "ARAT", 20) for day in (2, 3)]
    registry.save_scores(trial.sham.id, scores)
    for patient in (trial.sham, trial.real):
        trial.run(patient, DONOR)  # screening, with real feedback
    trial.enrol()
    trial.run(trial.sham, DONOR[:4])
    unblind(registry, "Pilot", "The end")
    tables = export_trial(registry, "Pilot", tmp_path / "trial.zip")
    keys = ("arm", "after_enrolment", "feedback", "tries_cued", "activations", "stimulation_s")
    assert [[row[key] for key in keys] for row in tables["visits"]] == [
        ["sham", True, "sham", 4, 4, 14.75],
        ["real", False, "real", 10, 7, 21.5],
    ]
    assert [row["after_enrolment"] for row in tables["scores"]] == [False, True]
