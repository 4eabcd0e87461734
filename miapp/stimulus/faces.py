"""Five faces each for asking about tiredness and pain, from none (0) to the worst (4).

They are miapp's own drawings, and no validated scale.
"""

import math
from itertools import pairwise

from PIL import Image

from miapp.stimulus.pictures import Canvas, Point

TIREDNESS, PAIN = "tiredness", "pain"
ANSWERS = range(5)
LINE = "#22303b"
_TINTS = {
    TIREDNESS: ("#dfeef2", "#c8dfea", "#b0cbe0", "#9ab4d4", "#8a9cc6"),
    PAIN: ("#e4efdc", "#f1ebc6", "#f3d9a6", "#eebb8f", "#e39a83"),
}


def face(question: str, answer: int, pixels: int = 256) -> Image.Image:
    """On a transparent ground, for a light or a dark window."""
    canvas, worst = Canvas(pixels), answer / ANSWERS[-1]
    canvas.oval((50, 50), 96, 96, LINE)
    canvas.oval((50, 50), 92, 92, _TINTS[question][answer])
    (_tired if question == TIREDNESS else _in_pain)(canvas, worst, _TINTS[question][answer])
    return canvas.finish()


def _tired(canvas: Canvas, worst: float, tint: str) -> None:
    for side in (-1, 1):
        x, lid = 50 + 18 * side, 35 + 13 * worst
        if worst < 1:
            canvas.oval((x, 43), 19, 16, LINE)
            canvas.oval((x, 43), 16, 13, "white")
            canvas.oval((x, 43 + 2 * worst), 9, 9, LINE)
        if 0 < worst < 1:
            canvas.polygon([(x - 11, 32), (x + 11, 32), (x + 11, lid), (x - 11, lid)], tint)
        if worst:
            curve(canvas, (x - 9, lid - worst), (x + 9, lid - worst), 4 if worst == 1 else 0, 2.6)
        if worst >= 0.5:
            curve(canvas, (x - 7, 54), (x + 7, 54), 2.5, 1.2)
        curve(canvas, (x - 8 * side, 27 + 4 * worst), (x + 10 * side, 28 + 9 * worst), -2, 2.4)
    if worst == 1:  # a yawn
        canvas.oval((50, 73), 19, 23, LINE)
    else:
        curve(
            canvas,
            (34 + 6 * worst, 68 + 7 * worst),
            (66 - 6 * worst, 68 + 7 * worst),
            9 - 17 * worst,
        )


def _in_pain(canvas: Canvas, worst: float, _tint: str) -> None:
    for side in (-1, 1):
        x = 50 + 18 * side
        if worst < 1:
            canvas.oval((x, 44), 9 + 5 * worst, 10 - 7 * worst, LINE)
        else:  # screwed shut
            for y in (41, 51):
                canvas.stroke((x - 6 * side, 46), (x + 8 * side, y), 3, LINE)
        curve(
            canvas,
            (x - 9 * side, 31 - 4 * worst),
            (x + 10 * side, 31 + 5 * worst),
            6 * worst - 3,
            2.6,
        )
        if worst > 0.6:
            canvas.stroke((50 + 3 * side, 30), (50 + 2 * side, 39), 1.3, LINE)
    if worst == 1:  # clenched teeth
        canvas.stroke((38, 73), (62, 73), 17, LINE)
        canvas.stroke((38, 73), (62, 73), 12, "white")
        canvas.stroke((32, 73), (68, 73), 1.4, LINE)
    else:
        curve(canvas, (34, 67 + 11 * worst), (66, 67 + 11 * worst), 9 - 26 * worst)


def curve(canvas: Canvas, start: Point, end: Point, sag: float, width: float = 3.2) -> None:
    points = [
        (
            start[0] + (end[0] - start[0]) * n / 16,
            start[1] + (end[1] - start[1]) * n / 16 + sag * math.sin(math.pi * n / 16),
        )
        for n in range(17)
    ]
    for first, second in pairwise(points):
        canvas.stroke(first, second, width, LINE)
