"""Making the daily backup behind the window, giving way whenever the visit needs the computer."""

import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, QTimer
from PyQt6.QtWidgets import QApplication

from miapp.errors import MiappError
from miapp.language import joined, tr
from miapp.storage.backup.archive import Contents, problems_in_words
from miapp.storage.backup.backup_log import read_log
from miapp.storage.backup.daily_backup import back_up_daily, is_due

if TYPE_CHECKING:
    from miapp.ui.main_window import MainWindow

_TICK_MS = 200
_FIRST_LOOK_S, _LOOK_EVERY_S, _RETRY_S = 5, 20, 600


class _Closing(Exception):
    pass


class DailyBackup(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)  # type: ignore[arg-type]  # PyQt's stub asks for Self
        self._window, self._workspace = window, window.workspace
        self._registry = window.workspace.registry
        self._pool = ThreadPoolExecutor(1, "backup")
        self._work: Future[Contents] | None = None
        self._closing = threading.Event()
        self._is_held = False
        self._said = ""
        self._next_try = 0.0
        self.next_look = time.monotonic() + _FIRST_LOOK_S
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)

    def close(self) -> None:
        """A backup under way is dropped, and made at the next start."""
        self._timer.stop()
        self._closing.set()
        self._pool.shutdown()

    def _tick(self) -> None:
        # Behind a dialog, a restore or a deletion may be about to move the files.
        self._is_held = (
            self._workspace.background.busy
            or self._window.page.is_working
            or QApplication.activeModalWidget() is not None
        )
        if self._must_wait() or not self._window.isVisible():
            return
        try:
            if self._work is None and time.monotonic() >= self.next_look:
                self.next_look = time.monotonic() + _LOOK_EVERY_S
                self._look()
            elif self._work is not None and self._work.done():
                work, self._work = self._work, None
                if not isinstance(work.exception(), MiappError | None):  # no dialog every minute
                    self.next_look = self._next_try
                self._report(work.result())
        except MiappError as error:
            self._warn(str(error))

    def _look(self) -> None:
        log, today = read_log(self._registry.folder), date.today()
        if not log.daily_folder:
            self._remind()
        elif is_due(self._registry, today):
            if log.failure and time.monotonic() < self._next_try:  # a new folder clears it
                return
            self._next_try = time.monotonic() + _RETRY_S
            self._workspace.finish_loading()
            self._work = self._pool.submit(back_up_daily, self._registry, today, self._pause)

    def _remind(self) -> None:
        """Once, between visits, when there is an earlier day's work to lose."""
        if not (self._said or self._workspace.offered or self._workspace.visit):
            visits = (v for p in self._registry.patients() for v in self._registry.visits(p.id))
            if any(visit.started.date() < date.today() for visit in visits):
                self._warn(tr("No daily backup is being made. Choose a folder for it in Settings."))

    def _report(self, contents: Contents) -> None:
        if contents.problems:
            faults = problems_in_words(contents.problems, contents.patients)
            self._warn(joined("\n", [tr("Today's backup was made, but:"), faults]))
        elif self._said and self._window.problem.words == self._said:
            self._window.problem.clear()

    def _warn(self, words: str) -> None:
        if words != self._said and not self._window.problem.words:
            self._said = words
            self._window.problem.say(words, "warning")

    def _must_wait(self) -> bool:
        visit = self._workspace.visit
        run = visit.run if visit is not None else None
        return self._is_held or (run is not None and not run.finished)

    def _pause(self) -> None:
        """On the backup's thread, between steps of a few megabytes."""
        while self._must_wait() and not self._closing.wait(0.1):
            pass
        if self._closing.is_set():
            raise _Closing
