"""Methods side by side: their accuracies, and how those grow during a trial."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from miapp.language import tr
from miapp.palette import series_colour
from miapp.reports.comparison import MAXIMUM_CAVEAT
from miapp.study.comparison import Comparison
from miapp.ui.plots.plot import Plot, legend
from miapp.ui.theme import colours
from miapp.ui.widgets import card, row

TIME_LABEL = tr("Seconds after the cue")
_N_COLOURS = 7
_LINES = ((Qt.PenStyle.SolidLine, "━"), (Qt.PenStyle.DotLine, "┉"), (Qt.PenStyle.DashDotLine, "╍"))


def accuracy_card(comparison: Comparison) -> QWidget:
    plot, summaries, muted = Plot(tr("Accuracy (%)")), comparison.summaries, colours().muted
    for place, (name, summary) in enumerate(summaries.items()):
        colour = series_colour(name, place)
        people = [100 * result.score.accuracy for result in comparison.results[name].values()]
        if len(people) > 1:
            heights = place + np.linspace(0.14, 0.36, len(people))
            plot.addItem(pg.ScatterPlotItem(people, heights, size=5, brush=colour, pen=None))
        plot.plot(np.multiply(summary.interval, 100), [place] * 2, pen=pg.mkPen(colour, width=3))
        dot = pg.ScatterPlotItem([100 * summary.accuracy], [place], size=12, brush=colour, pen=None)
        plot.addItem(dot)
    dashed = pg.mkPen(muted, style=Qt.PenStyle.DashLine)
    plot.addItem(pg.InfiniteLine(100 * comparison.chance, pen=dashed))
    plot.name_ticks("left", enumerate(summaries))
    plot.invertY()
    plot.setRange(xRange=(0, 100), yRange=(-0.5, len(summaries) - 0.4))
    key = [
        ("●", muted, tr("accuracy")),
        ("━", muted, tr("95% interval")),
        ("┆", muted, tr("chance")),
    ]
    if len(comparison.subjects) > 1:
        key.append(("•", muted, tr("one person")))
    return card("", (plot, 1), legend(key))


def course_card(comparison: Comparison) -> QWidget:
    accuracy, kappa = Plot(TIME_LABEL, tr("Accuracy (%)")), Plot(TIME_LABEL, tr("Kappa"))
    key = []
    for index, (name, summary) in enumerate(comparison.summaries.items()):
        colour, course = series_colour(name, index), summary.course
        style, sign = _LINES[index // _N_COLOURS % len(_LINES)]
        for plot, measure, scale in ((accuracy, "accuracy", 100), (kappa, "kappa", 1)):
            values = np.multiply(getattr(course, measure), scale)
            plot.plot(
                course.times_s, values, pen=pg.mkPen(colour, width=2, style=style), antialias=True
            )
            time, value = course.maximum(measure)
            peak = {"symbol": "t1", "size": 12, "brush": colour, "pen": None}
            plot.addItem(pg.ScatterPlotItem([time], [scale * value], **peak))
        key.append((sign, colour, name))
    courses = [summary.course for summary in comparison.summaries.values()]
    span = (0, max(course.times_s[-1] for course in courses))
    lowest = min(comparison.chance - 0.1, *(min(course.accuracy) for course in courses))
    accuracy.setRange(xRange=span, yRange=(100 * lowest, 100))
    kappa.setRange(xRange=span, yRange=(min(-0.2, *(min(course.kappa) for course in courses)), 1))
    accuracy.mark_level(100 * comparison.chance)
    kappa.mark_level(0)
    signs = [("┅", colours().muted, tr("chance")), ("▲", colours().muted, MAXIMUM_CAVEAT)]
    heading = tr("The live decision at each moment of an unseen trial")
    return card(heading, legend(key), (row(accuracy, kappa), 1), legend(signs))
