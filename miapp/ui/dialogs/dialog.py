"""What every dialog has: a body, a place for a problem, and buttons to accept or cancel."""

from collections.abc import Callable

from PyQt6.QtCore import QEvent, QObject, QSize, Qt
from PyQt6.QtWidgets import QDialog, QWidget

from miapp.language import shown, tr
from miapp.ui.monitors import room_on
from miapp.ui.scrolling import Scrolling
from miapp.ui.widgets import STRETCH, Banner, Item, attempt, button, column, label, row

_WIDER = 120


class Dialog(QDialog):
    """Shown with `open()`, never `exec()`, so that plots and timers go on behind it."""

    def __init__(self, parent: QWidget, title: str, accept: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(shown(title))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self.problem = Banner()
        self.ok = button(accept or tr("Save"), self._submit, "primary")
        self.cancel = button(tr("Cancel"), self.reject)

    def arrange(self, *body: Item, footer: tuple[Item, ...] = ()) -> None:
        buttons = row(*footer, STRETCH, self.cancel, self.ok)
        self._body = Scrolling(column(*body), squeeze=False)
        self._body.content.installEventFilter(self)
        layout = column(
            label(self.windowTitle(), "heading"), (self._body, 1), self.problem, buttons
        )
        layout.setContentsMargins(18, 16, 18, 16)
        self.setLayout(layout)
        self.ok.setDefault(True)

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Polish):
            self._grow()
        return super().event(event)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.LayoutRequest:
            self._grow()
        return False

    def _grow(self) -> None:
        """As far as the body needs and the screen allows. Beyond that, the body scrolls."""
        layout, screen = self.layout(), self.screen()
        if layout is None or screen is None:
            return
        content, margins = self._body.content, layout.contentsMargins()
        content.ensurePolished()
        sides, room = margins.left() + margins.right(), room_on(screen)
        wanted = content.minimumSizeHint() if self.isVisible() else content.sizeHint()
        width = max(self._size_so_far().width(), wanted.width() + sides, self.minimumWidth())
        width = min(width, room.width())

        def height_at(width: int) -> int:
            body = max(content.heightForWidth(width - sides), content.minimumSizeHint().height())
            whole = max(layout.minimumHeightForWidth(width), layout.minimumSize().height())
            return whole - self._body.minimumSizeHint().height() + body

        while height_at(width) > max(room.height(), height_at(width + _WIDER)):
            width += _WIDER  # so that its text takes fewer lines
        height = max(self._size_so_far().height(), height_at(width))
        if height > room.height() and (bar := self._body.verticalScrollBar()) is not None:
            width = max(width, wanted.width() + sides + bar.sizeHint().width())
        self.resize(QSize(width, height).boundedTo(room.size()))

    def _size_so_far(self) -> QSize:
        return self.size() if self.testAttribute(Qt.WidgetAttribute.WA_Resized) else QSize(0, 0)

    def apply(self) -> None:
        """Act on the values. A MiappError is shown, and keeps the dialog open."""

    def _submit(self) -> None:
        self.apply()
        self.accept()


def confirm(
    parent: QWidget, title: str, words: str, yes: str, action: Callable[[], object], *more: Item
) -> None:
    dialog = Dialog(parent, title, yes)
    dialog.arrange(label(words), *more)
    dialog.cancel.setDefault(True)
    dialog.accepted.connect(lambda: attempt(parent, action))
    dialog.open()


def inform(parent: QWidget, title: str, words: str) -> Dialog:
    dialog = Dialog(parent, title, tr("Close"))
    dialog.arrange(label(words))
    dialog.cancel.hide()
    dialog.show()  # not modal: Pause and Stop stay within reach
    return dialog
