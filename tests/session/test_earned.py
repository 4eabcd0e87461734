"""Earned feedback through real LSL streams, the patient's window and a pseudo-terminal."""

import random
import time
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.acquisition.brain import simulate_run
from miapp.decoding.detection import detector
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.outcomes import live_detection
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording
from miapp.protocol import markers
from miapp.session.rig.arming import Arming
from miapp.session.run.run import UPDATE_S
from miapp.session.visit import next_run, starting
from miapp.stimulus import messages
from miapp.storage.record.records import RunKind
from tests.rigging import EARNED, GIFTED, arm, as_calibrated, start_all_the_same, wait_for

KEYS = ("label", "activated", "activation_s", "release_s", "probabilities")


@pytest.fixture(scope="module")
def calibration():
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    return calibrate(as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)])), Recipe("auto"))


@pytest.fixture
def visit(visit):
    visit.prefer(protocol=asdict(EARNED), adapt=False)
    return visit


def recorded(visit):
    wait_for(lambda: visit.run.finished, 60)
    visit.collect()
    return read_recording(visit.registry.all_runs(visit.patient.id)[-1].path)


def check_replay(visit, recording):
    replayed = predict_recording(visit.learning.calibration.model, recording)
    assert [[getattr(p, key) for key in KEYS] for p in replayed] == [
        [getattr(outcome, key) for key in KEYS] for outcome in visit.run.outcomes
    ]


def watched_run(visit, receiver, monkeypatch):
    """The orders to the window, the activation stream, and the run's longest stall."""
    sent, send, driven, drive = [], visit.rig.window.send, [], visit.rig.stimulator.drive

    def timed_drive(decision, *, safe):
        driven.append(time.monotonic())
        drive(decision, safe=safe)

    with monkeypatch.context() as patch:
        patch.setattr(visit.rig.window, "send", lambda order: (sent.append(order), send(order)))
        patch.setattr(visit.rig.stimulator, "drive", timed_drive)
        receiver.lines.clear()
        arm(visit, Arming(("left", "right"), 0.9, 10, 1, receiver.port, is_test=True))
        starting.start_feedback(visit)
        found = [streams.find(f"{visit.rig.source_id}-{k}") for k in ("activation", "decisions")]
        inlet, decisions = (pylsl.StreamInlet(stream.info, as_numpy=True) for stream in found)
        assert inlet.info(10).get_channel_labels() == ["left", "right", "level"]
        assert decisions.info(10).get_channel_labels() == ["left", "right", "trigger"]
        streamed = []
        while not visit.run.finished:
            streamed += [*inlet.pull_chunk(0.05)[0]]
    return sent, streamed, np.diff(driven).max()


def test_one_activation_drives_the_hand_the_reward_the_stream_and_the_trigger(
    visit, receiver, monkeypatch
):
    slow = replace(EARNED, feedback_trials=6, feedback_catch_trials=4, relax_s=5)
    visit.prefer(protocol=asdict(slow), adapt=True, difficulty="hard")
    # At this speed a busy computer can sleep through an activation, which then fires nothing.
    for _ in range(3):
        sent, streamed, stall_s = watched_run(visit, receiver, monkeypatch)
        spans_s = [end - start for outcome in visit.run.outcomes for start, end in outcome.shown]
        if stall_s < min(0.3, min(spans_s, default=0) / visit.rig.amplifier.speed - UPDATE_S):
            break
    recording, outcomes = recorded(visit), visit.run.outcomes
    check_replay(visit, recording)
    found = live_detection(outcomes)
    assert (found.tries, found.rests) == (6, 4) and found.hits >= 5 and found.false_activations <= 2

    hits = [n for n, o in enumerate(outcomes) if o.activated and not o.is_rest]
    calm = [n for n, o in enumerate(outcomes) if o.is_rest and not o.activated]
    assert {
        order.trial for order in sent if isinstance(order, messages.Level) and order.level
    } == set(hits)
    assert [order.trial for order in sent if isinstance(order, messages.Reward)] == sorted(
        hits + calm
    )
    labels = [outcomes[n].label for n in hits]
    fired = [now[3:] for before, now in pairwise(receiver.lines) if before == "OFF" != now]
    assert fired == labels
    begun = np.argwhere(np.diff(np.array(streamed)[:, :2], axis=0) > 0)[:, 1]
    assert [("left", "right")[column] for column in begun] == [
        outcomes[n].label for n in hits for _ in outcomes[n].shown
    ]
    assert "follow the hand" in recording.metadata["trigger"]["source"]


