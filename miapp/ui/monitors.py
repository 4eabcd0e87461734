"""The monitors: which one is the patient's, and a number on each to tell them apart."""

from collections.abc import Sequence

from PyQt6.QtCore import QMargins, QPoint, QRect, QSize, Qt
from PyQt6.QtGui import QGuiApplication, QScreen
from PyQt6.QtWidgets import QLabel, QWidget

from miapp.language import tr
from miapp.stimulus.messages import Monitor
from miapp.storage.record.records import Settings

_BADGE, _MARGIN = 130, 40
_FRAME = QMargins(4, 32, 4, 4)  # what the desktop draws around a window


def describe(screen: QScreen) -> Monitor:
    # Qt scales a monitor's size, but leaves its corner in the system's own coordinates.
    box, size = screen.geometry(), screen.size() * screen.devicePixelRatio()
    rate = screen.refreshRate()
    return Monitor(
        screen.name(), box.x(), box.y(), size.width(), size.height(), rate if rate > 20 else 60.0
    )


def connected() -> list[Monitor]:
    return [describe(screen) for screen in QGuiApplication.screens()]


def patients_monitor(
    settings: Settings, monitors: Sequence[Monitor], operators: Monitor
) -> Monitor:
    """The one that was chosen, even if it is not connected; else one that is not the operator's."""
    if settings.screen < 0:
        return next((monitor for monitor in reversed(monitors) if monitor != operators), operators)
    if not settings.monitor_at:  # stored by a release that knew only numbers
        found = monitors[settings.screen : settings.screen + 1]
    else:
        named = [m for m in monitors if m.name == settings.monitor]
        placed = [m for m in named or monitors if (m.x, m.y) == settings.monitor_at]
        # One in its place under another name has a new socket, unless the operator's has moved up.
        found = (placed or named) if named else [m for m in placed if m != operators]
    name = settings.monitor or tr("screen {number}", number=settings.screen + 1)
    return found[0] if found else Monitor(name, 0, 0, 0, 0)


def room_on(screen: QScreen) -> QRect:
    return screen.availableGeometry() - _FRAME


def place_for_operator(window: QWidget, size: QSize, settings: Settings) -> None:
    """On the main monitor, unless that is the patient's. The desktop would follow the mouse."""
    patients = (settings.monitor, settings.monitor_at) if settings.screen >= 0 else None
    screen = min(
        QGuiApplication.screens(),
        key=lambda s: (s.name(), (s.geometry().x(), s.geometry().y())) == patients,
    )
    room = room_on(screen)
    window.setScreen(screen)
    box = QRect(QPoint(), size.boundedTo(room.size()))
    box.moveCenter(room.center())
    window.setGeometry(box)


def show_numbers(owner: QWidget) -> list[QLabel]:
    """A number in a corner of each monitor, for as long as `owner` lasts."""
    kind, badges = Qt.WindowType, []
    for number, screen in enumerate(QGuiApplication.screens(), start=1):
        badge = QLabel(str(number), owner)
        badge.setWindowFlags(kind.ToolTip | kind.WindowTransparentForInput)
        badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        badge.setStyleSheet("background: #0b66a8; color: white; font-size: 90px; font-weight: 600")
        badge.setScreen(screen)
        box = screen.availableGeometry()
        badge.setGeometry(box.x() + _MARGIN, box.bottom() - _MARGIN - _BADGE, _BADGE, _BADGE)
        badge.show()
        badges.append(badge)
    return badges
