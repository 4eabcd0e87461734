"""The frames of a movement: rendered by packaging/limbs, or taken from a clinic's video."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from PIL import Image, ImageSequence

from miapp.language import tr, tr_context
from miapp.resources import asset_path

MOVEMENTS = {
    "open": tr("Opening the hand"),
    "wrist": tr("Lifting the wrist"),
    "cup": tr("Grasping a cup"),
}
FOOT = "foot"
VIDEO_HANDS = {
    "left": tr("A left hand: mirror it for the right"),
    "right": tr("A right hand: mirror it for the left"),
    "": tr("Never mirror it"),
}
# How much of the rendered red, green and blue each keeps
SKINS = {
    "very light": (1.1, 1.15, 1.21),  # English
    "light": (1.03, 1.04, 1.05),
    "medium": (0.95, 0.93, 0.86),
    "tan": (0.8, 0.74, 0.63),
    "brown": (0.62, 0.55, 0.47),
    "dark": (0.42, 0.37, 0.34),
}
_SHADOWS = [max(round((alpha - 6) * 255 / 249), 0) for alpha in range(256)]  # less their faint rim
SKIN_NAMES = {
    "very light": tr_context("skin", "Very light"),  # English
    "light": tr_context("skin", "Light"),
    "medium": tr_context("skin", "Medium"),
    "tan": tr_context("skin", "Tan"),
    "brown": tr_context("skin", "Brown"),
    "dark": tr_context("skin", "Dark"),
}
DARKER_SKINS = ("brown", "dark")
_SHINE_FROM = (185, 140, 115)  # light that the surface reflects is as bright on any skin


@dataclass(frozen=True)
class Movement:
    frames: list[Image.Image]  # of a right limb, from rest to the whole movement
    held: Image.Image | None = None  # an object behind them, which has no skin tone

    def at(self, level: float) -> Image.Image:
        """Between two frames they are mixed, so that a slow movement is smooth too."""
        index, share = divmod(min(max(level, 0), 1) * (len(self.frames) - 1), 1)
        first = self.frames[int(index)]
        return Image.blend(first, self.frames[int(index) + 1], share) if share else first


def rendered(name: str, skin: str, *, only_ends: bool = False) -> Movement:
    table = [
        min(round(value * kept + max(1 - kept, 0) * max(value - shine, 0) ** 2 / 90), 255)
        for kept, shine in zip(SKINS.get(skin, SKINS["medium"]), _SHINE_FROM, strict=True)
        for value in range(256)
    ]
    frames = _frames(asset_path("limbs", f"{name}.webp"))
    frames = [frames[0], frames[-1]] if only_ends else frames
    held = asset_path("limbs", f"{name}-object.webp")
    return Movement(
        [frame.point([*table, *_SHADOWS]).convert("RGBa") for frame in frames],
        _frames(held)[0] if held.exists() else None,
    )


def filmed(path: Path | BinaryIO) -> Movement:
    return Movement([frame.convert("RGBa") for frame in _frames(path)])


def _frames(path: Path | BinaryIO) -> list[Image.Image]:
    with Image.open(path, formats=["WEBP"]) as file:
        return [f.convert("RGBA") for f in ImageSequence.Iterator(file)]
