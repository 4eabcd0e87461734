"""Through a visit: the verdict, the goal and the dose are the affected hand's, and stay true."""

import random
import zipfile
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy.stats import binom

from miapp.evaluation.outcomes import Outcome, live_detection
from miapp.reports.charts import charts
from miapp.reports.course import course, therapy_cells, visit_cells
from miapp.reports.goal import affected_goal
from miapp.session import policy
from miapp.session.feedback.sham import arm_of_next_run
from miapp.session.visit import next_run, starting, training_plans
from miapp.stimulus.messages import Progress
from miapp.storage.models import load_model, save_model
from miapp.storage.protocols import default_protocol
from miapp.storage.record import history
from miapp.storage.record.records import RunKind
from tests.evaluation.test_affected_hand import RUN, tried
from tests.session.clinic import HANDS, LAB, PERSON, Clinic, amplifier
from tests.session.test_records import report, rows

PROTOCOL = replace(HANDS, trials=20, catch_trials=8, feedback_trials=16, affected_percent=75)
ONE_HANDED = amplifier("Lab", person=replace(PERSON, erd=PERSON.erd | {"left": {}}))


def trained(folder, monkeypatch, source=LAB, protocol=PROTOCOL, **preferences):
    clinic = Clinic(folder / "data", monkeypatch, protocol, source)
    clinic.visit.prefer(**preferences)
    clinic.calibrate()
    clinic.train()
    return clinic


def update(clinic):
    clinic.visit.learning.train_here(training_plans.plan_after_feedback(clinic.visit))


def test_a_weak_hand_that_does_nothing_leads_every_figure(tmp_path, monkeypatch, capsys):
    def by_hand(trial, feedback, script, rig):
        moved = trial.label == "right"
        return Outcome(
            trial.label,
            catch=trial.catch,
            movement="left" if trial.catch else trial.label,
            activated=moved,
            activation_s=1.5 if moved else None,
            rewarded=moved or trial.catch,
            shown=((1.5, 3.0),) if moved else (),
        )

    clinic = trained(
        tmp_path, monkeypatch, ONE_HANDED, replace(PROTOCOL, trials=32, catch_trials=16)
    )
    assert "affected left hand would be noise" in clinic.visit.doubt
    with pytest.raises(starting.NeedsOverride):
        starting.start_feedback(clinic.visit)
    monkeypatch.setattr("tests.session.clinic._outcome", by_hand)
    run = clinic.give_feedback()
    result, (visit_pdf, _, course_pdf, _) = report(clinic, capsys)
    row = result["visit"]
    assert (row["affected_hits"], row["affected_tries"], row["hits"]) == (0, 12, 4)
    assert row["hits_beyond_chance"] is False and result["course"]["affected_activations"] == 0
    assert "affected left hand moved in 0 of 12 tries." in visit_pdf
    assert "(To compare, right hand: 4 of 4.)" in visit_pdf
    assert "Only imagery of the right hand is detected" in visit_pdf
    assert all("12 tries of the affected hand, 0 activations" in t for t in (visit_pdf, course_pdf))
    assert visit_cells(row)[2] == "left: 0 of 12 (other: 4 of 4)"
    assert visit_cells(row)[6].endswith("but affected hand not detected")
    assert therapy_cells(row)[4] == "0 affected, 4 other"
    hits, _, other = charts(course(clinic.registry, clinic.patients[0]))[0].series
    assert (hits.name, hits.values, other.values) == ("hits, left hand", [0], [100])
    clinic.registry.save_patient(replace(clinic.patients[0], affected_side="right"))
    corrected, (_, _, course_pdf, _) = report(clinic, capsys)
    assert corrected["visit"] == row and "affected side has since been changed" in course_pdf
    rightful = clinic.registry.save_patient(replace(clinic.patients[1], affected_side="right"))
    history.move(clinic.registry, run.id, rightful.id, None, "Wrong patient")
    assert rows(clinic, 1)[0]["affected_hits"] == 4


def test_no_protocol_lets_the_good_hand_stand_for_the_affected_one(tmp_path, monkeypatch):
    classes = replace(PROTOCOL, feedback="classes", catch_trials=0, feedback_catch_trials=0)
    visit = trained(tmp_path, monkeypatch, protocol=classes).visit
    assert next_run.evidence(visit, next_run.timeline(visit, RunKind.CALIBRATION)) is None
    accurate = visit.learning.calibration
    assert accurate.score.above_chance

    def doubt(protocol, *hands, side="left"):
        rests = [*tried("rest", 1, 12, "left"), *tried("rest", 1, 12, "right")]
        found = live_detection([*(one for hand in hands for one in tried(*hand, 12)), *rests])
        return policy.doubt(replace(accurate, detection=found), protocol, side)

    assert doubt(classes, ("left", 10), ("right", 4)) is None
    assert "left hand is not detected" in doubt(classes, ("left", 0), ("right", 4))
    assert doubt(classes, ("left", 0), ("right", 4), side=None) is None
    assert "not tested on the affected left" in doubt(PROTOCOL, ("right", 12))
    for cued in (("right",), ("feet",)):
        assert "never cues" in doubt(replace(PROTOCOL, classes=cued), ("left", 12), ("feet", 0))
    assert doubt(replace(PROTOCOL, classes=("feet",)), ("feet", 12)) is None


