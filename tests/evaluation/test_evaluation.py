import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from miapp.decoding.model import train
from miapp.decoding.recipe import Recipe
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.evaluation import Evaluation, evaluate
from miapp.evaluation.plan import Plan
from miapp.evaluation.rhythms import rhythms
from miapp.evaluation.splits import choose_split
from tests.decoding.synthetic import decisions, make_trials

CSP = Recipe("csp-svm")


@pytest.mark.parametrize("strategy", ["per-window", "sliding", "enlarging"])
def test_the_score_is_that_of_calibration_and_the_end_of_the_course(strategy):
    trials = make_trials(9, effect=0.1, imagery_s=2.3, runs=3)
    recipe = Recipe("csp-svm", {"strategy": strategy})
    result = evaluate(trials, recipe)
    assert (result.score.confusion == calibrate(trials, recipe).score.confusion).all()
    assert result.course.accuracy[-1] == result.score.accuracy
    assert Evaluation.from_plain(json.loads(json.dumps(asdict(result)))) == result


@pytest.mark.parametrize("runs", [1, 3])
def test_a_hold_out_is_training_on_the_past_and_cross_validation_stays_there(runs):
    trials, past = make_trials(12, effect=0, imagery_s=2, runs=runs), np.arange(24) < 16
    held = evaluate(trials, CSP, Plan("hold-out"))
    expected = decisions(train(trials.subset(past), CSP), trials.subset(~past))
    assert held.main.predicted == tuple(expected)
    assert held.cross_validation.predicted == evaluate(trials.subset(past), CSP).main.predicted
    assert evaluate(trials, CSP).hold_out == held.main


def test_a_hold_out_tests_every_class():
    trials = replace(make_trials(12, runs=2), labels=np.repeat(["left", "right"], 12))
    held = np.flatnonzero(choose_split(trials, "hold-out").tested)
    assert held.tolist() == [8, 9, 10, 11, 20, 21, 22, 23]


@pytest.mark.parametrize("k", [2, 3, 5, 30])
def test_blocks_are_consecutive_whatever_the_runs(k):
    folds = choose_split(make_trials(15, runs=2), n_folds=k).folds
    assert folds.tolist() == np.repeat(range(k), 30 // k).tolist()


def test_the_course_shows_when_the_imagery_stops():
    trials, idle = make_trials(15, runs=3), make_trials(15, effect=0, seed=1)
    trials.data[..., 4 * 128 :] = idle.data[..., 4 * 128 :]
    result = evaluate(trials, Recipe("csp-svm", {"strategy": "per-window"}))
    time, kappa = result.course.maximum("kappa")
    assert time <= 2 and kappa == 1
    assert result.course.times_s[0] > 0.5
    assert not result.score.above_chance


def test_the_permutation_test_gives_nothing_for_telling_runs_apart():
    trials = make_trials(16, effect=0, imagery_s=1.5, runs=4)
    other = trials.runs % 2 == 1
    trials.data[other, 2] *= 3
    labels = np.where(other, np.where(trials.labels == "left", "feet", "rest"), trials.labels)
    result = evaluate(replace(trials, labels=labels), CSP, Plan(permutations=19))
    assert result.permutation.mean_accuracy == pytest.approx(0.5, abs=0.08)
    assert result.permutation.p_value > 0.05
    assert "tells the runs apart" in result.notes[-1]


@pytest.mark.parametrize(
    ("channels", "sites"),
    [
        (("C3", "C4", "Pz", "Oz"), ("left hemisphere (C3)", "right hemisphere (C4)")),
        (("a", "b", "c", "d"), ("a", "b")),
    ],
)
def test_halving_a_rhythm_is_an_erd_of_75_percent(channels, sites):
    trials = make_trials(4, channels=channels)
    times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
    trials.data[:] = (
        5000 + 10 * np.sin(2 * np.pi * 10 * times) + 10 * np.sin(2 * np.pi * 26 * times)
    )
    trials.data[trials.labels == "right", 0] -= 5 * np.sin(2 * np.pi * 10 * times) * (times > 0)
    trials.data[trials.labels == "left", 1] -= 5 * np.sin(2 * np.pi * 10 * times) * (times > 0)
    found = rhythms(trials)
    assert found.sites == sites
    mu, during = found.bands["Mu, 8-13 Hz"], found.times > 1
    assert mu.means["right", sites[0]] == pytest.approx(-75, abs=1)
    assert mu.means["left", sites[0]] == pytest.approx(0, abs=1)
    power = found.maps["right", sites[0]][:, during]
    assert power[found.frequencies == 10] == pytest.approx(-75, abs=1)
    assert power[found.frequencies == 26] == pytest.approx(0, abs=1)
