"""Sound files on which a decoder could give a wrong answer with confidence."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import miapp
from miapp.decoding.alignment import fitted_gains
from miapp.decoding.model import train
from miapp.decoding.run_decoder import RunDecoder
from miapp.evaluation.prediction import predictions_and_warnings
from tests.decoding.synthetic import as_recording, make_trials, untuned


@pytest.mark.parametrize("method", ["auto", "riemann", "mst-svm", "bp-tdp-pca", "narrow-knn"])
def test_another_gain_is_named_and_allowed_for(method):
    model, run = train(make_trials(), untuned(method)), as_recording(make_trials(seed=1))
    found, warnings = predictions_and_warnings(
        model, replace(run, data=run.data / 10), None, None, None
    )
    assert np.mean([p.predicted == p.label for p in found]) >= 0.9
    assert "unlike that of training" in warnings[0]
    assert predictions_and_warnings(model, run, None, None, None)[1] == []


def test_a_run_of_one_hand_is_not_taken_for_a_shift_of_the_cap():
    model, run = train(make_trials(), miapp.Recipe("auto")), as_recording(make_trials(20, seed=1))
    left = replace(run, events=tuple(event for event in run.events if event.name == "left"))
    assert {p.predicted for p in miapp.predict_recording(model, left)} == {"left"}


def test_a_band_that_was_filtered_away_is_named():
    trials = make_trials()
    data = signal.sosfiltfilt(signal.butter(8, 8, fs=128, output="sos"), trials.data)
    notes = train(replace(trials, data=data), miapp.Recipe("csp-svm")).notes
    assert any("low-pass filtered" in note for note in notes)


def test_a_real_run_of_one_hand_at_other_gains(real_data):
    events = {"T1": "left", "T2": "right"}
    first, *later = map(miapp.read_recording, sorted((real_data / "eegmmidb/S007").iterdir()))
    model = train(miapp.cut_trials([first], events), miapp.Recipe("auto"))
    gains = np.random.default_rng(1).uniform(0.75, 1.25, (64, 1)).astype(np.float32)
    found = [
        trial.predicted
        for run in later
        for trial in miapp.predict_recording(
            model, replace(run, data=run.data * gains), {"T1": "left"}
        )
    ]
    assert found.count("left") >= 13 and len(found) == 15


def test_gains_are_told_from_a_rhythm_that_has_grown():
    rng = np.random.default_rng(0)
    sources, gains = rng.uniform(0, 1, (8, 4)), rng.uniform(0.5, 2, 8)
    old = (sources @ sources.T + 0.01 * np.eye(8))[None]
    assert fitted_gains(old * np.outer(gains, gains), old) == pytest.approx(gains)
    grown = old + np.outer(sources[:, 0], sources[:, 0])
    by_power = np.sqrt(np.diag(grown[0] / old[0]))
    assert np.ptp(fitted_gains(grown, old)) < np.ptp(by_power) / 3


def test_one_hand_at_other_gains_is_decided_as_at_the_old_ones_from_the_first_trial(real_data):
    runs = map(miapp.read_recording, sorted((real_data / "eegmmidb/S062").iterdir()))
    trials = miapp.cut_trials(list(runs), {"T1": "left", "T2": "right"})
    model = train(trials.subset(trials.runs == 0), miapp.Recipe("auto"))
    rng, correct = np.random.default_rng(0), []
    for run, hand in [(run, hand) for run in (1, 2) for hand in model.classes]:
        gains = rng.lognormal(0, 0.3, (64, 1)).astype(np.float32)
        own = gains * trials.data[(trials.runs == run) & (trials.labels == hand)]
        decoder, other = (
            RunDecoder(model, trials.channels, trials.sfreq, follow=True, on_rest=True)
            for _ in range(2)
        )
        other.probabilities(2 * own[1])  # a trial that is broken off leaves nothing behind
        shares = [decoder.finish(trial, hand) for trial in own]
        assert (other.finish(own[0], hand) == shares[0]).all()
        correct += [model.classes[share.argmax()] == hand for share in shares]
    assert np.mean(correct) >= 0.85
