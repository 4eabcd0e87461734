"""One of a course's charts on a plot of a printed report, with a legend that fits above it."""

import math
from bisect import bisect

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from miapp.language import shown
from miapp.palette import series_colour
from miapp.reports.charts import DAYS_LABEL, Chart
from miapp.reports.fonts import text_width
from miapp.reports.sheet import MUTED

_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 8
_LEGEND_SIZE, _LEGEND_WIDTH, _LEGEND_COLUMN = 7, 190.0, 82.0  # points, for one column and for two


def _legend_names(chart: Chart) -> list[str]:
    drawn = [series for series in (*chart.series, chart.level) if series and series.values]
    return [_shortened(shown(series.name)) for series in drawn[:_MOST_IN_LEGEND]]


def _shortened(name: str) -> str:
    ends = range(1, len(name) + 1)
    fitting = bisect(ends, _LEGEND_WIDTH, key=lambda end: text_width(name[:end], _LEGEND_SIZE))
    return name if fitting == len(name) else f"{name[: fitting - 1]}…"


def _legend_columns(chart: Chart) -> int:
    widths = [text_width(name, _LEGEND_SIZE) for name in _legend_names(chart)]
    half = (len(widths) + 1) // 2
    both = max(widths[:half], default=0) + max(widths[half:], default=0)
    return 2 if both <= 2 * _LEGEND_COLUMN else 1


def legend_rows(chart: Chart) -> int:
    return math.ceil(len(_legend_names(chart)) / _legend_columns(chart))


def draw_chart(plot: Axes, chart: Chart) -> None:
    plot.set(xlabel=shown(DAYS_LABEL), ylabel=shown(chart.y_label))
    plot.xaxis.set_major_locator(
        MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    drawn = [(index, series) for index, series in enumerate(chart.series) if series.values]
    lines = []
    for index, series in drawn:
        colour, marker = series_colour(series.name, index), _MARKERS[index % len(_MARKERS)]
        lines += plot.plot(series.days, series.values, marker=marker, markersize=4, color=colour)
        if series.interval:
            plot.vlines(series.days, *series.interval, color=colour, alpha=0.4)
    if chart.level and chart.level.values:
        lines += plot.plot(chart.level.days, chart.level.values, "_--", color=MUTED, linewidth=0.8)
    if any(min(series.values) < 0 for _, series in drawn):
        plot.axhline(0, color=MUTED, linewidth=0.5)
    elif drawn:
        plot.set_ylim(bottom=0)
    if chart.limits:
        low, high = chart.limits
        plot.set_ylim(low - (high - low) / 25, high + (high - low) / 25)
    plot.set_title(shown(chart.title), pad=6 + 10 * legend_rows(chart))
    if lines:
        plot.legend(
            lines[:_MOST_IN_LEGEND],
            _legend_names(chart),
            loc="lower left",  # English
            bbox_to_anchor=(0, 1),
            ncols=_legend_columns(chart),
            fontsize=_LEGEND_SIZE,
            borderpad=0,
            borderaxespad=0.2,
            columnspacing=1,
        )
    else:
        plot.text(
            0.5,
            0.5,
            shown(chart.empty),
            ha="center",
            size=6.5,
            color=MUTED,
            transform=plot.transAxes,
        )
        plot.set(xticks=[], yticks=[])
