"""Bringing an amplifier's timestamps onto this computer's clock."""

from collections import deque

# No working link delivers a sample this much before or after its corrected stamp.
_BELIEVABLE_LAG_S = (-0.25, 1.0)
_MEMORY_S = 10.0


class AmplifierClock:
    """LSL measures the offset between two computers, but a device may stamp by a clock of its own.

    Then the offset comes from arrival times: the least delayed recent chunk is the best guess.
    """

    def __init__(self) -> None:
        self.lsl_offset = 0.0
        self._arrivals: deque[tuple[float, float]] = deque()

    def observe(self, newest_stamp: float, arrival: float) -> None:
        lag = arrival - newest_stamp
        while self._arrivals and self._arrivals[-1][1] >= lag:
            self._arrivals.pop()
        self._arrivals.append((arrival, lag))
        # The oldest entry goes only once another is old too, or one stall would empty the memory.
        while len(self._arrivals) > 1 and self._arrivals[1][0] < arrival - _MEMORY_S:
            self._arrivals.popleft()

    def forget(self) -> None:
        """After a jump in the stamps, earlier arrivals say nothing."""
        self._arrivals.clear()

    @property
    def is_foreign(self) -> bool:
        early, late = _BELIEVABLE_LAG_S
        return bool(self._arrivals) and not early < self._arrivals[0][1] - self.lsl_offset < late

    @property
    def offset(self) -> float:
        """What to add to a stamp."""
        return self._arrivals[0][1] if self.is_foreign else self.lsl_offset
