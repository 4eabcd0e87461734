"""Views of the EEG itself: traces, spectrum, and the rhythms over each hemisphere."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyqtgraph as pg
import scipy
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.channels import nearest
from miapp.eeg.filters import band_pass
from miapp.eeg.spectra import BETA_HZ, MU_HZ, hand_area_weights, spectrum
from miapp.language import shown, tr, tr_context
from miapp.palette import series_colour
from miapp.ui.plots.plot import Plot, legend
from miapp.ui.theme import colours
from miapp.ui.widgets import column
from miapp.ui.words import HEMISPHERES

_SETTLE_S = 1.0  # filtered but not drawn
_DRAWN_HZ = 125
_ROOMY_ROWS = 8
_GAPS_UV = (10, 20, 50, 100, 200, 500, 1000)


def central_rows(channels: Sequence[str], most: int) -> list[int]:
    """The channels to draw: those nearest the hand areas, in their own order."""
    by_side = zip(nearest("C3", channels), nearest("C4", channels), strict=True)
    ranked = dict.fromkeys([*(name for pair in by_side for name in pair), *channels])
    return sorted(channels.index(name) for name in list(ranked)[:most])


def _without_gaps(data: np.ndarray) -> np.ndarray:
    lost = ~np.isfinite(data)
    if not lost.any():
        return data
    level = np.where(lost, 0, data).sum(1) / np.maximum((~lost).sum(1), 1)
    return np.where(lost, level[:, None], data)


class Traces(Plot):
    def __init__(self, seconds: float = 8.0, most: int = 16) -> None:
        super().__init__(tr("Time (s)"))
        self.seconds, self._most = seconds, most
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(colours().text), skipFiniteCheck=True)
        self.addItem(self.curve)
        if most > _ROOMY_ROWS:
            small = self.font()
            small.setPointSizeF(0.8 * small.pointSizeF())
            self.getAxis("left").setTickFont(small)
        self._names: list[str] = []
        self._gap = 0
        self.marker_lines: list[pg.InfiniteLine] = []

    def follow(self, amplifier: Amplifier, markers: Iterable[tuple[float, str]] = ()) -> None:
        count = round((self.seconds + _SETTLE_S) * amplifier.sfreq)
        rows = central_rows(amplifier.channels, self._most)
        data, times = amplifier.buffer.latest(count, rows)
        if len(times) > 1:
            self.draw(data, amplifier.sfreq, [amplifier.channels[row] for row in rows], end_s=0)
            ago = [((time - times[-1]) * amplifier.speed, text) for time, text in markers]
            self.mark([(time, text) for time, text in ago if -self.seconds < time <= 0])

    def draw(self, data: np.ndarray, sfreq: float, channels: Sequence[str], end_s: float) -> None:
        rows = central_rows(channels, self._most)
        drawn = band_pass(_without_gaps(data[rows]), 1, min(40, 0.45 * sfreq), sfreq, order=2)
        step = max(1, int(sfreq / _DRAWN_HZ))
        drawn = drawn[:, -round(self.seconds * sfreq) :: step]
        # The scale moves only when it is well off, or the traces would keep jumping.
        wanted = 4 * float(np.median(drawn.std(axis=1)))
        if not self._gap / 3 < wanted < self._gap * 1.5:
            gap = next((gap for gap in _GAPS_UV if gap >= wanted), _GAPS_UV[-1])
            if gap != self._gap:
                self._gap = gap
                self.name_axis("left", tr("{microvolts} µV between lines", microvolts=gap))
        if (names := [channels[row] for row in rows]) != self._names:
            self._names = names
            self.getAxis("left").setTicks([[(-line, name) for line, name in enumerate(names)]])
            self.getAxis("left").setStyle(textFillLimits=[(0, 2)], hideOverlappingLabels=False)
            self.setYRange(-len(names), 1.8, padding=0)
        self.setXRange(end_s - self.seconds, end_s, padding=0)
        lines = np.clip(drawn / self._gap, -1.5, 1.5) - np.arange(len(rows))[:, None]
        connected = np.ones(lines.shape, bool)
        connected[:, -1] = False
        times = end_s - np.arange(lines.shape[1])[::-1] * step / sfreq
        self.curve.setData(np.tile(times, len(rows)), lines.ravel(), connect=connected.ravel())

    def mark(self, markers: Sequence[tuple[float, str]]) -> None:
        while len(self.marker_lines) < len(markers):
            line = pg.InfiniteLine(pen=pg.mkPen(colours().accent), label="")
            line.label.setColor(colours().accent)
            line.label.setPosition(1.0)
            self.addItem(line, ignoreBounds=True)
            self.marker_lines.append(line)
        for index, line in enumerate(self.marker_lines):
            line.setVisible(index < len(markers))
            if index < len(markers):
                time, text = markers[index]
                crowded = index > 0 and time - markers[index - 1][0] < self.seconds / 14
                line.label.anchors = [(0, -0.7 if crowded else 0)] * 2
                line.setValue(time)
                line.label.setFormat(shown(text)[:24].replace("{", "{{").replace("}", "}}"))


class Spectrum(Plot):
    def __init__(self) -> None:
        super().__init__(tr("Frequency (Hz)"), "dB (1 µV²/Hz)")
        self.curve = self.plot(pen=pg.mkPen(colours().accent, width=2))

    def draw(self, data: np.ndarray, sfreq: float, channels: Sequence[str]) -> None:
        """The median over the central channels."""
        central = _without_gaps(data[central_rows(channels, 16)]).astype(float)
        frequencies, density = spectrum(central, sfreq)
        in_range = (frequencies >= 1) & (frequencies <= 70)
        level = 10 * np.log10(np.maximum(np.median(density[:, in_range], axis=0), 1e-4))
        self.curve.setData(frequencies[in_range], level)
        self.setYRange(10 * (np.median(level) // 10) - 15, 10 * (level.max() // 10) + 10)


class RhythmPower(QWidget):
    """Mu and beta power over each hand area. Imagery lowers it on the side opposite the hand."""

    _SECONDS = 20.0

    def __init__(self) -> None:
        super().__init__()
        self.plot = Plot(tr("Time (s)"), tr("Power (dB µV²)"))
        self.plot.setXRange(-self._SECONDS, 0, padding=0)
        sides = {side: series_colour(name, 0) for side, name in HEMISPHERES.items()}
        styles = {MU_HZ: Qt.PenStyle.SolidLine, BETA_HZ: Qt.PenStyle.DotLine}
        self.curves = {
            (side, band): self.plot.plot(pen=pg.mkPen(colour, width=2, style=style))
            for side, colour in sides.items()
            for band, style in styles.items()
        }
        self._key = legend(
            [
                *(("■", colour, HEMISPHERES[side]) for side, colour in sides.items()),
                ("━", colours().text, tr_context("brain rhythm", "mu")),
                ("┅", colours().text, tr_context("brain rhythm", "beta")),
            ]
        )
        self.setLayout(column(self._key, (self.plot, 1)))

    def follow(self, amplifier: Amplifier, excluded: Sequence[str]) -> None:
        sfreq = amplifier.sfreq
        names = [name for name in amplifier.channels if name not in excluded]
        count = round((self._SECONDS + 2 * _SETTLE_S) * sfreq)
        weights = hand_area_weights(names)
        if not weights:
            self._key.setText(
                shown(tr("Name the channels in the signal check to see these rhythms."))
            )
        width = round(sfreq)
        for side in weights if amplifier.buffer.total > 3 * width else ():
            used = np.flatnonzero(weights[side])
            rows = [amplifier.channels.index(names[index]) for index in used]
            source = weights[side][used] @ _without_gaps(amplifier.buffer.latest(count, rows)[0])
            for band in (MU_HZ, BETA_HZ):
                squared = band_pass(source, *band, sfreq) ** 2
                mean = scipy.ndimage.uniform_filter1d(squared, width, origin=(width - 1) // 2)
                power = mean[: 2 * width : -(width // 8)]
                times = -np.arange(len(power)) * (width // 8) / sfreq
                self.curves[side, band].setData(times, 10 * np.log10(np.maximum(power, 1e-3)))
