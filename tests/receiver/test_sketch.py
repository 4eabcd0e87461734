"""The receiver's own rules, on a simulated Uno in simulated time."""

import random
import subprocess

import pytest

from miapp.protocol.protocol import AFFECTED_HAND, CUES, REST
from miapp.session.rig.arming import LIMITS
from miapp.session.rig.serial_line import HEARTBEAT_S
from tests.receiver.build import built

ON, OFF = b"ON left\n", b"OFF\n"
LONGEST_S, LEAST_REST_S = LIMITS["longest_s"][1], LIMITS["rest_s"][0]


class Script:
    """What happens to a board from its reset on."""

    def __init__(self):
        self.orders = []

    def send(self, data):
        self.orders += [f"send {byte}" for byte in data]
        return self

    def wait(self, seconds):
        self.orders.append(f"run {round(seconds * 1e6)}")
        return self

    def beat(self, line, seconds):
        for _ in range(round(seconds / HEARTBEAT_S)):
            self.send(line).wait(HEARTBEAT_S)
        return self

    def set_millis(self, value):
        address = built().addresses["timer0_millis"]
        for place, byte in enumerate(value.to_bytes(4, "little")):
            self.orders.append(f"poke {address + place} {byte}")
        return self

    def hang(self):
        self.orders.append(f"jump {built().addresses['_exit']}")  # a loop, with interrupts off
        return self

    def play(self):
        """The times at which the pin changed, and the board's answers."""
        printed = subprocess.check_output(built().command, input="\n".join(self.orders), text=True)
        events = [line.split() for line in printed.splitlines()]
        edges = [float(event[2]) for event in events if event[0] == "pin"]
        answers = bytes(int(event[1]) for event in events if event[0] == "byte")
        return edges, answers.decode().splitlines(keepends=True)

    def edges(self):
        return self.play()[0]


def rested():
    return Script().wait(0.1).beat(OFF, 0.9)


def at(*times):
    return pytest.approx(list(times), abs=0.01)


@pytest.mark.parametrize("label", sorted(set(CUES) - {REST, AFFECTED_HAND}))
def test_the_pin_follows_the_lines_and_each_is_answered(label):
    edges, answers = rested().beat(f"ON {label}\n".encode(), 0.5).beat(OFF, 0.2).play()
    assert edges == at(1.0, 1.5)
    assert answers == ["ACK OFF\n"] * 9 + ["ACK ON\n"] * 5 + ["ACK OFF\n"] * 2


def test_after_a_reset_the_pin_is_low_until_an_off_and_then_an_on():
    edges, answers = Script().wait(0.1).beat(ON, 2.9).beat(OFF, 0.1).beat(ON, 0.1).play()
    assert edges == at(3.1)
    assert answers == ["ACK OFF\n"] * 30 + ["ACK ON\n"]


def test_a_silence_switches_off_until_an_off_has_come():
    script = rested().send(ON).wait(1).beat(ON, 2).beat(OFF, 0.1).beat(ON, 0.1)
    assert script.edges() == at(1.0, 1.5, 4.1)


def test_a_silence_while_off_also_calls_for_an_off():
    assert rested().wait(0.5).beat(ON, 2).edges() == []


def test_an_endless_on_is_cut_and_stays_off_until_an_off_has_come():
    edges, answers = rested().beat(ON, 14).beat(OFF, 0.1).beat(ON, 0.1).play()
    assert edges == at(1.0, 11.2, 15.1)
    assert answers[-30:] == ["ACK OFF\n"] * 29 + ["ACK ON\n"]


def test_miapps_longest_pulse_and_shortest_rest_are_not_cut():
    script = rested().beat(ON, LONGEST_S + 0.1).beat(OFF, LEAST_REST_S).beat(ON, 0.1)
    assert script.edges() == at(1.0, 1.1 + LONGEST_S, 1.1 + LONGEST_S + LEAST_REST_S)


def test_an_on_that_comes_too_soon_waits_for_the_least_off_time():
    assert rested().beat(ON, 0.5).beat(OFF, 0.1).beat(ON, 1.2).edges() == at(1.0, 1.5, 2.5)


def test_a_change_right_behind_a_heartbeat_is_obeyed():
    edges, answers = rested().send(OFF + ON).wait(0.1).send(ON + OFF).wait(0.1).play()
    assert edges == at(1.0, 1.1)
    assert answers[9:] == ["ACK ON\n"] * 2 + ["ACK OFF\n"] * 2


def test_an_on_that_a_later_line_has_overtaken_is_not_acted_on():
    assert rested().send(ON * 3 + OFF).wait(1).edges() == []


@pytest.mark.parametrize("last", [ON, OFF])
@pytest.mark.parametrize("hiccup_s", [0, 0.1])
def test_no_on_of_an_old_backlog_is_acted_on(last, hiccup_s):
    script = rested().wait(1).send(OFF * 100 + ON * 12 + OFF * 100).wait(hiccup_s)
    script.send(ON * 12).wait(hiccup_s).send(OFF * 312 + ON + last).wait(0.4)
    assert script.beat(OFF, 0.1).beat(ON, 0.1).edges() == at(2.5 + 2 * hiccup_s)


def test_a_flood_of_lines_holds_up_neither_the_switch_off_nor_the_board():
    edges, answers = rested().send(ON).wait(0.1).send(ON * 1000).wait(1).play()
    assert edges == at(1.0, 1.5)
    assert set(answers[10:]) == {"ACK OFF\n"} and len(answers[10:]) < 20  # the rest are dropped


@pytest.mark.parametrize(
    "garbage",
    [
        *(b"\n", b"ON\n", b"ON \n", b"on left\n", b"ONleft\n", b"N left\n", b"OFFF\n"),
        *(b"ON le", b"ON leOFF\n", b"ON le\0ft\n", b"ON l\xe9ft\n", b"\xff" * 8),
        *(b"ON " + b"a" * 21 + b"\n", b"x" * 24 + ON, b"x" * 256 + ON),
    ],
    ids=lambda garbage: repr(garbage[:12]),
)
def test_garbage_means_off_and_gets_no_answer(garbage):
    edges, answers = rested().beat(ON, 0.2).send(garbage).wait(0.1).beat(ON, 1).play()
    assert edges == pytest.approx([1.0, 1.2], abs=0.03)
    assert answers[9:] == ["ACK ON\n"] * 2 + ["ACK OFF\n"] * 10


def test_noise_never_switches_on():
    script, noise = rested(), random.Random(0)
    for _ in range(20):
        script.send(noise.randbytes(noise.randrange(1, 200))).wait(0.05).beat(OFF, 0.1)
    assert script.beat(ON, 0.1).edges() == at(4.0)


@pytest.mark.parametrize("rolls_over_at_s", [1.7, 2.5, 8.0])
def test_every_limit_holds_when_millis_rolls_over(rolls_over_at_s):
    script = Script().wait(0.1).set_millis(2**32 - round(1000 * (rolls_over_at_s - 0.1)))
    script.beat(OFF, 0.9).beat(ON, 0.5).wait(0.5).beat(OFF, 0.1).beat(ON, 12)
    assert script.edges() == at(1.0, 1.9, 2.9, 13.1)


def test_the_watchdog_ends_a_pulse_when_the_sketch_hangs():
    script = rested().beat(ON, 0.5).hang().beat(ON, 2).beat(OFF, 0.1).beat(ON, 0.1)
    assert script.edges() == pytest.approx([1.0, 1.75, 3.6], abs=0.02)
