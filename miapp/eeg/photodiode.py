"""The lag from a flash's stamp to its edge in a photodiode's signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.errors import MiappError
from miapp.language import tr, tr_plural

# From the flash. The patch must be dark throughout the first span, however late the screen is.
DARK_S, SEARCHED_S = (-0.4, -0.15), (-0.15, 0.4)
_CLEAR = 8.0  # an edge's height over the noise in the dark
_FEWEST_FLASHES, _LEAST_FOUND = 5, 0.8
_MOST_JITTER_S = _RISE_S = 0.05


@dataclass(frozen=True)
class Lag:
    lag_ms: float  # the median
    jitter_ms: float  # the standard deviation
    found: int
    flashes: int


def measure_lag(samples: np.ndarray, times: np.ndarray, flashes: Sequence[float]) -> Lag:
    """An edge is where the signal first passes half of its usual step, up or down."""
    responses = [one for flash in flashes if (one := _response(samples, times - flash))]
    edges = _edges(responses) if responses else []
    if len(edges) < max(_FEWEST_FLASHES, _LEAST_FOUND * len(flashes)):
        raise MiappError(
            tr_plural(
                "Only {number} of {count} flash shows clearly on this input.",
                "Only {number} of {count} flashes show clearly on this input.",
                len(flashes),
                number=len(edges),
            ),
            tr(
                "Check that it is the photodiode's, and that the photodiode lies flat on the patch."
            ),
        )
    if (jitter := float(np.std(edges))) > _MOST_JITTER_S:
        raise MiappError(
            tr(
                "The edges vary by {jitter:.0f} ms, which is too much to give one delay.",
                jitter=1000 * jitter,
            ),
            tr("Shade the photodiode from the room's light, close other programs, and try again."),
        )
    lag_ms, jitter_ms = round(1000 * float(np.median(edges)), 1), round(1000 * jitter, 1)
    return Lag(lag_ms, jitter_ms, len(edges), len(flashes))


def _response(
    samples: np.ndarray, since: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """The times and values of the searched span, less the dark's level and mains; and its noise."""
    inside = (since >= DARK_S[0]) & (since < SEARCHED_S[1]) & np.isfinite(samples)
    time, values = since[inside], samples[inside].astype(np.float64)
    dark = time < DARK_S[1]
    if min(dark.sum(), (~dark).sum()) < 10 or np.diff(time).max() > 0.05:
        return None
    phases = 2 * np.pi * np.outer(time, (50, 60))
    background = np.column_stack([np.ones(len(time)), np.sin(phases), np.cos(phases)])
    values -= values[0]
    values -= background @ np.linalg.lstsq(background[dark], values[dark], rcond=1e-3)[0]
    return time[~dark], values[~dark], float(values[dark].std())


def _edges(responses: list[tuple[np.ndarray, np.ndarray, float]]) -> list[float]:
    step = float(np.median([values[np.abs(values).argmax()] for _, values, _ in responses]))
    if abs(step) <= _CLEAR * np.median([noise for _, _, noise in responses]):
        return []
    edges = []
    for time, values, _ in responses:
        share = values / step
        at = int(np.argmax(share >= 0.5))
        near = share[np.abs(time - time[at]) < _RISE_S]
        if at > 0 and np.ptp(near) > 0.5:  # a drift or a counter passes the half too
            edges.append(float(np.interp(0.5, share[at - 1 : at + 1], time[at - 1 : at + 1])))
    return edges
