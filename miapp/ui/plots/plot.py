"""A pyqtgraph plot in the app's style."""

import html
from collections.abc import Iterable, Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel

from miapp.language import shown
from miapp.ui.language import decimal_mark
from miapp.ui.theme import colours

SYMBOLS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"))  # pyqtgraph's name, and in a legend


class _Axis(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        mark = decimal_mark()
        return [text.replace(".", mark) for text in super().tickStrings(values, scale, spacing)]


class Plot(pg.PlotWidget):
    """Still under the mouse. Fixed ranges and thin pens keep live plots quick."""

    def __init__(self, x_label: str = "", y_label: str = "") -> None:
        axes = {side: _Axis(side) for side in ("bottom", "left")}
        super().__init__(background=colours().card, enableMenu=False, axisItems=axes)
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
            self.setLabel(side, html.escape(shown(text)), color=colours().muted)

    def name_ticks(self, side: str, ticks: Iterable[tuple[float, str]]) -> None:
        self.getAxis(side).setTicks([[(place, shown(name)) for place, name in ticks]])

    def mark_level(self, y: float) -> pg.InfiniteLine:
        pen = pg.mkPen(colours().muted, style=Qt.PenStyle.DashLine)
        self.addItem(line := pg.InfiniteLine(y, angle=0, pen=pen), ignoreBounds=True)
        return line


def legend(entries: Sequence[tuple[str, str, str]]) -> QLabel:
    """A line of (symbol, colour, name) to set beside a plot, where it hides no data."""
    made = QLabel(
        " &nbsp; ".join(
            f'<span style="color:{colour}">{symbol}</span>&nbsp;'  # English
            + html.escape(shown(name)).replace(" ", "&nbsp;")
            for symbol, colour, name in entries
        )
    )
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setWordWrap(True)
    return made
