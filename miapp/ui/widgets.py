"""The small parts that pages and dialogs are made of.

All of them show text as plain text, and in the therapist's language.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from miapp.errors import MiappError
from miapp.language import shown
from miapp.ui.number_box import NumberBox
from miapp.ui.theme import is_compact

Tone = Literal["info", "good", "warning", "bad"]
STRETCH = object()
Item = Any  # a widget, a layout, STRETCH, or (one of the first two, its stretch)
Box = TypeVar("Box", bound=QBoxLayout)

_SIGNS = {"info": "ℹ", "good": "✓", "warning": "⚠", "bad": "✕"}


def attempt(widget: QWidget, action: Callable[[], object]) -> None:
    """Do what the user asked; if it cannot be done, say why in the widget's window."""
    window: Any = widget.window()
    window.problem.clear()
    with window.problem.catching():
        action()


class _Label(QLabel):
    def setText(self, text: str | None) -> None:
        super().setText(shown(text or ""))


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    made = _Label()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def _caption(text: str | None) -> str:
    """Qt would drop an ampersand, and make a shortcut of the letter after it."""
    return shown(text or "").replace("&", "&&")


class _Button(QPushButton):
    def setText(self, text: str | None) -> None:
        super().setText(_caption(text))

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """The first click has acted. The second would take whatever step has come in its place."""


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    made = _Button(_caption(text))
    made.setProperty("role", role)
    made.setAutoDefault(True)  # Enter presses the button that has the focus
    made.clicked.connect(lambda: attempt(made, action))
    return made


class _Tick(QCheckBox):
    def setText(self, text: str | None) -> None:
        super().setText(_caption(text))


def tick(text: str, checked: bool = False) -> QCheckBox:
    made = _Tick(_caption(text))
    made.setChecked(checked)
    return made


def choice(options: Mapping[Any, str], current: object = None) -> QComboBox:
    made = QComboBox()
    for value, text in options.items():
        made.addItem(shown(text), value)
    made.setCurrentIndex(list(options).index(current) if current in options else 0)
    return made


def number(
    value: float, low: float, high: float, unit: str = "", decimals: int = 1
) -> QDoubleSpinBox:
    made = NumberBox()
    made.setDecimals(decimals)
    made.setRange(low, high)
    made.setSingleStep(0.5 if decimals else 1)
    made.setSuffix(f" {shown(unit)}" if unit else "")
    made.setValue(value)
    return made


def row(*items: Item) -> QHBoxLayout:
    return _fill(QHBoxLayout(), items)


def column(*items: Item) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items)


def form(rows: Mapping[str, QWidget | QLayout]) -> QFormLayout:
    made = QFormLayout()
    made.setHorizontalSpacing(16)
    for text, field in rows.items():
        name = label(text, wrap=False)
        name.setMinimumHeight(20 if is_compact() else 28)
        if isinstance(field, QWidget):
            field.setAccessibleName(shown(text))
        elif isinstance(field, QHBoxLayout):
            field.addStrut(name.minimumHeight())  # or a row of ticks sits above its name
        made.addRow(name, field)
    return made


def panel(layout: QLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


def card(heading: str, *items: Item) -> QFrame:
    made = QFrame()
    made.setObjectName("card")
    layout = column(*([label(heading, "heading")] if heading else []), *items)
    layout.setContentsMargins(*((8, 6, 8, 6) if is_compact() else (14, 10, 14, 10)))
    layout.setSpacing(3 if is_compact() else 6)
    made.setLayout(layout)
    return made


def placeholder(words: str, heading: str = "") -> QFrame:
    """A card that says what will be in its place."""
    text = label(words, "muted")
    text.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return card(heading, (text, 1))


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()


def _fill(box: Box, items: tuple[Item, ...]) -> Box:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(6 if is_compact() else 10)
    for entry in items:
        item, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if item is STRETCH:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, stretch)
        else:
            box.addWidget(item, stretch)
    return box


class Banner(QFrame):
    """A message whose tone shows in a sign as well as in its colour. Hidden while empty."""

    def __init__(self, *extras: QWidget) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.words = ""  # in English, whatever shows
        self._sign, self._label = label(role="heading", wrap=False), label()
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self._sign, (self._label, 1), *extras)
        layout.setContentsMargins(14, 8, 14, 8)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def say(self, text: str | None, tone: Tone = "info") -> None:
        self.words = text or ""
        self._label.setText(self.words)
        self.setVisible(bool(text))
        if tone != self.property("tone") and (style := self.style()) is not None:
            self._sign.setText(_SIGNS[tone])
            self.setProperty("tone", tone)
            style.polish(self)

    def clear(self) -> None:
        self.say(None)

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except MiappError as error:
            self.say(str(error), "bad")
