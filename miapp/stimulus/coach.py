"""The lesson's face, which does what the patient is to do, and the bubble with its thought."""

from PIL import Image

from miapp.stimulus.faces import LINE, curve
from miapp.stimulus.pictures import GOLD, Canvas, towards

_FACE, _CLOUD = "#dfeef2", "#8fa7b8"


def coach_pictures(pixels: int) -> dict[str, Image.Image]:
    """The faces "looking", "trying" and "blinking", and the bubbles "thought" and "effort"."""
    drawn = {mood: _face(mood, pixels) for mood in ("looking", "trying", "blinking")}
    return drawn | {"thought": _thought(pixels), "effort": _effort(pixels), "dot": _dot(pixels)}


def _face(mood: str, pixels: int) -> Image.Image:
    canvas = Canvas(pixels)
    canvas.oval((50, 50), 96, 96, LINE)
    canvas.oval((50, 50), 92, 92, _FACE)
    for side in (-1, 1):
        x = 50 + 19 * side
        if mood == "blinking":
            curve(canvas, (x - 10, 44), (x + 10, 44), 5, 3)
            continue
        canvas.oval((x, 43), 25, 23, LINE)
        canvas.oval((x, 43), 21, 19, "white")
        canvas.oval((x, 43), 13, 12, LINE)
        if mood == "trying":
            canvas.stroke((x - 10, 27), (x + 10, 27), 3.4, LINE)
    curve(canvas, (38, 72), (62, 72), {"looking": 3, "trying": 2, "blinking": 7}[mood])
    return canvas.finish()


def _thought(pixels: int) -> Image.Image:
    canvas = Canvas(pixels)
    for puff in range(10):
        canvas.oval(towards((50, 50), 36 * puff, 35), 29, 29, _CLOUD)
    canvas.oval((50, 50), 76, 76, _CLOUD)
    return canvas.finish()


def _effort(pixels: int) -> Image.Image:
    canvas = Canvas(pixels)
    for ray in range(18):
        canvas.stroke(towards((50, 50), 20 * ray, 43), towards((50, 50), 20 * ray, 48), 2.6, GOLD)
    canvas.oval((50, 50), 80, 80, _CLOUD)
    return canvas.finish()


def _dot(pixels: int) -> Image.Image:
    """Of the trail from the face to its thought."""
    canvas = Canvas(pixels)
    canvas.oval((50, 50), 98, 98, _CLOUD)
    return canvas.finish()
