import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import miapp
from miapp.acquisition.brain import Person, kind_of_person, simulate_run
from miapp.decoding.detection.activation import (
    AGAINST_CUED_REST,
    AGAINST_PAUSES,
    Activation,
    Pace,
    activations,
    built_up,
    peak,
)
from miapp.decoding.detection.baseline import as_matrices, flattened
from miapp.decoding.detection.blocks import detector_channels, trial_blocks
from miapp.decoding.pooling import contribution, pool
from miapp.decoding.prior import chosen_prior, detector_prior
from miapp.decoding.untrained import untrained_model
from miapp.eeg.recording import LogEntry
from miapp.evaluation.plan import Detecting
from tests.rigging import EARNED, GIFTED, as_calibrated

CSP = miapp.Recipe("csp-svm")


def run_of(person, seed, n_trials=32, n_catch=0, labels=("left", "right"), protocol=EARNED):
    timeline = protocol.timeline(labels, n_trials, random.Random(seed), n_catch)
    return simulate_run(replace(person, sfreq=125.0), timeline, seed)


def rates(model, run, **options):
    found = miapp.predict_recording(model, run, **options)
    return [
        np.mean([p.activated for p in found if (p.label == "rest") is r]) for r in (False, True)
    ]


@pytest.fixture(scope="module")
def model():
    """From a run without a trial of rest."""
    return miapp.calibrate(miapp.cut_trials([run_of(GIFTED, 1, 40)]), CSP).model


@pytest.fixture(scope="module")
def later():
    return run_of(GIFTED, 2, 20, 60)


def test_blocks_are_the_covariances_of_the_filtered_past():
    trial = np.random.default_rng(0).standard_normal((3, 1000))
    blocks = trial_blocks(trial, 200.0, version=1)
    sections = signal.butter(2, (10, 14), "bandpass", fs=200, output="sos")
    cut = signal.sosfilt(sections, trial - trial[:, :1])[:, 500:550]
    np.testing.assert_allclose(blocks.imagery[0, 1], cut @ cut.T / 50, rtol=1e-5)
    assert (len(blocks.lead_in), len(blocks.imagery)) == (7, 10)
    whole, early = (trial_blocks(trial[:, :stop], 200.0).imagery for stop in (1000, 720))
    np.testing.assert_array_equal(early, whole[:4])


def test_flattening_keeps_inner_products():
    halves = np.random.default_rng(0).standard_normal((2, 4, 5, 5))
    a, b = halves + halves.swapaxes(-1, -2)
    assert flattened(a) @ flattened(b) == pytest.approx(np.sum(a * b))
    np.testing.assert_allclose(as_matrices(flattened(a), 5), a)


@pytest.mark.parametrize("seed", range(20))
def test_activations_are_causal_and_never_flicker(seed):
    evidence = np.random.default_rng(seed).normal(0.5, 1.5, 120)
    pace = (Pace(), AGAINST_PAUSES, AGAINST_CUED_REST)[seed % 3]
    found = activations(evidence, 0.6, 0.8, pace)
    assert bool(found) == (peak(evidence, pace) > 0.6)
    edges = [time for span in found for time in (span.start_s, span.end_s) if time]
    assert all(np.diff(edges)[::2] >= 1) and all(np.diff(edges)[1::2] >= 0.5)
    for n_blocks in (10, 50, 90):
        starts = [span.start_s for span in activations(evidence[:n_blocks], 0.6, 0.8, pace)]
        assert starts == [s.start_s for s in found if s.start_s <= 0.5 + n_blocks / 4]


def test_a_strong_effort_is_let_go_within_a_second_and_bad_signal_at_once():
    assert activations(np.r_[[2.5] * 20, [0] * 10], 0.5, 0.7, Pace()) == [Activation(0.75, 6.25)]
    assert activations(np.array([2.5, 2.5, np.nan]), 0.5, 0.7, Pace()) == [Activation(0.75, 1.25)]
    assert built_up(np.full(200, 0.3), Pace())[-1] == pytest.approx(0.3)


def test_the_difficulty_is_the_false_rate(model, later):
    found = [rates(model, later, difficulty=name) for name in ("easy", "normal", "hard")]
    hits, false = np.array(found).T
    assert hits.min() >= 0.9
    assert false[0] > false[2] and np.abs(false - (0.2, 0.1, 0.05)).max() < 0.12


def test_it_lets_go_when_the_person_stops(model):
    run = run_of(GIFTED, 3, 12, protocol=replace(EARNED, relax_s=5))
    longer = tuple(replace(e, duration_s=8) for e in run.events if e.name in model.classes)
    found = miapp.predict_recording(model, replace(run, events=longer))
    assert np.median([p.activation_s for p in found]) <= 2
    assert np.mean([4 <= (p.release_s or 9) <= 6 for p in found]) >= 0.8


