"""What `predict` makes of faults of the signal, laid over a simulated run."""

import random
from dataclasses import replace

import numpy as np
import pytest

import miapp
from miapp.acquisition.brain import Person, simulate_run
from miapp.cli.main import main
from miapp.decoding.alignment import powers
from miapp.decoding.detection.baseline import as_matrices
from miapp.decoding.detection.blocks import rest_blocks
from miapp.decoding.detection.detector import RunDetector
from miapp.decoding.detection.examples import DetectionSet, Undetectable
from miapp.decoding.detection.training import fit_detector
from miapp.eeg import faults
from miapp.eeg.recording import LogEntry
from tests import disturbances
from tests.disturbances import MORE_RESTING, RESTING, TRYING, Scene
from tests.rigging import EARNED, GIFTED, as_calibrated, write_edf

PROTOCOL = replace(EARNED, relax_s=3)


def run_of(person, seed, n_trials=16, n_catch=0):
    timeline = PROTOCOL.timeline(PROTOCOL.classes, n_trials, random.Random(seed), n_catch)
    return simulate_run(replace(person, sfreq=125.0), timeline, seed)


def disturbed(run, fault):
    cues_s = np.array([event.onset_s for event in run.events if event.duration_s])
    data = fault(Scene(run.data.astype(float), run.channels, run.sfreq, cues_s))
    return replace(run, data=data.astype(np.float32))


def n_activated(model, run, fault=disturbances.control):
    return sum(p.activated for p in miapp.predict_recording(model, disturbed(run, fault))[3:])


@pytest.fixture(scope="module")
def model():
    trials = as_calibrated(miapp.cut_trials([run_of(GIFTED, 1, 32, 16)]))
    trained = miapp.calibrate(trials, miapp.Recipe("csp-svm")).model
    return replace(trained, detector=replace(trained.detector, vetoes=False))


@pytest.fixture(scope="module")
def idle():
    return run_of(Person(0.0), 2)


@pytest.fixture(scope="module")
def trying():
    return run_of(GIFTED, 3)


@pytest.mark.parametrize("name", [*RESTING, "gain_drops_a_little", "gain_dips_in_tries"])
def test_a_fault_does_not_move_the_hand_of_someone_idle(model, idle, name):
    fault = (RESTING | MORE_RESTING)[name]
    assert n_activated(model, idle, fault) <= n_activated(model, idle) + 1


@pytest.mark.parametrize("name", TRYING)
def test_sway_and_hum_do_not_cost_the_hits(model, trying, name):
    assert n_activated(model, trying, TRYING[name]) >= 12


def test_a_huge_swing_leaves_every_power_positive(model, idle):
    baseline, rng = model.detector.baseline, np.random.default_rng(0)
    eeg = idle.data[[idle.channels.index(name) for name in model.detector.channels], :2000]
    for size_uv in (1e2, 1e4, 1e6):
        swing = size_uv * rng.uniform(-1, 1, (len(eeg), 1)) * np.sin(np.arange(2000) / 6)
        assert (powers(baseline.steadied(rest_blocks(eeg + swing, 125.0))) > 0).all()


def test_the_threshold_is_higher_until_todays_rest_is_known(model, idle):
    run = RunDetector(model.detector, 0.1)
    first, rows = run.threshold, [idle.channels.index(name) for name in model.detector.channels]
    run.start_afresh(rest_blocks(idle.data[rows, :2500], 125.0))
    assert first > 1.3 * run.threshold
    released = replace(model.detector, version=1)
    assert RunDetector(released, 0.1).threshold == released.threshold(0.1)


def test_references_take_noise_out_of_a_sparse_strip_and_get_no_weight():
    cap = ("F3", "F4", "C3", "Cz", "C4", "P3", "P4", "O1")
    run = run_of(replace(GIFTED, channels=cap), 4, 24, 16)
    noise = 20 * Scene(run.data, cap, 125.0, np.array([])).noise(2, 7, 30)
    run = replace(run, data=run.data + noise[[0, 1, 0, 0, 1, 0, 1, 0]].astype(np.float32))
    trials = miapp.cut_trials([run])
    alone, helped = (
        fit_detector(DetectionSet(trials, with_references=choice), range(len(trials)), None)
        for choice in (False, True)
    )
    assert helped.channels[:3] == alone.channels and set(helped.channels) == set(cap[:-1])
    assert not as_matrices(helped.weights, 7)[..., 3:, :].any()
    assert helped.usual > 1.5 * alone.usual


def test_after_a_fall_in_gain_the_hits_come_back(model, trying):
    found = miapp.predict_recording(model, disturbed(trying, disturbances.gain_changes))
    assert [p.withheld for p in found] == [None] * 3 + [faults.WEAKER.cause] * 4 + [None] * 9
    assert not any(p.activated for p in found[4:7]) and all(p.activated for p in found[7:])


def test_a_trial_that_had_feedback_is_not_judged_again(model, trying):
    cues = [round(event.onset_s * 125) for event in trying.events if event.duration_s]
    log = tuple(LogEntry("trial", {"cue_sample": cue, "predicted": "left"}) for cue in cues)
    shown = replace(disturbed(trying, disturbances.gain_changes), log=log)
    assert not any(p.withheld for p in miapp.predict_recording(model, shown))


def test_training_leaves_bad_signal_out_and_parts_a_run_whose_gain_changed(trying):
    data = DetectionSet(miapp.cut_trials([disturbed(trying, disturbances.gain_changes)]))
    sound = [data[n] for n in range(len(data)) if not data[n].withheld]
    assert len(sound) == 12 and sound[0].run == sound[2].run != sound[3].run == sound[-1].run


def test_a_fault_all_through_calibration_is_named_as_why_there_is_no_detector(trying):
    cues = np.array([-1.0])
    off = disturbances.cap_off(Scene(trying.data, trying.channels, 125.0, cues, clean_trials=0))
    data = DetectionSet(miapp.cut_trials([replace(trying, data=off.astype(np.float32))]))
    with pytest.raises(Undetectable, match=f"16 of 16 trials, for {faults.NO_EEG.cause}"):
        fit_detector(data, range(len(data)), None)


@pytest.mark.parametrize(
    ("fault", "named"),
    [(disturbances.channels_alike, faults.ALIKE), (disturbances.mains_rises, faults.HUMMING)],
)
def test_inspect_gives_the_cause_and_the_remedy(trying, fault, named, tmp_path, capsys):
    path = write_edf(tmp_path / "run.edf", disturbed(trying, fault))
    assert main(["inspect", str(path), "--events", "T1=left,T2=right"]) == 0
    warning = capsys.readouterr().err
    assert "13 of 16 trials" in warning and named.cause in warning and named.remedy in warning
