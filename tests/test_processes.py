import os
import signal
from multiprocessing.connection import wait

import pytest

from miapp.processes import Child


def echo(pipe):
    pipe.send(pipe.recv())


def test_ctrl_c_spares_a_child_that_is_still_starting():
    child = Child(echo)
    try:
        os.kill(child.pid, signal.SIGINT)
        child.pipe.send("still here")
        assert child.pipe.recv() == "still here"
    finally:
        child.end()
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_the_pipe_of_a_child_that_ends_before_it_has_started_ends_too():
    child = Child(print)
    child.end()
    assert wait([child.pipe], 10)
    with child.pipe, pytest.raises(EOFError):
        child.pipe.recv()
