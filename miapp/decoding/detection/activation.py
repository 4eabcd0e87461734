"""From each block's evidence to the spans in which the movement is held to be imagined.

Evidence is in standard deviations of resting blocks: about zero at rest, positive in imagery.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from miapp.decoding.detection.blocks import BLOCK_S, end_s

_LEAD_IN_LIMIT = 1.0
_HOLD_LEAK_S, _HOLD_CAP, _RELEASE = 0.75, 1.0, 0.45
_SHORTEST_ON, _SHORTEST_OFF = 4, 2  # blocks


@dataclass(frozen=True)
class Pace:
    """How evidence builds up. The defaults are those of a detector of version 1."""

    leak_s: float = 2.5
    early: float = 0.6  # raises the first blocks: 0.5 makes them as variable at rest as later ones
    scale: float = 1.0  # so that every pace reaches about the same level in a trial of 4 s
    lead_in_share: float = 0.2
    lead_in_credit: float = 1.0  # the most that a lead-in of strong rhythms can count for
    limit: float = 2.5  # of a block's score, so that no one block can carry a trial

    def limited(self, scores: np.ndarray) -> np.ndarray:
        return np.clip(scores, -self.limit, self.limit)


AGAINST_PAUSES = Pace(leak_s=4.0, scale=1.2, lead_in_credit=0.3, limit=1.5)
# A cue to rest weakens the rhythms for a moment too, so the first blocks say little.
AGAINST_CUED_REST = replace(AGAINST_PAUSES, early=0.2, scale=1.3, lead_in_share=0.1)


@dataclass(frozen=True)
class Activation:
    """Counted from the cue."""

    start_s: float
    end_s: float | None = None  # None while it lasts


def against_lead_in(imagery: np.ndarray, lead_in: np.ndarray, pace: Pace) -> np.ndarray:
    """Drowsiness and the like shift a trial and its lead-in alike. But a lead-in is short."""
    if not len(lead_in):
        return pace.limited(imagery)
    before = np.clip(lead_in.mean(axis=0), -pace.lead_in_credit, _LEAD_IN_LIMIT)
    return pace.limited(imagery) - pace.lead_in_share * before


def built_up(evidence: np.ndarray, pace: Pace) -> np.ndarray:
    """Evidence that builds up and leaks away. A block that is NaN empties it."""
    keep = math.exp(-BLOCK_S / pace.leak_s)
    levels, level = np.empty(len(evidence)), 0.0
    for block, value in enumerate(evidence.tolist()):
        levels[block] = level = 0.0 if math.isnan(value) else keep * level + (1 - keep) * value
    return pace.scale * levels / (1 - keep ** (2 * np.arange(1, len(evidence) + 1))) ** pace.early


def peak(evidence: np.ndarray, pace: Pace) -> float:
    """The lowest threshold that a trial with this evidence does not pass."""
    return float(built_up(evidence, pace).max(initial=0.0))


def activations(
    evidence: np.ndarray,
    threshold: float,
    usual: float,
    pace: Pace,
    vetoed: Callable[[float], bool] = lambda time_s: False,
) -> list[Activation]:
    """`usual` is the person's evidence in imagery. `vetoed` can delay a start at a time."""
    found: list[Activation] = []
    scale, keep = max(threshold, usual), math.exp(-BLOCK_S / _HOLD_LEAK_S)
    since = earliest = 0
    while True:
        over = since + np.flatnonzero(built_up(evidence[since:], pace) > threshold)
        starts = (block for block in over.tolist() if block >= earliest)
        if (start := next((b for b in starts if not vetoed(end_s(b))), None)) is None:
            return found
        # Held by recent evidence alone, and capped, so that a strong effort lets go as quickly.
        held = scale
        for block in range(start + 1, len(evidence)):
            held = min(keep * held + (1 - keep) * evidence[block], _HOLD_CAP * scale)
            if math.isnan(held) or (held < _RELEASE * scale and block - start >= _SHORTEST_ON):
                break
        else:
            return [*found, Activation(end_s(start))]
        found.append(Activation(end_s(start), end_s(block)))
        since, earliest = block + 1, block + 1 + _SHORTEST_OFF
