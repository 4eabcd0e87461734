"""The app's side of the patient window. No call here waits for the window."""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection

from miapp.processes import Child
from miapp.stimulus import messages
from miapp.stimulus.sounds import sound_system_loads

log = logging.getLogger(__name__)


class PatientWindow:
    """Loading PsychoPy takes seconds, so make this early. Nothing shows until `open`."""

    def __init__(self) -> None:
        self.is_open = False
        self.notices: tuple[str, ...] = ()
        self.failure: str | None = None
        self.appearance: messages.Appearance | None = None
        self.listener: Callable[[messages.Report], None] | None = None
        self._start()

    @property
    def pid(self) -> int | None:
        return self._child.pid

    def open(self, appearance: messages.Appearance) -> None:
        """Show the window, or change it. If its process has died, a new one starts."""
        if self.failure is not None:
            self.close()
            self._start()
        elif appearance == self.appearance:
            return
        self.is_open, self.appearance = False, appearance
        self._orders.put(appearance)

    def send(self, order: messages.Order) -> None:
        if self.appearance is not None and self.failure is None:
            self._orders.put(order)

    def close(self) -> None:
        self._closing = True
        self._orders.put(None)
        self._child.end()
        for thread in self._threads:
            thread.join()
        self._child.pipe.close()

    def _start(self) -> None:
        self.failure, self._closing = None, False
        self._orders: queue.SimpleQueue[messages.Order | None] = queue.SimpleQueue()
        self._child = Child(_run_stage)
        self._threads = [
            threading.Thread(target=work, name="patient window", daemon=True)
            for work in (self._write, self._read)
        ]
        for thread in self._threads:
            thread.start()

    def _write(self) -> None:
        with contextlib.suppress(OSError):  # the reader reports the window's death
            while (order := self._orders.get()) is not None:
                self._child.pipe.send(order)

    def _read(self) -> None:
        while self.failure is None:
            try:
                report = self._child.pipe.recv()
            except (EOFError, OSError):
                report = messages.Gone("The patient's screen has closed.")
            if isinstance(report, messages.Opened):
                self.is_open, self.notices = True, report.notices
            elif isinstance(report, messages.Gone):
                self.is_open, self.failure = False, report.reason
                if self._closing:
                    return
                log.warning("%s", report.reason)
            if (listener := self.listener) is not None:
                listener(report)


def _run_stage(pipe: Connection) -> None:
    os.environ["PSYCHOPYNOPACKAGES"] = "1"  # PsychoPy's own plug-in folder could shadow ours
    try:
        sound_system_loads()  # now, while this process is still small and has no window
        from miapp.stimulus.stage import Stage

        Stage(pipe).run()
    except (EOFError, ConnectionError):
        pass
    except Exception as error:
        pipe.send(messages.Gone(f"The patient's screen failed ({type(error).__name__}: {error})."))
        raise