@pytest.mark.parametrize("gains", [0.1, np.linspace(0.6, 1.6, 16)[:, None]], ids=["all", "each"])
def test_it_fits_todays_cap(model, later, gains):
    hits, false = rates(model, replace(later, data=(later.data * gains).astype(np.float32)))
    assert hits >= 0.85 and false <= 0.2


def test_an_electrode_that_dies_is_not_taken_for_imagery(model, later):
    data = later.data.copy()
    for cue in (event for event in later.events if event.duration_s):
        data[later.channels.index("C3"), round((cue.onset_s + 0.3) * 125) :][:500] = 0
    assert rates(model, replace(later, data=data)) == [0, 0]


def test_a_good_method_vetoes_the_wrong_hand(model, later):
    other = {"left": "right", "right": "left"}
    swapped = tuple(replace(e, name=other.get(e.name, e.name)) for e in later.events)
    assert model.detector.vetoes and rates(model, replace(later, events=swapped))[0] <= 0.2


def test_a_rhythm_that_weakens_on_both_sides_is_detected_though_the_hands_are_alike():
    run = run_of(kind_of_person("bilateral", 1), 4, 36, 12)
    result = miapp.calibrate(as_calibrated(miapp.cut_trials([run])), CSP)
    assert result.model.classes == ("left", "right") and not result.score.above_chance
    assert result.detection.passes and result.detection.rest_was_cued
    assert not result.model.detector.vetoes


def test_confined_to_a_hemisphere_it_reads_no_other():
    assert detector_channels(("C3", "Cz", "C4", "Pz"), "left") == ["C3", "Cz"]
    healthy_side = Person(1, erd={"right": {"C4": 2.0}})
    run = run_of(
        replace(healthy_side, channels=("C5", "C3", "CP3", "C6", "C4", "CP4")),
        5,
        24,
        24,
        ("right",),
    )
    trials = miapp.cut_trials([run])
    both, damaged = (miapp.calibrate(trials, CSP, detecting=Detecting(s)) for s in (None, "left"))
    assert both.detection.passes and not damaged.detection.passes
    with pytest.raises(miapp.MiappError, match="over the left"):
        miapp.calibrate(
            replace(trials, channels=tuple("abcdef"), surroundings=()),
            CSP,
            detecting=Detecting("left"),
        )


def test_what_follows_an_activation_is_not_learnt():
    """Only the moving hand weakens this person's rhythm, from 0.75 s after each cue."""
    run = run_of(GIFTED, 6, 32, 16)
    cues = [event for event in run.events if event.duration_s]
    log = tuple(
        LogEntry(
            "trial",
            {"cue_sample": round(e.onset_s * 125), "moved_s": None if e.name == "rest" else 0.75},
        )
        for e in cues
    )
    result = miapp.calibrate(miapp.cut_trials([replace(run, log=log)]), CSP)
    assert not result.detection.passes
    assert any("hand moved on the screen" in note for note in result.model.notes)


def test_epochs_without_rest_give_a_model_that_says_so():
    trials = miapp.cut_trials([run_of(GIFTED, 7, 16)])
    trials.data[..., :250] = trials.data[..., 250:251]
    result = miapp.calibrate(replace(trials, surroundings=()), CSP)
    assert result.model.detector is None and "no detector" in result.model.notes[-1]


def test_the_shipped_prior_detects_a_stranger_after_a_few_rests(later):
    model = untrained_model(later.channels, 125.0, ("left", "right"), 4, miapp.Recipe("auto"))
    hits, false = rates(model, later)
    assert hits >= 0.5 and false <= 0.2


def test_a_prior_keeps_its_detector_and_an_older_one_falls_back(tmp_path):
    people = {str(n): contribution(miapp.cut_trials([run_of(GIFTED, n, 12)])) for n in (1, 2)}
    prior, _ = pool(people)
    prior.write(tmp_path / "new.npz")
    replace(prior, detectors={}).write(tmp_path / "old.npz")
    right = detector_prior(str(tmp_path / "new.npz")).detectors["right"].sum(axis=0).diagonal()
    assert prior.channels[right.argmin()] == "C3"
    assert detector_prior(str(tmp_path / "old.npz")) is chosen_prior("shipped")


def test_a_stored_model_activates_as_it_did(model, later, tmp_path):
    miapp.save_model(
        miapp.calibrate(miapp.cut_trials([run_of(GIFTED, 1, 40)]), CSP), tmp_path / "m"
    )
    stored = miapp.load_model(tmp_path / "m")
    assert stored.detection.passes and stored.motor.is_motor
    assert miapp.predict_recording(stored.model, later) == miapp.predict_recording(model, later)
