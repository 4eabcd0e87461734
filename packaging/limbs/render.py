"""Renders the patient's hand and foot into assets/limbs.

Usage: .venv/bin/python packaging/limbs/render.py [MOVEMENT...] [--frames N] [--height PIXELS]

A limb is a jointed model of signed distances, posed in hand.py and foot.py. Each movement gets 18
frames of a right limb, which takes minutes; the patient's window mirrors, tints and mixes them.
For a quick look: `render.py cup --frames 2 --height 400 --folder preview`.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from foot import foot
from hand import MOVEMENTS, cup, hand, paint_cup
from PIL import Image
from skin import Limb
from solids import Points, Sampled, Shape, blend, length

_ASPECT, _OVERSAMPLING = 0.8, 1.5
_HAND_BOX, _FOOT_BOX = ((-125, -200, -3), (135, 215, 195)), ((-90, -200, -3), (95, 175, 235))
_EYE_MM = 640
# What is looked at, from how high in degrees, how many mm are in view, and what holds the limb
_HAND_VIEW = ((-2, 50, 30), 50, 335, _HAND_BOX)
_FOOT_VIEW = ((6, 34, 45), 66, 370, _FOOT_BOX)


def _unit(*vector: float) -> np.ndarray:
    return (np.array(vector) / np.linalg.norm(vector)).astype(np.float32)[:, None]


_KEY, _FILL = _unit(-0.5, 0.22, 0.85), _unit(0.55, -0.6, 0.55)


class Camera:
    def __init__(
        self, target: tuple[float, ...], degrees: float, mm: float, box: tuple, height: int
    ) -> None:
        self.box = box
        self.size = (round(height * _ASPECT), height)
        self.shape = tuple(round(_OVERSAMPLING * side) for side in reversed(self.size))
        sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        ahead, up, right = _unit(0, cosine, -sine), _unit(0, sine, cosine), _unit(1, 0, 0)
        self.eye = np.array(target, np.float32)[:, None] - _EYE_MM * ahead
        rows, columns = np.indices(self.shape, np.float32).reshape(2, -1) / self.shape[0]
        rays = _EYE_MM * ahead + mm * ((0.5 - rows) * up + (columns - _ASPECT / 2) * right)
        self.rays = rays / length(rays)

    def trace(self, solid: Sampled) -> tuple[Points, np.ndarray]:
        """Where each ray ends, and whether that is on the solid and not the table."""
        table = -self.eye[2] / self.rays[2]
        travelled = (solid.high[2] - self.eye[2]) / self.rays[2]
        going = np.arange(len(table))
        for _ in range(90):
            gap = solid(self.eye + self.rays[:, going] * travelled[going])
            travelled[going] += 0.9 * gap
            going = going[(gap > 0.04) & (travelled[going] < table[going])]
        return self.eye + self.rays * np.minimum(travelled, table), travelled < table

    def picture(self, colour: np.ndarray, alpha: np.ndarray) -> Image.Image:
        planes = np.vstack([np.clip(colour, 0, 1) ** (1 / 2.2), alpha[None]])
        pixels = (255 * planes.T.reshape(*self.shape, 4)).round().astype(np.uint8)
        return Image.fromarray(pixels).resize(self.size, Image.Resampling.BICUBIC)


def _lit(solid: Sampled, points: Points, normals: Points) -> tuple[np.ndarray, np.ndarray]:
    """How much of the lamp, and of the room's light, reaches each point."""
    lamp, room = np.ones((2, points.shape[1]), np.float32)
    start = points + 1.2 * normals
    for reach in np.geomspace(3, 170, 16).tolist():
        lamp = np.minimum(lamp, 0.5 + 2.4 * solid(start + reach * _KEY) / reach)
    for reach, weight in ((2.5, 0.22), (6, 0.27), (13, 0.27), (28, 0.24)):
        room -= weight * np.clip(1 - solid(points + reach * normals) / reach, 0, 1)
    lamp = np.clip(lamp, 0, 1)
    return lamp * lamp * (3 - 2 * lamp), np.maximum(room, 0)


