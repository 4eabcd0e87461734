"""Child processes that talk over a pipe and never outlive the app."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.context import get_spawning_popen
from typing import Any


class Child:
    """Runs `work(pipe, *arguments)` in a fresh interpreter."""

    def __init__(self, work: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")  # forking would copy Qt's and LSL's threads
        self.pipe, theirs = context.Pipe()
        handed = _HandedOver(theirs) if sys.platform == "win32" else theirs
        self._process = context.Process(target=_main, args=(work, handed, *arguments), daemon=True)
        with _deaf_to_ctrl_c():
            self._process.start()
        theirs.close()
        self.pid = self._process.pid

    def kill(self) -> None:
        """Does not wait, and any thread may call it."""
        self._process.kill()

    def end(self) -> None:
        """Afterwards, reading the pipe raises EOFError."""
        self._process.kill()
        self._process.join()


class _HandedOver:
    """A pipe's end that Windows gives to the child at once.

    Otherwise a copy waits here to be fetched. If the child died first, the pipe would never end.
    """

    def __init__(self, end: Connection) -> None:
        self._end = end

    def __reduce__(self) -> tuple[type, tuple[int]]:
        child: Any = get_spawning_popen()
        return type(self._end), (child.duplicate_for_child(self._end.fileno()),)


def serve(parent_pid: int) -> None:
    """Makes this process one that keeps quiet, and ends as soon as its parent does."""
    os.dup2(2, 1)  # the app's standard output may be promised to a JSON reader
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the app's to handle
    if sys.platform == "win32":  # the runtimes of numerical libraries have handlers of their own
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, and so is safe in the seconds before it can say so itself."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        resource_tracker.ensure_running()  # starting it would lift the block
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _main(work: Callable[..., None], pipe: Connection, *arguments: Any) -> None:
    serve(os.getppid())
    # The app still ends this daemon on exit, but one that knows what it is may start no workers.
    multiprocessing.current_process().daemon = False
    work(pipe, *arguments)


def _exit_with_parent(pid: int) -> None:
    parent = multiprocessing.parent_process()
    if parent is not None and parent.sentinel is not None:
        parent.join()
    else:  # joblib's workers get no sentinel outside Windows
        while os.getppid() == pid:
            time.sleep(0.1)
    os._exit(1)
