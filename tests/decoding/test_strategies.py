"""The online strategies and tapers, live and in evaluation."""

from dataclasses import replace

import numpy as np
import pytest

from miapp.decoding.method_table import METHODS
from miapp.decoding.model import Trainer, train
from miapp.decoding.recipe import Recipe
from miapp.decoding.strategies import tapered, window_positions
from miapp.eeg.trials import lead_in_samples
from tests.decoding.synthetic import CAP, make_trials, untuned

SEEN, UNSEEN = np.arange(16), np.arange(16, 24)


def live_course(model, trials, times_s):
    decoder = model.decoder(trials.channels, trials.sfreq)

    def decision(trial, time_s):
        stop = lead_in_samples(trials.sfreq) + round(time_s * trials.sfreq)
        shares = decoder.probabilities(trial[:, :stop])
        return "" if shares is None else model.classes[shares.argmax()]

    return np.array([[decision(trial, time_s) for time_s in times_s] for trial in trials.data])


@pytest.mark.parametrize(
    ("strategy", "taper"), [("per-window", "hann"), ("sliding", "hamming"), ("enlarging", "kaiser")]
)
@pytest.mark.parametrize("method", METHODS)
def test_evaluation_gives_the_live_decisions(method, strategy, taper):
    # With no effect to learn, any difference or leak would change decisions.
    trials, times_s = make_trials(channels=CAP[:4], imagery_s=2.0, effect=0), [0.5, 1.0, 1.4, 2.0]
    recipe = untuned(method, strategy=strategy, taper=taper)
    live = live_course(train(trials.subset(SEEN), recipe), trials.subset(UNSEEN), times_s)
    trainer = Trainer(trials, recipe)
    assert (live[:, 0] == "").all() and (live[:, 1:] != "").all()
    np.testing.assert_array_equal(trainer.held_out_course(SEEN, UNSEEN, times_s), live)
    np.testing.assert_array_equal(trainer.predict_held_out(SEEN, UNSEEN), live[:, -1])


@pytest.mark.parametrize(
    ("strategy", "early", "late"), [("per-window", 1, 1), ("sliding", 1, 0), ("enlarging", 1, 1)]
)
def test_strategies_when_the_effect_changes_side(strategy, early, late):
    trials = make_trials(imagery_s=6.0, effect=0.8)
    trials.data[:, :2, -160:] = trials.data[:, 1::-1, -160:].copy()
    trainer = Trainer(trials, Recipe("csp-svm", {"strategy": strategy, "filter_pairs": 1}))
    hits = trainer.held_out_course(SEEN, UNSEEN, [2.0, 6.0]) == trials.labels[UNSEEN, None]
    np.testing.assert_allclose(hits.mean(axis=0), [early, late], atol=0.15)


def test_three_seconds_hold_the_papers_five_windows():
    assert [w.from_s for w in window_positions(0, 3, 1)] == [0, 0.5, 1, 1.5, 2]


@pytest.mark.parametrize(
    ("taper", "shape"),
    [("hann", np.hanning(65)), ("hamming", np.hamming(65)), ("kaiser", np.kaiser(65, 4))],
)
def test_tapers_have_their_shape_and_keep_the_power(taper, shape):
    expected = shape[:-1] / np.sqrt(np.mean(shape[:-1] ** 2))
    np.testing.assert_allclose(tapered(np.ones(64), taper), expected, atol=1e-12)


def test_other_labels_share_the_features_and_nothing_else(monkeypatch):
    trials, recipe = make_trials(), Recipe("csp-svm")
    labels = np.random.default_rng(0).permutation(trials.labels)
    expected = Trainer(replace(trials, labels=labels), recipe).predict_held_out(SEEN, UNSEEN)
    trainer = Trainer(trials, recipe)
    own = trainer.predict_held_out(SEEN, UNSEEN)
    monkeypatch.setattr(METHODS["csp-svm"].estimator_class(), "describe", None)
    assert (trainer.with_labels(labels).predict_held_out(SEEN, UNSEEN) == expected).all()
    assert (trainer.predict_held_out(SEEN, UNSEEN) == own).all()
