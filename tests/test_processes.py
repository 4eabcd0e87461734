import os
import signal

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
