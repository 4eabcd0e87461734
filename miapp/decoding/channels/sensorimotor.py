"""The sensorimotor strip: its channels, and how they mirror each other."""

from collections.abc import Sequence

import numpy as np

from miapp.eeg.channels import SENSORIMOTOR, nearest, position

STRIP = tuple(row + column for row in ("FC", "C", "CP") for column in "531z246")
NEAR_DEGREES = 14  # reaches the 10-05 positions between those of the strip
MIRRORED = {"left": "right", "right": "left", "feet": "feet", "tongue": "tongue", "rest": "rest"}
_ENOUGH, _MOST = 12, 24
_HAND_AREA = ("C3", "C4", "CP3", "CP4")


def on_strip(cap: Sequence[str]) -> list[str]:
    return [name for name in cap if nearest(name, STRIP, NEAR_DEGREES)]


def sensorimotor_channels(cap: Sequence[str]) -> list[str]:
    """In the cap's order. With under two on the strip, all that are not known to be frontal."""
    if len(core := [name for name in cap if name in SENSORIMOTOR]) >= _ENOUGH:
        return core
    if len(found := on_strip(cap)) >= 2:
        best = sorted(found, key=_degrees_from_hands)[:_MOST]
        return [name for name in found if name in best]
    return [name for name in cap if not is_frontal(name)] or list(cap)


def is_frontal(name: str) -> bool:
    """Whether a channel lies in the row of Fz or before it."""
    xyz = position(name)
    return xyz is not None and bool(xyz[1] > 0.45)


def mirror_rows(channels: Sequence[str]) -> np.ndarray:
    """For each channel, the row of its twin on the other side, or -1."""
    places = np.array([np.full(3, 9.0) if position(n) is None else position(n) for n in channels])
    apart = np.linalg.norm(places[:, None] * (-1, 1, 1) - places, axis=-1)
    return np.where(apart.min(axis=1) < 0.01, apart.argmin(axis=1), -1)


def nearness_to_hands(channels: Sequence[str]) -> np.ndarray:
    """One over a hand area, falling to a half at the midline; one for an unknown place."""
    return np.array([max(0.5, 1 - _degrees_from_hands(name) / 60) for name in channels])


def _degrees_from_hands(name: str) -> float:
    if (xyz := position(name)) is None:
        return 0.0
    closest = max(float(np.sum(xyz * position(hand))) for hand in _HAND_AREA)
    return float(np.degrees(np.arccos(min(closest, 1.0))))
