"""The comparison page, from choosing recordings to saving the results."""

import csv
from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest

from miapp.decoding.method_table import METHODS
from miapp.formats.runfile.writer import RunWriter
from miapp.storage.record.records import Patient, Purpose, RunKind
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.decoding.synthetic import as_recording, make_trials
from tests.evaluation.studies import write_study
from tests.ui.operator import Operator


@pytest.fixture
def user(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers takes longer than the work
    with app.opened(Registry(tmp_path / "data")) as window:
        operator = Operator(window)
        operator.press("Compare methods")
        yield operator
        assert not operator.unexpected


def tick_only(user, *names):
    table = user.page.choices.methods
    for row, name in enumerate(METHODS):
        if table.is_ticked(row) != (name in names):
            user.click_row(table, row, on_tick=True)


def name_the_markers(user):
    user.sees("Which marker is which")
    for marker, name in (("T1", "left"), ("T2", "right")):
        user.front.classes[None, marker].setCurrentText(name)
    user.press("Use these")


def test_a_study_without_a_patient(user, tmp_path):
    page, study = user.page, write_study(tmp_path / "study")
    (study / "P1" / "run1.edf").write_bytes(b"")
    (study / "P3").rename(study / "=<b>P3")
    assert not page.primary.isEnabled() and not page.from_patient.isEnabled()
    user.press("Study folder")
    user.choose_file(study)
    name_the_markers(user)
    user.sees("3 people")
    user.wait(page.choices.isEnabled)
    tick_only(user, "csp-svm", "ctws-csp")
    page.choices.strategies["enlarging"].setChecked(False)
    user.wait(page.primary.isEnabled)
    page.primary.click()
    user.sees("No strategy is chosen")
    user.press("enlarging")
    page.primary.click()
    user.wait(lambda: page.job)
    user.press("Compare methods")
    assert not page.job.cancelled
    user.press("Cancel")
    user.sees("Cancelled")
    page.primary.click()
    user.sees("Some results are missing")
    view = page.view
    assert [view.methods.cell(row, 0).text() for row in (0, 1)] == ["csp-svm", "ctws-csp"]
    assert [view.people.cell(row, 0).text() for row in (0, 1)] == ["=<b>P3", "P2"]
    assert "P1 is left out: run1.edf is empty" in view.remarks.toPlainText()
    user.look("compare-methods")
    view.setCurrentWidget(view.person.parent())
    user.sees("Maximum accuracy")
    user.look("compare-person")
    view.person.view.setCurrentText("Time-frequency maps")
    user.sees("Cue: right")
    plots = [plot for plot in view.person.findChildren(pg.PlotWidget) if plot.isVisible()]
    assert len(plots) == 4
    view.person.view.setCurrentText("ERD/ERS curves")
    user.sees("Mu, 8-13 Hz, left hemisphere")
    user.press("Save table")
    user.choose_file(tmp_path / "out.csv")
    user.sees("Saved")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["subject"] for row in csv.DictReader(file)][::2] == ["'=<b>P3", "P2", "P1"]


def test_some_files(user, tmp_path):
    user.press("Files")
    user.choose_file(write_study(tmp_path / "study", 1) / "P1" / "run1.edf")
    name_the_markers(user)
    (load,) = user.page.study.values()
    assert load().labels.tolist() == make_trials(6).labels.tolist()


def test_a_patients_runs_stay_with_that_patient(user):
    workspace, page = user.window.workspace, user.page
    registry = workspace.registry
    patient, recording = registry.save_patient(Patient("A")), as_recording(make_trials(8))
    run = registry.add_run(registry.add_visit(patient.id), RunKind.CALIBRATION, Purpose(patient.id))
    layout = {"channels": recording.channels, "sfreq": 128, "classes": ("left", "right")}
    with RunWriter(run.path, **layout, metadata={}) as writer:
        writer.write_eeg(recording.data, np.arange(recording.data.shape[1]) / 128)
        for event in recording.events:
            writer.write_marker(event.name, event.onset_s)
            cue = round(event.onset_s * 128)
            writer.write_log("trial", event.onset_s, label=event.name, cue_sample=cue, duration_s=4)
    registry.save_run(replace(run, n_trials=16, state="finished"))
    workspace.begin_visit(patient)
    user.press("This patient's runs")
    tick_only(user, "csp-svm")
    user.wait(page.primary.isEnabled)
    page.primary.click()
    user.sees("csp-svm gets 100% correct")
    assert len(list(registry.patient_folder(patient.id).glob("comparisons/*"))) == 1
    workspace.begin_visit(registry.save_patient(Patient("B")))
    workspace.go("compare")
    assert page.comparison is None and not page.study
