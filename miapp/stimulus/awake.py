"""Keeps the desktop from blanking, locking or sleeping, for as long as a run goes on."""

import queue
import threading

from wakepy import keep


class Awake:
    """Asking the desktop can take a while, so a thread does it."""

    def __init__(self) -> None:
        self._is_wanted = False
        self._changes: queue.SimpleQueue[None] = queue.SimpleQueue()
        threading.Thread(target=self._follow, name="awake", daemon=True).start()

    def want(self, wanted: bool) -> None:
        if wanted != self._is_wanted:
            self._is_wanted = wanted
            self._changes.put(None)

    def _follow(self) -> None:
        while True:
            self._changes.get()
            with keep.presenting(on_fail="pass"):  # a bare window manager has nobody to ask
                self._changes.get()
