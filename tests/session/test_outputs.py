import os
import pty
import random
import select
import threading
from dataclasses import asdict, replace
from itertools import groupby, pairwise

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.protocol import markers
from miapp.session.trigger import Arming, Trigger
from tests.rigging import SHORT, wait_for

LONG = asdict(replace(SHORT, imagery_s=20, feedback_trials=20))


@pytest.mark.parametrize("seed", range(5))
def test_the_trigger_keeps_its_rules_whatever_comes(seed):
    rng, trigger, states = random.Random(seed), Trigger(Arming(("left",), 0.7, 1.0, 2.0)), []
    for step in range(20_000):
        if step % 20 == 0 and (step == 0 or rng.random() < 0.3):
            cued = rng.choice(["left", "left", "right", None])
            probability = rng.choice([None, float("nan"), 0.2, 0.7, 0.9, 0.9, 0.9])
        trigger.update(step / 100, cued, probability)
        assert trigger.label is None or (cued, probability) == ("left", 0.9)
        states.append(trigger.label)
    lengths = [(label, len(list(same)) / 100) for label, same in groupby(states)][1:-1]
    assert max(length for label, length in lengths if label) == pytest.approx(1, abs=0.011)
    assert min(length for label, length in lengths if not label) == pytest.approx(2, abs=0.011)


class Receiver:
    """The far end of a pseudo-terminal."""

    def __init__(self):
        self._master, self._slave = pty.openpty()
        self.port, self.lines, self._open = os.ttyname(self._slave), [], True
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        pending = b""
        while self._open:
            if select.select([self._master], [], [], 0.02)[0]:
                *whole, pending = (pending + os.read(self._master, 999)).split(b"\n")
                self.lines += [line.decode() for line in whole]

    def becomes(self, line):
        return wait_for(lambda: self.lines[-1:] == [line])

    def unplug(self):
        if self._open:
            self._open = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)


@pytest.fixture
def receiver():
    yield (receiver := Receiver())
    receiver.unplug()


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
    visit.start_feedback(arming=Arming(("left", "right"), 0.6, 60, 0.1, receiver.port))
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
    arming = Arming(("left",), 0.6, 3, 1, str(tmp_path / "no-port"))
    with pytest.raises(MiappError, match="does not work"):
        visit.start_feedback(arming=arming)
    assert visit.registry.unfinished_runs() == []
    visit.start_feedback(arming=replace(arming, port=receiver.port))
    receiver.becomes("OFF")
    receiver.unplug()
    assert "trigger is off for the rest of this run" in wait_for(lambda: visit.run.notice)
    assert not visit.run.live.outputs.armed and not visit.run.finished