def _shade(
    solid: Sampled,
    points: Points,
    rays: Points,
    colour: np.ndarray,
    gloss: np.ndarray,
    pores: Points,
) -> np.ndarray:
    normals = solid.normals(points)
    lamp, room = _lit(solid, points, normals)
    normals = normals + pores
    normals /= length(normals)
    # Light spreads under skin, red the furthest, which warms the edges of its shadows.
    spread = np.array([[0.42], [0.22], [0.16]], np.float32)
    facing = np.clip(((normals * _KEY).sum(0) + spread) / (1 + spread), 0, 1) ** 1.3
    warmth = np.array([[0.72], [1.0], [1.1]], np.float32)
    sky = 0.2 + 0.11 * normals[2] + 0.2 * np.clip((normals * _FILL).sum(0), 0, 1)
    light = 0.82 * facing * lamp**warmth + sky * room ** (1.7 * warmth)
    halfway = _KEY - rays
    glint = np.clip((normals * halfway).sum(0) / length(halfway), 0, 1)
    shine = (0.05 + 0.16 * gloss) * glint ** (16 + 50 * gloss) * lamp
    sheen = 0.05 * np.clip(1 + (normals * rays).sum(0), 0, 1) ** 3 * room
    return colour * light + shine + sheen


def _shadow(solid: Sampled, points: Points, normals: Points) -> np.ndarray:
    lamp, room = _lit(solid, points, normals)
    return 1 - (0.62 + 0.38 * lamp) * room**0.55


def _layer(
    camera: Camera, shape: Shape, paint: Callable[[Points], tuple], behind: Shape | None = None
) -> Image.Image:
    """The shape, and its shadow as see-through black. What `behind` hides of it is left out."""
    own = Sampled(shape, *camera.box)
    whole = own if behind is None else Sampled(blend(0.01, own, behind), *camera.box)
    points, hit = camera.trace(whole)
    is_own = hit.copy()
    normals = np.zeros_like(points)
    normals[2] = 1
    if behind is not None:
        is_own[hit] = own(points[:, hit]) < behind(points[:, hit])
        normals[:, hit & ~is_own] = whole.normals(points[:, hit & ~is_own])
    colour, alpha = np.zeros_like(points), np.ones(len(hit), np.float32)
    on = points[:, is_own]
    colour[:, is_own] = _shade(whole, on, camera.rays[:, is_own], *paint(on))
    rows, columns = np.indices(camera.shape).reshape(2, -1) / camera.shape[0]
    margin = np.minimum(rows, np.minimum(columns, _ASPECT - columns))[~is_own]
    shadow = _shadow(own, points[:, ~is_own], normals[:, ~is_own])
    alpha[~is_own] = shadow * np.minimum(margin / 0.05, 1)  # so that no edge of the picture shows
    return camera.picture(colour, alpha)


def _limb(camera: Camera, limb: Limb, behind: Shape | None = None) -> Image.Image:
    def paint(points: Points) -> tuple:
        colour, nails = limb.paint(points)
        pores = np.array([limb.grain(points, 1.1, offset) for offset in (3, 11, 19)])
        return colour, nails, 0.04 * pores * (1 - nails)

    return _layer(camera, limb.shape, paint, behind)


def render(movement: str, frames: int, height: int, folder: Path) -> None:
    camera = Camera(*(_FOOT_VIEW if movement == "foot" else _HAND_VIEW), height)
    behind = cup if movement == "cup" else None
    pictures = [
        _limb(camera, foot(done) if movement == "foot" else hand(movement, done), behind)
        for done in np.linspace(0, 1, frames).tolist()
    ]
    options = {"quality": 88, "alpha_quality": 100}
    pictures[0].save(
        folder / f"{movement}.webp", save_all=True, append_images=pictures[1:], kmax=1, **options
    )
    if behind is not None:
        still = _layer(camera, cup, lambda points: (paint_cup(points), 1, 0))
        still.save(folder / f"{movement}-object.webp", **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("movements", nargs="*", default=[*MOVEMENTS, "foot"])
    parser.add_argument("--frames", type=int, default=18)
    parser.add_argument("--height", type=int, default=760)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "assets/limbs")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    for name in arguments.movements:
        render(name, arguments.frames, arguments.height, arguments.folder)
