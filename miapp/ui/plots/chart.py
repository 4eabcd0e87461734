"""One chart of a patient's progress."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from miapp.palette import series_colour
from miapp.reports.charts import DAYS_LABEL, Chart
from miapp.ui.plots.plot import SYMBOLS, Plot, legend
from miapp.ui.theme import colours
from miapp.ui.widgets import card, placeholder


def chart_card(chart: Chart, days: Sequence[int]) -> QWidget:
    """`days` are those of all the charts, so that they can be read against each other."""
    values = [value for series in chart.series for value in series.values]
    if not values:
        return placeholder(chart.empty, chart.title)
    plot, key = Plot(DAYS_LABEL, chart.y_label), []
    plot.setXRange(min(days) - 1, max(days) + 1)
    if max(days) - min(days) < 8:
        plot.getAxis("bottom").setTickSpacing(1, 1)
    if min(values) < 0:
        plot.mark_level(0)
    plot.setYRange(*(chart.limits or (min(0, *values), max(0, *values))), padding=0.08)
    for index, series in enumerate(chart.series):
        colour, (symbol, sign) = series_colour(series.name, index), SYMBOLS[index % len(SYMBOLS)]
        if series.values:
            style = {"symbol": symbol, "symbolBrush": colour, "symbolPen": None, "symbolSize": 9}
            plot.plot(
                series.days, series.values, pen=pg.mkPen(colour, width=2), antialias=True, **style
            )
            key.append((sign, colour, series.name))
        if series.values and series.interval:
            ends = np.transpose(series.interval).ravel()
            plot.plot(np.repeat(series.days, 2), ends, connect="pairs", pen=colour)
    if chart.level and chart.level.values:
        level = chart.level
        dashed = pg.mkPen(colours().muted, style=Qt.PenStyle.DashLine)
        span = [level.days[0] - 1, *level.days, level.days[-1] + 1]
        plot.plot(span, [level.values[0], *level.values, level.values[-1]], pen=dashed)
        key.append(("┅", colours().muted, level.name))
    return card(chart.title, legend(key), (plot, 1))
