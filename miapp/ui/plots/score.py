"""A score at a glance: accuracy against chance, and the confusion matrix."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QGridLayout, QWidget

from miapp.evaluation.scores import Score
from miapp.language import formatted, shown, tr
from miapp.language.names import class_name
from miapp.ui.theme import colours
from miapp.ui.widgets import label, panel


class AccuracyGauge(QWidget):
    """The accuracy and its 95% interval on a line from 0 to 100%, with chance marked."""

    def __init__(self, score: Score) -> None:
        super().__init__()
        self._score = score
        self.setFixedHeight(50)
        self.setMinimumWidth(200)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        def at(share: float, y: float = 14) -> QPointF:
            return QPointF(20 + share * (self.width() - 44), y)

        score, round_cap = self._score, Qt.PenCapStyle.RoundCap
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours().line), 6, cap=round_cap))
            painter.drawLine(at(0), at(1))
            painter.setPen(QPen(QColor(colours().accent), 6, cap=round_cap))
            painter.drawLine(*map(at, score.interval))
            painter.setPen(QPen(QColor(colours().accent), 18, cap=round_cap))
            painter.drawPoint(at(score.accuracy))
            painter.setPen(QPen(QColor(colours().text), 1.5))
            painter.drawLine(at(score.chance, 2), at(score.chance, 26))
            painter.setPen(QColor(colours().muted))
            ends = [(end, formatted(end, ".0%")) for end in (0, 1)]
            for share, text in (*ends, (score.chance, tr("chance"))):
                box = QRectF(at(share).x() - 40, 28, 80, 20)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, shown(text))


def confusion_view(score: Score) -> QWidget:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(3)
    centre = Qt.AlignmentFlag.AlignCenter
    grid.addWidget(label(tr("Decoded as"), "muted"), 0, 1, 1, len(score.classes), centre)
    grid.addWidget(label(tr("Cued"), "muted"), 1, 0)
    red, green, blue, _ = QColor(colours().accent).getRgb()
    for index, (name, counts) in enumerate(zip(score.classes, score.confusion, strict=True)):
        grid.addWidget(label(class_name(name), wrap=False), 1, index + 1, centre)
        grid.addWidget(label(class_name(name), wrap=False), index + 2, 0)
        grid.setRowStretch(index + 2, 100)
        grid.setColumnStretch(index + 1, 1)
        for place, count in enumerate(counts):
            cell = label(str(count), "heading")
            cell.setAlignment(centre)
            cell.setMaximumHeight(130)
            alpha = round(20 + 130 * count / max(counts.sum(), 1))
            cell.setStyleSheet(
                f"background: rgba({red},{green},{blue},{alpha}); border-radius: 4px"
            )
            grid.addWidget(cell, index + 2, place + 1)
    grid.setRowStretch(len(score.classes) + 2, 1)
    return panel(grid)
