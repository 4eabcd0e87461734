"""A patient's clinical scores, to be typed in."""

import contextlib
from collections.abc import Sequence
from datetime import date

from PyQt6.QtCore import QModelIndex, Qt
from PyQt6.QtWidgets import QComboBox, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from miapp.errors import MiappError
from miapp.language import formatted, shown, tr, tr_context
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.scales import (
    Scale,
    check_scores,
    find_scale,
    show_score,
    stored_scale_name,
)
from miapp.storage.typed import read_date, read_number
from miapp.ui.table import Table

DAY, SCALE, SCORE, RANGE = range(4)
_STORED = Qt.ItemDataRole.UserRole  # a row's place among the stored scores


class ScoreTable(Table):
    def __init__(self, stored: Sequence[ClinicalScore], scales: Sequence[Scale]) -> None:
        super().__init__(
            [
                tr("Date"),
                tr_context("clinical test", "Scale"),
                tr_context("on a clinical scale", "Score"),
                tr_context("of a clinical scale", "Range"),
            ],
            tr("Optional, such as Fugl-Meyer."),
        )
        self._stored, self.scales = stored, scales
        self.setEditTriggers(Table.EditTrigger.AllEditTriggers)
        self.setItemDelegateForColumn(SCALE, _ScaleChoice(self))
        self.setMinimumSize(760, 160)
        if header := self.horizontalHeader():
            for column, width in ((DAY, 110), (SCALE, 240), (SCORE, 80)):
                header.setSectionResizeMode(column, header.ResizeMode.Interactive)
                self.setColumnWidth(column, width)
        self._as_shown = [
            (_date_text(s.day), shown(s.scale), shown(show_score(s, scales))) for s in stored
        ]
        self.fill(self._as_shown)
        for index in range(len(stored)):
            self.cell(index, DAY).setData(_STORED, index)
        self.show_ranges()
        self.cellChanged.connect(self._echo)

    def add(self) -> None:
        index = self.rowCount()
        last = self._texts(index - 1)[SCALE] if index else shown(self.scales[0].name)
        self.setRowCount(index + 1)
        self.cell(index, DAY).setText(_date_text(date.today()))
        self.cell(index, SCALE).setText(last)
        self.setFocus()
        self.setCurrentItem(self.cell(index, SCORE))

    def remove(self) -> None:
        if self.selected is not None:
            self.removeRow(self.selected)

    def scores(self) -> list[ClinicalScore]:
        self.setCurrentCell(-1, -1)  # takes in what is still being typed
        scores = []
        for index in range(self.rowCount()):
            try:
                scores.append(self._score(index))
                check_scores(scores, self._stored, self.scales)
            except MiappError as error:
                self.selectRow(index)
                raise MiappError(
                    tr("Row {number}: {cause}", number=index + 1, cause=error.cause), error.remedy
                ) from error
        return scores

    def show_ranges(self) -> None:
        for index in range(self.rowCount()):
            self._echo(index, SCALE)

    def _score(self, index: int) -> ClinicalScore:
        day, name, text = texts = self._texts(index)
        place = self.cell(index, DAY).data(_STORED)
        if place is not None and texts == tuple(map(str.strip, self._as_shown[place])):
            return self._stored[place]
        if not name or not text:
            raise MiappError(
                tr("The scale or the score is missing."), tr("Fill it in, or remove the row.")
            )
        name = stored_scale_name(name)
        scale = find_scale(name, self.scales)
        if scale is None and all(name != score.scale for score in self._stored):
            raise MiappError(
                tr("'{name!s}' is not a known scale.", name=name),
                tr("Choose one from the list, or use New scale."),
            )
        return ClinicalScore(read_date(day), name, scale.read(text) if scale else read_number(text))

    def _texts(self, index: int) -> tuple[str, ...]:
        return tuple(self.cell(index, column).text().strip() for column in (DAY, SCALE, SCORE))

    def _echo(self, index: int, column: int) -> None:
        """Shows how a date was understood, and what a scale takes."""
        if column == DAY:
            with contextlib.suppress(MiappError):
                self.cell(index, DAY).setText(_date_text(read_date(self.cell(index, DAY).text())))
        elif column == SCALE:
            scale = find_scale(stored_scale_name(self._texts(index)[SCALE]), self.scales)
            self.cell(index, RANGE).setText(shown(scale.summary if scale else tr("not known")))
            self.cell(index, RANGE).setFlags(
                Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
            )


def _date_text(day: date) -> str:
    """As the language writes it, if miapp can read that back."""
    local = shown(formatted(day))
    with contextlib.suppress(MiappError):
        if read_date(local) == day:
            return local
    return str(day)


class _ScaleChoice(QStyledItemDelegate):
    def __init__(self, table: ScoreTable) -> None:
        super().__init__(table)
        self._table = table

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget:
        box = QComboBox(parent)
        box.setEditable(True)  # for a side or a muscle after the name
        box.addItems([shown(scale.name) for scale in self._table.scales])
        box.activated.connect(lambda: self.commitData.emit(box))
        return box
