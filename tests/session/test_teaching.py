"""What the patient is asked to do, what is said when it fails, and how the goal grows."""

import random
from dataclasses import asdict, replace

import numpy as np
import pytest

from miapp.acquisition.brain import Person, simulate_run
from miapp.cli.main import main
from miapp.decoding.detection import muscle, training
from miapp.decoding.detection.examples import DetectionSet
from miapp.decoding.recipe import Recipe
from miapp.eeg.cues import find_cues
from miapp.eeg.judge import judge_run
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.detecting import detect
from miapp.evaluation.detection import Detection
from miapp.evaluation.obstacles import Obstacles, find_obstacles
from miapp.evaluation.outcomes import Outcome
from miapp.evaluation.plan import Detecting
from miapp.evaluation.splits import choose_split
from miapp.protocol.course_plan import CoursePlan
from miapp.reports import goal
from miapp.session import policy
from miapp.session.visit import coaching, next_run, starting, teaching, training_plans
from miapp.stimulus.messages import Progress
from miapp.storage.protocols import default_protocol
from miapp.storage.record.allocation import enrol
from miapp.storage.record.records import RunKind
from miapp.storage.runs import load_run
from miapp.ui.todays_goal import progress
from tests.disturbances import Scene, gain_changes, jaw_joins_in
from tests.session.clinic import HANDS, PERSON, Clinic, amplifier
from tests.session.test_records import report, rows
from tests.session.test_weak_hand import ONE_HANDED, PROTOCOL, trained

AT_CHANCE = Detection(tries=20, latencies_s=(2.0, 2.0), rests=10, false_activations=1)


def dead_at(site):
    return lambda scene: gain_changes(scene, gain=0, site=site, width_m=0.01)


@pytest.mark.parametrize(
    ("person", "fault", "task", "words"),
    [
        (
            Person(0),
            None,
            "imagine",
            "movement yet.\nTry this: Let the patient gently attempt",
        ),
        (Person(0), None, "attempt", "Move the weak hand for the patient"),
        (Person(0, looks=True), None, "imagine", "grown drowsy"),
        (Person(0), jaw_joins_in, "imagine", "A tense jaw or neck spoiled"),
        (Person(0), jaw_joins_in, "attempt", "a far gentler try"),
        (Person(0), dead_at("C4"), "imagine", "Electrode C4"),
        (Person(0, channels=("C3", "Cz", "Pz")), None, "imagine", "Electrode C4"),
    ],
)
def test_the_likeliest_reason_is_the_one_in_the_data(person, fault, task, words):
    cues = replace(HANDS, relax_s=20 if person.looks else 1).timeline(
        HANDS.classes, 24, random.Random(0)
    )
    run = simulate_run(replace(person, sfreq=125.0), cues, 0)
    if fault is not None:
        onsets = np.array([cue.onset_s for cue in find_cues(run)])
        run = replace(run, data=fault(Scene(run.data, run.channels, run.sfreq, onsets, 0)))
    trials = cut_trials([run])
    causes = [verdict.cause for verdict in judge_run(trials.data, trials.channels, trials.sfreq)]
    assert words in str(coaching.advise(find_obstacles(trials, causes, "left"), AT_CHANCE, task))


def test_a_jaw_too_slight_to_spoil_a_try_is_never_learnt_in_place_of_the_rhythm():
    def detected(erd):
        cues = replace(HANDS, imagery_s=4).timeline(("left",), 24, random.Random(0), 16)
        run = simulate_run(Person(1, ("C5", "C3", "Cz", "C4", "C6"), 160.0, erd=erd), cues, 0)
        tries_s = np.array([cue.onset_s for cue in find_cues(run) if cue.label == "left"])
        scene = Scene(run.data, run.channels, run.sfreq, tries_s, clean_trials=0)
        trials = cut_trials([replace(run, data=jaw_joins_in(scene, 0.15))])
        return detect(trials, Recipe("auto"), Detecting(), choose_split(trials))

    idle, trying = detected({"left": {}}), detected({"left": {"C4": 2.0}})
    assert idle.detection.tries == 24 and not idle.detection.passes
    assert "tightens in the tries" in str(coaching.advise(Obstacles(), idle.detection, "attempt"))
    assert trying.detection.passes and trying.detection.hit_rate > 0.8
    assert trying.detector.weights.max() == 0 and trying.notes == (muscle.NOTE,)


