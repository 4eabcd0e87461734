"""A read-only table of plain text."""

import html
from collections.abc import Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from miapp.language import shown
from miapp.ui.theme import colours

_ALWAYS_IN_SIGHT = 20  # characters; a longer text may be cut short, so it is a tooltip too


class Table(QTableWidget):
    """`empty` is shown while there is no row. With `ticks`, each row has a box to tick."""

    ticked = pyqtSignal(int, bool, arguments=["row", "ticked"])

    def __init__(self, headings: Sequence[str], empty: str = "", *, stretch: int = -1) -> None:
        super().__init__(0, len(headings))
        self.empty = empty
        headings = [*map(shown, headings)]
        self.setHorizontalHeaderLabels(headings)
        self.setAccessibleName(", ".join(headings))
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        top, side = self.horizontalHeader(), self.verticalHeader()
        assert top is not None and side is not None
        top.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        top.setSectionResizeMode(stretch % len(headings), QHeaderView.ResizeMode.Stretch)
        top.setMaximumSectionSize(2000)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        top.setHighlightSections(False)
        side.setDefaultSectionSize(30)
        side.hide()
        self.itemChanged.connect(self._on_change)

    @property
    def selected(self) -> int | None:
        return next((index.row() for index in self.selectedIndexes()), None)

    def cell(self, row: int, column: int) -> QTableWidgetItem:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        return item

    def is_ticked(self, row: int) -> bool:
        return self.cell(row, 0).checkState() == Qt.CheckState.Checked

    def fill(self, rows: Sequence[Sequence[str]], ticks: Sequence[bool] | None = None) -> None:
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(map(shown, texts)):
                self.cell(row, column).setText(text)
                tip = f"<p>{html.escape(text)}</p>" if len(text) > _ALWAYS_IN_SIGHT else ""
                self.cell(row, column).setToolTip(tip)
            if ticks is not None:
                state = Qt.CheckState.Checked if ticks[row] else Qt.CheckState.Unchecked
                self.cell(row, 0).setCheckState(state)
        self.blockSignals(False)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.rowCount() and (viewport := self.viewport()) is not None:
            with QPainter(viewport) as painter:
                painter.setPen(QColor(colours().muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(viewport.rect().adjusted(20, 0, -20, 0), flags, shown(self.empty))

    def _on_change(self, item: QTableWidgetItem) -> None:
        if item.column() == 0:
            self.ticked.emit(item.row(), self.is_ticked(item.row()))
