import json
import random
import subprocess
import sys
from contextlib import closing

import numpy as np
import pylsl
import pytest
import scipy

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.brain import CAP, Brain, Person, simulate_run
from miapp.acquisition.replay import ReplayAmplifier
from miapp.eeg.recording import Event, Recording
from miapp.eeg.spectra import MU_HZ
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.erd import hemisphere_erd
from miapp.protocol.markers import Seek
from miapp.protocol.protocol import Protocol
from tests.rigging import simulated_calibration, wait_for


def erd_of(person):
    timeline = Protocol().timeline(("left", "right"), 60, random.Random(0))
    return hemisphere_erd(cut_trials([simulate_run(person, timeline, 0)]), MU_HZ)


def test_the_background_is_pink_with_rhythms_mains_and_blinks():
    eeg = Brain(Person(channels=("Fpz", "C3", "T8"), mains_hz=60), seed=0).next(250 * 200)
    hz, (_, motor, temporal) = scipy.signal.welch(eeg, 250, nperseg=500)
    between = (hz >= 4) & (hz <= 45)
    slope = np.polyfit(np.log(hz[between]), np.log(temporal[between]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.25)
    assert motor[hz == 10.5] > 2 * motor[hz == 7]
    assert motor[hz == 21] > motor[hz == 15]
    assert motor[hz == 60] > 2 * motor[hz == 55]
    assert 15 < len(scipy.signal.find_peaks(eeg[0], 100, distance=100)[0]) < 60


def test_imagery_weakens_the_opposite_side_but_only_with_skill():
    skilled, unskilled = erd_of(Person(1.0)), erd_of(Person(0.0))
    for hand, opposite in (("left", "right"), ("right", "left")):
        assert skilled.means[hand, opposite] < -35
        assert skilled.laterality(hand) > 0.3
    assert max(map(abs, unskilled.means.values())) < 20


def test_with_skill_it_is_decoded_and_without_it_is_said_to_be_chance():
    # One short run alone is uncertain by several points.
    assert np.mean([simulated_calibration(1.0, seed=n).score.accuracy for n in range(1, 5)]) > 0.8
    assert "no better than chance" in simulated_calibration(skill=0.0).score.verdict


def test_a_skill_out_of_range_is_refused():
    with pytest.raises(MiappError, match="0 to 1"):
        Person(skill=80)


def test_a_replay_plays_its_samples_and_markers_and_goes_where_it_is_sent():
    def run(first):
        data = np.tile(np.arange(first, first + 1000, dtype=np.float32), (2, 1))
        return Recording(data, 100.0, ("C3", "C4"), (Event(3.0, "T1", 4.0),))

    replay = ReplayAmplifier([run(0), run(5000)], [{"T1": "left"}] * 2, speed=5)
    replay.start("nobody")
    try:
        with closing(Amplifier(streams.find(replay.source_id))) as amplifier:
            assert amplifier.description.replayed == ([(3.0, "left", 4.0)],) * 2
            markers = pylsl.StreamInlet(streams.find(f"{replay.source_id}-m").info)
            markers.open_stream(10)
            marker, time = markers.pull_sample(30)
            sample = wait_for(lambda: amplifier.sample_at(time))
            assert (marker, amplifier.buffer.samples(sample, sample + 1)[0, 0] % 5000) == (
                ["T1"],
                300,
            )
            now = pylsl.local_clock()
            replay.hear(str(Seek(1, 2.0)), now)
            sample = wait_for(lambda: amplifier.sample_at(now + 1))
            assert amplifier.buffer.samples(sample, sample + 1)[0, 0] == pytest.approx(5700, abs=1)
    finally:
        replay.stop()


@pytest.mark.parametrize("size_uv", [0.01, 5000])
def test_a_stream_of_our_own_stays_in_microvolts_whatever_its_size(size_uv):
    data = size_uv * np.random.default_rng(0).standard_normal((2, 1000), np.float32)
    replay = ReplayAmplifier([Recording(data, 100.0, ("C3", "C4"), ())], [None], speed=5)
    replay.start("nobody")
    try:
        with closing(Amplifier(streams.find(replay.source_id))) as amplifier:
            wait_for(lambda: amplifier.buffer.total > 600)  # the unit is judged each second
            assert np.isin(amplifier.buffer.latest(600)[0], data).all()
            assert amplifier.inputs.unit_doubts == []
    finally:
        replay.stop()


def test_the_simulate_command_publishes_a_stream():
    command = [sys.executable, "-m", "miapp", "simulate", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            found = wait_for(
                lambda: [s for s in streams.discover() if s.name == "Simulated patient"]
            )
            with closing(Amplifier(found[0])) as amplifier:
                assert amplifier.channels == CAP
        finally:
            process.terminate()
        assert json.load(process.stdout)["source_id"] == found[0].source_id
