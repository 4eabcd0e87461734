"""The one visual style, light and dark."""

from dataclasses import asdict, dataclass
from typing import cast

from PyQt6.QtCore import QDir, Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from miapp.language import tr, tr_context
from miapp.resources import asset_path

THEMES = {
    "system": tr("As the system"),
    "light": tr_context("theme", "Light"),
    "dark": tr_context("theme", "Dark"),
}


@dataclass(frozen=True)
class Colours:
    window: str
    card: str
    line: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    info: str
    good: str
    warning: str
    bad: str


_LIGHT = Colours(
    *("#f2f4f7", "#ffffff", "#d3dae1", "#17232e", "#55636f", "#9aa5af", "#0b66a8", "#ffffff"),
    *("#e2eff9", "#dcf3ea", "#fdf0d1", "#fbe2d8"),
)
_DARK = Colours(
    *("#141b22", "#1e2730", "#38444f", "#e8edf1", "#a5b2bd", "#66737e", "#5ab4f0", "#0c1620"),
    *("#1c3547", "#173d32", "#473a14", "#4f271a"),
)
_current = _LIGHT

_STYLE = """
QLabel[role=title] {{ font-size: 17pt; font-weight: 600; }}
QLabel[role=heading] {{ font-size: 11pt; font-weight: 600; }}
QLabel[role=figure] {{ font-size: 26pt; font-weight: 600; }}
QLabel[role=muted] {{ color: {muted}; }}
QFrame#card {{ background: {card}; border: 1px solid {line}; border-radius: 8px; }}
QFrame#sidebar {{ background: {card}; border-right: 1px solid {line}; }}
QFrame#banner {{ border-radius: 8px; background: {info}; }}
QFrame#banner[tone=none] {{ background: none; }}
QFrame#banner[tone=good] {{ background: {good}; }}
QFrame#banner[tone=warning] {{ background: {warning}; }}
QFrame#banner[tone=bad] {{ background: {bad}; }}
QPushButton {{ background: {card}; border: 1px solid {line}; border-radius: 6px;
    padding: 7px 14px; }}
QPushButton:hover {{ border-color: {accent}; }}
QPushButton:focus {{ border: 2px solid {accent}; padding: 6px 13px; outline: none; }}
QPushButton:disabled {{ color: {faint}; }}
QPushButton[role=primary] {{ background: {accent}; color: {on_accent}; border-color: {accent};
    font-weight: 600; padding: 9px 24px; }}
QPushButton[role=primary]:focus {{ border: 2px solid {text}; padding: 8px 23px; }}
QPushButton[role=primary]:disabled {{ background: {line}; border-color: {line}; color: {muted}; }}
QPushButton[role=step] {{ border: 2px solid transparent; text-align: left; padding: 7px 10px; }}
QPushButton[role=step]:checked {{ background: {info}; color: {accent}; font-weight: 600; }}
QPushButton[role=step]:focus {{ border-color: {accent}; }}
QPushButton::menu-indicator {{ width: 0; }}
QLineEdit, QPlainTextEdit {{ background: {card}; border: 1px solid {line}; border-radius: 6px;
    padding: 6px; }}
QLineEdit:focus, QPlainTextEdit:focus, QTableWidget:focus {{ border-color: {accent}; }}
QCheckBox::indicator:unchecked, QTableWidget::indicator:unchecked,
QRadioButton::indicator:unchecked {{ width: 12px; height: 12px; border: 1px solid {muted};
    border-radius: 2px; background: {card}; }}
QCheckBox::indicator:checked, QTableWidget::indicator:checked {{ width: 12px; height: 12px;
    border: 1px solid {accent}; border-radius: 2px; background: {accent}; image: url({tick}); }}
QCheckBox::indicator:checked:disabled {{ border-color: {faint}; background: {faint}; }}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
QRadioButton::indicator:checked {{ width: 6px; height: 6px; border: 4px solid {accent};
    border-radius: 7px; background: {card}; }}
QRadioButton::indicator:checked:disabled {{ border-color: {faint}; }}
QMenu {{ background: {card}; border: 1px solid {line}; padding: 4px; }}
QMenu::item {{ padding: 7px 14px; }}
QMenu::item:selected {{ background: {accent}; color: {on_accent}; }}
QCheckBox:focus, QRadioButton:focus {{ color: {accent}; text-decoration: underline; }}
QComboBox, QAbstractSpinBox {{ min-height: 26px; }}
QTableWidget {{ background: {card}; border: 1px solid {line}; border-radius: 6px;
    selection-background-color: {info}; selection-color: {text}; }}
QTableWidget::item {{ padding: 0 8px; }}
QTableWidget QLineEdit {{ padding: 0; border-radius: 0; }}
QHeaderView::section {{ background: {card}; color: {muted}; border: none;
    border-bottom: 1px solid {line}; padding: 6px 8px; }}
QProgressBar {{ background: {line}; border: none; border-radius: 4px; max-height: 8px; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 4px; }}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ padding: 6px 12px; color: {muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {text}; border-color: {accent}; }}
QScrollArea {{ border: none; }}
"""  # English
# On a small or much enlarged screen
_COMPACT_STYLE = """
QLabel[role=title] { font-size: 12pt; }
QLabel[role=heading] { font-size: 9pt; }
QLabel[role=figure] { font-size: 18pt; }
QPushButton { padding: 4px 8px; }
QPushButton:focus { padding: 3px 7px; }
QPushButton[role=primary] { padding: 6px 14px; }
QPushButton[role=primary]:focus { padding: 5px 13px; }
QPushButton[role=step] { padding: 5px 8px; }
QLineEdit, QPlainTextEdit { padding: 3px; }
QComboBox, QAbstractSpinBox { min-height: 18px; }
QHeaderView::section { padding: 3px 8px; }
"""  # English
_ROOMY_WIDTH, _ROOMY_HEIGHT = 1200, 660


def is_compact() -> bool:
    screen = QApplication.primaryScreen()
    room = screen.availableSize() if screen else None
    return room is not None and (room.width() < _ROOMY_WIDTH or room.height() < _ROOMY_HEIGHT)


def colours() -> Colours:
    return _current


def apply(theme: str) -> None:
    global _current
    app = cast(QApplication, QApplication.instance())
    hints = app.styleHints()
    system_is_dark = hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark
    _current = now = _DARK if theme == "dark" or (theme == "system" and system_is_dark) else _LIGHT
    role = QPalette.ColorRole
    palette = QPalette(QColor(now.card), QColor(now.window))
    for colour, roles in (
        (now.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (now.card, (role.Base, role.Button, role.ToolTipBase)),
        (now.accent, (role.Highlight, role.Accent)),
        (now.on_accent, (role.HighlightedText,)),
        (now.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(now.faint))
    font = app.font()
    font.setPointSizeF(8 if is_compact() else max(font.pointSizeF(), 10))
    app.setStyle("Fusion")  # English
    app.setFont(font)
    app.setPalette(palette)
    QDir.setSearchPaths("assets", [str(asset_path())])  # a path itself could break the style sheet
    tick = f"assets:tick-{'dark' if now is _DARK else 'light'}.svg"
    style = _STYLE.format(**asdict(now), tick=tick)
    app.setStyleSheet(style + _COMPACT_STYLE if is_compact() else style)
