"""What a window shows, and which of it cannot be read whole."""

import re
from dataclasses import dataclass

import pyqtgraph as pg
from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QTextDocumentFragment
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QAbstractSpinBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QStyle,
    QStyleOptionComboBox,
    QTabBar,
    QTableWidget,
    QWidget,
)

_SLACK = 2  # pixels; size hints include some padding
_UNBREAKABLE = re.compile(r"[^ \n/\-–\u2e80-\uffef]+")


@dataclass
class Words:
    text: str
    fit: bool = True


def read(window):
    """Every text in it, tooltips and the names for screen readers too."""
    yield Words(window.windowTitle())
    for widget in _parts(window):
        yield from map(Words, (_plain(widget.toolTip()), widget.accessibleName()))
        for kind, reader in _READERS.items():
            if isinstance(widget, kind):
                yield from reader(widget)


def out_of_place(window):
    """Parts that scroll sideways, or stick out of what holds them."""
    for widget in _parts(window):
        name, parent = f"{type(widget).__name__} {widget.accessibleName()}", widget.parentWidget()
        if isinstance(widget, QAbstractScrollArea) and not isinstance(widget, pg.PlotWidget):
            bar = widget.horizontalScrollBar()
            if bar.isVisible():
                yield f"{name} scrolls sideways by {bar.maximum()}"
        is_laid_out = parent.layout() is not None
        if is_laid_out and widget.width() and not parent.rect().contains(widget.geometry()):
            yield f"{name} sticks out of {type(parent).__name__}"


def is_in_sight(widget):
    return widget.isVisible() and widget.visibleRegion().boundingRect() == widget.rect()


def _parts(window):
    return [w for w in window.findChildren(QWidget) if w.isVisible() and w.window() is window]


def _plain(markup):
    is_markup = Qt.mightBeRichText(markup)
    return QTextDocumentFragment.fromHtml(markup).toPlainText() if is_markup else markup


def _label(label):
    text = label.text()
    if label.textFormat() == Qt.TextFormat.RichText:
        text = QTextDocumentFragment.fromHtml(text).toRawText()
    if not text:
        return
    if label.wordWrap():
        widths = map(label.fontMetrics().horizontalAdvance, _UNBREAKABLE.findall(text))
        is_wide_enough = max(widths, default=0) <= label.contentsRect().width() + _SLACK
        fit = is_wide_enough and label.heightForWidth(label.width()) <= label.height() + _SLACK
    else:
        fit = _has_its_size(label)
    yield Words(text, fit)


def _has_its_size(widget):
    lacking = widget.sizeHint() - widget.size()
    return lacking.width() <= _SLACK and lacking.height() <= 3 * _SLACK


def _button(button):
    if button.text():
        yield Words(button.text(), _has_its_size(button))
    if isinstance(button, QPushButton) and (menu := button.menu()):
        yield from (Words(action.text()) for action in menu.actions())


def _combo(box):
    option = QStyleOptionComboBox()
    box.initStyleOption(option)
    field = box.style().subControlRect(
        QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, box
    )
    for text in (*map(box.itemText, range(box.count())), box.placeholderText()):
        yield Words(text, box.fontMetrics().horizontalAdvance(text) <= field.width() + _SLACK)


def _line(field):
    hint, is_plain = field.placeholderText(), not isinstance(field.parent(), QAbstractSpinBox)
    room = field.width() - (18 if is_plain else 0)  # padding and frame
    fit = field.fontMetrics().horizontalAdvance(hint) <= room
    yield Words(hint, fit or bool(field.text()) or hint in _plain(field.toolTip()))
    yield Words(field.text())


def _lines(field):
    hint, room = field.placeholderText(), field.viewport().size()
    box = QRect(0, 0, room.width() - 8, 0)
    needed = field.fontMetrics().boundingRect(box, Qt.TextFlag.TextWordWrap, hint)
    yield Words(hint, not hint or needed.height() <= room.height())
    yield Words(field.toPlainText())


def _tabs(bar):
    for index in range(bar.count()):
        text, box = bar.tabText(index), bar.tabRect(index)
        is_whole = bar.fontMetrics().horizontalAdvance(text) <= box.width()
        is_told = is_whole or bar.tabToolTip(index) == text
        yield Words(text, is_told and 0 <= box.left() < box.right() <= bar.width())


def _table(table):
    header = table.horizontalHeader()
    for column in filter(lambda n: not table.isColumnHidden(n), range(table.columnCount())):
        room = table.columnWidth(column) + _SLACK
        if header.isVisible() and (item := table.horizontalHeaderItem(column)):
            yield from _cell(item, header.sectionSizeHint(column) <= room)
        for row in range(table.rowCount()):
            if item := table.item(row, column):
                needed = table.sizeHintForIndex(table.indexFromItem(item))
                yield from _cell(item, needed.width() <= room)


def _cell(item, fit):
    tip = _plain(item.toolTip())
    yield Words(item.text(), fit or not item.text() or item.text().split() == tip.split())
    yield Words(tip)


def _plot(plot):
    for side in ("bottom", "left"):
        axis = plot.getAxis(side)
        if axis.isVisible() and axis.label.isVisible():
            box = axis.label.sceneBoundingRect().adjusted(5, 5, -5, -5)  # less its margin
            yield Words(axis.label.toPlainText(), plot.rect().toRectF().contains(box))
    for item in plot.scene().items():
        if isinstance(item, pg.TextItem) and item.isVisible():
            yield Words(item.toPlainText())


_READERS = {
    QLabel: _label,
    QAbstractButton: _button,
    QComboBox: _combo,
    QLineEdit: _line,
    QPlainTextEdit: _lines,
    QTabBar: _tabs,
    QTableWidget: _table,
    pg.PlotWidget: _plot,
}
