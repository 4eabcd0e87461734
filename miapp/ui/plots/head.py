"""The head from above, nose up: electrodes as dots, or a map of values between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from miapp.eeg.channels import flat_position
from miapp.language import shown, tr_context
from miapp.palette import BLUE, VERMILION
from miapp.ui.theme import colours

_MAP_PIXELS = 96
_LEFT, _RIGHT = tr_context("left, in one letter", "L"), tr_context("right, in one letter", "R")


@dataclass(frozen=True)
class Dot:
    fill: str | None = None  # None: hollow
    sign: str = ""  # so that nothing rests on colour alone


class Head(QWidget):
    """Channels without standard names are set out as a grid instead."""

    clicked = pyqtSignal(str, arguments=["text"])

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(110, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.dots: Mapping[str, Dot] = {}
        self._places: dict[str, tuple[float, float]] = {}
        self._on_head, self._spacing, self._rim = True, 0.2, 0.8
        self._map: QImage | None = None

    def show_dots(self, dots: Mapping[str, Dot]) -> None:
        if list(dots) != list(self.dots):
            self._lay_out(list(dots))
        self.dots = dots
        self.update()

    def show_map(self, channels: Sequence[str], values: np.ndarray) -> None:
        self._lay_out(channels)
        points = np.array(list(self._places.values()))
        placed = values[[list(channels).index(name) for name in self._places]]
        axis = np.linspace(-self._rim, self._rim, _MAP_PIXELS)
        grid = np.stack(np.meshgrid(axis, -axis), axis=-1)
        distance = np.linalg.norm(grid[:, :, None] - points, axis=-1) / self._spacing
        weights = np.exp(-0.5 * (distance / 0.55) ** 2) + 1e-30
        level = weights @ placed / weights.sum(axis=-1) / (np.abs(placed).max() or 1)
        # The map fades out away from the electrodes, where nothing was measured.
        strength = np.abs(level) * np.clip(2 * (1.3 - distance.min(axis=-1)), 0, 1)
        if self._on_head:
            strength *= np.linalg.norm(grid, axis=-1) <= self._rim
        rgba = np.where(level[..., None] > 0, QColor(VERMILION).getRgb(), QColor(BLUE).getRgb())
        rgba[..., 3] = 255 * strength
        pixels = rgba.astype(np.uint8).tobytes()
        self._map = QImage(pixels, _MAP_PIXELS, _MAP_PIXELS, QImage.Format.Format_RGBA8888).copy()
        self.update()

    def point(self, channel: str) -> QPointF:
        x, y = self._places[channel]
        return self._centre + QPointF(x, -y) * self._scale

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for name in self._places if event is not None else ():
            if (
                event
                and (self.point(name) - event.position()).manhattanLength() < 1.3 * self._radius
            ):
                self.clicked.emit(name)
                return

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            hint = QPainter.RenderHint
            painter.setRenderHints(hint.Antialiasing | hint.SmoothPixmapTransform)
            disc = _square(self._centre, self._rim * self._scale)
            if self._map is not None:
                painter.drawImage(disc, self._map)
            if self._on_head:
                self._draw_outline(painter, disc)
            for name in self._places:
                self._draw_electrode(painter, name)

    @property
    def _scale(self) -> float:
        return min(self.width(), self.height()) / (2.1 * self._rim + max(self._spacing, 0.15))

    @property
    def _centre(self) -> QPointF:
        return QPointF(self.width() / 2, self.height() / 2 + 0.04 * self._scale)

    @property
    def _radius(self) -> float:
        return min(0.48 * self._spacing * self._scale, 26)

    def _lay_out(self, channels: Sequence[str]) -> None:
        self._places = {name: place for name in channels if (place := flat_position(name))}
        self._on_head = 2 * len(self._places) > len(channels)
        if not self._on_head:
            side = math.ceil(math.sqrt(len(channels)))
            self._places = {
                name: (
                    (index % side + 0.5) / side * 1.6 - 0.8,
                    0.8 - (index // side + 0.5) / side * 1.6,
                )
                for index, name in enumerate(channels)
            }
        points = np.array(list(self._places.values())).reshape(-1, 2)
        distances = np.linalg.norm(points[:, None] - points, axis=-1) + 9 * np.eye(len(points))
        self._spacing = float(np.clip(np.quantile(distances.min(axis=1), 0.25), 0.05, 0.28))
        self._rim = max(0.8, float(np.linalg.norm(points, axis=1).max())) if self._on_head else 0.8

    def _draw_outline(self, painter: QPainter, disc: QRectF) -> None:
        painter.setPen(QPen(QColor(colours().faint), 1.5))
        painter.drawEllipse(disc)
        top, size = QPointF(disc.center().x(), disc.top()), disc.width() / 16
        painter.drawLine(top + QPointF(-size, 1), top - QPointF(0, size))
        painter.drawLine(top + QPointF(size, 1), top - QPointF(0, size))
        painter.setPen(QColor(colours().muted))
        bottom = Qt.AlignmentFlag.AlignBottom
        painter.drawText(disc, bottom | Qt.AlignmentFlag.AlignLeft, shown(_LEFT))
        painter.drawText(disc, bottom | Qt.AlignmentFlag.AlignRight, shown(_RIGHT))

    def _draw_electrode(self, painter: QPainter, name: str) -> None:
        centre, radius, dot = self.point(name), self._radius, self.dots.get(name)
        if dot is None:
            painter.setPen(QPen(QColor(colours().text), 2.5, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPoint(centre)
            return
        painter.setPen(QColor(dot.fill or colours().faint))
        painter.setBrush(QColor(dot.fill or colours().card))
        painter.drawEllipse(centre, radius, radius)
        light = dot.fill is not None and QColor(dot.fill).lightness() > 110
        painter.setPen(QColor(colours().muted if not dot.fill else "black" if light else "white"))
        lines = [text for text in (name if radius > 9 else "", dot.sign) if text]
        font = painter.font()
        font.setPixelSize(max(7, round(radius * (0.62 if name in lines else 1.3))))
        font.setBold(dot.fill is not None)
        painter.setFont(font)
        painter.drawText(
            _square(centre, 1.4 * radius), Qt.AlignmentFlag.AlignCenter, "\n".join(lines)
        )


def _square(centre: QPointF, half: float) -> QRectF:
    return QRectF(centre.x() - half, centre.y() - half, 2 * half, 2 * half)
