from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import logm, sqrtm

from miapp.decoding import alignment
from miapp.decoding.channels.sensorimotor import sensorimotor_channels
from miapp.decoding.model import Trainer, train
from miapp.decoding.recipe import Recipe
from miapp.eeg.caps import CAPS
from miapp.eeg.trials import lead_in_samples
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from tests.decoding.methods.auto.people import (
    ALONE,
    AUTO,
    another_day,
    hit_rate,
    recording,
    trials_of,
)
from tests.decoding.synthetic import make_trials


def random_covariances(n_trials=12, seed=0):
    rng = np.random.default_rng(seed)
    signal = rng.standard_normal((4, 4)) @ rng.standard_normal((n_trials, 2, 4, 50))
    return signal @ signal.swapaxes(-1, -2)


def test_tangents_are_logarithms_of_whitened_covariances():
    covs = random_covariances()
    found, tangents = alignment.aligned(covs, covs, np.arange(12) % 2)
    scale = np.diag(np.diag(found.imagery[0]) ** -0.5)
    whiten = np.linalg.inv(sqrtm(scale @ found.imagery[0] @ scale)) @ scale
    logs = [1.1 * logm((whiten @ cov @ whiten.T + 0.1 * np.eye(4)) / 1.1) for cov in covs[:, 0]]
    np.testing.assert_allclose(tangents[:, 0], logs - np.mean(logs, axis=0), atol=1e-8)
    np.testing.assert_allclose(found.tangents(covs), tangents, atol=1e-10)


def test_carrying_an_alignment_undoes_gains_exactly():
    covs, gains = random_covariances(), np.diag([0.5, 1, 2, 3])
    found, tangents = alignment.aligned(covs, covs, np.arange(12) % 2)
    carried = found.carried(found.rest, gains @ found.rest @ gains)
    np.testing.assert_allclose(carried.tangents(gains @ covs @ gains), tangents, atol=1e-8)


def test_a_dead_channel_in_a_usual_trial_is_restored():
    mean, dead = random_covariances().mean(axis=0), np.diag([1, 0, 1, 1])
    np.testing.assert_allclose(alignment.mended((dead @ mean @ dead)[None], mean)[0], mean)


@pytest.mark.parametrize(
    ("cap", "expected"),
    [
        (CAPS["10-20 system, 19 channels"], ["C3", "Cz", "C4"]),
        (("Fp1", "FCC3h", "FC5", "Pz", "CP6", "T7"), ["FCC3h", "FC5", "CP6"]),
        (("Fp1", "F7", "O1", "O2"), ["O1", "O2"]),
        (("a", "b"), ["a", "b"]),
    ],
)
def test_only_sensorimotor_channels_are_read_where_there_are_any(cap, expected):
    assert sensorimotor_channels(cap) == expected


@pytest.mark.parametrize("sfreq", [128.0, 500.0])
def test_nothing_of_the_first_half_second_counts(sfreq):
    trials = make_trials(4, sfreq=sfreq)
    decoder = train(trials, AUTO).decoder(trials.channels, sfreq)
    changed = trials.data[0].copy()
    early = lead_in_samples(sfreq) + round(0.5 * sfreq)
    changed[:, :early] = 500 * np.random.default_rng(0).standard_normal((len(changed), early))
    assert (decoder.probabilities(changed) == decoder.probabilities(trials.data[0])).all()


def test_slow_eye_movements_teach_it_nothing():
    trials = trials_of(recording(0, skill=0.0))
    still = calibrate(trials, AUTO).score.accuracy
    times = np.arange(trials.data.shape[2]) / trials.sfreq + trials.tmin
    glance = 40 * (times > 0.2) + 20 * np.sin(2 * np.pi * 1.5 * times) * (times > 0)
    trials.data[trials.labels == "left", 0] += glance.astype(np.float32)
    assert calibrate(trials, Recipe("csp-svm", {"low_hz": 1})).score.accuracy > 0.9
    assert calibrate(trials, AUTO).score.accuracy == pytest.approx(still, abs=0.04)


@pytest.mark.parametrize("settings", [{"low_hz": 4}, {"start_s": 0.2}])
def test_the_limits_cannot_be_set_aside(settings):
    with pytest.raises(MiappError, match="nothing below 7 Hz"):
        train(make_trials(3), Recipe("auto", settings))


@pytest.mark.parametrize("erd", ["weak on one side", "moved to the other side", "swapped"])
def test_the_persons_data_overrule_the_prior(erd):
    trials, new = trials_of(recording(0, erd)), recording(1, erd, 60)
    with_prior, alone = (hit_rate(train(trials, recipe), new) for recipe in (AUTO, ALONE))
    assert with_prior >= max(0.8, alone - 0.05)


def test_falls_back_and_says_so():
    assert train(trials_of(recording(0)), AUTO).notes == ()
    for trials, why in (
        (make_trials(4, ("left", "feet")), "but not feet"),
        (make_trials(4, channels=("a", "b")), "named sensorimotor channels"),
        (make_trials(4, channels=("C3", "CP3", "C1")), "both sides"),
    ):
        model = train(trials, AUTO)
        assert "this person's trials alone" in model.notes[0] and why in model.notes[0]
        np.testing.assert_array_equal(model.fit.rule.weights, train(trials, ALONE).fit.rule.weights)


def test_each_day_is_aligned_by_itself_and_the_last_is_kept():
    days = [another_day(recording(seed), seed) for seed in (1, 2)]
    trials = trials_of(recording(0), *days)
    model = train(trials, AUTO)
    assert "3 stretches" in model.notes[0]
    assert hit_rate(model, another_day(recording(3), 2)) >= 0.9
    assert calibrate(trials, AUTO).score.accuracy >= 0.85
    assert train(trials_of(recording(0), recording(1)), AUTO).fit.rule.n_days == 1


def test_runs_of_one_class_each_are_not_aligned_away():
    trials = trials_of(recording(0))
    by_class = replace(trials, runs=(trials.labels == "left").astype(int))
    assert hit_rate(train(by_class, AUTO), recording(1)) >= 0.9


def test_cross_validation_reads_neither_labels_nor_later_trials_of_the_test_run():
    trials = trials_of(recording(0, skill=0.3), another_day(recording(1, skill=0.3)))
    seen, unseen = np.arange(30), np.arange(30, 60)
    decided = Trainer(trials, AUTO).predict_held_out(seen, unseen)
    labels = np.concatenate([trials.labels[seen], trials.labels[unseen][::-1]])
    other = Trainer(replace(trials, labels=labels), AUTO).predict_held_out(seen, unseen[:12])
    np.testing.assert_array_equal(other, decided[:12])


@pytest.mark.parametrize("method", ["auto", "csp-svm"])
def test_leaning_on_muscles_or_the_forehead_is_noticed(method):
    def notes(trials, **settings):
        return " ".join(train(trials, Recipe(method, settings)).notes)

    cap = ("C3", "C4", "F7", "F8")
    assert "may lean" not in notes(make_trials(channels=cap), use_channels="all")
    frontal = make_trials(channels=cap[::-1])
    assert "lean on frontal activity" in notes(frontal, use_channels="all")
    assert "may lean" not in notes(frontal, use_channels="C3,C4")
    tense = make_trials(channels=cap, effect=0)
    noise = np.random.default_rng(0).standard_normal(tense.data[:12, 0].shape, np.float32)
    tense.data[tense.labels == "left", 0] += 6 * noise
    assert "lean on muscle activity: at C3" in notes(tense)