def test_a_jaw_that_joins_in_late_in_a_course_is_named(monkeypatch):
    monkeypatch.setattr(training, "_MOST_TRIALS", 24)
    cues = replace(HANDS, imagery_s=3).timeline(("left",), 120, random.Random(0), 120)
    run = simulate_run(Person(1, ("C5", "C3", "Cz", "C4", "C6"), 160.0), cues, 0)
    late_s = np.array([cue.onset_s for cue in find_cues(run)[-24:] if cue.label == "left"])
    scene = Scene(run.data, run.channels, run.sfreq, late_s, clean_trials=0)
    trials = cut_trials([replace(run, data=jaw_joins_in(scene, 0.15))])
    data = DetectionSet(trials, None)
    assert not muscle.muscle_joins_in([data[n] for n in range(len(data))])
    assert muscle.NOTE in detect(trials, Recipe("auto"), Detecting(), None).notes


def test_a_second_failure_ends_the_days_tries_and_the_next_visit_tries_again(tmp_path, monkeypatch):
    clinic = Clinic(
        tmp_path, monkeypatch, replace(PROTOCOL, trials=32, catch_trials=16), ONE_HANDED
    )
    assert teaching.needs_lesson(clinic.visit) and not coaching.may_watch(clinic.visit)
    clinic.calibrate()
    clinic.train()
    words = coaching.after_training(clinic.visit)
    assert "only the right hand shows" in words and "If one more run does not pass" in words
    assert coaching.may_watch(clinic.visit) and not teaching.needs_lesson(clinic.visit)
    clinic.calibrate()
    clinic.train()
    assert coaching.after_training(clinic.visit).startswith(coaching.ENOUGH_FOR_TODAY)
    clinic.next_day()
    clinic.choose(clinic.patients[0])
    clinic.visit.learning.use_last_model()
    assert teaching.needs_lesson(clinic.visit) and not coaching.has_tried_enough(clinic.visit)


def test_watched_practice_is_reported_as_unearned_and_teaches_nothing(
    tmp_path, monkeypatch, capsys
):
    clinic = trained(tmp_path, monkeypatch, method="auto", task="attempt", movement="cup")
    visit, (before,) = clinic.visit, rows(clinic)
    starting.start_watched_practice(visit)
    watched = clinic._collected()
    result, (visit_pdf, _, course_pdf, _) = report(clinic, capsys)
    row = result["visit"]
    changed = {key for key in before if before[key] != rows(clinic)[0][key]}
    assert changed == {"watched_tries", "trials"} and row["watched_tries"] == 20
    assert (row["task"], row["movement"], row["hits"]) == ("attempt", "cup", None)
    assert all("by itself, unearned, in 20 tries" in text for text in (visit_pdf, course_pdf))
    assert "was asked to attempt this: grasping a cup" in visit_pdf
    assert "was asked to attempt the movement" in course_pdf

    assert watched not in training_plans.training_plan(visit).runs
    assert watched not in policy.recent_runs(visit.runs(), practice=False)
    visit.chosen_runs = {watched.id}
    with pytest.raises(MiappError, match="Nothing is learnt from watched practice"):
        clinic.train()
    assert main(["train", str(watched.path), "-o", str(tmp_path / "m.mimodel")]) != 0


def test_the_stroke_preset_has_breaks_and_a_protocol_without_gets_none(tmp_path, monkeypatch):
    def breaks(protocol, kind):
        visit.prefer(protocol=asdict(protocol))
        return [n for n, trial in enumerate(next_run.timeline(visit, kind).trials) if trial.break_s]

    visit, stroke = Clinic(tmp_path, monkeypatch).visit, default_protocol()
    assert breaks(stroke, RunKind.CALIBRATION) == [21, 43]
    assert breaks(stroke, RunKind.FEEDBACK) == [21]
    assert breaks(replace(stroke, break_every=0), RunKind.CALIBRATION) == []


