"""How far a stream has fallen behind its usual delay, whatever that delay is."""

import math
from collections import deque

BEHIND_S = 1.25
_CAUGHT_UP_S = 0.25
_CLOCK_JUMP_S = 0.1
_LOOK_S, _LOOKS = 1.0, 3  # a delay is steady if its least is alike in so many looks
_STEADY_IN_STAMPS_S, _STEADY_IN_COUNT_S = 0.04, 0.1
_AHEAD_S = 0.5


class _Delay:
    """The time that has passed, less the EEG that has come in it."""

    def __init__(self, steady_s: float) -> None:
        self.seconds = 0.0
        self._steady_s = steady_s
        self._least: deque[float] = deque(maxlen=_LOOKS)
        self._look_began = -math.inf

    def add(self, seconds: float, arrival: float) -> None:
        self.seconds += seconds
        if arrival >= self._look_began + _LOOK_S:
            self._least.append(self.seconds)
            self._look_began = arrival
        self._least[-1] = min(self._least[-1], self.seconds)

    def forgive_if_steady(self, up_to_s: float) -> float:
        """Makes a steady delay the usual one. Gives how much that took off."""
        if len(self._least) < _LOOKS or max(self._least) - min(self._least) > self._steady_s:
            return 0.0
        if (forgiven := min(self._least)) > up_to_s:
            return 0.0
        self.seconds -= forgiven
        self._least.clear()
        self._look_began = -math.inf
        return forgiven


class Backlog:
    """Goes by the stamps, and by the count of samples where stamps may not tell their age.

    By count, a steady delay looks just like lost samples. It is taken for those, until samples
    come faster than they can have been taken.
    """

    def __init__(self) -> None:
        self.is_behind = False
        self.may_be_late = False  # just now, a long delay was taken for a loss
        self._by_stamps, self._by_count = _Delay(_STEADY_IN_STAMPS_S), _Delay(_STEADY_IN_COUNT_S)
        self._taken_for_lost_s = 0.0

    @property
    def late_s(self) -> float:
        return max(self._by_stamps.seconds, self._by_count.seconds, 0.0)

    def observe(
        self,
        arrival: float,
        *,
        waited_s: float,
        stamped_s: float | None,
        counted_s: float | None,
        burst_s: float,
        knows_rate: bool,
    ) -> None:
        """After `waited_s`, so much EEG came by its stamps and by its count, where each matters."""
        stamps, count = self._by_stamps, self._by_count
        self.may_be_late = False
        if stamped_s is None:
            stamps.seconds = 0.0
        elif stamped_s > -_CLOCK_JUMP_S:
            stamps.add(max(waited_s - stamped_s, -stamps.seconds), arrival)
            stamps.forgive_if_steady(up_to_s=BEHIND_S + burst_s)
        if counted_s is None:
            count.seconds = 0.0
        else:
            count.add(waited_s - counted_s, arrival)
            lost_s = count.forgive_if_steady(up_to_s=math.inf)
            self._taken_for_lost_s += lost_s
            self.may_be_late = lost_s > BEHIND_S + burst_s
            if count.seconds < -_AHEAD_S:
                count.seconds = max(count.seconds + self._taken_for_lost_s, 0.0)
                self._taken_for_lost_s = 0.0
        if not knows_rate and self.late_s < BEHIND_S + burst_s:
            stamps.seconds = count.seconds = 0.0  # it may just be slower than it says
        limit_s = _CAUGHT_UP_S if self.is_behind else BEHIND_S
        self.is_behind = self.late_s > limit_s + burst_s
