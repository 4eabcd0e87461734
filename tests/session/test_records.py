"""The slips and the wrong figures that were seen in use, each with its right result."""

import json
import subprocess
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from miapp.cli.main import main
from miapp.errors import MiappError
from miapp.evaluation.assessment import pooled
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.runfile.writer import RunWriter
from miapp.reports.charts import charts
from miapp.reports.course import course, measure
from miapp.reports.dose import dose_in_words
from miapp.reports.goal import tree
from miapp.session.rig.arming import Arming
from miapp.session.visit import training_plans
from miapp.session.visit.recovery import recover_runs
from miapp.storage.record import history
from miapp.storage.record.allocation import enrol, unblind
from miapp.storage.record.pulses import Pulse, note_pulse
from miapp.storage.record.records import Purpose, RunKind
from miapp.storage.record.wellbeing import (
    Answer,
    amend,
    every_version,
    save_adverse_event,
    save_answer,
    wellbeing,
    withdraw,
)
from tests.rigging import arm, start_all_the_same
from tests.session.clinic import FEET, HANDS, LAB, SIMULATOR, Clinic, amplifier


@pytest.fixture
def clinic(tmp_path, monkeypatch):
    return Clinic(tmp_path / "data", monkeypatch)


@pytest.fixture
def trained(clinic):
    clinic.calibrate()
    clinic.train()
    return clinic


def rows(clinic, who=0):
    return course(clinic.registry, clinic.patients[who]).visits


def report(clinic, capsys, who="A"):
    """The JSON, and the text of both PDFs and both CSV files."""
    folder = clinic.registry.folder
    assert main(["report", who, "--json", "--data-dir", str(folder), "-o", str(folder.parent)]) == 0
    result = json.loads(capsys.readouterr().out)
    texts = [
        subprocess.check_output(["pdftotext", file, "-"], text=True)
        if file.endswith("pdf")
        else Path(file).read_text("utf-8-sig")
        for file in result["files"]
    ]
    return result, [" ".join(text.split()) for text in texts]


@pytest.mark.parametrize("share", [None, 0.5, 0.999])
def test_a_lost_or_cut_file_is_named_though_the_figures_were_cached(trained, capsys, share):
    run, _ = trained.give_feedback(), trained.give_feedback()
    (before,), whole = rows(trained), run.path.read_bytes()
    assert before["problems"] == []
    run.path.unlink()
    if share:
        run.path.write_bytes(whole[: int(share * len(whole))])
    result, texts = report(trained, capsys) if share is None else ({"visits": rows(trained)}, [])
    (problem,) = result["visits"][0]["problems"]
    assert run.path.name in problem and all(problem in text for text in texts)
    assert rows(trained)[0]["problems"] == [problem]
    run.path.write_bytes(whole)
    assert rows(trained) == [before]


def test_a_visit_whose_only_file_is_lost_stays_in_the_course(clinic):
    clinic.calibrate().path.unlink()
    (row,) = rows(clinic)
    assert (row["trials"], len(row["problems"])) == (0, 1)


def test_the_model_and_the_figures_follow_a_run_that_is_set_aside(trained):
    (run,), (before,) = trained.visit.runs(), rows(trained)
    with pytest.raises(MiappError, match="No reason"):
        history.set_aside(trained.registry, run.id, " ")
    history.set_aside(trained.registry, run.id, "Asleep")
    assert trained.visit.runs() == rows(trained) == [] and run.path.exists()
    with pytest.raises(MiappError, match="no model"):
        start_all_the_same(trained.visit, "All the same")
    history.bring_back(trained.registry, run.id, "Awake after all")
    assert rows(trained) == [before]
    trained.give_feedback()
    changes = history.history(trained.registry, trained.patients[0].id)
    assert [change.reason for change in changes] == ["Asleep", "Awake after all"]


def test_a_run_on_the_wrong_patient_moves_with_its_model(trained):
    registry, (wrong, right) = trained.registry, trained.patients
    trained.give_feedback()
    (before,) = rows(trained)
    for run in trained.visit.runs():
        history.move(registry, run.id, right.id, None, "Wrong patient")
    assert rows(trained) == registry.models(wrong.id, withdrawn_too=True) == []
    assert not list(registry.patient_folder(wrong.id).rglob("*.xdf"))
    registry.delete_patient(wrong.id)
    assert rows(trained, 1) == [before | {"patient": "B"}]
    assert [change.other_patient for change in history.history(registry, right.id)] == [None] * 2


