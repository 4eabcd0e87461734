"""One trial, drawn to scale."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from miapp.language import shown, tr, tr_context
from miapp.protocol.timeline import PlannedTrial
from miapp.ui.theme import colours


class TrialPreview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(84)
        self.trial: PlannedTrial | None = None

    def show_trial(self, trial: PlannedTrial | None) -> None:
        self.trial = trial
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if (trial := self.trial) is None:
            return
        theme, centre = colours(), Qt.AlignmentFlag.AlignCenter
        phases = (
            (
                tr_context("what the patient looks at", "Cross"),
                trial.fixation_s,
                theme.line,
                theme.text,
            ),
            (tr("Imagine or attempt"), trial.imagery_s, theme.accent, theme.on_accent),
            (tr("Relax"), trial.relax_s, theme.good, theme.text),
            (tr_context("between trials", "Pause"), trial.blank_s, theme.window, theme.text),
        )
        scale, time = (self.width() - 44) / trial.length_s, 0.0
        with QPainter(self) as painter:
            for words, length, fill, ink in (phase for phase in phases if phase[1] > 0.3):
                box = QRectF(22 + time * scale, 22, length * scale - 2, 38)
                painter.fillRect(box, QColor(fill))
                painter.setPen(QColor(ink))
                fitted = painter.fontMetrics().elidedText(
                    shown(words), Qt.TextElideMode.ElideRight, int(box.width())
                )
                painter.drawText(box, centre, fitted)
                time += length
                painter.setPen(QColor(theme.muted))
                painter.drawText(QRectF(box.right() - 30, 62, 60, 20), centre, _seconds(time))
            painter.drawText(QRectF(0, 62, 44, 20), centre, _seconds(0))
            if trial.beep_s is not None:
                painter.drawText(
                    QRectF(17 + trial.beep_s * scale, 2, 90, 20), "▼ " + shown(tr("Beep"))
                )


def _seconds(time: float) -> str:
    return shown(tr("{seconds:g} s", seconds=round(time, 1)))
