"""The app's side of the patient window. No call here waits for the window."""

import contextlib
import ctypes
import logging
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection

from miapp.language import tr
from miapp.processes import Child
from miapp.stimulus import messages
from miapp.stimulus.sounds import sound_system_loads

log = logging.getLogger(__name__)

_LOOK_S = 0.25
_SILENCE_S = {"run": 2.0, "idle": 30.0, "loading": 120.0}  # after which it is taken to hang


class PatientWindow:
    """Loading PsychoPy takes seconds, so make this early. Nothing shows until `open`."""

    def __init__(self) -> None:
        self.is_open = False
        self.notices: tuple[str, ...] = ()
        self.failure: str | None = None
        self.appearance: messages.Appearance | None = None
        self.operator_is_wanted = False  # set by a click or by Stop on the patient's screen
        self.progress: messages.Progress | None = None  # kept here, to outlast the window
        self.listener: Callable[[messages.Report], None] | None = None  # a run's
        self.watcher: Callable[[messages.Report], None] | None = None  # a visit's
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
        if self.progress is not None:
            self._orders.put(self.progress)

    def send(self, order: messages.Order) -> None:
        if isinstance(order, messages.Progress | messages.NoProgress):
            self.progress = order if isinstance(order, messages.Progress) else None
        if self.appearance is not None and self.failure is None:
            self._orders.put(order)
        if isinstance(order, messages.Reward):
            self._grow_tree(order.label, order.held_s, by_tries=False)

    def count_try(self, label: str) -> None:
        self._grow_tree(label, by_tries=True)

    def lose(self, reason: str) -> None:
        """End a window that the patient can no longer see, as if it had died."""
        self._lost_because = reason
        self._child.kill()

    def close(self) -> None:
        self._closing = True
        self._orders.put(None)
        self._child.end()
        for thread in self._threads:
            thread.join()
        self._child.pipe.close()

    def _grow_tree(self, label: str, held_s: float = 0.0, *, by_tries: bool) -> None:
        if (progress := self.progress) is not None and progress.by_tries == by_tries:
            self.send(progress.after(label, held_s))

    def _start(self) -> None:
        self.failure, self._closing = None, False
        self._lost_because = tr("The patient's screen has closed.")
        self._is_loading = True
        self._orders: queue.SimpleQueue[messages.Order | None] = queue.SimpleQueue()
        self._child = Child(_run_stage)
        self._threads = [
            threading.Thread(target=work, name="patient-window", daemon=True)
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
            match report := self._next_report():
                case messages.Alive():
                    self._is_loading = report.loading
                    continue
                case messages.Opened():
                    self.is_open, self.notices = True, report.notices
                case messages.Clicked() | messages.KeyPressed(intent=messages.STOP):
                    self.operator_is_wanted = True
                case messages.Gone():
                    self.is_open, self.failure = False, report.reason
                    if self._closing:
                        return
            for listener in (self.watcher, self.listener):
                if listener is not None:
                    listener(report)
            if isinstance(report, messages.Gone):  # last, since writing to a console can block
                log.warning("%s", f"{report.reason}\n{report.details}".strip())
                return

    def _next_report(self) -> messages.Report:
        silent_s = 0.0  # counted in looks, so that a computer's sleep is no silence
        try:
            while not self._child.pipe.poll(_LOOK_S):
                silent_s = silent_s + _LOOK_S if self.appearance else 0.0
                state = "loading" if self._is_loading else "run" if self.listener else "idle"
                if silent_s >= _SILENCE_S[state]:
                    self._child.kill()
                    return messages.Gone(tr("The patient's screen has stopped responding."))
            report: messages.Report = self._child.pipe.recv()
        except (EOFError, OSError):
            return messages.Gone(self._lost_because)
        return report


def _run_stage(pipe: Connection) -> None:
    # A console that nobody reads, or in which text is selected, blocks whoever writes to it.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for output in (1, 2):
        os.dup2(nowhere, output)
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w", errors="replace")
    if sys.platform == "win32":  # or monitors would have scaled positions, unlike Qt's
        ctypes.windll.shcore.SetProcessDpiAwareness(2)
    os.environ["PSYCHOPYNOPACKAGES"] = "1"  # PsychoPy's own plug-in folder could shadow ours
    try:
        _leave_the_keyboard()
        sound_system_loads()  # now, while this process is still small and has no window
        from miapp.stimulus.stage import Stage

        Stage(pipe).run()
    except (EOFError, ConnectionError):
        pass
    except Exception as error:
        reason = tr(
            "The patient's screen failed ({kind}: {error}).", kind=type(error).__name__, error=error
        )
        pipe.send(messages.Gone(reason, traceback.format_exc()))


def _leave_the_keyboard() -> None:
    """On Windows, the hidden window that pyglet makes as it loads would take what is typed."""
    if sys.platform == "win32":
        from pyglet.libs.win32 import constants

        constants.SWP_FRAMECHANGED |= constants.SWP_NOACTIVATE  # used only to size a new window
