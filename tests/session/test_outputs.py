import random
from dataclasses import asdict, replace
from itertools import groupby, pairwise

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.protocol import markers
from miapp.session.rig.trigger import Arming, Trigger
from tests.rigging import SHORT, wait_for

LONG = asdict(replace(SHORT, imagery_s=20, feedback_trials=20))


@pytest.mark.parametrize("seed", range(5))
def test_the_trigger_keeps_its_rules_whatever_comes(seed):
    rng, trigger, states = random.Random(seed), Trigger(Arming(("left",), 0.7, 1.0, 2.0)), []
    unsafe = set()
    for step in range(20_000):
        if step % 5 == 0 and (step == 0 or rng.random() < 0.1):
            earned, safe = rng.choice(["left", "left", "right", None]), rng.random() < 0.8
        before = trigger.label
        trigger.update(step / 100, earned, safe=safe)
        assert trigger.label is None or (safe and (before or earned) == "left")
        unsafe |= set() if safe else {step}
        states.append(trigger.label)
    lengths = [(label, len(list(same))) for label, same in groupby(states)]
    ends = np.cumsum([length for _, length in lengths])
    whole = [
        n
        for (label, n), end in zip(lengths[:-1], ends, strict=False)
        if label and end not in unsafe
    ]
    assert (min(whole), max(whole)) == pytest.approx((50, 100), abs=1)
    assert min(length for label, length in lengths[1:-1] if not label) == pytest.approx(200, abs=1)


@pytest.mark.parametrize(
    "change",
    [
        {"longest_s": 60},
        {"longest_s": 0.1},
        {"rest_s": 0},
        {"threshold": 0.5},
        {"rest_s": np.nan},
        {"labels": ()},
        {"labels": ("left", "rest")},
    ],
)
def test_arming_refuses_what_is_out_of_its_limits(change):
    with pytest.raises(MiappError):
        replace(Arming(("left",), 0.7, 1.0, 2.0), **change)


def test_it_is_off_unless_armed_and_decisions_go_out_over_lsl(visit):
    visit.start_feedback()
    inlet = pylsl.StreamInlet(streams.find(f"{visit.rig.source_id}-decisions").info, as_numpy=True)
    assert inlet.info(10).get_channel_labels() == ["left", "right", "trigger"]
    samples, _ = inlet.pull_chunk(10, 30)
    decisions = samples[np.isfinite(samples[:, 0])]
    assert 0 < len(decisions) < 30  # the others are heartbeats between trials
    np.testing.assert_allclose(decisions[:, :2].sum(axis=1), 1, atol=1e-5)
    assert not samples[:, 2].any()


def test_it_fires_on_the_cued_class_and_goes_off_on_pause_clenching_silence_and_stop(
    visit, receiver
):
    visit.prefer(protocol=LONG)
    visit.start_feedback(arming=Arming(("left", "right"), 0.6, 10, 1, receiver.port, is_test=True))
    run, simulator = visit.run, visit.rig.built_in

    def fires():
        wait_for(lambda: receiver.lines[-1:] == [f"ON {run.scene}"])

    def stays_off():
        count = len(receiver.lines)
        wait_for(lambda: len(receiver.lines) > count + 3)  # the heartbeat
        assert set(receiver.lines[count + 1 :]) == {"OFF"}

    fires()
    run.pause()
    wait_for(lambda: run.scene == markers.PAUSE)
    stays_off()
    run.resume()
    fires()
    simulator.brain.clenching = True
    wait_for(lambda: run.live.feedback.spoiled)
    simulator.brain.clenching = False
    stays_off()
    fires()
    run.stop_is_reachable = False
    stays_off()
    run.stop_is_reachable = True
    fires()
    simulator.stop()
    wait_for(lambda: run.amplifier.silent_s > 0.6)
    stays_off()
    simulator.start(visit.rig.source_id)
    fires()
    run.stop(wait=True)
    receiver.becomes("OFF")
    visit.collect()
    log = read_recording(visit.registry.all_runs(visit.patient.id)[0].path).log
    logged = [entry.fields["on"] for entry in log if entry.kind == "trigger"]
    assert sum(map(bool, logged)) == sum(a == "OFF" != b for a, b in pairwise(receiver.lines))


def test_a_port_that_is_missing_stops_the_start_and_one_that_fails_disarms(
    visit, receiver, tmp_path
):
    arming = Arming(("left",), 0.6, 3, 1, str(tmp_path / "no-port"), is_test=True)
    with pytest.raises(MiappError, match="not the patient's EEG"):
        visit.start_feedback(arming=replace(arming, port=receiver.port, is_test=False))
    with pytest.raises(MiappError, match="does not work"):
        visit.start_feedback(arming=arming)
    assert visit.registry.unfinished_runs() == []
    visit.start_feedback(arming=replace(arming, port=receiver.port))
    receiver.becomes("OFF")
    receiver.unplug()
    assert "trigger is off for the rest of this run" in wait_for(lambda: visit.run.notice)
    assert not visit.run.live.outputs.armed and not visit.run.finished
