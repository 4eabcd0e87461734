"""Child processes that talk over a pipe and never outlive the app."""

import multiprocessing
import os
import signal
import threading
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


def _main(work: Callable[..., None], pipe: Connection, *arguments: Any) -> None:
    os.dup2(2, 1)  # the app's standard output may be promised to a JSON reader
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the app's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    work(pipe, *arguments)


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
