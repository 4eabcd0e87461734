"""Unexpected exceptions: logged and told to the operator, where PyQt would abort the app."""

import contextlib
import io
import logging
import sys
import threading
import traceback
from collections.abc import Iterator
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from miapp.language import tr
from miapp.ui.main_window import MainWindow

log = logging.getLogger("miapp")


class _PrivateLog(RotatingFileHandler):
    def _open(self) -> io.TextIOWrapper:
        Path(self.baseFilename).touch(mode=0o600)
        return super()._open()


@contextlib.contextmanager
def showing_unexpected_errors(window: MainWindow, log_path: Path) -> Iterator[None]:
    seen = set()

    def catch(kind: type, error: BaseException | None, trace: TracebackType | None) -> None:
        with contextlib.suppress(Exception):  # it disarms first, and the error must still be told
            window.workspace.report_error()
        # A fault in something that redraws comes back many times a second; telling once is enough.
        # The error's own words stay out of the log, since they may quote a patient's details.
        if (where := "".join(traceback.format_tb(trace))) not in seen:
            seen.add(where)
            log.error("Unexpected %s\n%s", kind.__name__, where)
            window.failed_unexpectedly.emit(
                tr(
                    "Something unexpected went wrong ({kind}: {error}). The trigger is off. A run "
                    "that is being recorded goes on, and nothing recorded is lost. The details are "
                    "in {log_file}",
                    kind=kind.__name__,
                    error=error,
                    log_file=log_path,
                )
            )

    handler = _PrivateLog(log_path, maxBytes=1_000_000, backupCount=2, encoding="utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    log.addHandler(handler)
    before = sys.excepthook, threading.excepthook
    sys.excepthook = catch
    threading.excepthook = lambda fault: catch(fault.exc_type, fault.exc_value, fault.exc_traceback)
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = before
        log.removeHandler(handler)
        handler.close()