def test_a_concealed_goal_takes_the_whole_plan(tmp_path, monkeypatch):
    clinic = Clinic(tmp_path, monkeypatch, PROTOCOL, amplifier("Lab"))
    enrol(clinic.registry, "Pilot", clinic.visit.patient.id)
    clinic.visit.prefer(plan=asdict(CoursePlan(runs=3)))
    run = next_run.timeline(clinic.visit, RunKind.FEEDBACK)
    shown = progress(clinic.visit, run)
    assert shown.by_tries and shown.goal == 3 * run.labels.count("left") > 0


def test_a_course_changes_the_movement_and_the_goal_but_never_the_threshold(tmp_path, monkeypatch):
    def every_other_try_is_held(trial, feedback, script, rig):
        if trial.label != "left":
            return Outcome(trial.label, catch=trial.catch, movement="left", activated=False)
        tries.append(trial)
        shown = ((1.5, 4.0 if len(tries) % 2 else 2.5),)
        hit = {"activated": True, "activation_s": 1.5, "rewarded": True}
        return Outcome("left", movement="left", shown=shown, **hit)

    def goal_of(runs):
        clinic.visit.prefer(plan=asdict(CoursePlan(runs=runs, changes_movement=True)))
        return progress(clinic.visit, next_run.timeline(clinic.visit, RunKind.FEEDBACK))

    source = amplifier("Lab", person=replace(PERSON, channels=("C3", "C4")))
    clinic = trained(tmp_path, monkeypatch, source, replace(PROTOCOL, imagery_s=4))
    monkeypatch.setattr("tests.session.clinic._outcome", every_other_try_is_held)
    assert (goal_of(1).goal, goal_of(3).goal) == (4, 14)  # 40% of 12 tries, and of 36
    tries, shown, stored, thresholds = [], [], [], set()
    for _ in range(3):
        clinic.visit.learning.use_last_model()
        shown.append(goal_of(1))
        clinic.visit.hold_s = shown[-1].hold_s
        thresholds.add(next_run.feedback(clinic.visit)._false_rate)
        stored.append(load_run(clinic.give_feedback()).metadata)
        clinic.next_day()
        clinic.choose(clinic.patients[0])
    assert [(p.visit, p.earned, p.hold_s, p.goal) for p in shown] == [
        *((1, 0, 0, 4), (2, 12, 0, 10), (3, 24, 2, 4))
    ]
    assert [(run["movement"], run["hold_s"]) for run in stored] == [
        *(("open", 0), ("wrist", 0), ("cup", 2))
    ]
    last = rows(clinic)[-1]
    assert (last["affected_hits"], last["affected_held"], len(thresholds)) == (12, 6, 1)
    clinic.visit.patient = replace(clinic.visit.patient, affected_side="right")
    assert (goal_of(1).earned, goal_of(1).hold_s) == (0, 0)  # those were the other hand's


@pytest.mark.parametrize(
    ("visits", "imagery_s", "hold_s"),
    [
        ([], 6, 0),
        ([(0, 20)], 6, 0),
        ([(0, 14), (0, 20)], 6, 2),
        ([(0, 13), (0, 20)], 6, 0),
        ([(0, 20), (2, 20)], 6, 2),
        ([(2, 20), (2, 20)], 6, 3),
        ([(2, 20), (2, 20)], 4, 2),
        ([(4, 20), (4, 20)], 30, 4),
        ([(3, 20), (3, 5)], 6, 2),
        ([(4, 10), (4, 10)], 3, 0),
        ([(0, None), (0, None)], 6, 0),
    ],
)
def test_the_hold_follows_the_last_two_visits(visits, imagery_s, hold_s):
    earlier = [
        {"visit": n, "practice": False, "hold_s": asked}
        | {"affected_held": held, "affected_tries_cued": 20}
        for n, (asked, held) in enumerate(visits)
    ]
    assert goal.hold_asked(earlier, None, imagery_s, practice=False) == hold_s


def test_a_brief_hit_still_blossoms_but_only_a_held_one_fills_the_ring():
    shown = Progress(before=0, today=0, goal=2, hand="left", hold_s=2, earned=10)
    for label, held_s in (("left", 1.9), ("left", 2.0), ("right", 4.0)):
        shown = shown.after(label, held_s)
    assert (shown.today, shown.towards_goal, shown.earned) == (3, 1, 12)
