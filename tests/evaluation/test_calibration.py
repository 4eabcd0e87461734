import pickle
from dataclasses import replace

import numpy as np
import pytest

from miapp.decoding.method_table import METHODS
from miapp.decoding.model import Trainer, train
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.prediction import predict_recording
from miapp.evaluation.splits import TooFewTrials, choose_split
from miapp.formats.read import read_recording
from tests.decoding.synthetic import as_recording, make_trials

CSP = Recipe("csp-svm")


@pytest.mark.parametrize("method", METHODS)
def test_a_fold_equals_training_without_it_and_then_predicting(method):
    # With no effect to learn, any leak from the test trials would change decisions.
    trials, recipe = make_trials(14, effect=0, runs=2), Recipe(method, {"select_channels": True})
    trials.data[trials.runs == 0, 4] = 0
    seen, unseen = np.flatnonzero(trials.runs == 0), np.flatnonzero(trials.runs == 1)
    model, later = train(trials.subset(seen), recipe), as_recording(trials.subset(unseen))
    expected = [prediction.predicted for prediction in predict_recording(model, later)]
    assert (Trainer(trials, recipe).predict_held_out(seen, unseen) == expected).all()


def test_calibration_reports_progress_and_crosses_processes():
    fractions = []
    result = calibrate(make_trials(runs=3), Recipe("mst-svm"), lambda f, _: fractions.append(f))
    result = pickle.loads(pickle.dumps(result))
    assert (result.scheme, result.score.n_trials) == ("one run left out", 24)
    assert result.score.above_chance
    assert np.diff(fractions).min() >= -1e-9
    assert np.diff([0, *fractions]).max() < 0.15
    assert fractions[-1] == 1


def test_progress_can_cancel():
    def cancel(fraction, step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(make_trials(), CSP, cancel)


@pytest.mark.parametrize("n_left", [16, 22], ids=["balanced", "unbalanced"])
def test_shuffled_labels_are_rarely_above_chance(n_left):
    rng, trials = np.random.default_rng(0), make_trials(16, imagery_s=1.5, runs=3)
    trials.data[..., :256] = trials.data[..., 256:257]  # no rest, so no time goes on a detector
    labels = np.array(["left"] * n_left + ["right"] * (32 - n_left))
    shuffled = (replace(trials, labels=rng.permutation(labels)) for _ in range(100))
    scores = [calibrate(each, CSP).score for each in shuffled]
    assert sum(result.above_chance for result in scores) <= 7
    assert 0.46 < np.mean([list(result.recall.values()) for result in scores]) < 0.54


def test_one_run_is_cut_into_consecutive_blocks():
    assert choose_split(make_trials(20)).folds.tolist() == np.repeat(range(10), 4).tolist()


def test_a_class_recorded_in_one_stretch_is_spread_over_the_blocks():
    trials = replace(make_trials(12), labels=np.array(["left"] * 20 + ["right"] * 4))
    assert choose_split(trials).folds[20:].tolist() == [0, 1, 2, 3]


def test_a_run_that_holds_a_whole_class_is_not_left_out():
    trials = make_trials(6, ("left", "right", "feet"))
    trials = replace(trials, runs=(trials.labels == "feet").astype(int))
    result = calibrate(trials, CSP)
    assert "6 blocks" in result.scheme
    assert result.score.accuracy > 0.8


def test_too_few_trials_and_repeated_runs_are_refused():
    with pytest.raises(TooFewTrials, match="3 of left"):
        calibrate(make_trials(3), CSP)
    with pytest.raises(MiappError, match="same trials"):
        calibrate(cut_trials([as_recording(make_trials())] * 2), CSP)


def test_prediction_marks_lost_samples_and_skips_a_cut_off_trial():
    model, new = train(make_trials(), CSP), make_trials(2, seed=1)
    new.data[1, 0, 300] = np.nan
    recording = as_recording(new)
    found = predict_recording(model, replace(recording, data=recording.data[:, :-5]))
    assert [p.onset_s for p in found] == [2, 8, 14]
    assert [p.predicted for p in found] == [new.labels[0], None, new.labels[2]]
    with pytest.raises(MiappError, match="trials of feet"):
        predict_recording(model, recording, {"left": "feet"})


@pytest.mark.parametrize(
    ("method", "least"), [("csp-svm", 0.8), ("ctws-csp", 0.8), ("mst-svm", 0.7)]
)
def test_a_real_person_with_clear_rhythms(real_data, method, least):
    events = {"T1": "left", "T2": "right"}
    runs = [read_recording(path) for path in sorted(real_data.glob("eegmmidb/S007/*.edf"))]
    model = train(cut_trials(runs[:2], events), Recipe(method))
    found = predict_recording(model, runs[2], events)
    assert len(found) == 15
    assert np.mean([p.predicted == p.label for p in found]) >= least


def test_a_converted_or_replayed_copy_of_a_run_is_refused():
    run = as_recording(make_trials(effect=0))
    rounded_and_late = np.roll(np.round(run.data * 1.5, 1), 2, axis=1)
    with pytest.raises(MiappError, match="Runs 1 and 2 hold the same trials"):
        calibrate(cut_trials([run, replace(run, data=rounded_and_late)]), CSP)


def test_a_model_warns_when_the_time_of_a_trial_tells_its_class():
    trials = make_trials(6)
    in_order = trials.subset(np.argsort(trials.labels))
    by_run = replace(in_order, runs=np.repeat([0, 1], 6))
    assert not calibrate(trials, CSP).model.notes
    assert "class by class" in calibrate(in_order, CSP).model.notes[0]
    assert "runs hold different classes" in calibrate(by_run, CSP).model.notes[0]
