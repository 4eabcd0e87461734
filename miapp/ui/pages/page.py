"""What every page has: a title, a hint, a body, and one button for the next step."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPushButton, QWidget

from miapp.language import shown, tr
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.files import ask_save
from miapp.ui.scrolling import Scrolling
from miapp.ui.widgets import STRETCH, Item, button, column, label, row
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.visit.conductor import Conductor
    from miapp.session.visit.visit import Visit

PAGE_OF_RUN = {
    RunKind.CALIBRATION: "calibrate",
    RunKind.WATCHED: "calibrate",
    RunKind.FEEDBACK: "feedback",
}
ONE_SCREEN = tr(
    "With one screen, the patient's window may be behind this one; a click on it comes back here."
)
NextStep = tuple[str, Callable[[], object] | None]  # the button's words; no action disables it


class Page(QWidget):
    title: ClassVar[str]
    hint: ClassVar[str]

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.primary = button("", self._take_next_step, "primary")
        self.step = ""  # the English of what the primary button shows
        self._whose = label(role="heading", wrap=False)
        self.explanation = label(self.hint, "muted")

    @property
    def conductor(self) -> "Conductor":
        assert self.workspace.conductor is not None
        return self.workspace.conductor

    @property
    def visit(self) -> "Visit":
        return self.conductor.visit

    @property
    def is_working(self) -> bool:
        """Whether the page has work under way that must end or be cancelled before leaving."""
        return False

    @property
    def shows_another_patient(self) -> bool:
        """Than the visit's. The visit's steps are then out of reach, or they could be mistaken."""
        return False

    def arrange(self, *body: Item, footer: tuple[Item, ...] = ()) -> None:
        heading = column(row((label(self.title, "title"), 1), self._whose), self.explanation)
        heading.setSpacing(0)
        scrolling = Scrolling(column(*body), squeeze=True)
        self.setLayout(column(heading, (scrolling, 1), row(*footer, STRETCH, self.primary)))

    def enter(self) -> None:
        """Called each time the page is shown."""

    def leave(self) -> None:
        """Called before another page is shown, and before the window closes."""

    def refresh(self) -> None:
        """Called many times a second while the page shows."""

    def next_step(self) -> NextStep:
        raise NotImplementedError

    def tick(self) -> None:
        self.refresh()
        self._name_patient()
        self.step, action = self.next_step()
        self.primary.setText(self.step)
        self.primary.setEnabled(action is not None)

    def going_to(self, page: str) -> Callable[[], None]:
        return lambda: self.workspace.go(page)

    def adverse_event_button(self, then: Callable[[], object]) -> QPushButton:
        """`then` is called once an event has been recorded."""
        from miapp.ui.dialogs.adverse_event import AdverseEventDialog  # slow for the first page

        def record() -> None:
            self.conductor.see_to_the_patient()
            dialog = AdverseEventDialog(self, self.conductor)
            dialog.accepted.connect(then)
            dialog.open()

        return button(tr("Adverse event…"), record)

    def ask_and_save(self, suggested_name: str, write: Callable[[Path], object]) -> None:
        ask_save(self, tr("Save"), suggested_name, lambda path: self.save(path, write))

    def save(self, path: Path, write: Callable[[Path], object]) -> None:
        window: Any = self.window()
        window.problem.say(tr("Saving {file}…", file=path.name))
        self.workspace.background.do(
            lambda: write(path), lambda _: window.problem.say(tr("Saved {file}", file=path), "good")
        )

    def _name_patient(self) -> None:
        visit = self.workspace.visit
        words = tr("Visit of {pseudonym}", pseudonym=visit.patient.pseudonym) if visit else ""
        if visit and visit.rig.amplifier and visit.is_practice:
            words = tr("Practice, under {pseudonym}", pseudonym=visit.patient.pseudonym)
        fitted = self._whose.fontMetrics().elidedText(
            shown(words), Qt.TextElideMode.ElideMiddle, 420
        )
        self._whose.setText(fitted)

    def _take_next_step(self) -> None:
        words, action = self.next_step()
        # If the state has just moved on, the click was meant for a step that is gone.
        if action is not None and words == self.step:
            action()
