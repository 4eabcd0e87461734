"""The simulated board in real time, through pyserial."""

import time

import serial

from tests.receiver.board import SimulatedBoard
from tests.rigging import wait_for


def test_the_board_answers_and_switches_off_when_its_link_is_frozen():
    with SimulatedBoard() as board, serial.Serial(board.port, 115_200, timeout=10) as port:

        def answer(line):
            port.write(line)
            return port.readline()

        began = time.monotonic()
        wait_for(lambda: (answer(b"OFF\n"), answer(b"ON left\n")) == (b"ACK OFF\n", b"ACK ON\n"))
        board.freeze()
        port.write(b"OFF\nON left\n" * 20)
        wait_for(lambda: board.pulses and not board.is_on)
        assert port.in_waiting == 0
        board.thaw()
        assert port.readline() == b"ACK OFF\n"
    ((on, off),) = board.pulses
    assert began < on < off - 0.49 < time.monotonic()
