"""A read-only table of plain text."""

from collections.abc import Sequence
from itertools import chain

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QHeaderView, QStyleOptionHeader, QTableWidget, QTableWidgetItem

from miapp.language import shown
from miapp.ui.theme import colours
from miapp.ui.widgets import as_tooltip

_ALWAYS_IN_SIGHT = 100  # pixels; a longer text may be cut short, so it is a tooltip too
_NARROWEST = _ALWAYS_IN_SIGHT + 24  # with a cell's padding
_SHORTEST_HEADING = 60


class _Headings(QHeaderView):
    """Cuts each line short by itself. Qt would measure a heading's two lines as one."""

    def initStyleOptionForIndex(self, option: QStyleOptionHeader | None, column: int) -> None:
        super().initStyleOptionForIndex(option, column)
        lacking = self.sectionSizeHint(column) - self.sectionSize(column)
        if option is not None and option.text and lacking > 0:
            metrics, lines = self.fontMetrics(), option.text.split("\n")
            room = max(map(metrics.horizontalAdvance, lines)) - lacking
            cut = (metrics.elidedText(line, Qt.TextElideMode.ElideRight, room) for line in lines)
            option.text = "\n".join(cut)


class Table(QTableWidget):
    """`empty` is shown while there is no row. With `ticks`, each row has a box to tick."""

    ticked = pyqtSignal(int, bool, arguments=["row", "ticked"])

    def __init__(self, headings: Sequence[str], empty: str = "", *, stretch: int = -1) -> None:
        super().__init__(0, len(headings))
        self.setHorizontalHeader(top := _Headings(Qt.Orientation.Horizontal, self))
        self.empty = empty
        self.always_wraps = False
        self.least_widths: dict[int, int] = {}  # by column, to leave room for typing
        self._stretch = stretch % len(headings)
        self._headings = headings = [*map(shown, headings)]
        self.setHorizontalHeaderLabels(headings)
        self.setAccessibleName(", ".join(headings))
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        side = self.verticalHeader()
        assert side is not None
        top.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        top.setMaximumSectionSize(2000)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        top.setTextElideMode(Qt.TextElideMode.ElideNone)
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
                is_long = self.fontMetrics().horizontalAdvance(text) > _ALWAYS_IN_SIGHT
                self.cell(row, column).setToolTip(as_tooltip(text) if is_long else "")
            if ticks is not None:
                state = Qt.CheckState.Checked if ticks[row] else Qt.CheckState.Unchecked
                self.cell(row, 0).setCheckState(state)
        self.blockSignals(False)
        self._share_the_width()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._share_the_width()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.rowCount() and (viewport := self.viewport()) is not None:
            with QPainter(viewport) as painter:
                painter.setPen(QColor(colours().muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(viewport.rect().adjusted(20, 0, -20, 0), flags, shown(self.empty))

    def _share_the_width(self) -> None:
        """Short of room, headings take two lines, and then the widest columns do."""
        side, viewport = self.verticalHeader(), self.viewport()
        assert side is not None and viewport is not None
        columns = [n for n in range(self.columnCount()) if not self.isColumnHidden(n)]
        self.setWordWrap(False)
        cells = {n: max(self.sizeHintForColumn(n), self.least_widths.get(n, 0)) for n in columns}
        filler = self._stretch if self._stretch in cells else columns[-1]
        cells[filler] = min(cells[filler], _NARROWEST)
        room, headings = viewport.width(), self._show_headings(self._headings)
        if sum(max(cells[n], headings[n]) for n in columns) > room:
            headings = self._show_headings([*map(_in_two_lines, self._headings)])
        widths = _widths_within(room, cells, headings)
        widths[filler] += max(0, room - sum(widths.values()))
        for column, width in widths.items():
            self.setColumnWidth(column, width)
            if (item := self.horizontalHeaderItem(column)) is not None:
                is_cut = width < headings[column]
                item.setToolTip(as_tooltip(self._headings[column]) if is_cut else "")
        self.setWordWrap(self.always_wraps or any(widths[n] < cells[n] for n in columns))
        height = 2 * self.fontMetrics().lineSpacing() + 6 if self.wordWrap() else 0
        for row in range(self.rowCount()):
            self.setRowHeight(row, max(height, side.defaultSectionSize()))
        self.updateGeometry()

    def _show_headings(self, texts: list[str]) -> list[int]:
        """Gives their widths."""
        self.setHorizontalHeaderLabels(texts)
        top = self.horizontalHeader()
        assert top is not None
        return [top.sectionSizeHint(column) for column in range(len(texts))]

    def _on_change(self, item: QTableWidgetItem) -> None:
        self._share_the_width()
        if item.column() == 0:
            self.ticked.emit(item.row(), self.is_ticked(item.row()))


def _widths_within(room: int, cells: dict[int, int], headings: list[int]) -> dict[int, int]:
    """The widest cells give way first, then the widest headings. Beyond that, the table scrolls."""

    def widths(of_cells: int, of_headings: int) -> dict[int, int]:
        return {n: max(min(cells[n], of_cells), min(headings[n], of_headings)) for n in cells}

    tried = chain(
        (widths(most, room) for most in range(room, _NARROWEST, -4)),
        (widths(_NARROWEST, most) for most in range(max(headings), _SHORTEST_HEADING, -4)),
    )
    fitting = (shares for shares in tried if sum(shares.values()) <= room)
    return next(fitting, widths(_NARROWEST, max(headings)))


def _in_two_lines(heading: str) -> str:
    spaces = [place for place, letter in enumerate(heading) if letter == " "]
    if not spaces:
        return heading
    middle = min(spaces, key=lambda place: abs(2 * place - len(heading)))
    return f"{heading[:middle]}\n{heading[middle + 1 :]}"
