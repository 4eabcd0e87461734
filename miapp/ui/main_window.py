"""The operator's window: the steps of a visit down the side, and one page at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from PyQt6.QtCore import QEvent, QSize, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QFrame, QLabel, QPushButton, QStackedWidget, QWidget

from miapp.language import shown, tr, tr_context
from miapp.stimulus.messages import STOP, TOGGLE_PAUSE
from miapp.storage.record.registry import Registry
from miapp.ui import monitors
from miapp.ui.dialogs.dialog import confirm, inform
from miapp.ui.pages.page import PAGE_OF_RUN, Page
from miapp.ui.stimulator_box import StimulatorBox
from miapp.ui.theme import colours, is_compact
from miapp.ui.widgets import STRETCH, Banner, attempt, button, column, label, row, tick
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.acquisition.outlet import BuiltInAmplifier

# Each is a module of `pages` with a class `<Name>Page`, imported when it is first shown.
STEPS = {
    "patient": tr("Patient"),
    "amplifier": tr("Amplifier"),
    "signal": tr("Signal check"),
    "calibrate": tr("Calibrate"),
    "train": tr_context("a model", "Train"),
    "feedback": tr("Feedback"),
    "summary": tr("Summary"),
}
TOOLS = {"progress": tr("Progress"), "compare": tr("Compare methods")}
_RUN_KEYS = {"Space": TOGGLE_PAUSE, "F8": TOGGLE_PAUSE, "Esc": STOP}  # English, as Qt names them
_TICK_MS = 70
_REACH_EVENTS = (
    QEvent.Type.WindowBlocked,  # by a modal dialog
    QEvent.Type.WindowUnblocked,
    QEvent.Type.WindowStateChange,
)
_DIRECT = Qt.FindChildOption.FindDirectChildrenOnly
_SIZE = QSize(1366, 740)


def _keys(english: str) -> QKeySequence:
    return QKeySequence(english, QKeySequence.SequenceFormat.PortableText)


class MainWindow(QWidget):
    failed_unexpectedly = pyqtSignal(object, arguments=["text"])  # from any thread

    def __init__(self, registry: Registry, offered: "Sequence[BuiltInAmplifier]" = ()) -> None:
        super().__init__()
        self.setWindowTitle("miapp")
        monitors.place_for_operator(self, _SIZE, registry.settings())
        self.workspace = Workspace(self, registry, offered)
        self.workspace.page_wanted.connect(self.go)
        self.failed_unexpectedly.connect(self._show_error_dialog)
        self.problem = Banner()
        self.page_name = "patient"
        self.links: dict[str, QPushButton] = {}
        self._pages: dict[str, Page] = {}
        self._stack = QStackedWidget()
        self._status = label(role="muted")
        self.details = tick(tr("Show details"))
        self.details.setToolTip(shown(tr("The researcher's plots, figures and options")))
        self.details.clicked.connect(
            lambda is_on: attempt(self, partial(self.workspace.switch_details, is_on))
        )
        self.stimulator = StimulatorBox(self.workspace)
        self._may_close = self._is_blocked = self._is_prepared = False
        body = column(self.problem, (self._stack, 1))
        body.setContentsMargins(*((0, 6, 10, 8) if is_compact() else (10, 14, 20, 14)))
        self.setLayout(row(self._sidebar(), (body, 1)))
        for keys in ("Ctrl+Return", "Ctrl+Enter"):
            self._shortcut(keys, lambda: self.page.primary.click())
        self._run_keys = [  # as on the patient's screen, so that it matters not which has the focus
            self._shortcut(key, partial(self._press_run_key, intent))
            for key, intent in _RUN_KEYS.items()
        ]
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)
        self.go("patient")

    @property
    def page(self) -> Page:
        return self._pages[self.page_name]

    def go(self, name: str) -> None:
        if self.page_name in self._pages:
            self.page.leave()
        self._conduct(is_attended=False)  # a run may have ended since the last tick
        self._make_page(name)
        self.page_name = name
        self._stack.setCurrentWidget(self.page)
        self.page.enter()
        self._tick()
        if self.focusWidget() not in self.page.findChildren(QWidget):
            self.page.primary.setFocus()

    @property
    def stop_is_reachable(self) -> bool:
        return not (self._is_blocked or self.isMinimized())

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in _REACH_EVENTS and self.isVisible():
            if event.type() != QEvent.Type.WindowStateChange:
                self._is_blocked = event.type() == QEvent.Type.WindowBlocked
            self._tell_stimulator_of_reach()
        return super().event(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        visit = self.workspace.visit
        if event is not None and visit is not None and visit.is_recording and not self._may_close:
            event.ignore()
            words = tr("A run is being recorded. Its trials so far will be kept.")
            confirm(self, tr("Close miapp?"), words, tr("Stop the run and close"), self.close_now)
            return
        self._timer.stop()
        try:
            self.page.leave()
        finally:
            self.workspace.close()

    def close_now(self) -> None:
        self._may_close = True
        self.close()

    def _make_page(self, name: str) -> None:
        if name not in self._pages:
            if name != "patient":
                self.workspace.finish_loading()
            module = import_module(f"miapp.ui.pages.{name}")
            self._pages[name] = getattr(module, f"{name.title()}Page")(self.workspace)
            self._stack.addWidget(self._pages[name])

    def _prepare_for_a_return_visit(self) -> None:
        """Its page takes a second to make, which is better spent before a patient waits."""
        workspace, registry = self.workspace, self.workspace.registry
        if not self._is_prepared and workspace.is_loaded and not workspace.background.busy:
            self._is_prepared = True
            with self.problem.catching():
                if workspace.visit is None and any(
                    registry.models(p.id) for p in registry.patients()
                ):
                    self._make_page("feedback")

    def _sidebar(self) -> QFrame:
        steps = {name: f"{n}   " + words for n, (name, words) in enumerate(STEPS.items(), start=1)}
        for number, (name, words) in enumerate((steps | TOOLS).items(), start=1):
            self.links[name] = link = button(words, partial(self._follow_link, name), "step")
            link.setCheckable(True)
            link.setShortcut(_keys(f"Alt+{number}"))
            link.setToolTip(link.shortcut().toString(QKeySequence.SequenceFormat.NativeText))
        self.settings_link = button(tr("Settings"), self._edit_settings, "step")
        switch = row(self.details)
        switch.setContentsMargins(*((11, 2, 0, 2) if is_compact() else (11, 6, 0, 6)))
        layout = column(
            label("miapp", "title"),
            *(self.links[name] for name in STEPS),
            STRETCH,
            self.stimulator,
            self._status,
            *(self.links[name] for name in TOOLS),
            self.settings_link,
            switch,
            label(tr("Research software, not a medical device."), "muted"),
        )
        layout.setContentsMargins(*((4, 4, 4, 4) if is_compact() else (12, 14, 12, 14)))
        layout.setSpacing(0 if is_compact() else 4)
        sidebar = QFrame()
        sidebar.setObjectName("sidebar")
        sidebar.setFixedWidth(136 if is_compact() else 190)
        sidebar.setLayout(layout)
        for text in sidebar.findChildren(QLabel, options=_DIRECT):
            text.setContentsMargins(12, 4, 0, 8)
        return sidebar

    def _follow_link(self, name: str) -> None:
        if name in self._reachable():  # a busy page's own link must not start it afresh
            self.go(name)

    def _conduct(self, *, is_attended: bool) -> None:
        if (conductor := self.workspace.conductor) is not None:
            with self.problem.catching():
                conductor.tick(operator_can_stop=self.stop_is_reachable, is_attended=is_attended)

    def _tell_stimulator_of_reach(self) -> None:
        if (visit := self.workspace.visit) is not None:
            visit.rig.stimulator.watch(operator_can_stop=self.stop_is_reachable)

    def _enable_run_keys(self) -> None:
        """Space is left to the buttons unless a run or its rest is on show."""
        space, *others = self._run_keys
        conductor = self.workspace.conductor
        for key in others:
            key.setEnabled(conductor is not None)
        is_resting = conductor and conductor.rest and self.page_name == "feedback"
        space.setEnabled(
            bool(conductor and (conductor.visit.is_recording or is_resting or conductor.lesson))
        )

    def _tick(self) -> None:
        self._conduct(is_attended=self.page_name == "feedback")
        self.stimulator.refresh(shows_feedback=self.page_name == "feedback")
        self._end_visit_of_yesterday()
        amplifier = self.workspace.amplifier
        with self.problem.catching():
            self.page.tick()
        self._prepare_for_a_return_visit()
        self._come_back_to_front()
        self._enable_run_keys()
        busy = self.workspace.background.busy
        self.setCursor(Qt.CursorShape.BusyCursor if busy else Qt.CursorShape.ArrowCursor)
        reachable = self._reachable()
        for name, link in self.links.items():
            link.setEnabled(name in reachable or name == self.page_name)
            link.setChecked(name == self.page_name)
        self.settings_link.setEnabled("patient" in reachable)
        self.details.setChecked(self.workspace.shows_details)
        source = amplifier and (self.workspace.rig.built_in or amplifier.stream)
        self._status.setText(tr("EEG: {amplifier}", amplifier=source.name) if source else "")

    def _end_visit_of_yesterday(self) -> None:
        """Someone else may be in the chair by now, so the patient is chosen anew."""
        visit = self.workspace.visit
        if visit is not None and visit.is_over and self._reachable() and not self._is_blocked:
            self.page.leave()
            self.workspace.end_visit()
            self.page_name = ""
            self.go("patient")
            self.problem.say(
                tr(
                    "A new day is a new visit. The last one of {pseudonym} is saved, and its "
                    "report is under Progress.",
                    pseudonym=visit.patient.pseudonym,
                )
            )

    def _come_back_to_front(self) -> None:
        if self.workspace.wants_the_front():
            front = QApplication.activeModalWidget() or self
            front.raise_()
            front.activateWindow()

    def _shortcut(self, keys: str, action: Callable[[], object]) -> QShortcut:
        shortcut = QShortcut(_keys(keys), self)
        shortcut.setAutoRepeat(False)  # or a key held down would rush through the steps
        shortcut.activated.connect(action)
        return shortcut

    def _press_run_key(self, intent: str) -> None:
        if self.workspace.conductor is not None:
            self.workspace.conductor.press(intent)

    def _reachable(self) -> set[str]:
        visit = self.workspace.visit
        if self.workspace.background.busy or self.page.is_working:
            return set()
        if visit is None:
            return {"patient", "compare"}
        if self.page.shows_another_patient:
            return {"patient"}
        if visit.is_recording and visit.run is not None:
            return {"signal", PAGE_OF_RUN[visit.run.record.kind]}
        names = {"patient", "amplifier", *TOOLS}
        if self.workspace.amplifier is not None:
            names |= {"signal", "calibrate", "feedback"}
        if visit.record is not None:
            names |= {"train", "summary"}
        if visit.chosen_runs:
            names.add("train")
        return names

    def _show_error_dialog(self, words: str) -> None:
        inform(self, tr("Unexpected error"), words)

    def _edit_settings(self) -> None:
        from miapp.ui.dialogs.settings import SettingsDialog

        def renew() -> None:
            if dialog.has_restored or colours() != before:
                self._renew_pages()

        dialog, before = SettingsDialog(self, self.workspace), colours()
        dialog.finished.connect(renew)
        dialog.open()

    def _renew_pages(self) -> None:
        # Pages take their colours and stored settings when they are made.
        self.page.leave()
        for page in self._pages.values():
            self._stack.removeWidget(page)
            page.deleteLater()
        self._pages.clear()
        self.go(self.page_name)
