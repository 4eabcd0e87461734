"""The stimulator and its line, by a fake clock."""

import contextlib
import os
import pty
import random
import time
import tty
from itertools import pairwise

import pytest

from miapp.errors import MiappError
from miapp.session.rig.arming import Arming
from miapp.session.rig.serial_line import SerialLine
from miapp.session.rig.stimulator import UNDECIDED, Decision, Stimulator
from miapp.session.visit import next_run
from miapp.session.visit.conductor import Conductor
from miapp.storage.record.pulses import pulses
from tests.rigging import wait_for
from tests.session.bedside import Device, Window
from tests.session.clinic import LAB, SIMULATOR, Clinic

EARNED = Decision("left", 1.0)


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        clinic = Clinic(tmp_path_factory.mktemp("data"), patch)
        clinic.calibrate()
        clinic.train()
        yield clinic


class Bench:
    def __init__(self, clinic, monkeypatch):
        self.now, self.clinic = 0.0, clinic
        self.device = Device(lambda: self.now, lambda line: None)
        monkeypatch.setattr("serial.Serial", self.device)
        self.stimulator = Stimulator(clinic.registry, "bench", lambda: self.now)
        self.grounds, self.now = next_run.grounds(clinic.visit), 200.0

    def arm(self, longest_s=1, rest_s=2):
        self.stimulator.arm(Arming(("left",), 0.7, longest_s, rest_s, "device"), self.grounds)

    def begin_run(self):
        self.stimulator.end_run()
        self.run_id = self.clinic.calibrate().id
        self.stimulator.begin_run(self.run_id, self.grounds, ("left",), lambda *_, **__: None)

    def drive(self, seconds, decision=EARNED):
        for _ in range(round(16 * seconds)):
            self.now += 1 / 16
            self.stimulator.drive(decision, safe=True)


@pytest.fixture
def bench(clinic, monkeypatch):
    return Bench(clinic, monkeypatch)


def test_pulses_keep_their_shortest_longest_and_off_times(bench):
    rng = random.Random(0)
    bench.arm()
    bench.begin_run()
    for _ in range(300):
        decision = rng.choice([EARNED, Decision("left", 0.7), Decision("right", 1.0), UNDECIDED])
        count = len(bench.device.pulses)
        bench.drive(rng.uniform(0, 2), decision)
        assert decision is EARNED or len(bench.device.pulses) == count
    lengths = [off - on for on, off in bench.device.pulses[:-1]]
    assert (min(lengths), max(lengths)) == (0.5, 1)
    assert min(on - off for (_, off), (on, _) in pairwise(bench.device.pulses)) == 2


def test_the_off_time_runs_across_runs_and_armings(bench):
    bench.arm(rest_s=120)
    bench.begin_run()
    bench.drive(10)
    bench.begin_run()
    bench.arm(rest_s=1)
    bench.drive(115)
    (_, off), (on, _), *_ = bench.device.pulses
    assert on - off == 120


def test_a_run_that_hangs_does_not_take_its_pulse_up_again(bench):
    bench.arm(longest_s=10)
    bench.begin_run()
    bench.drive(1)
    bench.now += 3
    bench.drive(1)
    bench.stimulator.pulses.flush()
    ((on, off),), (pulse,) = bench.device.pulses, pulses(bench.clinic.registry, bench.run_id)
    assert pulse.dose_s == pytest.approx(off - on, abs=0.1) and off - on < 1.5


def test_a_pulse_that_cannot_be_recorded_disarms_and_is_kept_until_it_can(bench, monkeypatch):
    def no_room(*_):
        raise MiappError("The disk is full.", "Make room.")

    bench.arm(longest_s=10)
    bench.begin_run()
    with monkeypatch.context() as patch:
        patch.setattr("miapp.session.rig.pulse_log.note_pulse", no_room)
        bench.drive(0.25)
        with pytest.raises(MiappError, match="cannot be recorded"):
            bench.arm()
        bench.drive(0.25)
        assert bench.stimulator.armed is None and not bench.device.is_on
    bench.stimulator.pulses.flush()
    ((on, off),), (pulse,) = bench.device.pulses, pulses(bench.clinic.registry, bench.run_id)
    assert pulse.dose_s == off - on


def test_practice_runs_do_not_count_towards_the_plan(clinic):
    clinic.rig.window = Window()
    conductor = Conductor(clinic.visit)
    clinic.visit.connect(SIMULATOR)
    clinic.give_feedback()
    clinic.give_feedback()
    clinic.visit.connect(LAB)
    assert conductor.runs_done == 0
    clinic.give_feedback()
    assert conductor.runs_done == 1


@pytest.fixture
def wire():
    """A line on a pseudo-terminal, and a function that beats it and has the far end answer."""
    master, slave = pty.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    line, beats = SerialLine(os.ttyname(slave), 115_200), iter(range(10**6))

    def beat(count, answer=b""):
        for _ in range(count):
            line.send(next(beats) / 8, None)
            assert os.write(master, answer) == len(answer)
            if answer:
                wait_for(lambda: line._serial.in_waiting)
            with contextlib.suppress(BlockingIOError):
                os.read(master, 999)

    yield line, beat
    line.close()
    os.close(master)
    os.close(slave)


def test_a_receiver_that_talks_is_read_and_missed_when_it_stops(wire):
    line, beat = wire
    beat(300, b"x" * 79 + b"\n")
    assert line._serial.in_waiting == 80 and line.is_answering
    with pytest.raises(MiappError, match="stopped answering"):
        beat(12)


def test_a_receiver_that_only_greets_is_unchecked_and_goes_on(wire):
    line, beat = wire
    beat(2, b"Ready\r\n")
    beat(50)
    assert not line.is_answering


def test_a_receiver_that_stays_on_is_a_fault(wire):
    with pytest.raises(MiappError, match="stays on"):
        wire[1](12, b"ACK ON\r\n")


def test_a_port_that_sends_nothing_is_a_fault_and_its_old_lines_are_dropped(bench):
    dropped = []
    bench.device.answers, bench.device.reset_output_buffer = False, lambda: dropped.append(True)
    bench.arm()
    bench.begin_run()
    bench.device.out_waiting = 8
    bench.drive(1.5)
    assert "stopped reading" in bench.stimulator.disarmed.reason and dropped


def test_a_busy_computer_is_no_fault_of_the_port_but_a_full_one_is(wire, monkeypatch):
    def write_and_lose_the_processor(port, data):
        monkeypatch.undo()
        written = os.write(port, data)
        time.sleep(0.15)
        return written

    line, beat = wire
    monkeypatch.setattr("os.write", write_and_lose_the_processor)
    beat(3)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(line._serial.fileno(), b"OFF\n" * 256)
    with pytest.raises(MiappError, match="does not work"):
        for number in range(1000):
            line.send(1 + number / 10_000, "left" if number % 2 else None)
