"""Shapes as signed distances, in millimetres: x to the right, y away from the patient, z up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

Points = np.ndarray  # (3, n)
Shape = Callable[[Points], np.ndarray]
Place = Sequence[float] | np.ndarray

_FINE, _STRIDE = 1.25, 3  # the fine grid's spacing, and how many of its steps make a coarse one
_CHUNK = 30_000  # points at a time, to stay in the processor's cache


@dataclass(frozen=True)
class Joint:
    """A place and a direction. Its bone runs along y, with z on the side of the nails."""

    origin: np.ndarray
    axes: np.ndarray

    @classmethod
    def at(cls, *origin: float) -> "Joint":
        return cls(np.array(origin, np.float32), np.eye(3, dtype=np.float32))

    def point(self, *local: float) -> np.ndarray:
        return (self.origin + self.axes @ local).astype(np.float32)

    def moved(self, *local: float) -> "Joint":
        return Joint(self.point(*local), self.axes)

    def turned(self, left: float = 0, up: float = 0, roll: float = 0) -> "Joint":
        """In degrees. A positive roll lifts the left edge."""
        turn = Rotation.from_euler("ZXY", (left, up, roll), degrees=True).as_matrix()
        return Joint(self.origin, (self.axes @ turn).astype(np.float32))

    def local(self, points: Points) -> Points:
        return self.axes.T @ (points - self.origin[:, None])


def length(vectors: Points) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->j", vectors, vectors))


def rod(start: np.ndarray, end: np.ndarray, first: float, last: float) -> Shape:
    """With round ends, of radius `first` and `last`."""
    axis = end - start

    def distance(points: Points) -> np.ndarray:
        offset = points - start[:, None]
        along = np.clip(axis @ offset / (axis @ axis), 0, 1)
        return length(offset - axis[:, None] * along) - (first + (last - first) * along)

    return distance


def egg(joint: Joint, centre: Place, radii: Place) -> Shape:
    middle, size = joint.moved(*centre), np.array(radii, np.float32)[:, None]

    def distance(points: Points) -> np.ndarray:
        scaled = middle.local(points) / size
        reach = length(scaled)
        return reach * (reach - 1) / (length(scaled / size) + 1e-9)

    return distance


def blend(fillet: float, *shapes: Shape) -> Shape:
    """Their union, with the creases between them filled in."""

    def distance(points: Points) -> np.ndarray:
        nearest = shapes[0](points)
        for shape in shapes[1:]:
            other = shape(points)
            overlap = np.maximum(fillet - np.abs(nearest - other), 0)
            nearest = np.minimum(nearest, other) - overlap * overlap / (4 * fillet)
        return nearest

    return distance


def ramp(values: np.ndarray, zero: float, one: float) -> np.ndarray:
    share = np.clip((values - zero) / (one - zero), 0, 1)
    return share * share * (3 - 2 * share)


class Sampled:
    """A shape on a grid, which is far quicker to ask. It is exact only near the surface."""

    def __init__(self, shape: Shape, low: Place, high: Place) -> None:
        self.low, self.high = (np.array(end, np.float32)[:, None] for end in (low, high))
        counts = np.ceil((self.high - self.low)[:, 0] / (_FINE * _STRIDE)).astype(int) + 1
        nodes = np.indices(counts).reshape(3, -1)
        grid = self._exact(shape, _STRIDE * nodes).reshape(counts)
        for axis, count in enumerate(counts):
            below, part = np.divmod(np.arange((count - 1) * _STRIDE), _STRIDE)
            weight = np.expand_dims(part / _STRIDE, [a for a in range(3) if a != axis])
            first, second = grid.take(below, axis), grid.take(below + 1, axis)
            grid = first + (second - first) * weight.astype(np.float32)
        near = np.abs(grid - 0.5) < 3.5
        grid[near] = self._exact(shape, np.array(near.nonzero()))
        self._grid = grid

    def __call__(self, points: Points) -> np.ndarray:
        inside = np.clip(points, self.low, self.high)
        nodes = (inside - self.low) / _FINE
        found = ndimage.map_coordinates(self._grid, nodes, order=1, mode="nearest")
        return found + length(points - inside)

    def normals(self, points: Points) -> Points:
        steps = np.eye(3, dtype=np.float32)[:, :, None]
        slope = np.array([self(points + step) - self(points - step) for step in steps])
        return slope / (length(slope) + 1e-9)

    def _exact(self, shape: Shape, nodes: np.ndarray) -> np.ndarray:
        points = self.low + _FINE * nodes.astype(np.float32)
        parts = [shape(points[:, n : n + _CHUNK]) for n in range(0, points.shape[1], _CHUNK)]
        return np.concatenate(parts).astype(np.float32)