def test_the_stroke_preset_gives_most_tries_and_rests_to_the_affected_hand(tmp_path, monkeypatch):
    visit = trained(tmp_path, monkeypatch).visit
    visit.prefer(protocol=asdict(default_protocol()))
    cued = {kind: Counter(next_run.timeline(visit, kind).labels) for kind in RunKind}
    assert cued[RunKind.CALIBRATION] == {"left": 24, "right": 24, "rest": 16}
    assert cued[RunKind.FEEDBACK] == {"left": 24, "right": 8, "rest": 8}
    scored_as = next_run.feedback(visit)._as_if
    assert Counter(next(scored_as) for _ in range(8)) == {"left": 6, "right": 2}
    visit.prefer(protocol=asdict(replace(PROTOCOL, feedback="classes", feedback_catch_trials=0)))
    assert Counter(next_run.timeline(visit, RunKind.FEEDBACK).labels) == {"left": 8, "right": 8}


def test_the_goal_counts_the_affected_hand_and_is_beyond_luck():
    def goal(earned, today=()):
        visits = [
            {"visit": n, "affected_held": hits, "affected_tries_cued": tries}
            | {"practice": False, "hold_s": 0}
            for n, hits, tries in [(1, earned, 24), *today]
        ]
        return affected_goal(visits, 2, tries_in_run=24, runs=1, false_rate=0.1, practice=False)

    assert goal(18) == (0, 18)
    assert goal(2) == (0, binom.isf(0.05, 24, 0.1) + 1)
    assert goal(2, [(2, 5, 48)]) == (5, binom.isf(0.05, 72, 0.1) + 1)
    progress = Progress(before=0, today=0, goal=2, hand="left")
    for label in ("right", "rest", "left"):
        progress = progress.after(label)
    assert (progress.today, progress.towards_goal) == (3, 1)


def test_sham_paces_the_affected_hand_by_an_affected_hand(tmp_path, monkeypatch):
    visit = Clinic(tmp_path, monkeypatch).visit
    visit.prefer(sham=True)
    purpose, cues = next_run.purpose(visit, RunKind.FEEDBACK), ["left", "rest", "right"] * 20
    calibration = SimpleNamespace(detection=live_detection(RUN))
    arm = arm_of_next_run(visit.registry, purpose, calibration, random.Random(0), cues=cues)
    assert not any(arm.script[0:40:2]) and sum(map(bool, arm.script[1:40:2])) >= 15


def test_evidence_belongs_to_the_detector_that_earned_it(tmp_path, monkeypatch):
    """The left hand's imagery shows over the intact hemisphere alone."""
    cap = ("C5", "C3", "C6", "C4")
    person = replace(PERSON, channels=cap, erd={"left": {"C3": 2.0}, "right": {"C5": 2.0}})
    protocol = replace(HANDS, trials=48, catch_trials=16)
    source = amplifier("Lab", person=person)
    clinic = trained(tmp_path, monkeypatch, source, protocol, method="auto", end_early=True)
    visit = clinic.visit
    own = visit.learning.calibration.detection.leading
    assert visit.runs()[0].n_trials < 64 and visit.doubt is None
    assert own.sequential_p <= 0.01 and replace(own, sequential_p=None).p_value <= 0.01
    visit.patient = replace(visit.patient, affected_side="right")
    assert training_plans.training_plan(visit).detection_p is None
    visit.patient = clinic.patients[0]
    visit.prefer(damaged_side_only=True)
    assert training_plans.training_plan(visit).detection_p is None
    clinic.train()
    assert visit.doubt is not None


def test_a_short_run_without_a_hit_does_not_test_the_model(tmp_path, monkeypatch):
    clinic = trained(tmp_path, monkeypatch, method="auto")
    before, clinic.rig.hit_rate = clinic.visit.learning.record, 0
    clinic.visit.prefer(protocol=asdict(replace(PROTOCOL, feedback_trials=8, affected_percent=0)))
    run = clinic.give_feedback()
    clinic.next_day()
    training_plans.set_up_as_last_time(clinic.visit, [LAB])
    basis = clinic.visit.learning.record.basis
    assert run.id in basis.learnt and basis.scored == before.basis.scored
    assert clinic.visit.doubt is None


def test_a_model_that_passed_is_kept_until_an_update_passes(tmp_path, monkeypatch):
    clinic = trained(tmp_path, monkeypatch, method="auto")
    visit, before = clinic.visit, clinic.visit.learning.record
    clinic.give_feedback()
    with monkeypatch.context() as patched:
        failing = policy.allowing_for_tries(visit.learning.calibration, 10**9)
        patched.setattr(policy, "allowing_for_tries", lambda *_: failing)
        update(clinic)
    assert visit.doubt is None and clinic.registry.models(visit.patient.id) == [before]
    assert training_plans.plan_after_feedback(visit) is None
    clinic.give_feedback()
    update(clinic)
    assert visit.doubt is None and len(visit.learning.record.basis.learnt) == 3


def test_updating_a_model_that_failed_is_a_further_try(tmp_path, monkeypatch):
    clinic = trained(tmp_path, monkeypatch, ONE_HANDED, method="auto")
    clinic.give_feedback()
    update(clinic)
    assert clinic.visit.learning.record.basis.tries == 2 and clinic.visit.doubt


def test_a_released_model_of_both_hands_says_nothing_of_the_affected_one(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "fixtures/0.2.zip") as archive:
        archive.extractall(tmp_path)
    old = next(c for c in map(load_model, sorted(tmp_path.rglob("*.mimodel"))) if c.detection)
    assert "both hands together" in policy.doubt(old, PROTOCOL, "left")
    assert "both hands" not in (policy.doubt(old, PROTOCOL, None) or "")
    detector = old.model.detector
    lone = replace(
        detector,
        movements=("left",),
        weights=detector.weights[:1],
        rest_scores=detector.rest_scores[:, :1],
    )
    save_model(replace(old, model=replace(old.model, detector=lone)), tmp_path / "lone")
    assert load_model(tmp_path / "lone").detection.for_side("left").leading == old.detection
