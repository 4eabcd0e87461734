"""What does not fit a small or much enlarged screen scrolls, and the buttons stay in view."""

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QWidget


class _Squeezed(QWidget):
    def heightForWidth(self, width: int) -> int:
        # Qt would scroll as soon as a plot got less than the height that it prefers.
        return self.minimumSizeHint().height()


def is_squeezed(widget: QWidget) -> bool:
    """Whether it is in content that shrinks before it scrolls."""
    parent = widget.parentWidget()
    while parent is not None and not parent.isWindow() and not isinstance(parent, QScrollArea):
        if isinstance(parent, _Squeezed):
            return True
        parent = parent.parentWidget()
    return False


class Scrolling(QScrollArea):
    def __init__(self, layout: QLayout, *, squeeze: bool) -> None:
        """With `squeeze`, the content shrinks as far as it can before it scrolls."""
        super().__init__()
        self.content = _Squeezed() if squeeze else QWidget()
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
