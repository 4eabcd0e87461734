"""Which channels a decoder reads, and what it subtracts from each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from miapp.eeg.channels import SENSORIMOTOR, nearest, position, standard_name
from miapp.errors import MiappError
from miapp.language import listed, tr

_DENSE_CAP = 20
_NEIGHBOURS = 4
_NEIGHBOUR_DEGREES = 50  # reaches the next electrode of a 10-20 cap
# With fewer channels, subtracting some from others mixes the two hemispheres into one signal.
_FEWEST_TO_REREFERENCE = 6


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    channels: tuple[str, ...]
    inputs: tuple[str, ...]  # the channels and whatever they are referenced to
    weights: np.ndarray  # (n_channels, n_inputs)

    def apply(self, data: np.ndarray) -> np.ndarray:
        """(..., n_inputs, n_times) to (..., n_channels, n_times), in double precision."""
        data = data.astype(np.float64)
        if self.channels == self.inputs and np.count_nonzero(self.weights) == len(self.inputs):
            return data
        return self.weights @ data

    def keep(self, rows: Sequence[int]) -> "SpatialFilter":
        weights = self.weights[list(rows)]
        needed = np.flatnonzero(weights.any(axis=0))
        return SpatialFilter(
            tuple(self.channels[row] for row in rows),
            tuple(self.inputs[column] for column in needed),
            weights[:, needed],
        )


def wanted_channels(
    use_channels: str,
    cap: Sequence[str],
    default: Callable[[Sequence[str]], Sequence[str]] | None = None,
) -> list[str]:
    """The channels of `cap` that the setting `use_channels` asks for, in the cap's order."""
    if use_channels.lower() == "all":
        return list(cap)
    if use_channels.lower() == "auto":
        wanted = (default or sensorimotor_if_dense)(cap)
    else:
        typed = [name.strip() for name in use_channels.split(",") if name.strip()]
        wanted = [name if name in cap else standard_name(name) for name in typed]
    if missing := [name for name in wanted if name not in cap]:
        raise MiappError(
            tr("The recording has no channel {channels}.", channels=listed(missing)),
            tr("Set use_channels to auto, all, or some of {channels}.", channels=",".join(cap)),
        )
    return [name for name in cap if name in wanted]


def sensorimotor_if_dense(cap: Sequence[str]) -> Sequence[str]:
    if len(cap) <= _DENSE_CAP:
        return cap
    found = dict.fromkeys(name for name in SENSORIMOTOR if name in cap)
    for degrees in (12, 25):  # a cap with few of them makes up the number from their neighbours
        if len(found) < 12:
            found |= {name: None for at in SENSORIMOTOR for name in nearest(at, cap, degrees)}
    return list(found) if len(found) >= _FEWEST_TO_REREFERENCE else cap


def build_spatial_filter(
    channels: Sequence[str], usable: Sequence[str], reference: str
) -> tuple[SpatialFilter, list[str]]:
    """`channels` referenced to others among `usable`, with notes on any change of plan."""
    if reference not in ("recorded", "laplacian", "average"):
        raise MiappError(  # English: only the API can do this
            f"There is no reference '{reference}'.", "Use recorded, laplacian or average."
        )
    notes: list[str] = []
    if reference != "recorded" and len(usable) < _FEWEST_TO_REREFERENCE:
        notes.append(
            tr("There are too few channels to re-reference, so they are used as recorded.")
        )
        reference = "recorded"
    if reference == "laplacian" and all(position(name) is None for name in channels):
        notes.append(
            tr("The channels have no known positions, so their average stands in for a Laplacian.")
        )
        reference = "average"
    weights = np.eye(len(usable))
    rows = [usable.index(name) for name in channels]
    if reference == "average":
        weights -= 1 / len(usable)
    elif reference == "laplacian":
        for row in rows:
            around = nearest(usable[row], usable, _NEIGHBOUR_DEGREES)[1 : _NEIGHBOURS + 1]
            if len(around) > 1:
                weights[row, [usable.index(name) for name in around]] = -1 / len(around)
    return SpatialFilter(tuple(usable), tuple(usable), weights).keep(rows), notes
