"""Draws what a model looks at, for any method."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from miapp.decoding.insights.kinds import Curves, HeadMaps, Insight, Scatter
from miapp.language import shown, tr, tr_context
from miapp.language.names import class_name
from miapp.palette import BLUE, VERMILION, series_colour
from miapp.ui.plots.head import Head
from miapp.ui.plots.plot import SYMBOLS, Plot, legend
from miapp.ui.widgets import choice, column, label, panel

_MOST_MAPS = 8


def insights_view(insights: Sequence[Insight]) -> QWidget:
    """One at a time, chosen by its title."""
    titles, views = choice(dict(enumerate(insight.title for insight in insights))), QStackedWidget()
    titles.setAccessibleName(shown(tr_context("what is shown", "View")))
    titles.currentIndexChanged.connect(views.setCurrentIndex)
    for insight in insights:
        views.addWidget(_view(insight))
    layout = column(titles, (views, 1))
    layout.setSpacing(0)
    return panel(layout)


def _view(insight: Insight) -> QWidget:
    key: list[tuple[str, str, str]]
    if isinstance(insight, HeadMaps):
        key = [("■", VERMILION, tr("above zero")), ("■", BLUE, tr("below zero"))]
        picture = _head_maps(insight)
    elif isinstance(insight, Curves):
        picture, key = _curves(insight)
    else:
        picture, key = _scatter(insight)
    layout = column(label(insight.caption, "muted"), (picture, 1), legend(key))
    layout.setContentsMargins(0, 6, 0, 0)
    return panel(layout)


def _head_maps(insight: HeadMaps) -> QWidget:
    grid = QGridLayout()
    maps = list(insight.maps.items())[:_MOST_MAPS]
    across = len(maps) if len(maps) < 4 else (len(maps) + 1) // 2
    for index, (name, values) in enumerate(maps):
        head, caption = Head(), label(class_name(name))
        head.setMinimumSize(70, 70)
        head.show_map(insight.channels, values)
        caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        cell = column((head, 1), caption)
        cell.setSpacing(0)
        grid.addLayout(cell, index // across, index % across)
    grid.setContentsMargins(0, 0, 0, 0)
    return panel(grid)


def _curves(insight: Curves) -> tuple[QWidget, list[tuple[str, str, str]]]:
    plot, key = Plot(insight.x_label, insight.y_label), []
    for index, (name, values) in enumerate(insight.curves.items()):
        colour = series_colour(name, index)
        plot.plot(
            insight.x, values, pen=pg.mkPen(colour, width=2), antialias=True, connect="finite"
        )
        key.append(("━", colour, class_name(name)))
    return plot, key


def _scatter(insight: Scatter) -> tuple[QWidget, list[tuple[str, str, str]]]:
    plot, key = Plot(insight.x_label, insight.y_label), []
    for index, (name, points) in enumerate(insight.points.items()):
        colour, (symbol, sign) = series_colour(name, index), SYMBOLS[index % len(SYMBOLS)]
        x, y = np.reshape(points, (-1, 2)).T
        plot.addItem(pg.ScatterPlotItem(x, y, symbol=symbol, size=9, brush=colour, pen=None))
        key.append((sign, colour, class_name(name)))
    return plot, key
