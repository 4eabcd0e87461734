"""What the patient works towards: a tree that gains a blossom with each earned trial.

The blossoms of earlier visits have become its leaves. A ring fills towards the day's goal from both
sides alike, and the picture as a whole always gives off the same light.
"""

import math
import random
from functools import cache, lru_cache

import numpy as np
from PIL import Image, ImageDraw

from miapp.stimulus.messages import Progress
from miapp.stimulus.pictures import GOLD, MUTED, Canvas, Point, towards

PIXELS = 720
_LUMINANCE = 0.2
_FIRST_LEAVES, _MOST_LEAVES, _MOST_BLOSSOMS = 70, 5000, 600
_FOOT: Point = (50, 79)
_SKY = ((44, 88, 128), (150, 172, 172))
_TRACK = "#8b99a3"
_BARK, _PETAL, _HEART = "#2b211d", "#f7cdd6", "#c9587a"
_GREENS = ("#2f6247", "#3d7852", "#4f8d5b", "#69a468", "#86b877")
_RING, _RING_WIDTH = 45.5, 2.4

Branch = tuple[Point, Point, int]  # its ends, and how many forks lie below it


def picture(progress: Progress, *, just_earned: bool = False) -> Image.Image:
    """With `just_earned`, the newest blossom is shown large."""
    canvas = Canvas(PIXELS, oversampling=1)
    places = _blossom_places(progress.before)[: progress.today]
    for place in places:
        _blossom(canvas, place, min(2.4, 14 / math.sqrt(max(progress.goal, len(places), 1))))
    if just_earned and places:
        _blossom(canvas, places[-1], 8)
    if progress.goal > 0:
        canvas.image.alpha_composite(_ring(min(progress.towards_goal / progress.goal, 1)))
    return _levelled(canvas.image, _in_leaf(progress.before))


def _scale(before: int) -> float:
    """Quick at first, and never quite still."""
    return 0.62 + 0.42 * -math.expm1(-math.sqrt(before) / 32)


@cache
def _branches() -> list[Branch]:
    """Of the grown tree, from its foot. The same for everyone."""
    chance, branches = random.Random(11), []

    def grow(start: Point, degrees: float, length: float, forks: int) -> None:
        end = towards(start, degrees, length)
        branches.append((start, end, forks))
        for turn in ((-44, -2, 42) if forks == 0 else (-26, 26)) if forks < 5 else ():
            onward = 0.9 * degrees + turn + chance.uniform(-10, 10)
            grow(end, onward, length * chance.uniform(0.68, 0.82), forks + 1)

    grow((0, 0), 2, 18, 0)
    return branches


def _placed(point: Point, before: int) -> Point:
    return _FOOT[0] + _scale(before) * point[0], _FOOT[1] + _scale(before) * point[1]


def _near_a_twig(chance: random.Random, spread: float) -> Point:
    x, y = chance.choice(_twigs())
    return x + chance.gauss(0, spread), y + chance.gauss(0, 0.8 * spread)


@cache
def _twigs() -> list[Point]:
    return [end for _, end, forks in _branches() if forks >= 2]


@cache
def _spread_out() -> list[Point]:
    """Each far from those before it, so that the crown fills evenly and on both sides."""
    chance = random.Random(2)
    spots = np.array([_near_a_twig(chance, 1.2) for _ in range(3 * _MOST_BLOSSOMS)])
    gaps, chosen = np.full(len(spots), np.inf), [int(np.abs(spots - (0, -40)).sum(1).argmin())]
    while len(chosen) < _MOST_BLOSSOMS:
        gaps = np.minimum(gaps, np.hypot(*(spots - spots[chosen[-1]]).T))
        chosen.append(int(gaps.argmax()))
    return [(x, y) for x, y in spots[chosen].tolist()]


def _blossom_places(before: int) -> list[Point]:
    return [_placed(spot, before) for spot in _spread_out()]


