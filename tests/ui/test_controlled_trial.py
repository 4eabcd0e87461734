"""Two simulated patients, one in each arm, through a planned course in the real widgets."""

import csv
import io
import random
import re
import subprocess
import zipfile
from dataclasses import asdict, replace

import pytest
from PyQt6.QtWidgets import QComboBox, QTableWidget

from miapp.acquisition.brain import simulate_run
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.cli.main import main
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.protocol.course_plan import CoursePlan
from miapp.reports.course import course
from miapp.reports.dose import course_dose
from miapp.stimulus import messages
from miapp.storage.record.allocation import membership
from miapp.storage.record.records import Patient, Preferences
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import EARNED, GIFTED, as_calibrated
from tests.ui.operator import Operator

PROTOCOL = replace(EARNED, classes=("left", "right"), feedback_trials=6, relax_s=1)
PLAN = CoursePlan(visits=2, runs=2, rest_s=20)
ARM = re.compile(r"sham(?!_runs)|\breal\b|yoked", re.IGNORECASE)
RESULT = re.compile(r"\d+ (hits|activations|s of stimulation)|moved in|Latency|fired")


def everything_shown(user):
    tables = [t for t in user.front.findChildren(QTableWidget) if t.isVisible()]
    cells = [
        t.item(r, c) for t in tables for r in range(t.rowCount()) for c in range(t.columnCount())
    ]
    choices = [box.currentText() for box in user.front.findChildren(QComboBox) if box.isVisible()]
    return [*user.texts(), *choices, *(cell.text() for cell in cells if cell)]


def enrol(user, patient):
    user.page.choose(patient)
    (action,) = [a for a in user.page.more.menu().actions() if "Controlled" in a.text()]
    action.trigger()
    user.wait(lambda: user.front is not user.window)
    user.front.name.setCurrentText("Pilot")
    user.look("dialog-enrol")
    user.press("Enrol")
    user.sees("Enrolled in “Pilot”")
    assert "Pilot" in everything_shown(user)  # in the list
    return action


def planned_visit(user, patient, calibration, shown, first):
    user.page.choose(patient)
    user.press("Start visit")
    if user.window.workspace.amplifier is None:
        user.press("Connect")
        user.sees("electrodes in use")
    user.visit.learning.calibration = calibration
    user.press("Feedback")
    user.sees("of 2: 2 runs")
    shown += everything_shown(user)
    if first:
        user.look("feedback-set-up-planned")
    user.press("Start feedback")
    user.wait(lambda: len(user.visit.run.outcomes) >= 3)
    shown += everything_shown(user)
    assert not user.page.view.bars.isVisible()
    user.sees("Rest after run 1")
    user.sees("so far. Results are hidden")
    if first:
        user.page.wellbeing.faces["tiredness"][3].click()
        user.page.wellbeing.faces["pain"][3].click()
        user.sees("much pain: 3 of 4. The patient shows much tiredness: 3 of 4.")
        user.look("feedback-rest")
        user.press("Adverse event")
        user.front.severity.setCurrentIndex(0)
        user.front.words.setPlainText("Shoulder ache")
        user.press("Record it")
        user.press("Go on")
    shown += everything_shown(user)
    user.wait(lambda: user.window.page_name == "summary" and user.page.figures)
    assert user.visit.rig.window.progress.today == 12  # the tries, and no count of rewards
    shown += (summary := everything_shown(user))
    assert [text for text in summary if RESULT.search(text)] == []
    if first:
        user.look("summary-blinded")
    user.press("Finish visit")
    user.wait(lambda: user.visit is None)


