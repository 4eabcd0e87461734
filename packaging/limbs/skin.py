"""What is painted on a limb: nails, creases, veins, and the unevenness of skin."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import ndimage
from solids import Joint, Points, Shape, ramp, rod

# In linear light. The app turns this into the other skin tones.
_SKIN, _FLUSH = (0.60, 0.335, 0.225), (0.58, 0.255, 0.185)
_NAIL, _NAIL_EDGE, _VEIN = (0.66, 0.36, 0.31), (0.80, 0.62, 0.50), (0.42, 0.29, 0.24)
_NOISE = np.random.default_rng(0).standard_normal((32, 32, 32)).astype(np.float32)


@dataclass
class Limb:
    root: Joint  # the grain of the skin moves with it
    shape: Shape | None = None
    nails: list[tuple[Joint, float, float]] = field(default_factory=list)  # bone, length, radius
    creases: list[tuple[Joint, float, float]] = field(default_factory=list)  # radius, depth
    flushes: list[tuple[np.ndarray, float]] = field(default_factory=list)  # place, reach
    veins: list[list[np.ndarray]] = field(default_factory=list)

    def grain(self, points: Points, size: float, offset: float = 0) -> np.ndarray:
        nodes = self.root.local(points) / size + offset
        return ndimage.map_coordinates(_NOISE, nodes, order=1, mode="grid-wrap")

    def paint(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The colour at each point, and how much it is a nail's."""
        colour = np.tile(np.array(_SKIN, np.float32)[:, None], points.shape[1])
        flush = 0.14 * self.grain(points, 11) + 0.1 * self.grain(points, 3.5)
        for place, reach in self.flushes:
            flush += 0.7 * np.exp(-((points - place[:, None]) ** 2).sum(0) / reach**2)
        _mix(colour, _FLUSH, np.clip(flush, -0.4, 1))
        for path in self.veins:
            away = np.min([rod(a, b, 0, 0)(points) for a, b in pairwise(path)], axis=0)
            _mix(colour, _VEIN, 0.3 * ramp(away, 5.5, 1))
        colour *= 1 + 0.028 * self.grain(points, 0.9) + 0.022 * self.grain(points, 6, 9)
        for joint, radius, depth in self.creases:
            x, y, z = joint.local(points)
            patch = np.exp(-((y / 5.5) ** 2) - (x / (0.75 * radius)) ** 4)
            patch *= ramp(z, 0, 0.5 * radius) * ramp(z, radius + 5, radius + 2)
            arcs = y * (1 + 0.012 * x * x) + 0.35 * np.sin(0.6 * x + y)
            lines = (0.5 + 0.5 * np.cos(2.5 * arcs)) ** 2
            colour *= 1 - depth * patch * lines * np.array([[0.8], [1], [1]])
        nails = np.zeros(points.shape[1], np.float32)
        for bone, reach, radius in self.nails:
            x, y, z = bone.local(points)
            along = (y - reach + 0.1 * radius) / (0.86 * radius)
            outline = (np.abs(x / (0.7 * radius)) ** 2.8 + np.abs(along) ** 2.8) ** (1 / 2.8)
            on_top = ramp(z, 0.1 * radius, 0.3 * radius) * ramp(z, radius + 4, radius + 2)
            nail = ramp(outline, 1.0, 0.9) * on_top
            fold = np.exp(-(((outline - 1.02) / 0.1) ** 2)) * on_top
            colour *= 1 - fold * np.array([[0.22], [0.34], [0.34]])
            _mix(colour, _NAIL, nail)
            _mix(
                colour, _NAIL_EDGE, nail * (ramp(along, 0.6, 0.8) + 0.5 * ramp(along, -0.5, -0.75))
            )
            nails += nail
        return colour, np.minimum(nails, 1)


def _mix(colour: np.ndarray, other: tuple[float, ...], share: np.ndarray) -> None:
    colour += (np.array(other, np.float32)[:, None] - colour) * share