@lru_cache(maxsize=1)
def _in_leaf(before: int) -> Image.Image:
    canvas, chance = Canvas(PIXELS), random.Random(1)
    fade = Image.linear_gradient("L").resize(canvas.image.size)
    canvas.image.paste(_SKY[0], (0, 0, *canvas.image.size))
    canvas.image.paste(_SKY[1], mask=fade)
    for height, swell, phase, colour in ((69, 3, 0.5, "#465f66"), (73, 2, 3.4, "#38544f")):
        ridge = [(x, height + swell * math.sin(x / 11 + phase)) for x in range(101)]
        canvas.polygon([*ridge, (100, 100), (0, 100)], colour)
    canvas.oval((50, 102), 130, 48, "#2a4636")
    for start, end, forks in _branches():
        wide, narrow = (4.6 * _scale(before) ** 2 * 0.6**n for n in (forks, forks + 0.8))
        canvas.taper(_placed(start, before), _placed(end, before), wide, narrow, _BARK)
    for _ in range(min(_FIRST_LEAVES + before, _MOST_LEAVES)):
        spot = _near_a_twig(chance, 2.0)
        light = min(max((-spot[1] - 24) / 8 + chance.gauss(0, 0.9), 0), len(_GREENS) - 1)
        middle, degrees = _placed(spot, before), chance.uniform(0, 180)
        outline = ((0, 1.5), (40, 0.9), (140, 0.9), (180, 1.5), (220, 0.9), (320, 0.9))
        canvas.polygon([towards(middle, degrees + a, r) for a, r in outline], _GREENS[round(light)])
    mask = Canvas(PIXELS)
    mask.oval((50, 50), 2 * _RING, 2 * _RING, "white")
    canvas.image.putalpha(mask.image.getchannel("A"))
    return canvas.finish()


def _blossom(canvas: Canvas, place: Point, radius: float) -> None:
    flower = _flower(round(radius * PIXELS / 50))
    corner = [round(at * PIXELS / 100 - flower.width / 2) for at in place]
    canvas.image.alpha_composite(flower, (corner[0], corner[1]))


@cache
def _flower(pixels: int) -> Image.Image:
    canvas = Canvas(pixels, oversampling=4)
    for size, colour in ((45, "#dd9fb1"), (40, _PETAL)):
        for petal in range(5):
            canvas.oval(towards((50, 50), 72 * petal, 27), size, size, colour)
    for stamen in range(10):
        canvas.stroke((50, 50), towards((50, 50), 36 * stamen + 18, 17), 2.5, _HEART)
    canvas.oval((50, 50), 16, 16, GOLD)
    return canvas.finish()


@lru_cache(maxsize=1)
def _ring(share: float) -> Image.Image:
    canvas = Canvas(PIXELS)
    unit, outer = canvas.image.width / 100, _RING + _RING_WIDTH / 2
    box = [unit * (50 + side * outer) for side in (-1, -1, 1, 1)]
    for reach, colour in ((180, _TRACK), (175 * share, GOLD)):
        ImageDraw.Draw(canvas.image).arc(
            box, 90 - reach, 90 + reach, colour, round(unit * _RING_WIDTH)
        )
    goal = (50, 50 - _RING)
    canvas.oval(goal, 8.6, 8.6, GOLD)
    if share < 1:
        canvas.oval(goal, 6.6, 6.6, MUTED)
    return canvas.finish()


def _levelled(front: Image.Image, landscape: Image.Image) -> Image.Image:
    """The landscape gives up the light that the blossoms and the ring add."""
    near, far = (
        np.asarray(image.resize((240, 240), Image.Resampling.NEAREST)) / 255
        for image in (front, landscape)
    )
    near_light, far_light = (p[..., :3] ** 2.2 @ (0.2126, 0.7152, 0.0722) for p in (near, far))
    uncovered = far[..., 3] * (1 - near[..., 3])
    left = _LUMINANCE * (uncovered + near[..., 3]).sum() - (near_light * near[..., 3]).sum()
    gain = max(left / (far_light * uncovered).sum(), 0.2) ** (1 / 2.2)
    table = [min(round(gain * value), 255) for value in range(256)]
    return Image.alpha_composite(landscape.point([*table * 3, *range(256)]), front)
