"""When samples were taken, from moments that are known to be no earlier."""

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


class Envelope:
    """The line beneath the recent (x, time), where x is a sample's place in nominal seconds.

    It keeps to the rate that it knows until the points prove another.
    """

    def __init__(self) -> None:
        self.drift = 0.0  # how much longer a sample takes than it should, as a share
        self.usual_delay_s = 0.0  # above the line
        self.long_delay_s = 0.0  # nine in ten are shorter
        self.is_steady = False  # the times lie on the line, as computed stamps do
        self.knows_jitter = False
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
        self._level = float((late - self.drift * x).min())
