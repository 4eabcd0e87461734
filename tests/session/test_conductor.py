"""A planned visit, with the real window and amplifier."""

import random
from dataclasses import asdict, replace

import pytest

from miapp.acquisition.brain import simulate_run
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.formats.read import read_recording
from miapp.protocol.course_plan import CoursePlan
from miapp.reports.dose import dose_numbers
from miapp.session.rig.trigger import Arming
from miapp.session.visit.conductor import Conductor, Stage
from tests.rigging import EARNED, GIFTED, as_calibrated, wait_for


@pytest.fixture(scope="module")
def calibration():
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    return calibrate(
        as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)])), Recipe("csp-svm")
    )


def until(conductor, condition):
    def ticked():
        conductor.visit.collect()
        conductor.tick()
        return condition()

    wait_for(ticked, 60)


def test_the_therapist_can_skip_pause_and_end(visit):
    visit.prefer(protocol=asdict(replace(EARNED, feedback_trials=40)), adapt=False, sham=True)
    arming = Arming(("left", "right"), 0.9, 1, 1)
    conductor = Conductor(visit, CoursePlan(runs=5, rest_s=900, minutes=180), arming=arming)
    until(conductor, lambda: sum(bool(o.shown) for o in visit.run.outcomes) >= 2)
    conductor.skip()
    until(conductor, lambda: conductor.stage is Stage.RESTING)
    assert conductor.held_because is None
    conductor.skip()
    until(conductor, lambda: conductor.stage is Stage.RUNNING and visit.run.outcomes)
    assert visit.run.live.outputs.armed
    visit.run.disarm()
    wait_for(lambda: not visit.run.live.outputs.armed)
    visit.run.stop()
    until(conductor, lambda: conductor.held_because)
    conductor.skip()
    until(conductor, lambda: conductor.stage is Stage.RUNNING)
    assert not visit.run.live.outputs.armed
    conductor.end()
    until(conductor, lambda: conductor.stage is Stage.DONE)
    first, second = (read_recording(run.path) for run in visit.runs()[:2])
    assert (first.metadata["sham"], second.metadata["sham"]) == (True, False)
    on_s = sum(entry.fields.get("lasted_s", 0) for entry in first.log if entry.kind == "trigger")
    assert 0.4 <= on_s <= 1.3 * dose_numbers([first])["activations"]


def test_a_run_that_would_overrun_the_visit_is_not_begun(visit):
    visit.prefer(
        protocol=asdict(replace(EARNED, feedback_trials=2, feedback_catch_trials=0)), adapt=False
    )
    conductor = Conductor(visit, CoursePlan(runs=5, rest_s=40, minutes=1))
    until(conductor, lambda: conductor.stage is Stage.DONE)
    (run,) = visit.runs()
    assert dose_numbers([read_recording(run.path)])["therapy_minutes"] == pytest.approx(
        14 / 60, abs=0.04
    )
