"""Sound files on which a decoder could give a wrong answer with confidence."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import miapp
from miapp.decoding.model import train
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
    assert found.count("left") >= 14 and len(found) == 15
