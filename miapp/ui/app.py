"""Starting the app: the first window at once, the rest behind it."""

import contextlib
import ctypes
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QApplication, QMessageBox

from miapp.errors import MiappError
from miapp.language import sentences, shown, tr
from miapp.language.names import run_kind_name
from miapp.resources import asset_path
from miapp.storage.folder import LOG_FILE, sole_use
from miapp.storage.record.registry import Registry
from miapp.ui import theme
from miapp.ui.daily_backup import DailyBackup
from miapp.ui.dialogs.dialog import confirm
from miapp.ui.error_dialog import showing_unexpected_errors
from miapp.ui.language import in_language, language_to_use
from miapp.ui.main_window import MainWindow
from miapp.ui.widgets import attempt

if TYPE_CHECKING:
    from miapp.acquisition.outlet import BuiltInAmplifier


@cache  # Qt needs this one object to outlive every window
def application() -> QApplication:
    if QApplication.instance() is not None:
        return cast(QApplication, QApplication.instance())
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise MiappError(
            "There is no screen to open a window on.",
            "Start miapp from a desktop, or without a screen as `xvfb-run -a miapp ...`.",
        )  # English: only a terminal can show it
    if sys.platform == "win32":  # or the taskbar would show Python's icon
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID("miapp")
    app = QApplication(["miapp"])
    app.setDesktopFileName("miapp")
    app.setWindowIcon(QIcon(str(asset_path("icon.png"))))
    return app


def describe_screens() -> str:
    sizes = [screen.size() for screen in application().screens()]
    return ", ".join(f"{size.width()} × {size.height()}" for size in sizes)


def tell(error: MiappError, chosen_language: str) -> None:
    """Where there is no main window to do it."""
    application()
    with in_language(language_to_use(chosen_language)):
        words = f"{shown(error.cause)}\n\n{shown(error.remedy)}"
        box = QMessageBox(QMessageBox.Icon.Warning, "miapp", words)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()


@contextlib.contextmanager
def opened(registry: Registry, offered: "Sequence[BuiltInAmplifier]" = ()) -> Iterator[MainWindow]:
    """The main window, showing, with the data folder to itself."""
    application()
    sys.setswitchinterval(0.001)  # or a busy window keeps the run's threads waiting 5 ms a turn
    with in_language(language_to_use(registry.settings().language)), sole_use(registry.folder):
        theme.apply(registry.settings().theme)
        window = MainWindow(registry, offered)
        with showing_unexpected_errors(window, registry.folder / LOG_FILE):
            backups = DailyBackup(window)
            window.show()
            QTimer.singleShot(50, lambda: _load_the_rest(window))
            try:
                yield window
            finally:
                window.close_now()
                backups.close()


def run(
    registry: Registry, offered: "Sequence[BuiltInAmplifier]" = (), test_port: str | None = None
) -> None:
    app = application()
    with opened(registry, offered) as window:
        window.workspace.test_port = test_port
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: QTimer.singleShot(0, window.close_now))
        app.exec()


def _load_the_rest(window: MainWindow) -> None:
    if window.isVisible():
        window.workspace.load_behind()
        if window.workspace.visit is None:
            attempt(window, lambda: _offer_recovery(window))


def _offer_recovery(window: MainWindow) -> None:
    workspace, registry = window.workspace, window.workspace.registry

    def carry_on() -> None:
        workspace.begin_visit(patient, visit)
        workspace.go("amplifier")

    if registry.unfinished_runs():
        workspace.finish_loading()
        from miapp.session.visit.recovery import recover_runs, recovery_in_words

        if not (news := recover_runs(registry)):
            return
        last = news[-1]
        visit = registry.visit(last.visit_id)
        patient = registry.patient(visit.patient_id)
        words = tr(
            "miapp ended in the middle of a run ({kind}) of {pseudonym!s} on {day}.",
            kind=run_kind_name(last.kind),
            pseudonym=patient.pseudonym,
            day=visit.started.date(),
        )
        confirm(
            window,
            tr("A run was recovered") if last.has_ended else tr("A run was cut off"),
            sentences(words, recovery_in_words(last)),
            tr("Continue that visit"),
            carry_on,
        )
