"""ERD/ERS curves and time-frequency maps."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QGridLayout, QWidget

from miapp.evaluation.rhythms import MAP_LIMIT_PERCENT, Rhythms
from miapp.language import joined, listed, tr
from miapp.language.names import class_name
from miapp.palette import BLUE, VERMILION, series_colour
from miapp.ui.plots.comparison import TIME_LABEL
from miapp.ui.plots.plot import Plot, legend
from miapp.ui.theme import colours
from miapp.ui.widgets import card, column, label


def erd_card(rhythms: Rhythms) -> QWidget:
    key = [("━", series_colour(name, n), name) for n, name in enumerate(rhythms.classes)]
    grid = QGridLayout()
    for line, (band, erd) in enumerate(rhythms.bands.items()):
        values = np.concatenate([[-10, 10], *erd.curves.values()])
        for place, site in enumerate(rhythms.sites):
            plot = Plot(TIME_LABEL, tr("Change (%)"))
            for _, colour, name in key:
                if (curve := erd.curves.get((name, site))) is not None:
                    plot.plot(erd.times, curve, pen=pg.mkPen(colour, width=2), antialias=True)
            plot.setYRange(values.min(), values.max())
            plot.mark_level(0)
            _place(grid, plot, listed([band, site]), line, place)
    about = label(
        tr("Power against that before the cue. Below zero, the rhythm weakens (ERD)."), "muted"
    )
    return card(
        "",
        (grid, 1),
        legend([(sign, colour, class_name(name)) for sign, colour, name in key]),
        about,
    )


def maps_card(rhythms: Rhythms) -> QWidget:
    shades = pg.ColorMap([0, 0.5, 1], [BLUE, colours().card, VERMILION]).getLookupTable()
    times, frequencies, grid = rhythms.times, rhythms.frequencies, QGridLayout()
    area = QRectF(times[0], frequencies[0] - 0.5, times[-1] - times[0], len(frequencies))
    for (name, site), power in rhythms.maps.items():
        plot = Plot(TIME_LABEL, "Hz")
        image = pg.ImageItem(power, axisOrder="row-major", lut=shades)
        image.setLevels((-MAP_LIMIT_PERCENT, MAP_LIMIT_PERCENT))
        image.setRect(area)
        plot.addItem(image)
        plot.setRange(area, padding=0)
        title = joined("\n", [tr("Cue: {cue}", cue=class_name(name)), site])
        _place(grid, plot, title, rhythms.sites.index(site), rhythms.classes.index(name))
    limit = MAP_LIMIT_PERCENT / 100
    key = [
        ("■", BLUE, tr("weaker than before the cue, down to −{limit:.0%}", limit=limit)),
        ("■", VERMILION, tr("stronger, up to +{limit:.0%}", limit=limit)),
    ]
    return card("", (grid, 1), legend(key))


def _place(grid: QGridLayout, plot: Plot, title: str, line: int, place: int) -> None:
    plot.addItem(pg.InfiniteLine(0, pen=colours().muted))
    cell = column(label(title), (plot, 1))
    cell.setSpacing(0)
    grid.addLayout(cell, line, place)
    grid.setRowStretch(line, 1)
    grid.setColumnStretch(place, 1)
