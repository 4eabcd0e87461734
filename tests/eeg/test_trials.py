from dataclasses import replace

import numpy as np
import pytest

from miapp.eeg.cues import Cue
from miapp.eeg.recording import Event, Recording
from miapp.eeg.trials import cut_trial, cut_trials
from miapp.errors import MiappError


def ramp(sfreq=100.0, channels=("C3", "C4"), onsets=(5, 15, 25), **fields):
    """Every sample's value is its time."""
    data = np.tile(np.arange(30 * sfreq, dtype=np.float32) / sfreq, (len(channels), 1))
    events = tuple(Event(at, ("left", "right")[i % 2], 4.0) for i, at in enumerate(onsets))
    return Recording(data, sfreq, channels, events, **fields)


def test_a_trial_runs_from_the_lead_in_to_the_end_of_imagery():
    trials = cut_trials([ramp()])
    assert (trials.tmin, trials.imagery_s) == (-2, 4)
    np.testing.assert_allclose(trials.data[:, 0, [0, 200, -1]][1], [13, 15, 18.99], rtol=1e-6)


def test_the_lead_in_does_not_reach_over_a_break():
    trial = cut_trial(ramp(breaks=(450,)), Cue(5, "left", 4))
    assert (trial[:, :151] == 4.5).all()
    assert trial[0, 200] == 5


def test_spoilt_trials_are_left_out_and_counted():
    recording = ramp(onsets=(5, 10, 15, 28), breaks=(1200,))
    recording.data[0, 1600] = np.nan
    trials = cut_trials([recording])
    assert trials.onsets_s.tolist() == [5]
    assert trials.warnings == (
        "2 of 4 trials left out: cut short.",
        "1 of 4 trials left out: missing samples.",
    )


def test_runs_are_joined_on_shared_channels_at_the_lowest_rate():
    trials = cut_trials([ramp(), ramp(200.0, ("C4", "Cz", "C3"))])
    assert (trials.channels, trials.sfreq) == (("C3", "C4"), 100)
    assert trials.runs.tolist() == [0, 0, 0, 1, 1, 1]
    assert "Cz" in trials.warnings[0]
    np.testing.assert_allclose(trials.data[3, 0, 50:], trials.data[0, 0, 40:-10], atol=1e-3)


def test_runs_with_nothing_to_use_are_explained():
    with pytest.raises(MiappError, match="same cap"):
        cut_trials([ramp(), ramp(channels=("Oz",))])
    with pytest.raises(MiappError, match="No trial is whole"):
        cut_trials([replace(ramp(), data=ramp().data[:, :600])])
