import random
import tracemalloc
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

from miapp.decoding.recipe import Recipe
from miapp.evaluation import stopping
from miapp.evaluation.stopping import EarlyStop, log_winnings
from miapp.protocol.protocol import balanced_order
from tests.decoding.methods.auto.people import AUTO, HANDS, recording, trials_of


def fed(trials, recipe=AUTO):
    rule = EarlyStop(recipe, trials.channels, trials.sfreq, trials.classes)
    for trial, label in zip(trials.data, trials.labels, strict=True):
        rule.add(trial, label)
        if rule.enough:
            break
    return rule


@pytest.mark.parametrize("targets", [(0, 0, 0, 1, 1, 1), (0, 2, 2, 1, 2), (1, 1)])
def test_the_bet_is_fair_over_all_arrangements(targets):
    logs = np.log(np.random.default_rng(0).dirichlet(np.ones(3), len(targets)))
    winnings = [np.exp(log_winnings(logs, np.array(order))) for order in set(permutations(targets))]
    assert np.mean(winnings) == pytest.approx(1)


def test_a_perfect_block_wins_its_number_of_arrangements():
    targets = np.array([0, 1, 1, 0, 0, 1])
    assert np.exp(log_winnings(np.log(np.eye(2)[targets] + 1e-9), targets)) == pytest.approx(20)


@pytest.mark.parametrize("recipe", [AUTO, Recipe("csp-svm")])
def test_clear_imagery_ends_calibration_early(recipe):
    rule = fed(trials_of(recording(1, n_trials=60)), recipe)
    assert rule.enough and 24 <= rule.n_trials <= 42
    assert rule.score.above_chance and rule.score.n_trials == rule.n_trials - 6


def test_channels_that_the_method_does_not_read_are_not_kept():
    trials = trials_of(recording(1, n_trials=60))
    spare = np.ones((200, trials.data.shape[2]), np.float32)
    names = (*(f"E{n}" for n in range(len(spare))), *trials.channels)
    wide, narrow = EarlyStop(AUTO, names, trials.sfreq, trials.classes), fed(trials)
    tracemalloc.start()
    for trial, label in zip(trials.data[: narrow.n_trials], trials.labels, strict=False):
        wide.add(np.vstack([spare, trial]), label)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert wide.score.p_value == narrow.score.p_value
    assert kept < 0.2 * wide.n_trials * spare.nbytes


def test_no_imagery_does_not():
    rule = fed(trials_of(recording(0, n_trials=60, skill=0.0)))
    assert (rule.enough, rule.n_trials, rule.score.above_chance) == (False, 60, False)


def test_before_any_decision_there_is_no_verdict():
    rule = EarlyStop(AUTO, ("C3", "C4"), 128.0, HANDS)
    rule.add(np.full((2, 768), np.nan), "left")
    for label in HANDS * 6:
        rule.add(np.zeros((2, 768)), label)
    assert (rule.enough, rule.n_trials, rule.score.n_trials, rule.score.p_value) == (
        False,
        12,
        0,
        1,
    )


def test_counting_past_cues_and_drifting_win_nothing(monkeypatch):
    def counter(trials, recipe):
        """Leans away from the commonest and the last cue, and is swayed by a drifting signal."""
        signs = np.where(trials.labels == "left", 1, -1)

        def probabilities(trial):
            left = 1 / (1 + np.exp(signs.sum() + signs[-1] + np.sin(trial[0, 0])))
            return np.array([left, 1 - left])

        return SimpleNamespace(decoder=lambda *_: SimpleNamespace(probabilities=probabilities))

    monkeypatch.setattr(stopping, "train", counter)
    rng, p_values = random.Random(0), []
    for _ in range(100):
        rule, drift = EarlyStop(AUTO, ("C3",), 128.0, HANDS), 0.0
        for label in balanced_order(HANDS, 60, rng):
            drift += rng.gauss(0, 1)
            rule.add(np.array([[drift]]), label)
        p_values.append(rule.score.p_value)
    assert np.mean(np.array(p_values) <= 0.05) <= 0.05
