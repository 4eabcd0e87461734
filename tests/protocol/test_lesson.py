import random

from miapp.protocol.course_plan import CoursePlan
from miapp.protocol.lesson import lesson_parts
from miapp.protocol.protocol import Protocol


def test_the_lesson_shows_each_movement_then_rehearses_each_cue_in_a_minute():
    parts = lesson_parts(["rest", "left", "right", "left"], "right")
    cues = [step for part in parts for step in part if step.cued_trial is not None]
    assert [(step.acted or step.marker, bool(step.acted), step.is_coached) for step in cues] == [
        *(("right", True, True), ("left", True, True)),
        *(("right", False, True), ("left", False, True), ("rest", False, True)),
        ("right", False, False),
    ]
    assert 55 <= sum(part[-1].at_s for part in parts) <= 65


def test_a_long_run_gets_even_breaks_unless_it_has_its_own():
    def breaks(n_trials, **changes):
        protocol = Protocol(**changes)
        timeline = protocol.timeline(protocol.classes, n_trials, random.Random(0)).with_breaks(30)
        return [number for number, trial in enumerate(timeline.trials, 1) if trial.break_s]

    assert (breaks(36), breaks(64), breaks(90)) == ([], [32], [30, 60])
    assert breaks(64, break_every=64) == [64]


def test_a_plan_holds_the_runs_that_fit_its_minutes():
    plan = CoursePlan(runs=3, rest_s=60, minutes=11)
    assert [plan.runs_that_fit(run_s) for run_s in (180, 181, 300, 301, 9999)] == [3, 2, 2, 1, 1]
