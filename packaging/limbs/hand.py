"""A jointed right hand and forearm, and its movements."""

from dataclasses import astuple, dataclass

import numpy as np
from skin import Limb
from solids import Joint, Points, Shape, blend, egg, rod

Angles = tuple[float, ...]

# From the index to the little finger: the knuckle, the three bones' lengths, and the thickness
_FINGERS = (
    ((-26, 88, 1), (43, 24, 16), 10.2),
    ((-4, 92, 4), (47, 28, 17), 10.4),
    ((16.5, 87, 2), (44, 26, 17), 9.8),
    ((34, 77, -3), (35, 19, 15), 8.8),
)
CUP_AT, CUP_HEIGHT = (-46, 104), 100
_CUP_RADII = (29, 37)


@dataclass(frozen=True)
class Pose:
    place: Angles  # of the wrist
    arm: Angles  # left, up, roll
    wrist: Angles  # left, up
    spread: Angles  # of each finger, to the left
    knuckles: Angles  # how far each finger is bent here,
    middles: Angles  # here,
    tips: Angles  # and here
    thumb: Angles  # left, up, roll, and the bends of its two joints


# Each goes from rest to the whole movement.
MOVEMENTS = {
    "open": (
        Pose((0, 0, 36), (14, 2, 24), (-3, 16), (0, 0, 1, 2), (30, 36, 41, 44), (58, 62, 62, 58),
             (26, 30, 30, 28), (30, -22, -48, 18, 24)),
        Pose((0, 0, 31), (14, 1, 8), (-3, 17), (12, 1, -10, -25), (2, 1, 2, 2), (5, 6, 6, 6),
             (2, 3, 3, 3), (50, -8, -34, 2, -12)),
    ),
    "wrist": (
        Pose((0, 0, 25), (16, -2, 6), (-2, 7), (4, 0, -4, -10), (12, 13, 13, 11), (20, 23, 22, 18),
             (9, 10, 10, 10), (33, -12, -42, 12, 10)),
        Pose((0, 0, 24), (16, -2, 12), (2, 54), (8, 1, -6, -16), (8, 7, 8, 8), (10, 12, 12, 12),
             (5, 6, 6, 6), (42, -20, -42, 6, 0)),
    ),
    "cup": (
        Pose((20, -26, 39), (12, 2, 70), (-4, 24), (5, 0, -3, -7), (6, 8, 10, 10), (18, 20, 20, 18),
             (9, 10, 10, 10), (24, -62, -62, 0, 0)),
        Pose((-4, 10, 41), (12, 2, 82), (-2, 20), (5, 0, -3, -7), (32, 38, 36, 26),
             (46, 48, 48, 42), (28, 30, 30, 28), (22, -61, -66, 14, 34)),
    ),
}  # fmt: skip


def hand(movement: str, done: float) -> Limb:
    ends = zip(*map(astuple, MOVEMENTS[movement]), strict=True)
    pose = Pose(*(tuple(np.add(a, done * np.subtract(b, a)).tolist()) for a, b in ends))
    arm = Joint.at(*pose.place).turned(*pose.arm)
    palm = arm.turned(*pose.wrist)
    limb = Limb(palm)
    thumb_root, thumb = _thumb(limb, palm, pose)
    bones = [
        rod(palm.point(0.42 * x, 14, 0), palm.point(x, y - 2, z - 1), 12.5, radius + 0.2)
        for (x, y, z), _, radius in _FINGERS
    ]
    pads = (egg(palm, (25, 42, -8), (15, 34, 14)), egg(palm.turned(-9), (-10, 88, -8), (36, 19, 9)))
    body = blend(9, blend(8, *bones), *pads, thumb_root)
    body = blend(3.5, blend(10, body, _forearm(arm)), *_ridges(limb, palm, done))
    fingers = blend(0.8, *(_finger(limb, palm, pose, n) for n in range(4)))
    limb.shape = blend(5, body, fingers, thumb)
    return limb


def _forearm(arm: Joint) -> Shape:
    radius = rod(arm.point(-11, -6, 0), arm.point(-9, -215, 3), 17, 28)
    ulna = rod(arm.point(12, -6, -1), arm.point(10, -215, -2), 16, 26)
    muscle = egg(arm, (0, -190, 0), (38, 125, 32))
    return blend(8, blend(12, radius, ulna, muscle), egg(arm, (18, -14, 7), (7, 10, 7)))


