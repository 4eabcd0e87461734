"""A pyqtgraph plot in the app's style."""

import html
from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel

from miapp.ui.theme import colours

SYMBOLS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"))  # pyqtgraph's name, and in a legend


class Plot(pg.PlotWidget):
    """Still under the mouse. Fixed ranges and thin pens keep live plots quick."""

    def __init__(self, x_label: str = "", y_label: str = "") -> None:
        super().__init__(background=colours().card, enableMenu=False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(150, 90)
        self.getPlotItem().setContentsMargins(0, 6, 10, 0)
        for side, text in (("bottom", x_label), ("left", y_label)):
            axis = self.getAxis(side)
            axis.setPen(colours().faint)
            axis.setTextPen(colours().muted)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)
            self.name_axis(side, text)

    def name_axis(self, side: str, text: str) -> None:
        if text:
            self.setLabel(side, html.escape(text), color=colours().muted)

    def mark_level(self, y: float) -> pg.InfiniteLine:
        pen = pg.mkPen(colours().muted, style=Qt.PenStyle.DashLine)
        self.addItem(line := pg.InfiniteLine(y, angle=0, pen=pen), ignoreBounds=True)
        return line


def legend(entries: Sequence[tuple[str, str, str]]) -> QLabel:
    """A line of (symbol, colour, name) to set beside a plot, where it hides no data."""
    made = QLabel(
        " &nbsp; ".join(
            f'<span style="color:{colour}">{symbol}</span>&nbsp;'
            + html.escape(name).replace(" ", "&nbsp;")
            for symbol, colour, name in entries
        )
    )
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setWordWrap(True)
    return made
