"""Pictures that the patient can follow without reading, drawn on a square 100 units wide."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from PIL import Image, ImageDraw

BACKGROUND = "#16222d"
INK = "#f2f5f7"
CUE = "#4cc3ff"
MUTED = "#41525f"
WRONG = "#e69f00"
_GOLD = "#ffd84d"
_PIXELS = 512
_SCALE = 2 * _PIXELS / 100  # drawn at twice the size, for smooth edges

Point = tuple[float, float]


class _Canvas:
    def __init__(self) -> None:
        self.image = Image.new("RGB", (2 * _PIXELS, 2 * _PIXELS), BACKGROUND)
        self._draw = ImageDraw.Draw(self.image)

    def polygon(self, points: Sequence[Point], colour: str) -> None:
        self._draw.polygon([(x * _SCALE, y * _SCALE) for x, y in points], colour)

    def oval(self, centre: Point, width: float, height: float, colour: str) -> None:
        x, y = centre
        box = (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        self._draw.ellipse([edge * _SCALE for edge in box], colour)

    def stroke(self, start: Point, end: Point, width: float, colour: str) -> None:
        line = [(x * _SCALE, y * _SCALE) for x, y in (start, end)]
        self._draw.line(line, colour, round(width * _SCALE))
        for point in (start, end):
            self.oval(point, width, width, colour)

    def finish(self) -> Image.Image:
        return self.image.reduce(2)


def _towards(start: Point, degrees: float, length: float) -> Point:
    angle = math.radians(degrees)
    return start[0] + length * math.sin(angle), start[1] - length * math.cos(angle)


def right_hand(closed: float) -> Image.Image:
    """The back of one's own right hand, from open (0) to a fist (1)."""
    canvas = _Canvas()
    canvas.stroke((53, 78), (53, 110), 27, INK)
    fingers = (((39, 47), -12, 31), ((49.5, 44), -2, 35), ((60, 46), 8, 32), ((69.5, 51), 21, 24))
    for knuckle, spread, length in reversed(fingers):
        tip = _towards(knuckle, spread * (1 - closed), length * (1 - 0.8 * closed))
        canvas.stroke(knuckle, tip, 11.6, BACKGROUND)
        canvas.stroke(knuckle, tip, 9.6, INK)
    palm = [(40, 52), (50, 50), (60, 51), (68.5, 55), (65, 73), (60, 80), (46, 80), (40, 72)]
    canvas.polygon(palm, INK)
    for start, end in zip(palm, palm[1:] + palm[:1], strict=True):
        canvas.stroke(start, end, 11.6, INK)
    joint = _towards((42, 75), -58 + 14 * closed, 17)
    tip = _towards(joint, -42 + 72 * closed, 15 - 4 * closed)
    canvas.stroke(joint, tip, 12.4, BACKGROUND)
    canvas.stroke((42, 75), joint, 12.4, INK)
    canvas.stroke(joint, tip, 10.4, INK)
    return canvas.finish()


def _arrow_right(canvas: _Canvas) -> None:
    canvas.polygon([(4, 37), (52, 37), (52, 14), (97, 50), (52, 86), (52, 63), (4, 63)], CUE)


def _cross(canvas: _Canvas) -> None:
    canvas.stroke((30, 50), (70, 50), 4, INK)
    canvas.stroke((50, 30), (50, 70), 4, INK)


def _feet(canvas: _Canvas) -> None:
    for side in (-1, 1):
        canvas.oval((50 + side * 21, 44), 29, 36, INK)
        canvas.stroke((50 + side * 25, 48), (50 + side * 20, 82), 19, INK)
        for x, y, size in ((11, 18, 11), (20.5, 17, 7), (27.5, 20, 6), (33, 24, 5), (37, 30, 4.5)):
            canvas.oval((50 + side * x, y), size, size * 1.25, INK)


def _tongue(canvas: _Canvas) -> None:
    canvas.oval((50, 48), 80, 84, INK)
    canvas.stroke((36, 63), (64, 63), 3, BACKGROUND)
    canvas.polygon([(40, 64.5), (60, 64.5), (60, 76), (40, 76)], "#e5648a")
    canvas.oval((50, 76), 20, 20, "#e5648a")
    for x in (35, 65):
        canvas.oval((x, 40), 8, 9, BACKGROUND)


def _rest(canvas: _Canvas) -> None:
    # As wide as the arrow, and of the same area, so that both give off the same light.
    canvas.oval((50, 50), 93, 93, CUE)
    canvas.oval((50, 50), 70.4, 70.4, BACKGROUND)


def _relax(canvas: _Canvas) -> None:
    for y in (38, 50, 62):
        wave = [(x, y + 3.5 * math.sin(x / 4.8)) for x in range(20, 81)]
        for start, end in pairwise(wave):
            canvas.stroke(start, end, 3.5, "#7fd1b9")


def _pause(canvas: _Canvas) -> None:
    for x in (40, 60):
        canvas.stroke((x, 33), (x, 67), 10, INK)


def _star(canvas: _Canvas) -> None:
    canvas.polygon([_towards((50, 53), 36 * i, 17 if i % 2 else 38) for i in range(10)], _GOLD)


_STILLS: dict[str, Callable[[_Canvas], None]] = {
    "arrow": _arrow_right,
    "cross": _cross,
    "feet": _feet,
    "tongue": _tongue,
    "rest": _rest,
    "relax": _relax,
    "pause": _pause,
    "star": _star,
}


def stills() -> dict[str, Image.Image]:
    drawn = {}
    for name, draw in _STILLS.items():
        draw(canvas := _Canvas())
        drawn[name] = canvas.finish()
    return drawn
