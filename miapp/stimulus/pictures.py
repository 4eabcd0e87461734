"""Pictures that the patient can follow without reading, drawn on a square 100 units wide."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from PIL import Image, ImageColor, ImageDraw

BACKGROUND = "#16222d"
INK = "#f2f5f7"
CUE = "#4cc3ff"
MUTED = "#41525f"
WRONG = "#e69f00"
GOLD = "#ffd84d"
_CLEAR = "#00000000"
# Wood and carpet, equally bright
_DARK_GROUNDS, _PALE_GROUNDS = ((96, 74, 56), (72, 79, 84)), ((156, 140, 116), (136, 143, 148))
_TABLE_TOP = 0.215  # of the screen's height, from its top

Point = tuple[float, float]


class Canvas:
    def __init__(self, pixels: int, oversampling: int = 2) -> None:
        """It is drawn larger than `pixels`, for smooth edges."""
        self._oversampling, self._scale = oversampling, oversampling * pixels / 100
        self.image = Image.new("RGBA", (oversampling * pixels,) * 2)
        self._draw = ImageDraw.Draw(self.image)

    def polygon(self, points: Sequence[Point], colour: str) -> None:
        self._draw.polygon([(x * self._scale, y * self._scale) for x, y in points], colour)

    def oval(self, centre: Point, width: float, height: float, colour: str) -> None:
        x, y = centre
        box = (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        self._draw.ellipse([edge * self._scale for edge in box], colour)

    def stroke(self, start: Point, end: Point, width: float, colour: str) -> None:
        line = [(x * self._scale, y * self._scale) for x, y in (start, end)]
        self._draw.line(line, colour, round(width * self._scale))
        for point in (start, end):
            self.oval(point, width, width, colour)

    def taper(self, start: Point, end: Point, wide: float, narrow: float, colour: str) -> None:
        degrees = math.degrees(math.atan2(end[0] - start[0], start[1] - end[1]))
        corners = ((start, -90, wide), (start, 90, wide), (end, 90, narrow), (end, -90, narrow))
        self.polygon(
            [towards(at, degrees + turn, width / 2) for at, turn, width in corners], colour
        )
        self.oval(end, narrow, narrow, colour)

    def finish(self) -> Image.Image:
        return self.image.reduce(self._oversampling)


def towards(start: Point, degrees: float, length: float) -> Point:
    angle = math.radians(degrees)
    return start[0] + length * math.sin(angle), start[1] - length * math.cos(angle)


def _arrow_right(canvas: Canvas) -> None:
    canvas.polygon([(4, 37), (52, 37), (52, 14), (97, 50), (52, 86), (52, 63), (4, 63)], CUE)


def _cross(canvas: Canvas) -> None:
    canvas.stroke((20, 50), (80, 50), 6, INK)
    canvas.stroke((50, 20), (50, 80), 6, INK)


def _arrow_down(canvas: Canvas) -> None:
    canvas.polygon([(37, 4), (37, 52), (14, 52), (50, 97), (86, 52), (63, 52), (63, 4)], CUE)


def _chosen(canvas: Canvas) -> None:
    canvas.oval((50, 50), 99, 99, CUE)


def _tongue(canvas: Canvas) -> None:
    canvas.oval((50, 48), 80, 84, INK)
    canvas.stroke((36, 63), (64, 63), 3, BACKGROUND)
    canvas.polygon([(40, 64.5), (60, 64.5), (60, 76), (40, 76)], "#e5648a")
    canvas.oval((50, 76), 20, 20, "#e5648a")
    for x in (35, 65):
        canvas.oval((x, 40), 8, 9, BACKGROUND)


def _rest(canvas: Canvas) -> None:
    # As wide as the arrow, and of the same area, so that both give off the same light.
    canvas.oval((50, 50), 93, 93, CUE)
    canvas.oval((50, 50), 70.4, 70.4, _CLEAR)


def _relax(canvas: Canvas) -> None:
    for y in (32, 50, 68):
        wave = [(x, y + 5 * math.sin(x / 6.7)) for x in range(8, 93)]
        for start, end in pairwise(wave):
            canvas.stroke(start, end, 5, "#7fd1b9")


def _pause(canvas: Canvas) -> None:
    for x in (36, 64):
        canvas.stroke((x, 25), (x, 75), 14, INK)


def _star(canvas: Canvas) -> None:
    canvas.polygon([towards((50, 53), 36 * i, 20 if i % 2 else 46) for i in range(10)], GOLD)


def _visit_made(canvas: Canvas) -> None:
    canvas.oval((50, 50), 96, 96, GOLD)


def _visit_to_come(canvas: Canvas) -> None:
    canvas.oval((50, 50), 96, 96, INK)
    canvas.oval((50, 50), 76, 76, _CLEAR)


_STILLS: dict[str, Callable[[Canvas], None]] = {
    "arrow": _arrow_right,
    "cross": _cross,
    "down": _arrow_down,
    "feet": _arrow_down,
    "tongue": _tongue,
    "rest": _rest,
    "relax": _relax,
    "pause": _pause,
    "star": _star,
    "chosen": _chosen,
    "visit_made": _visit_made,
    "visit_to_come": _visit_to_come,
}


def stills(pixels: int) -> dict[str, Image.Image]:
    drawn = {}
    for name, draw in _STILLS.items():
        draw(canvas := Canvas(pixels))
        drawn[name] = canvas.finish()
    return drawn


def wood(*, pale: bool) -> tuple[int, int, int]:
    return (_PALE_GROUNDS if pale else _DARK_GROUNDS)[0]


def table_and_floor(pixels: tuple[int, int], *, pale: bool) -> list[Image.Image]:
    """Each fills the screen below a plain wall, and is lit alike on the left and the right."""
    width, height = int(pixels[0]), int(pixels[1])
    top = round(_TABLE_TOP * height)
    noise = np.random.default_rng(3)
    down = np.linspace(0, 1, 400)[:, None]
    across = np.linspace(-1, 1, 320)[None]
    far = 2.2 * down / (1.2 + down)  # the grain narrows with distance
    grain = np.zeros((400, 320))
    for lines, strength in ((14, 0.03), (60, 0.025), (230, 0.025)):
        drift = sum(0.004 * np.cos(n * across + noise.uniform(0, 6) + 9 * far) for n in (2, 3.3, 7))
        grain += strength * np.interp((far + drift) * lines, range(lines), noise.normal(size=lines))
    light = (0.84 + 0.2 * down**0.6) * (1 - 0.16 * across**2)
    carpet = (_PALE_GROUNDS if pale else _DARK_GROUNDS)[1]
    made = []
    for colour, pattern in (
        (wood(pale=pale), grain),
        (carpet, 0.02 * noise.normal(size=grain.shape)),
    ):
        surface = Image.fromarray(((light * (1 + pattern))[..., None] * colour).astype(np.uint8))
        made.append(whole := Image.new("RGB", (width, height), ImageColor.getrgb(BACKGROUND)))
        whole.paste(surface.resize((width, height - top), Image.Resampling.BILINEAR), (0, top))
    return made
