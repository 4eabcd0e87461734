"""What every dialog has: a body, a place for a problem, and buttons to accept or cancel."""

from collections.abc import Callable

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtWidgets import QDialog, QWidget

from miapp.ui.widgets import STRETCH, Banner, Item, attempt, button, column, label, row


class Dialog(QDialog):
    """Shown with `open()`, never `exec()`, so that plots and timers go on behind it."""

    def __init__(self, parent: QWidget, title: str, accept: str = "Save") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self.problem = Banner()
        self.ok = button(accept, self._submit, "primary")
        self.cancel = button("Cancel", self.reject)

    def arrange(self, *body: Item, footer: tuple[Item, ...] = ()) -> None:
        buttons = row(*footer, STRETCH, self.cancel, self.ok)
        layout = column(label(self.windowTitle(), "heading"), *body, self.problem, buttons)
        layout.setContentsMargins(18, 16, 18, 16)
        self.setLayout(layout)
        self.ok.setDefault(True)

    def event(self, event: QEvent | None) -> bool:
        # Qt grows a window for its widgets, but not for text that wraps onto more lines.
        if event and event.type() == QEvent.Type.LayoutRequest and (layout := self.layout()):
            self.resize(
                self.width(), max(self.height(), layout.minimumHeightForWidth(self.width()))
            )
        return super().event(event)

    def apply(self) -> None:
        """Act on the values. A MiappError is shown, and keeps the dialog open."""

    def _submit(self) -> None:
        self.apply()
        self.accept()


def confirm(
    parent: QWidget, title: str, words: str, yes: str, action: Callable[[], object]
) -> None:
    dialog = Dialog(parent, title, yes)
    dialog.arrange(label(words))
    dialog.cancel.setDefault(True)
    dialog.accepted.connect(lambda: attempt(parent, action))
    dialog.open()


def inform(parent: QWidget, title: str, words: str) -> Dialog:
    dialog = Dialog(parent, title, "Close")
    dialog.arrange(label(words))
    dialog.cancel.hide()
    dialog.show()  # not modal: Pause and Stop stay within reach
    return dialog