def test_two_arms_get_a_like_dose_and_nothing_shown_tells_them_apart(tmp_path, monkeypatch, capsys):
    # The simulator stands in for an amplifier, since practice would ignore the allocation.
    monkeypatch.setattr(SimulatedAmplifier, "is_practice", False)
    monkeypatch.setattr("miapp.acquisition.practice._is_named_so", lambda device: False)
    monkeypatch.setattr("miapp.storage.record.allocation._new_block", lambda: ["sham", "real"])
    registry = Registry(tmp_path / "data")
    sham, real = (registry.save_patient(Patient(name, "left")) for name in "AB")
    for patient in (sham, real):
        chosen = Preferences(protocol=asdict(PROTOCOL), plan=asdict(PLAN), adapt=False)
        registry.save_preferences(patient.id, chosen)
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    trials = as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)]))
    calibration, shown = calibrate(trials, Recipe("auto")), []
    simulator = SimulatedAmplifier(GIFTED, speed=10, seed=0)
    with app.opened(registry, [simulator]) as window:
        user = Operator(window)
        action, _ = enrol(user, sham), enrol(user, real)
        sent, send = [], window.workspace.rig.window.send
        monkeypatch.setattr(
            window.workspace.rig.window, "send", lambda o: (sent.append(o), send(o))
        )
        for number in range(2):
            for patient in (real, sham):
                # The sham patient imagines nothing, and their hand must move all the same.
                simulator.brain.person = replace(GIFTED, skill=float(patient is real))
                planned_visit(user, patient, calibration, shown, patient is real and not number)
        shown += everything_shown(user)
        assert shown.count("2 of 2") >= 2  # in the list of patients
        for patient in (sham, real):
            assert (
                main(
                    [
                        "report",
                        patient.pseudonym,
                        "--json",
                        "-o",
                        str(tmp_path),
                        "--data-dir",
                        str(registry.folder),
                    ]
                )
                == 0
            )
            shown.append(re.sub(r'"[^"]*/[^"]*"', "", capsys.readouterr().out))
        shown += [
            subprocess.check_output(["pdftotext", p, "-"], text=True)
            for p in tmp_path.glob("*.pdf")
        ]
        assert [text for text in shown if ARM.search(text)] == []
        told = ("sham_runs", "hits", "median_latency_s", "activations", "stimulation_s", "earned")
        rows = [row for patient in (sham, real) for row in course(registry, patient).visits]
        assert {row[key] for row in rows for key in told} == {None}

        user.page.choose(sham)
        action.trigger()
        user.press("Unblind all")
        user.front.ok.click()
        user.sees("No reason for unblinding")
        user.front.reason.setText("The last visit is over")
        user.look("dialog-unblind")
        user.front.ok.click()

    doses = [course_dose(course(registry, patient).visits) for patient in (real, sham)]
    assert doses[0]["tries_cued"] == 24 and doses[0]["activations"] >= 20
    assert doses[1]["activations"] >= 12  # drawn at random from the donor's tries
    for key in ("tries_cued", "therapy_minutes"):
        assert doses[1][key] == pytest.approx(doses[0][key], rel=0.1)
    own, yoked = (
        [
            o
            for run in registry.all_runs(p.id)
            for o in stored_outcomes(read_recording(run.path))
            if not o.is_rest
        ]
        for p in (real, sham)
    )
    assert [o.shown for o in yoked] != [o.shown for o in own]
    assert [o.activation_s for o in own] == [o.moved_s for o in own]
    assert sum(o.activated for o in yoked) <= 10

    trees = [order for order in sent if isinstance(order, messages.Progress) and not order.today]
    assert trees[0].before == 0 < trees[2].before == trees[3].before == 12  # tries, in either arm
    assert {"tiredness", "pain"} <= {o.question for o in sent if isinstance(o, messages.Ask)}
    assert membership(registry, sham.id)[1].reason == "The last visit is over"
    assert (
        main(["trial", "Pilot", "-o", str(tmp_path / "t.zip"), "--data-dir", str(registry.folder)])
        == 0
    )
    with zipfile.ZipFile(tmp_path / "t.zip") as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("visits.csv").decode("utf-8-sig"))))
        assert "Sampling rates (Hz),250" in archive.read("set-up.csv").decode()
    assert [(row["patient"], row["arm"], row["visit"]) for row in rows] == [
        *(("A", "sham", "1"), ("A", "sham", "2"), ("B", "real", "1"), ("B", "real", "2"))
    ]
    assert (rows[2]["pain"], "Shoulder ache" in rows[2]["adverse_events"]) == ("3", True)