def _ridges(limb: Limb, palm: Joint, done: float) -> list[Shape]:
    """Knuckles, tendons and veins on the back of the hand."""
    ridges = []
    for (x, y, z), _, radius in _FINGERS:
        ridges.append(egg(palm, (x, y - 1, z + 4), (6.5, 8, radius - 3.2)))
        top = palm.point(x, y - 6, z + radius - 3.2 + 0.7 * done)
        ridges.append(rod(palm.point(0.35 * x, 22, 10.6), top, 1.2, 2))
        limb.flushes.append((palm.point(x, y, z + radius), 9))
    for path in (
        ((-15, 76, 12), (-13, 58, 14), (-6, 44, 15), (-11, 24, 15), (-13, 0, 16), (-9, -40, 19)),
        ((7, 76, 13), (9, 58, 14), (2, 49, 15), (-6, 44, 15)),
        ((25, 66, 9), (19, 48, 13), (11, 32, 15), (10, 10, 15)),
    ):
        limb.veins.append([palm.point(*place) for place in path])
    return ridges


def _finger(limb: Limb, palm: Joint, pose: Pose, n: int) -> Shape:
    knuckle, lengths, radius = _FINGERS[n]
    first = palm.moved(*knuckle).turned(pose.spread[n], -pose.knuckles[n])
    second = first.moved(0, lengths[0], 0).turned(0, -pose.middles[n])
    third = second.moved(0, lengths[1], 0).turned(0, -pose.tips[n])
    limb.creases.append((second.turned(0, pose.middles[n] / 2), radius, 0.3))
    limb.creases.append((third.turned(0, pose.tips[n] / 2), 0.85 * radius, 0.17))
    radii = [radius * share for share in (1.04, 0.95, 0.83, 0.74)]
    return _digit(limb, (first, second, third), lengths, radii)


def _thumb(limb: Limb, palm: Joint, pose: Pose) -> tuple[Shape, Shape]:
    """The part within the hand, with its muscles, and the part that is free."""
    first = palm.moved(-17, 15, -4).turned(*pose.thumb[:3])
    second = first.moved(0, 45, 0).turned(0, -pose.thumb[3])
    third = second.moved(0, 33, 0).turned(0, -pose.thumb[4])
    limb.creases.append((third.turned(0, pose.thumb[4] / 2), 10.5, 0.3))
    root = blend(
        9,
        rod(first.origin, second.origin, 13.5, 10.5),
        rod(palm.point(-6, 24, -11), first.point(0, 32, -6), 13, 10),
        rod(first.point(0, 30, -1), palm.point(-25, 64, -3), 9, 8),
        rod(second.point(0, 2, -3), palm.point(-27, 72, -6), 4, 4),
    )
    return root, _digit(limb, (second, third), (33, 20), [11, 10.2, 8.8])


def _digit(limb: Limb, joints: tuple[Joint, ...], lengths: Angles, radii: list[float]) -> Shape:
    parts = []
    for joint, reach, wide, narrow in zip(joints, lengths, radii, radii[1:], strict=False):
        waist = 0.47 * (wide + narrow)  # bones are thinner than their joints
        middle, end = joint.point(0, reach / 2, -0.3), joint.point(0, reach, 0)
        parts.append(
            blend(0.01, rod(joint.origin, middle, wide, waist), rod(middle, end, waist, narrow))
        )
        parts.append(egg(joint, (0, 0.58 * reach, -2), (0.97 * waist, 0.48 * reach, 0.9 * waist)))
    limb.nails.append((joints[-1], lengths[-1], radii[-1]))
    limb.flushes += [(joints[-1].point(0, lengths[-1], 0), 13), (joints[1].point(0, 0, 9), 9)]
    return blend(1.2, *parts)


def cup(points: Points) -> np.ndarray:
    x, y, z = points
    bottom, top = _CUP_RADII
    outside = np.hypot(x - CUP_AT[0], y - CUP_AT[1]) - (bottom + (top - bottom) * z / CUP_HEIGHT)
    wall = np.hypot(outside + 2.4, np.maximum(z - CUP_HEIGHT, 0)) - 2.4
    return np.minimum(wall, np.maximum(outside + 2, z - (CUP_HEIGHT - 20)))


def paint_cup(points: Points) -> np.ndarray:
    x, y, z = points
    radius = np.hypot(x - CUP_AT[0], y - CUP_AT[1])
    wall = _CUP_RADII[0] + (_CUP_RADII[1] - _CUP_RADII[0]) * z / CUP_HEIGHT
    glaze, lining, tea = np.array([(0.16, 0.33, 0.3), (0.66, 0.63, 0.56), (0.17, 0.06, 0.015)])[
        ..., None
    ]
    colour = np.where((radius < wall - 2) | (z > CUP_HEIGHT), lining, glaze)
    return np.where((radius < wall - 4.5) & (z < CUP_HEIGHT - 19), tea, colour)
