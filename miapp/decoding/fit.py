"""What training learns, as arrays and plain values."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from miapp.decoding.channels.spatial_filter import SpatialFilter

Rule = TypeVar("Rule")  # a method's own weights: a dataclass of arrays and plain values


@dataclass(frozen=True, eq=False)
class Position(Generic[Rule]):
    """The `per-window` strategy's model of the window that ends at `until_s`."""

    until_s: float
    rule: Rule
    sharpness: float


@dataclass(frozen=True, eq=False)
class Fit(Generic[Rule]):
    """A method's rule, with the channels that it reads and the scale of its scores."""

    spatial_filter: SpatialFilter = field(metadata={"stored_as": "montage"})
    rule: Rule
    sharpness: float  # turns the rule's scores into log probabilities
    trained_until_s: float
    notes: tuple[str, ...]
    positions: tuple[Position[Rule], ...] = ()

    @property
    def montage(self) -> SpatialFilter:
        """The name under which `spatial_filter` was released."""
        return self.spatial_filter
