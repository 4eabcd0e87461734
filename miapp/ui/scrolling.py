"""What does not fit a small or much enlarged screen scrolls, and the buttons stay in view."""

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QWidget


class _Content(QWidget):
    def heightForWidth(self, width: int) -> int:
        # Qt would scroll as soon as a plot got less than the height that it prefers.
        return self.minimumSizeHint().height()


class Scrolling(QScrollArea):
    def __init__(self, layout: QLayout, *, squeeze: bool) -> None:
        """With `squeeze`, the content shrinks as far as it can before it scrolls."""
        super().__init__()
        self.content = _Content() if squeeze else QWidget()
        self.content.setLayout(layout)
        self.setWidget(self.content)
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.content.setAutoFillBackground(False)

    def sizeHint(self) -> QSize:
        return self.content.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(10, 10)

    @property
    def hidden(self) -> QSize:
        """How much of the content is out of view."""
        return (self.content.size() - self.maximumViewportSize()).expandedTo(QSize(0, 0))
