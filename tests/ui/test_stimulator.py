"""The real app, armed, against the receiver's sketch on a simulated Uno."""

import random
from dataclasses import asdict, replace

import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtTest import QTest

from miapp.acquisition.brain import simulate_run
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.protocol.course_plan import CoursePlan
from miapp.session.visit.conductor import State
from miapp.storage.record.pulses import pulses
from miapp.storage.record.records import Patient, Preferences, Settings
from miapp.storage.record.registry import Registry
from miapp.ui import app
from miapp.ui.dialogs.dialog import Dialog
from tests.receiver.board import SimulatedBoard
from tests.rigging import EARNED, GIFTED, as_calibrated
from tests.ui.operator import Operator

pytestmark = pytest.mark.qt_no_exception_capture  # the app's own hook outlasts a test
PROTOCOL = replace(EARNED, feedback_trials=40, feedback_catch_trials=0)
PLAN = CoursePlan(runs=20, rest_s=900, minutes=180, asks=False)


@pytest.fixture(scope="module")
def board():
    with SimulatedBoard() as board:
        yield board


@pytest.fixture(scope="module")
def ward(tmp_path_factory, board):
    """One app for all the tests, at the Feedback page of a patient with a plan."""
    registry = Registry(tmp_path_factory.mktemp("data"))
    registry.save_settings(Settings(trigger_port=board.port, trigger_rest_s=1, details=True))
    patient = registry.save_patient(Patient("P1", "left"))
    preferences = Preferences(protocol=asdict(PROTOCOL), plan=asdict(PLAN), adapt=False)
    registry.save_preferences(patient.id, preferences)
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    trials = as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)]))
    with app.opened(registry, [SimulatedAmplifier(GIFTED, speed=5, seed=0)]) as window:
        user = Operator(window)
        user.press("Start visit")
        user.press("Connect")
        user.sees("electrodes in use")
        user.visit.learning.calibration = calibrate(trials, Recipe("csp-svm"))
        user.press("Feedback")
        yield user


def arm(user):
    user.press("Arm again" if user.window.workspace.conductor.is_under_way else "Arm trigger")
    user.press("right")
    user.press("This is a test of the device")
    user.press("Arm for the planned runs")
    user.sees("Receiver answers")


@pytest.fixture
def running(ward):
    conductor = ward.window.workspace.conductor
    if conductor.state is State.READY:
        arm(ward)
        ward.look("feedback-armed")
        ward.press("Start feedback")
    elif ward.visit.rig.stimulator.armed is None:
        arm(ward)
    if conductor.state is State.PAUSED:
        ward.press("Resume")
    elif conductor.rest is not None:
        ward.press("Skip the rest")
    ward.wait(lambda: conductor.state is State.RUNNING)
    return ward


@pytest.fixture
def resting(running):
    running.press("Skip this run")
    running.sees("The next begins in")
    running.window.activateWindow()
    running.wait(running.window.isActiveWindow)
    return running


def is_disarmed_and_held(user, why):
    conductor = user.window.workspace.conductor
    user.wait(lambda: conductor.state is State.HELD, 20)
    user.sees(why)
    user.sees("Trigger off")
    return user.visit.rig.stimulator.armed is None


def test_the_pin_gives_the_pulses_that_are_in_the_record(running, board):
    before = len(board.pulses)
    running.wait(lambda: len(board.pulses) >= before + 2 and board.is_on)
    running.look("feedback-firing")
    running.press("Disarm")
    running.wait(lambda: not board.is_on)
    running.visit.rig.stimulator.pulses.flush()
    recorded = pulses(running.visit.registry, running.visit.run.record.id)
    seen = [off - on for on, off in board.pulses[before:]]
    assert [pulse.dose_s for pulse in recorded] == pytest.approx(seen, abs=0.5)
    assert running.visit.is_recording


def test_a_receiver_that_stops_reading_disarms_and_acts_on_no_old_line(running, board):
    running.wait(lambda: board.is_on)
    board.freeze()
    running.sees("has stopped answering")
    running.look("feedback-receiver-lost")
    running.wait(lambda: not board.is_on)
    count = len(board.pulses)
    board.thaw()
    QTest.qWait(500)
    assert len(board.pulses) == count and running.visit.rig.stimulator.armed is None
    running.press("Skip this run")
    assert is_disarmed_and_held(running, "has stopped answering")


def fail():
    raise ValueError("made up")


@pytest.mark.parametrize("time", ["first", "second"])
def test_every_error_in_a_rest_disarms_and_holds_the_plan(resting, time):
    QTimer.singleShot(0, fail)
    QTest.qWait(100)
    assert len(resting.unexpected) == (time == "first")
    resting.unexpected.clear()
    assert is_disarmed_and_held(resting, "There was an unexpected error")
    for dialog in resting.window.findChildren(Dialog):
        dialog.close()


def test_f8_holds_a_rest_and_esc_disarms_too(resting):
    QTest.keyClick(resting.window, Qt.Key.Key_F8)
    resting.sees("Paused.")
    assert resting.visit.rig.stimulator.armed is not None
    QTest.keyClick(resting.window, Qt.Key.Key_Escape)
    QTest.keyClick(resting.window, Qt.Key.Key_F8)
    assert is_disarmed_and_held(resting, "Stop was pressed")
    resting.look("feedback-held")


def test_pain_that_is_amended_upwards_disarms_as_a_new_answer_does(resting):
    resting.window.workspace.conductor.answer("pain", 1)
    resting.press("Summary")
    resting.press("Amend an entry")
    assert not resting.front.words.isVisible()
    resting.front.grade.setCurrentText("4 of 4")
    resting.front.reason.setText("She pointed at the last face")
    resting.look("dialog-amend-answer")
    assert resting.visit.rig.stimulator.armed is not None
    resting.press("Amend")
    resting.press("Feedback")
    assert is_disarmed_and_held(resting, "much pain")


def test_disarm_is_in_view_on_every_page_and_another_amplifier_disarms(resting):
    for name, link in resting.window.links.items():
        resting.wait(link.isEnabled)
        link.click()
        assert resting.window.page_name == name
        assert {"Disarm", "◐ Trigger armed"} <= set(resting.texts())
        assert resting.window.stimulator.disarm.isEnabled()
    resting.visit.connect(SimulatedAmplifier(GIFTED, speed=5, seed=1))
    resting.press("Feedback")
    assert is_disarmed_and_held(resting, "The amplifier has changed")
