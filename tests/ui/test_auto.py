"""What the method `auto` adds to a visit."""

from dataclasses import asdict, replace

from miapp.acquisition.brain import Person
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording
from miapp.storage.models import load_model
from miapp.storage.record.records import Patient, Preferences
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import EARNED, GIFTED, SHORT
from tests.ui.operator import Operator


def check_replays_exactly(run, path, model_path):
    recording = read_recording(path)
    again = predict_recording(load_model(model_path).model, recording)
    assert [p.probabilities for p in again] == [o.probabilities for o in run.outcomes]
    return [entry.kind for entry in recording.log], recording.metadata


def test_feedback_at_once_an_early_end_and_a_next_visit_that_adapts(tmp_path):
    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("P1"))
    protocol = asdict(replace(SHORT, trials=60, feedback_trials=8))
    registry.save_preferences(patient.id, Preferences(method="auto", protocol=protocol))
    with app.opened(registry, [SimulatedAmplifier(GIFTED, speed=12)]) as window:
        user = Operator(window)
        for words in ("Start visit", "Connect", "Next: calibrate", "Give feedback from the first"):
            user.press(words)
        user.look("calibrate-auto")
        user.start_calibration()
        user.sees("not yet verified")
        user.sees("trials were enough")
        user.look("calibrate-early")
        run = user.visit.run
        assert 24 <= len(run.outcomes) < 60
        user.press("Next: train")
        path = user.visit.runs()[0].path
        check_replays_exactly(run, path, path.with_suffix(".mimodel"))
        user.page.primary.click()
        user.sees("The model works")
        assert user.visit.learning.calibration.score.p_value == run._evidence.p_value
        user.look("train-auto")
        user.press("Next: feedback")
        user.press("Start feedback")
        assert user.visit.run.timeline.baseline_s == 0  # the model knows today's cap
        user.press("Next: summary")
        user.press("Finish visit")

        user.press("Start visit")
        assert user.visit.learning.job is None  # it learnt as the last visit was finished
        user.sees("begins with 20 s of rest")
        assert "on earlier runs" in user.visit.learning.calibration.scheme
        user.visit.prefer(excluded=("C1",))  # an electrode has died since
        user.look("feedback-set-up-auto")
        for frozen in (False, True):
            user.press("Start feedback")
            user.wait(lambda: user.visit.run_record is None)
            files = user.visit.runs()[-1].path, user.visit.learning.record.path
            kinds, metadata = check_replays_exactly(user.visit.run, *files)
            assert ("realign" in kinds, metadata["adapt"]) == (not frozen, not frozen)
            assert sum(o.predicted == o.label for o in user.visit.run.outcomes) >= 6
            user.press("Another run")
            user.press("Keep adapting")


def test_one_hand_is_offered_where_the_hands_are_alike_and_an_old_model_is_retrained(tmp_path):
    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("P1", "left"))
    protocol = replace(EARNED, trials=48, catch_trials=24, imagery_s=3, relax_s=1)
    registry.save_preferences(patient.id, Preferences(protocol=asdict(protocol)))
    alike = Person(1, erd={hand: {"C3": 2.0, "C4": 2.0} for hand in ("left", "right")})
    with app.opened(registry, [SimulatedAmplifier(alike, speed=12, seed=0)]) as window:
        user = Operator(window)
        for words in ("Start visit", "Connect", "Next: calibrate"):
            user.press(words)
        user.sees("At the ring, “Do nothing”")
        user.start_calibration()
        user.sees("trials were enough")
        user.press("Next: train")
        user.page.primary.click()
        user.sees("The model works. The affected")
        learning = user.visit.learning
        trained = learning.calibration
        assert trained.detection.for_side("left").leading.sequential_p <= 0.01
        # As the first release stored it.
        learning.calibration = replace(
            trained, model=replace(trained.model, detector=None), detection=None
        )
        user.press("Feedback")
        user.look("feedback-old-model")
        user.press("Retrain it")
        user.wait(lambda: learning.calibration.model.detector)
        # One time in twenty, the hands are told apart by luck.
        learning.calibration = replace(trained, score=replace(trained.score, p_value=0.5))
        user.press("Feedback")
        user.look("feedback-offer")
        user.press("Use the left hand against rest")
        user.press("Plan…")
        for name, value in {"runs": 2, "rest_s": 5}.items():
            user.front.numbers[name].setValue(value)
        user.look("dialog-plan")
        user.press("Save")
        before = learning.record
        user.press("Start feedback")
        user.wait(lambda: user.window.page_name == "summary")
        assert sorted(o.label for o in user.visit.run.outcomes) == ["left"] * 4 + ["rest"] * 2
        first, second = (read_recording(run.path).metadata for run in user.visit.runs()[1:])
        # It learnt in the rest, and kept what the calibration had taught it.
        assert first["model"] == before.path.name != second["model"]
        assert learning.calibration.model.classes == ("left", "right")