def test_a_move_that_fails_changes_nothing(trained, monkeypatch):
    def no_room(*_, **__):
        raise MiappError("The disk is full.", "")

    before, (run,) = rows(trained), trained.visit.runs()
    monkeypatch.setattr("miapp.storage.record.history.note", no_room)
    with pytest.raises(MiappError, match="full"):
        history.move(trained.registry, run.id, trained.patients[1].id, None, "Wrong patient")
    assert (rows(trained), rows(trained, 1)) == (before, [])
    assert list(trained.registry.folder.rglob("*.xdf")) == [run.path]
    run.path.unlink()
    third = trained.registry.save_patient(replace(trained.patients[1], pseudonym="Third", id=""))
    with pytest.raises(MiappError, match="is missing"):
        history.move(trained.registry, run.id, third.id, None, "Wrong patient")
    assert trained.registry.visits(third.id) == []


def test_moving_a_run_does_not_give_its_arm_away(trained, monkeypatch):
    monkeypatch.setattr("miapp.storage.record.allocation._new_block", lambda: ["sham", "real"])
    enrol(trained.registry, "Pilot", trained.patients[0].id)
    run = trained.give_feedback()
    history.move(trained.registry, run.id, trained.patients[1].id, None, "Wrong patient")
    (row,) = rows(trained, 1)
    assert (row["feedback"], row["hits_beyond_chance"], row["sham_runs"]) == ("blinded", None, None)
    unblind(trained.registry, "Pilot", "Over")
    assert rows(trained, 1)[0]["feedback"] == "sham"


def test_practice_never_replaces_the_real_set_up_or_model(trained):
    visit, real = trained.visit, trained.visit.learning.record
    visit.prefer(excluded=("FC3",))
    visit.connect(SIMULATOR)
    visit.prefer(protocol=asdict(FEET), method="auto", excluded=("Cz",), spoken=True)
    trained.calibrate()
    assert trained.train().practice
    with pytest.raises(MiappError, match="must not drive"):
        arm(visit, Arming(("left",), 0.75, 3, 5, port="COM3"))
    assert trained.give_feedback().practice
    training_plans.set_up_as_last_time(visit, [LAB, SIMULATOR])
    assert (trained.rig.amplifier, visit.learning.record, visit.protocol) == (LAB, real, HANDS)
    assert visit.preferences.excluded == ("FC3",) and visit.preferences.spoken


def test_a_name_does_not_make_a_real_amplifier_practice(clinic):
    clinic.visit.connect(amplifier("Simulated patient lab, bed 2"))
    assert not clinic.calibrate().practice and not rows(clinic)[0]["practice"]


def test_a_return_visit_is_a_new_one_and_claims_no_earlier_calibration(clinic, capsys):
    clinic.visit.prefer(protocol=asdict(replace(HANDS, trials=20, catch_trials=8)))
    clinic.calibrate()
    clinic.train()
    clinic.visit.prefer(method="auto")
    clinic.train()
    clinic.give_feedback()
    clinic.next_day()
    training_plans.set_up_as_last_time(clinic.visit, [LAB])
    assert clinic.visit.learning.record.basis.tries == 2  # an update is no new try, nor a first
    clinic.give_feedback()
    result, (pdf, *_) = report(clinic, capsys)
    first, second = result["visits"]
    assert (first["date"], second["date"]) == ("2026-03-02", "2026-03-03")
    assert first["calibration_accuracy"] > 0.5 and second["calibration_accuracy"] is None
    assert "not of this visit alone" in pdf and "From run 1 of visit 1 (2026-03-02)" in pdf
    assert result["course"]["activations"] == first["activations"] + second["activations"]


