"""Against an LSL client that we did not write: mne-lsl's player and its reader."""

import random
from contextlib import closing, contextmanager

import mne
import numpy as np
import pylsl
import pytest
from mne_lsl.lsl import StreamInlet, resolve_streams
from mne_lsl.player import PlayerLSL
from mne_lsl.stream import StreamLSL

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.brain import Person, simulate_run
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.session.rig.rig import Rig
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.registry import Registry
from tests.rigging import SHORT, simulated_calibration, wait_for


@pytest.fixture(scope="module")
def model():
    return simulated_calibration().model


@contextmanager
def played(microvolts, names, sfreq, kinds="eeg"):
    info = mne.create_info(list(names), sfreq, kinds)
    raw = mne.io.RawArray(microvolts * 1e-6, info, verbose="error")
    source = f"player-{random.getrandbits(40)}"
    with (
        PlayerLSL(raw, chunk_size=50, name=source, source_id=source),
        closing(Amplifier(streams.find(source))) as amplifier,
    ):
        yield amplifier


def listen(amplifier, n_samples):
    chunks = []
    amplifier.subscribe(lambda chunk: chunks.append(chunk.samples))
    wait_for(lambda: sum(chunk.shape[1] for chunk in chunks) >= n_samples)
    return np.hstack(chunks)


def place_of(sample, data):
    return int(np.abs(data - sample[:, None]).sum(axis=0).argmin())


def test_the_players_volts_arrive_as_microvolts_and_a_model_names_what_it_lacks(model):
    data = np.random.default_rng(0).normal(0, 20, (4, 1000))
    with played(data, ["c3", "T4", "eye", "STI"], 250, ["eeg", "eeg", "eog", "stim"]) as amplifier:
        got = listen(amplifier, 100)
    assert (amplifier.channels, amplifier.sfreq, amplifier.warnings) == (("C3", "T8"), 250, [])
    at = place_of(got[:, 0], data[:2]) + np.arange(got.shape[1])
    np.testing.assert_allclose(got, data[:2].take(at, 1, mode="wrap"), atol=1e-4)
    with pytest.raises(MiappError, match=r"lacks: .*C4"):
        model.decoder(amplifier.channels, amplifier.sfreq)


def test_a_model_copes_with_another_order_and_rate(model):
    timeline = SHORT.timeline(SHORT.classes, 4, random.Random(2))
    trials = cut_trials([simulate_run(Person(1.0), timeline, 2)])
    trial = trials.data[0, :, :900].astype(float)
    faster = mne.filter.resample(trial, up=2, verbose="error")[::-1]
    with played(faster, trials.channels[::-1], 2 * trials.sfreq) as amplifier:
        got = listen(amplifier, 1800)[:, :1800]
    got = np.roll(got, place_of(got[:, 0], faster), axis=1)  # the player goes round and round
    live = model.decoder(amplifier.channels, amplifier.sfreq).probabilities(got)
    expected = model.decoder(trials.channels, trials.sfreq).probabilities(trial)
    assert abs(expected[0] - 0.5) > 0.2
    np.testing.assert_allclose(live, expected, atol=0.05)


def test_its_reader_gets_the_simulators_names_units_and_samples():
    simulator, sent = SimulatedAmplifier(Person(), seed=0), []
    produce = simulator.produce
    simulator.produce = lambda stamps: sent.append(produce(stamps)) or sent[-1]
    simulator.start("nobody")
    try:
        stream = StreamLSL(2, source_id=simulator.source_id).connect(timeout=10)
        wait_for(lambda: stream.n_new_samples > 100)
        got, _ = stream.get_data(0.4)
        info = stream.info
        stream.disconnect()
    finally:
        simulator.stop()
    assert (tuple(info.ch_names), info["sfreq"]) == (Person().channels, 250)
    assert {(ch["kind"], ch["unit_mul"]) for ch in info["chs"]} == {(2, -6)}  # EEG, microvolts
    first = place_of(got[:, 0], np.hstack(sent))
    np.testing.assert_allclose(got, np.hstack(sent)[:, first : first + 100], atol=1e-3)


def test_its_reader_gets_our_markers_with_their_times(tmp_path):
    with closing(Rig(Registry(tmp_path), PatientWindow())) as rig:
        inlet = StreamInlet(*resolve_streams(10, source_id=rig.source_id))
        inlet.open_stream(10)
        time = pylsl.local_clock()
        rig.publish("left", time)
        assert inlet.pull_sample(10) == (["left"], time)
        inlet.close_stream()
