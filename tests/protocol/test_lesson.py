from miapp.protocol.course_plan import CoursePlan
from miapp.protocol.lesson import lesson_parts


def test_the_lesson_shows_each_movement_then_rehearses_each_cue_in_a_minute():
    parts = lesson_parts(["rest", "left", "right", "left"], "right")
    cues = [step for part in parts for step in part if step.cued_trial is not None]
    assert [(step.acted or step.marker, bool(step.acted), step.is_coached) for step in cues] == [
        *(("right", True, True), ("left", True, True)),
        *(("right", False, True), ("left", False, True), ("rest", False, True)),
        ("right", False, False),
    ]
    assert 55 <= sum(part[-1].at_s for part in parts) <= 65


def test_a_plan_holds_the_runs_that_fit_its_minutes():
    plan = CoursePlan(runs=3, rest_s=60, minutes=11)
    assert [plan.runs_that_fit(run_s) for run_s in (180, 181, 300, 301, 9999)] == [3, 2, 2, 1, 1]
