"""Three visits of one simulated patient, with the app closed and opened again between them."""

import contextlib
import csv
import subprocess

from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.formats.read import read_recording
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import AWKWARD_TEXT, GIFTED
from tests.ui.operator import Operator

PSEUDONYM = '=1+1 <b>O\'Neil</b> "../" 王芳'


@contextlib.contextmanager
def started(folder):
    with app.opened(Registry(folder), [SimulatedAmplifier(GIFTED, speed=12)]) as window:
        operator = Operator(window)
        yield operator
        assert not operator.unexpected


def pdf_text(path):
    return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)


def add_patient(user):
    user.look("patient-empty")
    user.press("Add a patient")
    dialog = user.front
    user.press("Save")
    user.sees("The pseudonym is empty")
    dialog.pseudonym.setText(PSEUDONYM)
    dialog.notes.setPlainText(AWKWARD_TEXT)
    QTest.keyClicks(dialog.side, "L")
    QTest.keyClicks(dialog.stroke_date, "2020-03-01")
    user.press("Add a score")
    dialog.scores.cell(0, 2).setText("24")
    user.look("dialog-patient")
    user.press("Save")
    user.look("patient")


def check_signal(user):
    user.press("Start visit")
    user.look("amplifier")
    user.press("Connect")
    user.sees("All 16 electrodes in use are good")
    user.click_row(user.page.table, 15, on_tick=True)
    user.sees("All 15 electrodes in use are good")
    user.press("Test screen")
    user.press("Test beep")
    user.look("signal")
    user.press("Patient's screen")
    user.press("Speak the cues")
    user.look("dialog-screen")
    user.press("Save")
    user.press("Next: calibrate")


def calibrate(user):
    user.press("Edit")
    numbers = user.front.numbers
    numbers["trials"].setValue(25)
    user.sees("Use 26 trials")
    short = {"trials": 24, "feedback_trials": 10, "fixation_s": 1, "imagery_s": 4, "relax_s": 1}
    short |= {"catch_trials": 10, "feedback_catch_trials": 4}
    for name, value in short.items():
        numbers[name].setValue(value)
    user.look("dialog-protocol")
    user.press("Save")
    user.sees("34 trials (12 left, 12 right, 10 rest)")
    user.look("calibrate-set-up")
    user.visit.prefer(end_early=False)
    user.start_calibration()
    user.wait(lambda: len(user.visit.run.outcomes) >= 3)
    brain = user.visit.rig.built_in.brain
    brain.clenching, count = True, len(user.visit.run.outcomes)
    user.wait(lambda: len(user.visit.run.outcomes) > count)
    brain.clenching = False
    user.press("Pause")
    user.sees("Paused. A trial that was cut short")
    user.page.note.setText(AWKWARD_TEXT)
    QTest.keyClick(user.page.note, Qt.Key.Key_Return)
    user.look("calibrate")
    user.press("Resume")
    user.press("Next: train")


def train(user):
    user.look("train-before")
    user.press("CSP + SVM")
    user.page.primary.click()
    user.sees("The model works")
    assert {"CTWS + CSP", "MST + SVM"} <= set(user.texts()) and not user.page.view.isVisible()
    user.look("train-plain")
    user.press("Show details")
    marks = user.visit.learning.trained.marks
    calibration = user.visit.learning.calibration
    assert (
        0
        < sum(not mark.used for mark in marks)
        == 34 - calibration.detection.tries - calibration.detection.rests
    )
    assert calibration.score.n_trials == calibration.detection.tries
    user.look("train")
    user.press("Advanced")
    user.look("dialog-method")
    user.press("Cancel")
    user.press("Review trials")
    user.sees("trials have bad signal")
    user.click_row(user.front.table, 0, on_tick=True)
    user.front.reason.setText("Looked away")
    user.look("dialog-trials")
    user.press("Save")
    assert user.visit.runs()[0].overruled == {0: False}
    user.sees("The last result was of other trials or choices")
    user.wait(lambda: user.page.primary.text() == "Train")
    user.press("Feedback")


def give_feedback(user, verdict="The affected left hand moved in"):
    user.press("Start feedback")
    user.wait(
        lambda: (
            user.visit.run.finished  # a busy machine may miss the moment for the picture
            or (
                len(user.visit.run.outcomes) >= 5
                and any(m for *_, m in user.visit.run.live.evidence[:-4])
            )
        )
    )
    user.look("feedback")
    user.press("Next: summary")
    user.sees(verdict)
    user.sees("False activations")


