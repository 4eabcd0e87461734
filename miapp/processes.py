"""Child processes that talk over a pipe and never outlive the app."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any


class Child:
    """Runs `work(pipe, *arguments)` in a fresh interpreter."""

    def __init__(self, work: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")  # forking would copy Qt's and LSL's threads
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_main, args=(work, theirs, *arguments), daemon=True)
        self._process.start()
        theirs.close()
        self.pid = self._process.pid

    def end(self) -> None:
        """Afterwards, reading the pipe raises EOFError."""
        self._process.kill()
        self._process.join()


def serve(parent_pid: int) -> None:
    """Makes this process one that keeps quiet, and ends as soon as its parent does."""
    os.dup2(2, 1)  # the app's standard output may be promised to a JSON reader
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the app's to handle
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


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
