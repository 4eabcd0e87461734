"""The decoder's output during a trial."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from miapp.language import tr, tr_context
from miapp.language.names import class_name
from miapp.palette import BLUE, GREEN, series_colour
from miapp.ui.plots.plot import Plot

_PERCENT_TICKS = [[(0, "0"), (50, "50"), (100, "100")]]


def _probability_plot(plot: Plot, classes: Sequence[str]) -> list[str]:
    plot.clear()
    plot.setYRange(0, 100, padding=0.04)
    plot.getAxis("left").setTicks(_PERCENT_TICKS)
    plot.mark_level(100 / len(classes))
    return [series_colour(name, index) for index, name in enumerate(classes)]


class ClassBars(Plot):
    def __init__(self) -> None:
        super().__init__("", tr("Probability (%)"))

    def prepare(self, classes: Sequence[str]) -> None:
        brushes = _probability_plot(self, classes)
        places = np.arange(len(classes))
        self.bars = pg.BarGraphItem(
            x=places, height=0 * places, width=0.7, brushes=brushes, pen=None
        )
        self.addItem(self.bars)
        self.setXRange(-0.5, len(classes) - 0.5)
        self.name_ticks("bottom", enumerate(map(class_name, classes)))

    def draw(self, trace: Sequence[tuple[float, np.ndarray]]) -> None:
        self.bars.setOpts(height=100 * trace[-1][1] if trace else 0 * self.bars.opts["x"])


class EffortBar(Plot):
    """How near the present try is to moving the hand. Green while it does."""

    def __init__(self) -> None:
        super().__init__()
        self.setYRange(0, 2, padding=0.04)
        self.setXRange(-0.5, 0.5)
        self.mark_level(1)
        self.name_ticks("left", [(0, tr("at rest")), (1, tr_context("to move the hand", "enough"))])
        self.name_ticks("bottom", [(0, tr("this try"))])
        self.bar = pg.BarGraphItem(x=[0], height=[0], width=0.7, brush=BLUE, pen=None)
        self.addItem(self.bar)

    def draw(self, trace: Sequence[tuple[float, float, bool]]) -> None:
        _, level, moving = trace[-1] if trace else (0.0, 0.0, False)
        self.bar.setOpts(height=[min(max(level, 0), 2)], brush=GREEN if moving else BLUE)


class TrialCourse(Plot):
    def __init__(self) -> None:
        super().__init__(tr("Time since the cue (s)"), tr("Probability (%)"))

    def prepare(self, classes: Sequence[str], imagery_s: float) -> None:
        pens = [pg.mkPen(colour, width=2) for colour in _probability_plot(self, classes)]
        self.curves = [self.plot(pen=pen) for pen in pens]
        self.setXRange(0, imagery_s, padding=0.01)

    def draw(self, trace: Sequence[tuple[float, np.ndarray]]) -> None:
        for index, curve in enumerate(self.curves):
            curve.setData([time for time, _ in trace], [100 * shares[index] for _, shares in trace])


class EvidenceCourse(Plot):
    """The detector's evidence for the cued movement, filled while the hand moves."""

    def __init__(self) -> None:
        super().__init__(tr("Time since the cue (s)"), tr("Imagery against rest"))
        self.setYRange(-1, 2.5, padding=0.02)
        self.mark_level(1)
        self._moving = self.plot(pen=None, fillLevel=-1, brush=f"{GREEN}55", connect="finite")
        self._curve = self.plot(pen=pg.mkPen(BLUE, width=2))

    def prepare(self, imagery_s: float, *, with_evidence: bool) -> None:
        self.setXRange(0, imagery_s, padding=0.01)
        self._curve.setVisible(with_evidence)
        ticks = [(0, class_name("rest")), (1, tr_context("the hand", "moves"))]
        self.name_ticks("left", ticks if with_evidence else [])
        self.name_axis(
            "left", tr("Imagery against rest") if with_evidence else tr("The hand moves")
        )

    def draw(self, trace: Sequence[tuple[float, float, bool]]) -> None:
        times = [time for time, _, _ in trace]
        self._curve.setData(times, np.clip([level for _, level, _ in trace], -1, 2.5))
        self._moving.setData(times, [2.5 if moving else -1 for _, _, moving in trace])
