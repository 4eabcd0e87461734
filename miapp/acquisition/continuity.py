"""Numbering an amplifier's samples as they come: their times, and the gaps between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from miapp.acquisition.clock import AmplifierClock, Gap
from miapp.acquisition.counter import PacketCounter

# A radio drops single packets so often that a gap for each would leave no trial whole.
_BRIDGED_S = 0.015


@dataclass(frozen=True)
class Stretch:
    values: np.ndarray  # (n_inputs, n), as sent
    times: np.ndarray  # on this computer's clock
    gaps: tuple[Gap, ...]
    bridged: tuple[Gap, ...]  # lost samples that are filled in, from `sample` on


class Continuity:
    def __init__(self, clock: AmplifierClock, counter: PacketCounter | None, sfreq: float) -> None:
        self._clock, self._counter = clock, counter
        self._most_bridged = max(int(_BRIDGED_S * sfreq), 1)
        self._last: np.ndarray | None = None
        self._next = 0

    def restart(self) -> None:
        self._clock.restart()
        self._last = None
        if self._counter:
            self._counter.forget()

    def follow(self, values: np.ndarray, stamps: np.ndarray, arrival: float) -> Stretch:
        missing = np.zeros(len(stamps), int)
        if self._counter:
            missing = self._counter.missing_before(values[self._counter.row].astype(np.float64))
        parts, times, gaps, bridged = [], [], [], []
        for start, stop in pairwise(sorted({0, *np.flatnonzero(missing).tolist(), len(stamps)})):
            part, first, lost = values[:, start:stop], self._next, int(missing[start])
            if 0 < lost <= self._most_bridged and self._last is not None:
                part = np.hstack([self._bridge(self._last, part[:, 0], lost), part])
                bridged.append(Gap(first, lost))
            elif lost:
                self._clock.skip(lost)
                gaps.append(Gap(first, lost))
            self._last, self._next = part[:, -1].astype(np.float64), first + part.shape[1]
            gaps += self._clock.observe(self._next - (stop - start), stamps[start:stop], arrival)
            parts.append(part)
            times.append(self._clock.times(first, part.shape[1]))
        whole = parts[0] if len(parts) == 1 else np.hstack(parts)
        return Stretch(whole, np.concatenate(times), tuple(gaps), tuple(bridged))

    def _bridge(self, before: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
        """A straight line, with NaN in the counter to show that it was not measured."""
        assert self._counter is not None
        with np.errstate(invalid="ignore"):
            line = np.linspace(before, after, count + 2, axis=1)[:, 1:-1]
        line[self._counter.row] = np.nan
        return line
