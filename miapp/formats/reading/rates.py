"""The sampling rate that a file's time axis implies."""

import math
from typing import Any

import numpy as np

from miapp.formats.reading.matlab import is_numeric

_FEWEST_TIMES = 64


def rate_of_axis(times: Any) -> float:
    """Of a steady axis of seconds or milliseconds, or else 0."""
    if not is_numeric(times) or times.ndim != 1 or times.size < _FEWEST_TIMES:
        return 0.0
    steps = np.diff(times.astype(float))
    if not np.allclose(steps, step := float(steps.mean()), 0.01, 0) or step in (0, 1):
        return 0.0
    return next((round(unit / step, 2) for unit in (1, 1000) if 30 <= unit / step < 30_000), 0.0)


def is_same_rate(rate: float, other: float) -> bool:
    return math.isclose(rate, other, rel_tol=0.01)
