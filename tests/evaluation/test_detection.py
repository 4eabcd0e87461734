import json
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisher_exact

import miapp
from miapp.acquisition.brain import Brain, Person, kind_of_person, simulate_run
from miapp.cli.main import main
from miapp.eeg.filters import band_pass
from miapp.evaluation.detection import Detection
from miapp.evaluation.stopping import DetectionStop
from tests.rigging import EARNED, GIFTED, as_calibrated, write_edf

WIDE = (
    "Fp1",
    "Fp2",
    "F7",
    "F8",
    "T7",
    "T8",
    "FC3",
    "FC4",
    "C3",
    "Cz",
    "C4",
    "CP3",
    "CP4",
    "O1",
    "O2",
)


def run_of(person, seed, n_trials=40, n_catch=0):
    timeline = EARNED.timeline(EARNED.classes, n_trials, random.Random(seed), n_catch)
    return simulate_run(replace(person, sfreq=125.0), timeline, seed)


@pytest.mark.parametrize("counts", [(26, 32, 1, 8), (3, 10, 3, 10), (0, 5, 0, 4), (9, 9, 0, 2)])
def test_the_p_value_is_fishers(counts):
    hits, tries, false, rests = counts
    table = [[hits, tries - hits], [false, rests - false]]
    expected = fisher_exact(table, alternative="greater").pvalue
    assert Detection(tries, (1.0,) * hits, rests, false).p_value == pytest.approx(expected)


def test_the_verdict_is_one_that_a_therapist_can_use():
    assert Detection(32, (1.0,) * 26, 8, 1).verdict(live=True) == (
        "The hand moved in 26 of 32 tries. It would have moved in 1 of 8 rests. "
        "That is beyond chance. Over many trials, expect 65% to 91% of tries, and 2% to 47% of "
        "rests."
    )
    assert not Detection(32, (1.0,) * 32, 0, 0).passes


def ends_early(trials):
    stop = DetectionStop(miapp.Recipe("auto"), trials.channels, trials.sfreq)
    for trial, label in zip(trials.data, trials.labels, strict=True):
        stop.add(trial, label)
        if stop.enough:
            return stop.n_trials
    return None


def test_calibration_ends_early_for_imagery_and_onlookers_do_not_pass():
    assert 32 <= ends_early(miapp.cut_trials([run_of(GIFTED, 0, 48, 16)])) <= 48
    for seed in range(3):
        trials = as_calibrated(
            miapp.cut_trials([run_of(kind_of_person("onlooker", 1), seed, 36, 12)])
        )
        assert ends_early(trials) is None
        assert not miapp.calibrate(trials, miapp.Recipe("csp-svm")).detection.passes


def test_the_sight_of_a_cue_does_not_pass_for_imagery_where_rest_had_none():
    trials = miapp.cut_trials([run_of(kind_of_person("onlooker", 0), 1, 60)])
    found = miapp.calibrate(trials, miapp.Recipe("csp-svm")).detection
    assert not found.rest_was_cued and found.rhythm_weakens is False and not found.passes


def test_a_stimulated_patient_answers_the_moving_hand():
    brain, powers = Brain(kind_of_person("stimulated", 0), 0), []
    for brain.moved in (None, "right"):
        c3 = brain.next(20_000)[brain.person.channels.index("C3")]
        powers.append([band_pass(c3, *band, 250).var() for band in ((9, 12), (70, 80))])
    mu, artefact = np.divide(*powers[::-1])
    assert mu < 0.7 and artefact > 3


def with_noise(trials, channel, low_hz, high_hz, size):
    noise = np.random.default_rng(0).standard_normal(trials.data[:, 0].shape)
    data = trials.data.copy()
    loud = size * band_pass(noise, low_hz, high_hz, trials.sfreq)
    data[:, trials.channels.index(channel)] += loud * (trials.labels == "left")[:, None]
    return replace(trials, data=data)


@pytest.mark.parametrize(
    ("person", "noise", "settings", "expected", "words"),
    [
        (GIFTED, None, {}, True, "holds"),
        (Person(0), None, {}, None, ""),
        (Person(0), ("O1", 8, 12, 80), {}, False, "other parts of the head"),
        (Person(0), ("C3", 15, 55, 30), {}, False, "muscle"),
        (Person(0, looks=True), ("Fp1", 0.5, 2, 400), {"low_hz": 0.5}, False, "eye movements"),
    ],
    ids=["motor", "chance", "vision", "muscle", "eyes"],
)
def test_whether_the_evidence_is_motor(person, noise, settings, expected, words):
    trials = miapp.cut_trials([run_of(replace(person, channels=WIDE), 2)])
    recipe = miapp.Recipe("riemann", settings)
    motor = miapp.calibrate(with_noise(trials, *noise) if noise else trials, recipe).motor
    assert motor.is_motor is expected and words in motor.words


@pytest.mark.parametrize(
    ("folder", "expected"), [("eegmmidb/S055", True), ("labs/grasp-rest/sub-03", False)]
)
def test_real_evidence(real_data, folder, expected):
    runs = [miapp.read_recording(path) for path in sorted((real_data / folder).iterdir())]
    trials = miapp.cut_trials(runs, {"T1": "left", "T2": "right"} if expected else None)
    assert miapp.calibrate(trials, miapp.Recipe("riemann")).motor.is_motor is expected


def test_the_commands_give_the_detection(tmp_path, capsys):
    def printed(*words):
        assert main([*map(str, words), "--events", "T1=left,T2=right", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    first, second = (write_edf(tmp_path / f"{n}.edf", run_of(GIFTED, n, 20)) for n in (1, 2))
    result = printed("evaluate", first, second, "--method", "csp-svm")
    found = result["detection"]
    assert result["evidence_is_motor"] is True and found["hit_rate"] >= 0.9
    assert found["false_rate"] <= 0.3 and found["wrong_hand_rate"] <= 0.3
    assert 0.75 <= found["median_latency_s"] <= 2.5
    printed("train", first, "--method", "mst-svm", "-o", tmp_path / "m")
    trials = printed("predict", tmp_path / "m", second)["trials"]
    assert np.mean([trial["activated"] for trial in trials]) >= 0.9
    assert all(
        t["activated"] == (t["activation_s"] is not None) and "release_s" in t for t in trials
    )
