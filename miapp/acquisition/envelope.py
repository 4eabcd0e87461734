"""When samples were taken, from moments that are known to be no earlier."""

import math
from collections import deque

import numpy as np

from miapp.eeg.timestamps import lower_line

BIN_S = 0.1  # of what arrives within this time, only the least delayed is kept
_MEMORY_S = 30.0
_FEWEST_POINTS = 8
_SHORTEST_FIT_S = 1.5
_SETTLED_S = 3.0
_TRUSTED_S = 10.0  # what so long a stretch has shown holds until the next is as long
_STEADY_S = 5e-5
PLAUSIBLE_DRIFT, _SAME_RATE, _ROUGH_FIT = 0.06, 0.01, 0.001  # shares of the nominal rate
_LONGEST_DETOUR_S = 120.0
_FEW_STARTS, _MANY_STARTS = 3, 60


class Envelope:
    """The line beneath the recent (x, time), where x is a sample's place in nominal seconds.

    It keeps to the rate that it knows until the points prove another. An amplifier does not change
    its pace, so points that leave its own rate are falling behind or catching up, and prove none.
    """

    def __init__(self) -> None:
        self.drift = 0.0  # how much longer a sample takes than it should, as a share
        self.usual_delay_s = 0.0  # above the line
        self.long_delay_s = 0.0  # nine in ten are shorter
        self.is_steady = False  # the times lie on the line, as computed stamps do
        self.knows_jitter = False
        self.own_drift: float | None = None  # the amplifier's, as best measured
        self._own_error = math.inf
        self._at_own_rate = 0.0  # the last x at which it was
        self._false_starts = 0  # stretches in a row that ended before they could be trusted
        self._known_drift = 0.0
        self._is_trusted = False
        self._level = 0.0
        self._points: deque[tuple[float, float]] = deque()  # x, and the time less x
        self._bin_began = -np.inf

    def __len__(self) -> int:
        return len(self._points)

    @property
    def span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    @property
    def is_settled(self) -> bool:
        return len(self) >= _FEWEST_POINTS and self.span_s >= _SETTLED_S

    def at(self, x: np.ndarray | float) -> np.ndarray:
        return np.asarray(self._level + (1 + self.drift) * x)

    def place_of(self, time: float) -> float:
        return (time - self._level) / (1 + self.drift)

    def recent_delay_s(self) -> float:
        """The least of the last few, which shows how far the line has fallen behind."""
        recent = (self._points[-back] for back in range(1, min(len(self), _FEWEST_POINTS) + 1))
        return min(late - self._level - self.drift * x for x, late in recent)

    def add(self, x: np.ndarray, times: np.ndarray, arrival: float) -> None:
        levels = times - (1 + self.drift) * x
        best = int(levels.argmin())
        point, level = (float(x[best]), float(times[best] - x[best])), float(levels[best])
        if not self._points or arrival > self._bin_began + BIN_S:
            if self._points:
                self._fit()
                level = point[1] - self.drift * point[0]
            else:
                self._level = level
            self._points.append(point)
            self._bin_began = arrival
        elif level <= self._points[-1][1] - self.drift * self._points[-1][0]:
            self._points[-1] = point
        self._level = min(self._level, level)

    def restart(self) -> None:
        """After a jump, the rate and the jitter still hold, but not where the line lies."""
        if self.is_settled or self.is_steady:
            self._known_drift = self.drift
        self._is_trusted |= self.span_s >= _TRUSTED_S
        self._false_starts = 0 if self.span_s >= _TRUSTED_S else self._false_starts + 1
        if self._expects_too_much():
            self._known_drift, self._is_trusted, self._false_starts = 0.0, False, 0
            self.own_drift, self._own_error = None, math.inf
        self.drift = self._known_drift
        self._points.clear()

    def _fit(self) -> None:
        while len(self) > 2 * _FEWEST_POINTS and self.span_s > _MEMORY_S:
            self._points.popleft()
        x, late = np.array(self._points).T
        if len(self) >= _FEWEST_POINTS and not (self._is_trusted and self.span_s < _TRUSTED_S):
            level, drift = lower_line(x - x[0], late - late[0])
            delays = late - late[0] - level - drift * (x - x[0])
            self.usual_delay_s, self.long_delay_s = np.percentile(delays, (50, 90)).tolist()
            self.is_steady = self.long_delay_s < _STEADY_S
            self.knows_jitter |= self.is_steady or self.is_settled
            # The error of such a line falls with the number of points, not with its root.
            # Among a few, the delays above it also look smaller than they are.
            error_s = self.long_delay_s * (10 + 400 / len(x)) / len(x)
            proven = abs(drift - self._known_drift) * self.span_s > error_s
            usable = drift > -0.9 and (self.is_steady or self.span_s >= _SHORTEST_FIT_S)
            self.drift = drift if proven and usable else self._known_drift
            if self.is_settled:
                self._keep_to_own_rate(error_s / self.span_s)
            elif self.own_drift is not None and self._leaves_own_rate():
                self.drift = self.own_drift
        self._level = float((late - self.drift * x).min())

    def _leaves_own_rate(self) -> bool:
        own = self.own_drift
        return own is not None and abs(self.drift - own) > _SAME_RATE + self._own_error

    def _keep_to_own_rate(self, error: float) -> None:
        own, now = self.own_drift, self._points[-1][0]
        if own is None or not self._leaves_own_rate():
            self._at_own_rate = now
            if own is None or error <= self._own_error:
                self.own_drift, self._own_error = self.drift, error
            elif error > max(_ROUGH_FIT, 4 * self._own_error):
                self.drift = own  # late points have bent the line
            return
        # The first measure may itself have been of a backlog.
        is_doubted = abs(own) > PLAUSIBLE_DRIFT or now > self._at_own_rate + _LONGEST_DETOUR_S
        if is_doubted and abs(self.drift) < min(abs(own), PLAUSIBLE_DRIFT) and error < _SAME_RATE:
            self.own_drift, self._own_error = self.drift, error
        else:
            self.drift = own

    def _expects_too_much(self) -> bool:
        """A rate that was measured while the stream caught up makes it seem late ever after."""
        if self._known_drift < -PLAUSIBLE_DRIFT:
            return self._false_starts >= _FEW_STARTS
        return self._known_drift < -_SAME_RATE and self._false_starts >= _MANY_STARTS