def save(user, button, path):
    user.press(button)
    user.choose_file(path)
    user.sees(f"Saved {path}")


def test_three_visits(tmp_path):
    folder = tmp_path / "data"
    (tmp_path / "bids").mkdir()
    with started(folder) as user:
        add_patient(user)
        check_signal(user)
        calibrate(user)
        train(user)
        user.look("feedback-set-up")
        user.press("Arm trigger")
        user.press("This is a test of the device")
        user.look("dialog-trigger")
        user.press("Arm for one run")
        give_feedback(user)
        user.page.notes.setPlainText(f"Tired. {AWKWARD_TEXT}")
        user.look("summary")
        save(user, "Save report", tmp_path / "visit.pdf")
        user.press("Finish visit")

    with started(folder) as user:
        assert user.window.workspace.shows_details  # as it was left
        user.press("Show details")
        user.clicks = 0
        user.click_row(user.page.table, 0)
        user.sees("Notes: Tired.")
        user.look("patient-returning")
        user.press("Start visit")
        user.sees("All 15 electrodes in use are good")
        user.press("Start feedback")
        assert user.visit.is_recording and user.clicks == 3
        assert not user.visit.rig.stimulator.armed
        assert user.visit.rig.window.appearance.spoken
        user.wait(lambda: len(user.visit.run.outcomes) >= 4)
        user.sees("moved the affected left hand")
        assert user.page.view.bars.isVisible() and not user.page.traces.isVisible()
        user.look("feedback-plain")
        user.press("Stop")
        user.wait(lambda: user.page.mirror.isVisible() and user.page.mirror.scene == "pause")
        user.press("Stop the run")
        user.press("Next: summary")
        brain = user.visit.rig.built_in.brain
        user.press("Finish visit")

        brain.clenching = True
        user.press("Start visit")
        user.press("Check the signal")
        assert user.window.page_name == "signal"
        brain.clenching = False
        user.press("Show details")
        user.press("Progress")
        user.page.tabs.setCurrentIndex(2)
        for row in range(3):
            user.click_row(user.page.runs, row, on_tick=True)
        user.look("progress-runs")
        user.press("Export")
        user.press("Choose a folder")
        user.choose_file(tmp_path / "bids")
        user.sees("Saved")
        assert len(list((tmp_path / "bids").glob("sub-*/ses-*/eeg/*_events.tsv"))) == 3
        user.press("Train on these")
        user.page.primary.click()
        user.sees("The model works")
        # The feedback runs, in which the hand moved, are the detector's alone.
        marks = user.visit.learning.trained.marks[:34]
        tries = sum(mark.used and mark.label != "rest" for mark in marks)
        assert user.visit.learning.calibration.score.n_trials == tries >= 20 and not marks[0].used
        assert "Pz" not in user.visit.learning.calibration.model.required_channels
        user.press("Next: feedback")
        user.press("Sham feedback")
        give_feedback(user, "did not follow the EEG. Imagery of the affected left hand was")
        user.press("Progress")
        user.page.tabs.setCurrentIndex(0)
        user.sees("Laterality")
        user.look("progress")
        save(user, "Save report", tmp_path / "progress.pdf")
        save(user, "Save figures", tmp_path / "progress.csv")
        registry = user.window.workspace.registry

    (patient,) = registry.patients()
    assert patient.pseudonym == PSEUDONYM
    runs = registry.all_runs(patient.id)
    assert [read_recording(run.path).metadata.get("sham") for run in runs] == [
        None,
        False,
        False,
        True,
    ]
    visit_report = pdf_text(tmp_path / "visit.pdf")
    for words in (
        PSEUDONYM,
        f"Tired. {AWKWARD_TEXT}",
        "The affected left hand moved in",
        "Live, practice:",
        "Calibration estimate:",
        "trigger",
        "1 by the operator (Looked away)",
    ):
        assert words.replace(" ", "") in "".join(visit_report.split())
    assert "Progress across visits" in pdf_text(tmp_path / "progress.pdf")
    with (tmp_path / "progress.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["visit"] for row in rows] == ["1", "2", "3", ""]
    assert {row["patient"] for row in rows} == {f"'{PSEUDONYM}"}
    assert [path for path in tmp_path.rglob("*") if "Neil" in path.name] == []
