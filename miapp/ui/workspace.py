"""What the pages share: the registry, the equipment, and the visit under way."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QGuiApplication, QScreen
from PyQt6.QtWidgets import QWidget

from miapp.language import tr
from miapp.stimulus.messages import TEST_CARD, WAITING, Appearance, Hold, NoProgress
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.records import Patient, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.ui import monitors
from miapp.ui.background import Background

if TYPE_CHECKING:
    from miapp.acquisition.amplifier import Amplifier
    from miapp.acquisition.outlet import BuiltInAmplifier
    from miapp.session.rig.rig import Rig
    from miapp.session.visit.conductor import Conductor
    from miapp.session.visit.visit import Visit


def _load() -> None:
    import_module("miapp.session.visit.conductor")
    import_module("miapp.reports.course")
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
        self._offered_at_start = tuple(offered)
        self._last_patient_id: str | None = None
        self.background = Background(window)
        self.conductor: Conductor | None = None
        self.test_port: str | None = None  # for the demo to arm, once
        self.patient_screen_is_opening = False  # unasked, to be ready for a run
        self._details = registry.settings().details
        self._loading = threading.Thread(target=_load, name="loading", daemon=True)
        self._monitors_changed = QTimer(self)  # a change comes as a burst of signals
        self._monitors_changed.setSingleShot(True)
        self._monitors_changed.timeout.connect(self._follow_monitors)
        app = cast(QGuiApplication, QGuiApplication.instance())
        app.screenAdded.connect(self._watch)
        app.screenRemoved.connect(self._note_change)
        for screen in app.screens():
            self._watch(screen)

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

    @property
    def is_loaded(self) -> bool:
        return self._loading.ident is not None and not self._loading.is_alive()

    @property
    def shows_details(self) -> bool:
        """Until the switch has been used, only with a protocol that is not for therapy."""
        if self._details is not None:
            return self._details
        return self.visit is not None and not self.visit.is_clinical

    def switch_details(self, shown: bool) -> None:
        self._details = shown
        self.registry.save_settings(replace(self.registry.settings(), details=shown))

    @cached_property
    def rig(self) -> "Rig":
        self.finish_loading()
        from miapp.session.rig.rig import Rig

        return Rig(self.registry, self._patient_window)

    @property
    def visit(self) -> "Visit | None":
        conductor = self.conductor
        return conductor.visit if conductor else None

    @property
    def amplifier(self) -> "Amplifier | None":
        return self.visit.rig.amplifier if self.visit else None

    def go(self, page: str) -> None:
        self.page_wanted.emit(page)

    def begin_visit(self, patient: Patient, record: VisitRecord | None = None) -> "Visit":
        """A visit of today that was never finished is carried on."""
        self.finish_loading()
        from miapp.session.visit.conductor import Conductor
        from miapp.session.visit.visit import Visit

        if self.visit is not None and self.visit.is_over:
            self.end_visit()
        if self.visit is None or self.visit.patient.id != patient.id or record is not None:
            self.end_visit()
            self._leave_practice_behind(patient)
            record = record or self.registry.open_visit(patient.id)
            self.rig.window.send(NoProgress())
            self.conductor = Conductor(Visit(self.registry, self.rig, patient, record))
            self.rig.window.send(Hold(WAITING))
        assert self.visit is not None
        self.visit.patient = patient
        return self.visit

    def end_visit(self) -> None:
        conductor, self.conductor = self.conductor, None
        if conductor is not None:
            conductor.close()

    def report_error(self) -> None:
        """From any thread."""
        if (conductor := self.conductor) is not None:
            conductor.fault(tr("There was an unexpected error."))

    @property
    def has_one_screen(self) -> bool:
        """Whether the operator and the patient share a monitor."""
        shown = self._shown
        return len(QGuiApplication.screens()) == 1 or (shown is not None and shown.shared)

    def show_patient_screen(self) -> None:
        if self.visit is not None:
            self.rig.window.open(self._appearance(self.visit))
            self.patient_screen_is_opening = not self.rig.window.is_open

    def show_test_card(self) -> None:
        self.show_patient_screen()
        if self.has_one_screen:  # it is meant to stay in front
            self.patient_screen_is_opening = False
        self.rig.window.send(Hold(TEST_CARD))
        self.uncover_patient_screen()

    def uncover_patient_screen(self) -> None:
        """Another process's window cannot be raised from here, so the operator's steps back."""
        if self.has_one_screen:
            self._window.lower()

    def wants_the_front(self) -> bool:
        """True once, when the patient's window has taken the keyboard or is asked to yield."""
        if self._shown is None:
            return False
        window = self.rig.window
        opened = self.patient_screen_is_opening and window.is_open
        wanted, window.operator_is_wanted = window.operator_is_wanted, False
        if opened:
            self.patient_screen_is_opening = False
        return opened or wanted

    @property
    def _shown(self) -> Appearance | None:
        return self.rig.window.appearance if "rig" in vars(self) else None

    def _appearance(self, visit: "Visit") -> Appearance:
        from miapp.session.visit.next_run import appearance

        connected = monitors.connected()
        own = monitors.describe(cast(QScreen, self._window.screen()))
        monitor = monitors.patients_monitor(self.registry.settings(), connected, own)
        shared = monitor == own or monitor not in connected
        return replace(appearance(visit, len(connected)), monitor=monitor, shared=shared)

    def _leave_practice_behind(self, patient: Patient) -> None:
        """Or the next visit could treat a patient with the simulator, or someone's recording."""
        from miapp.acquisition.practice import is_practice_source

        last, self._last_patient_id = self._last_patient_id, patient.id
        if last not in (None, patient.id):
            self.offered = list(self._offered_at_start)
        elif self.rig.built_in in self.offered:  # as in the demo
            return
        if self.rig.amplifier is not None and is_practice_source(self.rig.amplifier):
            self.rig.disconnect()

    def _watch(self, screen: QScreen) -> None:
        screen.geometryChanged.connect(self._note_change)
        self._note_change()

    def _note_change(self) -> None:
        self._monitors_changed.start(50)

    def _follow_monitors(self) -> None:
        if (shown := self._shown) is None or shown.monitor is None or self.visit is None:
            return
        window = self.rig.window
        is_lost = shown.monitor.width > 0 and shown.monitor not in monitors.connected()
        if not self.visit.is_recording:
            self.show_patient_screen()
        elif is_lost or window.failure is not None:
            window.appearance = self._appearance(self.visit)  # where a restart will open it
            if is_lost:  # the desktop would move it over the operator's window
                window.lose(tr("The patient's monitor has been unplugged or changed."))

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
