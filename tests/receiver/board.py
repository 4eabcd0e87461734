"""The receiver's sketch on a simulated Uno, in real time, behind a pseudo-terminal."""

import math
import os
import pty
import queue
import subprocess
import threading
import tty

from tests.receiver.build import built


class SimulatedBoard:
    """When entered, it has been powered for a second, and waits for its first OFF."""

    def __init__(self):
        self.pulses = []  # (on, off) by time.monotonic(); off is infinite while the pulse lasts

    def __enter__(self):
        command = built().command
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)  # or the board would hear its own answers
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._process = subprocess.Popen(
            [*command, str(self._master)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[self._master],
            text=True,
        )
        self._ready = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        self._ready.get(timeout=30)
        return self

    def __exit__(self, *exception):
        with self._process:
            has_died = self._process.poll() is not None
            self._process.terminate()
            self._thread.join()
        os.close(self._master)
        os.close(self._slave)
        assert not has_died, "the simulated board has crashed"

    @property
    def is_on(self):
        return bool(self.pulses) and self.pulses[-1][1] == math.inf

    def freeze(self):
        """Stall the link: lines pile up unread and unanswered, while the sketch runs on."""
        self._order("f")

    def thaw(self):
        """The sketch gets all that has piled up, as fast as the wire carries it."""
        self._order("t")

    def _order(self, letter):
        self._process.stdin.write(letter)
        self._process.stdin.flush()
        self._ready.get(timeout=30)

    def _listen(self):
        for line in self._process.stdout:
            match line.split():
                case ["ready"]:
                    self._ready.put(True)
                case ["pin", "1", time]:
                    self.pulses.append((float(time), math.inf))
                case ["pin", "0", time]:
                    self.pulses[-1] = (self.pulses[-1][0], float(time))