def test_each_further_try_on_the_same_trials_must_do_better(clinic, monkeypatch):
    def p_values():
        found = []
        for method in ("csp-svm", "riemann", "auto", "csp-svm"):
            clinic.choose(clinic.patients[0])
            clinic.visit.prefer(method=method)
            clinic.train()
            calibration = clinic.visit.learning.calibration
            found.append((calibration.score.p_value, calibration.detection.p_value))
        return np.array(found)

    clinic.calibrate()
    allowed = p_values()
    monkeypatch.setattr("miapp.session.visit.learning.try_number", lambda *_: 1)
    assert allowed == pytest.approx(np.minimum(p_values() * [[1], [4], [8], [1]], 1))


def test_unlike_runs_are_never_pooled(trained):
    trained.give_feedback()
    trained.give_feedback(sham=True)
    trained.visit.prefer(protocol=asdict(FEET))
    feet = trained.calibrate()
    assert trained.train().basis.learnt == (feet.id,)
    assert "other classes" in " ".join(trained.visit.learning.trained.warnings)
    trained.give_feedback()
    lives = measure(trained.registry, trained.visit.record).lives
    assert [[run.run for run in live.runs] for live in lives] == [[2], [5], [3]]
    assert "hand moved" not in lives[2].verdict
    for pair in (lives[:2], lives[::2], lives[:1] * 2):
        with pytest.raises(MiappError, match="same conditions"):
            pooled(pair)


def test_feedback_of_one_hand_teaches_the_detector_and_keeps_the_calibration(clinic):
    visit, clinic.rig.hit_rate = clinic.visit, 0
    visit.prefer(method="auto")
    calibration = clinic.calibrate()
    clinic.train()
    before = visit.learning.calibration
    visit.prefer(protocol=asdict(replace(HANDS, classes=("affected",))))
    runs = [calibration.id]
    for _ in range(2):
        runs.append(clinic.give_feedback().id)
        visit.learning.train_here(training_plans.plan_after_feedback(visit))
    after = visit.learning.calibration
    assert visit.learning.record.basis.learnt == tuple(runs)
    assert (after.model.classes, after.score.n_trials) == (("left", "right"), before.score.n_trials)
    assert after.detection.latencies_s != before.detection.latencies_s
    history.set_aside(clinic.registry, calibration.id, "Asleep")
    assert training_plans.plan_after_feedback(visit) is None


def test_a_trial_that_the_operator_left_out_is_not_bad_signal(clinic):
    run = clinic.calibrate()
    history.overrule(clinic.registry, run.id, {0: False}, "Sneezed")
    assert clinic.train().basis.left_out == {"by the operator (Sneezed)": 1}
    (row,) = rows(clinic)
    assert (row["trials_with_bad_signal"], row["trials_left_out_by_operator"]) == (0, 1)


def test_every_figure_leaves_out_the_same_trials(trained):
    trained.visit.prefer(protocol=asdict(replace(HANDS, feedback_trials=40)))
    run, (row,) = trained.give_feedback(), rows(trained)
    trained.next_day()
    trained.visit.follow_the_day()
    trained.visit.chosen_runs = {run.id}
    assert row["figures"][0]["left_out"] == trained.train().basis.left_out
    assert row["figures"][0]["left_out"] == {"for bad signal": row["trials_with_bad_signal"]}


def test_a_change_of_electrode_shows_on_the_chart(clinic):
    for excluded in ((), ("C3",)):
        clinic.visit.prefer(excluded=excluded)
        clinic.calibrate()
        clinic.next_day()
    *_, rhythm, _ = charts(course(clinic.registry, clinic.patients[0]))
    assert {line.name: line.days for line in rhythm.series} == {
        "left side, C3": [0],
        "left side, FC3": [1],
        "right side, C4": [0, 1],
    }


def test_many_runs_are_tested_in_groups(clinic, monkeypatch):
    monkeypatch.setattr("miapp.evaluation.calibration._DETECTOR_TRIALS", 20)
    for _ in range(10):
        clinic.calibrate()
    assert len(clinic.train().basis.scored) == 10
    found = clinic.visit.learning.calibration
    assert "5 groups" in found.scheme and "newest 8 runs" in found.scheme
    assert (found.score.n_trials, found.detection.tries, found.detection.rests) == (100, 80, 32)
    assert found.score.above_chance and found.detection.passes


