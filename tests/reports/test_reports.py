import csv
import json
import random
import subprocess
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from miapp.acquisition.brain import Person, simulate_run
from miapp.cli.main import main
from miapp.decoding.recipe import Recipe
from miapp.errors import MiappError
from miapp.formats.runfile.writer import RunWriter
from miapp.reports.charts import charts
from miapp.reports.course import course, visit_cells
from miapp.reports.spreadsheet import write_csv
from miapp.session.visit.training import TrainingPlan, train_by_plan
from miapp.storage.record.records import ClinicalScore, Patient, Purpose, RunKind
from miapp.storage.record.registry import Registry
from miapp.study.people import patient_study
from tests.rigging import AWKWARD_TEXT, GIFTED, SHORT


def store_run(registry, visit, person, n_right, **metadata):
    """A feedback run of 20 trials, of which the first `n_right` were decoded rightly."""
    recording = simulate_run(person, SHORT.timeline(SHORT.classes, 20, random.Random(0)), visit.id)
    practice = metadata.get("device", "").startswith("Simulated")
    purpose = Purpose(visit.patient_id, practice, arm="sham" if metadata.get("sham") else "real")
    run = registry.add_run(visit, RunKind.FEEDBACK, purpose)
    header = {"channels": recording.channels, "sfreq": 250.0, "classes": SHORT.classes}
    with RunWriter(run.path, **header, metadata=metadata) as writer:
        writer.write_eeg(recording.data, np.arange(recording.data.shape[1]) / 250)
        writer.write_marker("note: " + AWKWARD_TEXT, 65.0)
        for number, cue in enumerate(e for e in recording.events if e.name in SHORT.classes):
            other = SHORT.classes[cue.name == "left"]
            fields = {"label": cue.name, "predicted": cue.name if number < n_right else other}
            writer.write_log(
                "trial", 0, cue_sample=round(cue.onset_s * 250), duration_s=3, **fields
            )
    registry.save_run(replace(run, n_trials=20, state="finished"))


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    registry = Registry(tmp_path_factory.mktemp("data"))
    patient = registry.save_patient(Patient(AWKWARD_TEXT, "left"))
    registry.save_scores(patient.id, [ClinicalScore(date(2026, 3, 1), "=Fugl-Meyer", 20)])
    for number, (skill, n_right) in enumerate([(0.0, 11), (1.0, 18)]):
        visit = registry.add_visit(patient.id, datetime(2026, 3, 2) + timedelta(7 * number))
        store_run(registry, visit, Person(skill), n_right, sham=not number)
    registry.save_visit(replace(visit, notes="A long note. 很长的笔记。" * 600))
    return registry


def test_the_command_writes_both_reports_with_the_true_figures(registry, tmp_path, capsys):
    arguments = ["report", AWKWARD_TEXT, "--data-dir", str(registry.folder), "-o", str(tmp_path)]
    assert main([*arguments, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    first, second = result["visits"]
    assert (first["live_accuracy"], first["live_above_chance"], first["sham_runs"]) == (
        0.55,
        False,
        1,
    )
    assert (second["live_accuracy"], second["live_above_chance"]) == (0.9, True)
    assert second["calibration_accuracy"] is None
    assert second["mu_erd_percent_left_cue_right_hemisphere"] < -30
    assert second["mu_laterality_left_cue"] > 0.2
    visit_pdf, visit_csv, progress_pdf, _ = result["files"]
    text = subprocess.check_output(["pdftotext", visit_pdf, "-"], text=True)
    assert "90% of 20 trials were correct" in text and "很长的笔记" in text
    assert text.count("\f") > 2 and "".join(text.split()).count("很") == 600
    assert "=Fugl-Meyer" in subprocess.check_output(["pdftotext", progress_pdf, "-"], text=True)
    with Path(visit_csv).open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["live_accuracy"] == "0.9"
    assert main([*arguments, "--visit", "9"]) == 2
    assert "--visit with one of 1, 2" in capsys.readouterr().err


def test_charts_count_days_from_the_first_visit(registry):
    accuracy, clinical, *_ = charts(course(registry, registry.patient(AWKWARD_TEXT)))
    assert [(line.name, line.days, line.values) for line in accuracy.series] == [
        ("live, sham", [0], pytest.approx([55])),
        ("live", [7], pytest.approx([90])),
    ]
    assert (clinical.series[0].days, clinical.series[0].values) == ([-1], [20])


def test_an_unreadable_run_does_not_lose_the_rest(tmp_path, capsys):
    registry = Registry(tmp_path)
    visit = registry.add_visit(registry.save_patient(Patient("P1")).id)
    for _ in range(2):
        store_run(registry, visit, Person(), 15)
    registry.runs(visit.id)[0].path.write_bytes(b"junk")
    assert main(["report", "P1", "--data-dir", str(tmp_path), "-o", str(tmp_path), "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["visit"]["live_n_trials"] == 20
    assert "run-01" in printed.err


def test_text_cannot_become_a_formula_but_numbers_stay_numbers(tmp_path):
    write_csv(
        [{"a": "=1+1", "b": " @x", "c": -1.5, "d": 'x,"y"\n'}, {"e": None}], tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "' @x", "-1.5", 'x,"y"\n', ""]


def test_a_practice_run_lends_nothing_to_the_patients_model_or_report(tmp_path):
    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("P1"))
    visit = registry.add_visit(patient.id)
    store_run(registry, visit, GIFTED, 20, device="Simulated patient (16 channels)")
    assert visit_cells(course(registry, patient).visits[0])[-1] == "practice"
    store_run(registry, visit, Person(0.0, anatomy=1), 9, device="Lab (16 channels)")
    (row,) = course(registry, patient).visits
    assert (row["live_accuracy"], row["device"]) == (0.45, "Lab (16 channels)")
    plan = TrainingPlan(registry.runs(visit.id), (), Recipe("csp-svm"))
    trained = train_by_plan(plan, lambda fraction, step: None)
    assert trained.calibration.score.n_trials <= 20
    assert not trained.calibration.score.above_chance
    assert "never mixed" in trained.warnings[0]


def test_practice_is_kept_out_of_charts_comparisons_and_priors(tmp_path):
    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("P1"))
    for n_right, device in ((9, "Lab (16 channels)"), (20, "Simulated patient (16 channels)")):
        store_run(registry, registry.add_visit(patient.id), GIFTED, n_right, device=device)
    assert charts(course(registry, patient))[0].series[0].values == [45]
    runs = registry.all_runs(patient.id)
    trials = patient_study("P1", runs)["P1"]()
    assert set(trials.runs) == {0} and "1 of 2 runs left out: practice." in trials.warnings
    assert "not the patient's EEG" in patient_study("P1", runs[1:])["P1"]().warnings[0]
    with pytest.raises(MiappError, match="only practice"):
        patient_study("P1", runs[1:], real_only=True)["P1"]()
