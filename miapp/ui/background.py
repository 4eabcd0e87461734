"""Short blocking work, off the GUI thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

Result = TypeVar("Result")


class Background:
    """Does one piece of work at a time, and hands each result back on the GUI thread."""

    def __init__(self, owner: QWidget) -> None:
        self._owner = owner
        self._pool = ThreadPoolExecutor(1, "background")
        self._waiting: list[tuple[Future[Any], Callable[[Any], object]]] = []
        self._timer = QTimer(owner)  # so that a result is dropped once its page has gone
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def do(self, work: Callable[[], Result], then: Callable[[Result], object]) -> None:
        self._waiting.append((self._pool.submit(work), then))
        self._timer.start(30)

    def finish(self) -> None:
        """Blocks until all the work is done and handed back."""
        while self._waiting:
            wait([self._waiting[0][0]])
            self._deliver()

    def close(self) -> None:
        self._timer.stop()
        self._waiting.clear()
        self._pool.shutdown(cancel_futures=True)

    def _deliver(self) -> None:
        if not self._waiting:
            self._timer.stop()
        elif self._waiting[0][0].done():
            future, then = self._waiting.pop(0)
            window: Any = self._owner.window()
            with window.problem.catching():
                then(future.result())
