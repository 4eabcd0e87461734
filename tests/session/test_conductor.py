"""A planned visit, with the real window and amplifier."""

import random
from dataclasses import asdict, replace

import pytest

from miapp.acquisition.brain import simulate_run
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.protocol.course_plan import CoursePlan
from miapp.reports.course import measure
from miapp.session.rig.arming import Arming
from miapp.session.visit.conductor import Conductor, State
from miapp.storage.record.pulses import pulses
from tests.rigging import EARNED, GIFTED, as_calibrated, wait_for


@pytest.fixture(scope="module")
def calibration():
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    return calibrate(
        as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)])), Recipe("csp-svm")
    )


def until(conductor, condition):
    wait_for(lambda: conductor.tick() or condition(), 60)


def test_the_therapist_can_skip_stop_and_end(visit):
    plan = CoursePlan(runs=5, rest_s=900, minutes=180)
    protocol = replace(EARNED, feedback_trials=40)
    visit.prefer(protocol=asdict(protocol), plan=asdict(plan), adapt=False, sham=True)
    conductor, stimulator = Conductor(visit), visit.rig.stimulator
    conductor.arm(Arming(("left", "right"), 0.9, 1, 1, is_test=True), conductor.grounds())
    conductor.start_feedback()
    until(conductor, lambda: sum(bool(o.shown) for o in visit.run.outcomes) >= 2)
    conductor.skip()
    until(conductor, lambda: conductor.state is State.RESTING)
    conductor.skip()
    until(conductor, lambda: conductor.state is State.HELD)
    assert "What would drive the device has changed" in conductor.held_because
    conductor.arm(Arming(("left", "right"), 0.9, 1, 1, is_test=True), conductor.grounds())
    conductor.go_on()
    until(conductor, lambda: conductor.state is State.RUNNING and visit.run.outcomes)
    assert stimulator.armed
    conductor.stop()
    until(conductor, lambda: conductor.state is State.HELD)
    conductor.skip()
    until(conductor, lambda: conductor.state is State.RUNNING)
    assert not stimulator.armed
    conductor.end()
    until(conductor, lambda: conductor.state is State.DONE)
    first, second = (read_recording(run.path) for run in visit.runs()[:2])
    assert (first.metadata["sham"], second.metadata["sham"]) == (True, False)
    dose_s = sum(pulse.dose_s for pulse in pulses(visit.registry, visit.runs()[0].id))
    assert 0.4 <= dose_s <= 1.3 * sum(bool(o.shown) for o in stored_outcomes(first))


def test_a_run_that_would_overrun_the_visit_is_not_begun(visit):
    protocol = replace(EARNED, feedback_trials=2, feedback_catch_trials=0)
    plan = CoursePlan(runs=5, rest_s=40, minutes=1)
    visit.prefer(protocol=asdict(protocol), plan=asdict(plan), adapt=False)
    conductor = Conductor(visit)
    conductor.start_feedback()
    until(conductor, lambda: conductor.state is State.DONE)
    assert len(visit.runs()) == 1
    minutes = measure(visit.registry, visit.record).numbers()["therapy_minutes"]
    assert minutes == pytest.approx(14 / 60, abs=0.04)


def test_the_lesson_and_watched_practice_disarm_and_cannot_be_armed(visit):
    visit.prefer(protocol=asdict(EARNED), adapt=False)
    conductor, stimulator = Conductor(visit), visit.rig.stimulator
    arming, grounds = Arming(("left",), 0.9, 1, 1, is_test=True), conductor.grounds()
    conductor.arm(arming, grounds)
    conductor.start_lesson(then_calibrate=True)
    assert not stimulator.armed
    conductor.stop()
    conductor.tick()
    assert conductor.state is State.READY and visit.run is None  # and no calibration follows

    conductor.arm(arming, grounds)
    conductor.start_watched_practice()
    assert not stimulator.armed
    with pytest.raises(MiappError, match="Only feedback can fire"):
        conductor.arm(arming, grounds)
    until(conductor, lambda: visit.run.outcomes)
    visit.close()
    (run,) = visit.runs()
    assert not pulses(visit.registry, run.id) and not any(o.rewarded for o in visit.run.outcomes)
