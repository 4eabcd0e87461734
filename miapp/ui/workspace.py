"""What the pages share: the registry, the equipment, and the visit under way."""

import threading
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QWidget

from miapp.stimulus.messages import TEST_CARD, WAITING, Hold
from miapp.stimulus.window import PatientWindow
from miapp.storage.records import Patient, VisitRecord
from miapp.storage.registry import Registry
from miapp.ui.background import Background

if TYPE_CHECKING:
    from miapp.acquisition.amplifier import Amplifier
    from miapp.acquisition.outlet import BuiltInAmplifier
    from miapp.session.rig import Rig
    from miapp.session.visit import Visit


def _load() -> None:
    import_module("miapp.session.visit")
    import_module("miapp.eeg.channels").position("Cz")


class Workspace(QObject):
    """The session's modules are slow to import, so they load once the window is showing."""

    page_wanted = pyqtSignal(str, arguments=["text"])

    def __init__(
        self, window: QWidget, registry: Registry, offered: "Sequence[BuiltInAmplifier]" = ()
    ) -> None:
        super().__init__()
        self._window, self.registry = window, registry
        self.offered = list(offered)  # amplifiers that need no search, such as a demo's
        self.background = Background(window)
        self.visit: Visit | None = None
        self.patient_screen_is_opening = False  # unasked, to be ready for a run
        self._loading = threading.Thread(target=_load, name="loading", daemon=True)

    def load_behind(self) -> None:
        if self._loading.ident is None:
            self._patient_window = PatientWindow()  # its process takes seconds to start
            self._loading.start()

    def finish_loading(self) -> None:
        """Call before importing more: two threads in one library's imports can trip each other."""
        self.load_behind()
        if self._loading.is_alive():
            QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
            self._loading.join()
            QGuiApplication.restoreOverrideCursor()

    @cached_property
    def rig(self) -> "Rig":
        self.finish_loading()
        from miapp.session.rig import Rig

        return Rig(self.registry, self._patient_window)

    @property
    def amplifier(self) -> "Amplifier | None":
        return self.visit.rig.amplifier if self.visit else None

    def go(self, page: str) -> None:
        self.page_wanted.emit(page)

    def begin_visit(self, patient: Patient, record: VisitRecord | None = None) -> "Visit":
        """A visit of today that was never finished is carried on."""
        self.finish_loading()
        from miapp.session.visit import Visit

        if self.visit is None or self.visit.patient.id != patient.id or record is not None:
            self.end_visit()
            record = record or self.registry.open_visit(patient.id)
            self.visit = Visit(self.registry, self.rig, patient, record)
            self.rig.window.send(Hold(WAITING))
        self.visit.patient = patient
        return self.visit

    def end_visit(self) -> None:
        visit, self.visit = self.visit, None
        if visit is not None:
            visit.close()

    @property
    def has_one_screen(self) -> bool:
        return len(QGuiApplication.screens()) == 1

    def show_patient_screen(self) -> None:
        if self.visit is not None:
            self.rig.window.open(self.visit.appearance(len(QGuiApplication.screens())))
            self.patient_screen_is_opening = not self.rig.window.is_open

    def show_test_card(self) -> None:
        self.show_patient_screen()
        self.patient_screen_is_opening = False
        self.rig.window.send(Hold(TEST_CARD))
        self.uncover_patient_screen()

    def uncover_patient_screen(self) -> None:
        """Another process's window cannot be raised from here, so the operator's steps back."""
        if self.has_one_screen:
            self._window.lower()

    def close(self) -> None:
        self.background.close()
        if self._loading.is_alive():
            self._loading.join()
        try:
            self.end_visit()
        finally:
            if "rig" in vars(self):
                self.rig.close()
            elif self._loading.ident is not None:
                self._patient_window.close()