def test_a_rest_moves_nothing_and_a_new_baseline_mends_a_rising_false_rate(
    visit, receiver, monkeypatch
):
    """The patient's rhythm fades for good, as if they were imagining all the time."""
    # The detector would follow that by itself, and the false rate would never rise.
    monkeypatch.setattr(detector, "_drift", lambda resting: 0.0)
    protocol = replace(EARNED, feedback_trials=2, feedback_catch_trials=30)
    visit.prefer(protocol=asdict(protocol))
    arm(visit, Arming(("left", "right"), 0.9, 10, 1, receiver.port, is_test=True))
    starting.start_feedback(visit)
    run, brain = visit.run, visit.rig.built_in.brain
    usual = brain._rhythm_mix
    try:
        brain._rhythm_mix = usual * np.array([0.45, 0.45, 1, 1, 1, 1])
        wait_for(lambda: run.live.feedback.false_rate_is_rising)
        run.take_baseline()
        wait_for(lambda: run.scene == markers.BASELINE_START)
        before = len(run.outcomes)
        wait_for(lambda: len(run.outcomes) >= before + 6)
        run.stop()
    finally:
        brain._rhythm_mix = usual
    recording = recorded(visit)
    check_replay(visit, recording)
    assert live_detection(run.outcomes[before:]).false_activations <= 3
    assert all(not o.shown and o.rewarded != o.activated for o in run.outcomes if o.is_rest)
    assert sum(o.is_rest and o.activated for o in run.outcomes) >= 2  # which could have fired
    n_fired = sum(before == "OFF" != now for before, now in pairwise(receiver.lines))
    assert n_fired <= sum(len(outcome.shown) for outcome in run.outcomes)


def test_an_artefact_ends_an_activation_and_cannot_take_the_hit_back(visit):
    visit.prefer(protocol=asdict(replace(EARNED, imagery_s=12, feedback_catch_trials=0)))
    starting.start_feedback(visit)
    run, brain = visit.run, visit.rig.built_in.brain
    wait_for(lambda: any(moving and time < 6 for time, _, moving in run.live.evidence[-1:]))
    brain.clenching, number = True, len(run.outcomes)
    wait_for(lambda: len(run.outcomes) > number + 1)
    run.stop()
    check_replay(visit, recorded(visit))
    hit, spoiled = run.outcomes[number : number + 2]
    assert hit.spoiled and hit.counts and hit.activation_s < hit.release_s < 12
    assert spoiled.spoiled and not (spoiled.counts or spoiled.rewarded)


def test_dead_electrodes_need_an_override_and_never_earn(visit, monkeypatch):
    simulator, produce = visit.rig.built_in, visit.rig.built_in.produce
    alive = np.array([[name != "C3"] for name in GIFTED.channels])
    monkeypatch.setattr(simulator, "produce", lambda stamps: produce(stamps) * alive)
    wait_for(lambda: next_run.feedback(visit).dead_electrodes() == ["C3"])
    with pytest.raises(MiappError, match="No signal comes from C3"):
        starting.start_feedback(visit)
    start_all_the_same(visit, "To see what happens")
    wait_for(lambda: len(visit.run.outcomes) >= 2)
    visit.run.stop()
    assert recorded(visit).metadata["override"] == "To see what happens"
    assert live_detection(visit.run.outcomes) is None
    assert not any(outcome.rewarded for outcome in visit.run.outcomes)
    monkeypatch.undo()
    wait_for(lambda: not next_run.feedback(visit).dead_electrodes())


def test_a_model_without_a_detector_goes_on_giving_class_against_class(visit, calibration):
    old = replace(calibration.model, detector=None)
    visit.learning.calibration = replace(calibration, model=old, detection=None)
    assert next_run.feedback(visit).kind == "classes"
    assert "rest" not in next_run.timeline(visit, RunKind.FEEDBACK).labels