def pulse(clinic, run, lasted_s, number=1, **more):
    note_pulse(clinic.registry, Pulse(run.id, number, "left", clinic.time, lasted_s, True, **more))


def run_without_trials(clinic, state="finished", log=(), **metadata):
    patient, registry = clinic.patients[0], clinic.registry
    visit = registry.open_visit(patient.id) or registry.add_visit(patient.id)
    run = registry.add_run(visit, RunKind.FEEDBACK, Purpose(patient.id))
    with RunWriter(run.path, channels=("C3",), sfreq=100.0, classes=(), metadata=metadata) as file:
        file.write_eeg(np.ones((1, 300)), np.arange(300) / 100)
        for kind, fields in log:
            file.write_log(kind, 1.0, **fields)
    registry.save_run(replace(run, state=state))
    return registry.run(run.id)


def test_a_whole_visit_moves_with_its_answers_events_pulses_model_and_notes(trained, capsys):
    registry, (wrong, right) = trained.registry, trained.patients
    pulse(trained, trained.give_feedback(), 2.5)
    visit = replace(trained.visit.record, notes="In the red chair")
    registry.save_visit(visit)
    save_adverse_event(registry, visit, "severe", "Seizure")
    save_answer(registry, visit, Answer("pain", 4, 2))
    (before,) = rows(trained)
    assert (before["stimulation_s"], before["pain"], before["notes"]) == (2.5, 4, visit.notes)
    history.move_visit(registry, visit.id, right.id, "B was in the chair")
    assert rows(trained) == [] and not any(registry.patient_folder(wrong.id).iterdir())
    assert [history.history(registry, p.id)[0].other_patient for p in (wrong, right)] == [
        right.id,
        wrong.id,
    ]
    registry.delete_patient(wrong.id)
    assert rows(trained, 1) == [before | {"patient": "B"}]
    _, (pdf, _, progress, _) = report(trained, capsys, "B")
    assert "Seizure" in pdf and "pain 4 of 4" in pdf and "B was in the chair" in progress


def test_a_visit_that_cannot_be_moved_stays_whole(trained, monkeypatch):
    def no_room(*_, **__):
        raise MiappError("The disk is full.", "")

    before = rows(trained)
    monkeypatch.setattr("miapp.storage.record.history.note", no_room)
    with pytest.raises(MiappError, match="full"):
        history.move_visit(
            trained.registry, trained.visit.record.id, trained.patients[1].id, "Slip"
        )
    assert (rows(trained), rows(trained, 1)) == (before, [])


def test_an_entry_is_amended_with_history_and_the_old_one_stays_stored(clinic):
    registry, patient = clinic.registry, clinic.patients[0]
    visit = registry.add_visit(patient.id)
    save_adverse_event(registry, visit, "severe", "Seizure")
    save_answer(registry, visit, Answer("pain", 4, 0))
    (answer,), (event,) = (told := wellbeing(registry, visit)).answers, told.adverse_events
    with pytest.raises(MiappError, match="No reason"):
        amend(registry, visit, replace(answer, answer=1), " ")
    amend(registry, visit, replace(event, severity="mild", words="A twitch"), "Seen again")
    withdraw(registry, visit, answer, "The wrong face")
    (row,) = rows(clinic)
    assert (row["pain"], row["adverse_events"]) == (None, "09:00, mild: A twitch")
    stored = every_version(registry, visit)
    assert [version["words"] for version in stored["adverse_events"]] == ["Seizure", "A twitch"]
    assert [change.what for change in history.history(registry, patient.id)] == [
        "Visit 1: severe adverse event at 09:00 became mild adverse event at 09:00.",
        "Visit 1: pain 4 of 4 at 09:00 was withdrawn.",
    ]


def test_an_answer_is_never_overwritten(clinic):
    run = clinic.calibrate()
    save_answer(clinic.registry, clinic.visit.record, Answer("pain", 4, 1))
    history.set_aside(clinic.registry, run.id, "In pain")
    save_answer(clinic.registry, clinic.visit.record, Answer("pain", 0, 1))
    assert [a.answer for a in wellbeing(clinic.registry, clinic.visit.record).answers] == [4, 0]
    assert rows(clinic)[0]["pain"] == 4


