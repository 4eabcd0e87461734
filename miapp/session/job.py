"""Long work in a process of its own, where it can be cancelled and cannot take the app down."""

import threading
import traceback
from collections.abc import Callable
from logging import getLogger
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from miapp.errors import MiappError
from miapp.language import tr
from miapp.processes import Child

Result = TypeVar("Result")


class Job(Generic[Result]):
    """Runs `work(*arguments, progress)` in a child process. Poll `done`."""

    def __init__(self, work: Callable[..., Result], *arguments: Any) -> None:
        self.progress = (0.0, tr("Starting"))
        self.result: Result | None = None
        self.error: MiappError | None = None
        self.done = self.cancelled = False
        self._child = Child(_work)
        self._task = work, arguments
        self.pid = self._child.pid
        self._thread = threading.Thread(target=self._watch, name="job", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self.cancelled = not self.done
        self._child.end()
        self._thread.join()

    def _watch(self) -> None:
        try:
            # Sent from here, because large arguments wait for the child to have loaded.
            self._child.pipe.send(self._task)
            while (message := self._child.pipe.recv())[0] == "progress":
                self.progress = message[1]
            kind, content = message
            if kind == "crash":
                getLogger(__name__).error("A calculation failed\n%s", content)
                raise EOFError
            self.result, self.error = (content, None) if kind == "result" else (None, content)
        except (EOFError, OSError):
            if not self.cancelled:
                self.error = MiappError(
                    tr("The calculation stopped unexpectedly."),
                    tr("No recording is lost; start it again."),
                )
        finally:
            self._child.end()
            self._child.pipe.close()
            self.done = True


def _work(pipe: Connection) -> None:
    try:
        work, arguments = pipe.recv()
        pipe.send(("result", work(*arguments, lambda *step: pipe.send(("progress", step)))))
    except MiappError as error:
        pipe.send(("error", error))
    except Exception:
        pipe.send(("crash", traceback.format_exc()))
