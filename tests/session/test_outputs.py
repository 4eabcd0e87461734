from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.protocol import markers
from miapp.reports.course import measure
from miapp.reports.dose import dose_in_words
from miapp.session.rig.arming import Arming
from miapp.session.visit import starting
from miapp.storage.record.pulses import pulses
from tests.rigging import SHORT, arm, wait_for

LONG = asdict(replace(SHORT, imagery_s=20, feedback_trials=20))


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
    starting.start_feedback(visit)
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
    arming = Arming(("left", "right"), 0.6, 10, 1, receiver.port, is_test=True)
    arm(visit, arming)
    starting.start_feedback(visit)
    stimulator = visit.rig.stimulator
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
    stimulator.watch(operator_can_stop=False)
    stays_off()
    wait_for(lambda: stimulator.watch(operator_can_stop=True) or receiver.lines[-1] != "OFF")
    simulator.stop()
    wait_for(lambda: stimulator.watch(operator_can_stop=True) or run.amplifier.silent_s > 0.6)
    stays_off()
    simulator.start(visit.rig.source_id)
    assert "EEG broke off" in wait_for(lambda: stimulator.disarmed).reason
    run.stop(wait=True)
    receiver.becomes("OFF")
    visit.collect()
    log = read_recording(visit.registry.all_runs(visit.patient.id)[0].path).log
    logged = [entry.fields["on"] for entry in log if entry.kind == "trigger"]
    seen = [now[3:] for before, now in pairwise(receiver.lines) if before == "OFF" != now]
    assert [label for label in logged if label] == seen
    assert [pulse.label for pulse in pulses(visit.registry, run.record.id)] == seen


def test_a_port_that_is_missing_is_refused_and_one_that_fails_disarms(visit, receiver, tmp_path):
    arming = Arming(("left",), 0.6, 3, 1, str(tmp_path / "no-port"), is_test=True)
    with pytest.raises(MiappError, match="does not work"):
        arm(visit, arming)
    arm(visit, replace(arming, port=receiver.port))
    starting.start_feedback(visit)
    receiver.becomes("OFF")
    receiver.unplug()
    assert "does not work" in wait_for(lambda: visit.rig.stimulator.disarmed).reason
    assert visit.rig.stimulator.armed is None and not visit.run.finished


def test_practice_fires_neither_output_unless_armed_as_a_test(visit, receiver):
    for port in ("", receiver.port):
        with pytest.raises(MiappError, match="not the patient's EEG"):
            arm(visit, Arming(("left",), 0.6, 3, 1, port))
    assert visit.rig.stimulator.armed is None


def test_a_run_stopped_in_its_first_trial_has_its_pulse_in_the_dose(visit, receiver):
    visit.prefer(protocol=asdict(replace(SHORT, imagery_s=30, feedback_trials=20)), sham=False)
    arm(visit, Arming(("left", "right"), 0.55, 10, 1, receiver.port, is_test=True))
    starting.start_feedback(visit)
    wait_for(lambda: sum(line != "OFF" for line in receiver.lines) > 3)
    visit.run.stop(wait=True)
    visit.collect()
    (pulse,) = pulses(visit.registry, visit.run.record.id)
    assert pulse.ended and pulse.dose_s >= 0.3
    numbers = measure(visit.registry, visit.record).numbers()
    assert numbers["stimulation_test_s"] == pytest.approx(pulse.dose_s, abs=0.01)
    assert "The trigger was also on" in dose_in_words(numbers)