def test_practice_adds_nothing_to_the_tree_the_goal_or_the_dose(trained, monkeypatch):
    def standing():
        whole = course(trained.registry, trained.patients[0])
        return tree(whole.visits, 2, 100, practice=False), whole.dose | {"stimulation_test_s": 0}

    monkeypatch.setattr(
        "miapp.reports.dose.stored_outcomes",  # so that every trial earns
        lambda run: [replace(outcome, rewarded=True) for outcome in stored_outcomes(run)],
    )
    therapy = trained.give_feedback()
    before = standing()
    assert before[0].before == therapy.n_trials
    trained.visit.connect(SIMULATOR)
    for _ in range(2):  # in that visit, and in one of its own
        pulse(trained, trained.give_feedback(), 3)
        trained.next_day()
    assert standing() == before
    assert trained.registry.therapy_runs(trained.patients[0].id) == [therapy]


def test_every_pulse_is_in_the_dose_and_the_reports(clinic, capsys):
    stopped, lost, aside = (run_without_trials(clinic) for _ in range(3))
    pulse(clinic, stopped, 0.4)
    assert dose_in_words(rows(clinic)[0]).startswith("0.4 s of stimulation")
    note_pulse(clinic.registry, Pulse(lost.id, 1, "left", clinic.time, 1.0, ended=False))
    lost.path.unlink()
    pulse(clinic, aside, 2)
    pulse(clinic, aside, 3, number=2, is_test=True)
    history.set_aside(clinic.registry, aside.id, "A slip")
    result, (pdf, _, progress, _) = report(clinic, capsys)
    for dose in (result["visit"], result["course"]):
        assert [dose[f"stimulation{kind}_s"] for kind in ("", "_set_aside", "_test")] == [1.9, 2, 3]
    assert pdf.count("trigger fired 1×") == 2 and "trigger fired 2×" in pdf
    for text in (pdf, progress):
        assert "1.9 s of stimulation" in text and "No feedback was given" not in text
        assert "2.0 s in runs set aside. The trigger was also on for 3.0 s in tests" in text


def test_a_file_that_is_away_during_recovery_is_named_and_tried_again(clinic):
    registry, run = clinic.registry, clinic.calibrate()
    registry.save_run(replace(run, n_trials=0, state="recording"))
    away = run.path.rename(run.path.with_suffix(".away"))
    assert [len(recover_runs(registry)) for _ in range(2)] == [1, 0]  # it is announced once
    assert run.path.name in rows(clinic)[0]["problems"][0]
    away.rename(run.path)
    assert (rows(clinic)[0]["trials"], rows(clinic)[0]["problems"]) == (run.n_trials, [])
    assert recover_runs(registry) == [replace(run, state="recovered")]


def test_a_crash_before_any_eeg_leaves_no_problem(clinic):
    empty, headed = (run_without_trials(clinic, "recording") for _ in range(2))
    empty.path.write_bytes(b"")
    headed.path.unlink()
    RunWriter(headed.path, channels=("C3",), sfreq=100.0, classes=(), metadata={}).close()
    assert [run.state for run in recover_runs(clinic.registry)] == ["recovered"] * 2
    assert rows(clinic) == []


def test_a_drop_out_a_closed_window_and_a_short_run_are_remarked_on(clinic, capsys):
    reasons = ("The amplifier has stopped sending.", "operator", "The patient's screen was closed.")
    log = [("pause", {"reason": reason}) for reason in reasons]
    log += [("trial", {"label": "left", "cue_sample": 100, "duration_s": 1})] * 14
    run = run_without_trials(clinic, log=log, planned_trials=40)
    clinic.registry.save_run(replace(run, n_trials=14))
    clinic.choose(clinic.patients[0])
    clinic.calibrate()
    result, (pdf, _, progress, _) = report(clinic, capsys)
    assert result["visit"]["interruptions"] == (
        "Run 1: paused 1× (The amplifier has stopped sending), paused 1× (The patient's screen "
        "was closed), ended after 14 of 40 trials."
    )
    assert result["visit"]["interruptions"] in pdf and "interrupted" in progress
