"""From an amplifier's uneven timestamps to samples, live and in files alike."""

from itertools import pairwise

import numpy as np

# Wireless amplifiers stall for up to 0.4 s and then catch up, having lost nothing.
_CERTAIN_BREAK_S = 0.5
_SMALLEST_BREAK_S = 0.02
# A smaller jump is a break only if the stamps stay shifted; this much on either side shows that.
_CONTEXT_S = 2.0
# Long enough to average out bursts, short enough to follow a clock that wanders.
_SMOOTHING_S = 5.0
_LONG_BURST_S = 0.06  # the mean stamp of a burst is late by half of its length


def find_breaks(timestamps: np.ndarray, nominal_interval_s: float | None = None) -> tuple[int, ...]:
    """The samples that do not follow on from the one before: after a gap or a jump back.

    A jump of over half a second always counts. A smaller one counts if it stands out from the
    jitter and lasts, which takes a second of stamps on either side to tell.
    """
    stamps = np.asarray(timestamps, np.float64)
    if stamps.size < 2:
        return ()
    interval = nominal_interval_s or _usual_interval(stamps)
    with np.errstate(invalid="ignore", over="ignore"):
        jumps = np.abs(np.diff(stamps) - interval)
    certain = (np.flatnonzero(~(jumps <= max(_CERTAIN_BREAK_S, 1.5 * interval))) + 1).tolist()
    lasting = [
        start + sample
        for start, stop in pairwise([0, *certain, stamps.size])
        for sample in _lasting_jumps(stamps[start:stop], jumps[start : stop - 1], interval)
    ]
    return tuple(sorted(certain + lasting))


def sample_at(timestamps: np.ndarray, time: float) -> int:
    """The sample of one unbroken stretch that is nearest to `time`, once jitter is smoothed.

    A time outside the stretch gives its first or last sample.
    """
    stamps = np.asarray(timestamps, np.float64)
    if not stamps.size:
        raise ValueError("There are no timestamps to place a time among.")
    last = stamps.size - 1
    # Jitter puts stamps out of order only locally, so a binary search still comes close.
    early, near, late = np.searchsorted(stamps, time + np.array([-1, 0, 1]) * _SMOOTHING_S).tolist()
    near = min(near, last)
    start, stop = max(min(early, near - 1), 0), min(max(late, near + 1), stamps.size)
    # Live, a short gap is not yet known for one when it arrives, and must not bend the line.
    edges = [start + sample for sample in find_breaks(stamps[start:stop])]
    start = max([start, *(edge for edge in edges if edge <= near)])
    stop = min([stop, *(edge for edge in edges if edge > near)])
    first, interval = _line(stamps[start:stop])
    if not interval > 0:
        return near
    return start + round(float(np.clip((time - first) / interval, 0, stop - start - 1)))


def measured_rate(timestamps: np.ndarray) -> float:
    """Samples a second by the stamps, breaks aside; 0 if they are too few to tell."""
    stamps = np.asarray(timestamps, np.float64)
    stretches = [part for part in np.split(stamps, find_breaks(stamps)) if part.size > 1]
    duration = sum(_line(part)[1] * (part.size - 1) for part in stretches)
    return sum(part.size - 1 for part in stretches) / duration if duration > 0 else 0.0


def wander_s(timestamps: np.ndarray) -> float:
    """How far the stamps of one unbroken stretch stray from a steady rate, jitter and all."""
    stamps = np.asarray(timestamps, np.float64)
    if stamps.size < 2:
        return 0.0
    return float(np.ptp(stamps - _line(stamps)[1] * np.arange(stamps.size)))


def spread_bursts(timestamps: np.ndarray, sfreq: float) -> np.ndarray:
    """Where long bursts are stamped as they arrive, each is dated back from its last sample."""
    stamps = np.asarray(timestamps, np.float64)
    with np.errstate(invalid="ignore"):
        ends = np.flatnonzero(np.append(~(np.abs(np.diff(stamps)) < 0.5 / sfreq), True))
    sizes = np.diff(ends, prepend=-1)
    if ends.size < 3 or np.median(np.repeat(sizes, sizes)) < _LONG_BURST_S * sfreq:
        return stamps
    last = np.repeat(ends, sizes)
    return stamps[last] - (last - np.arange(stamps.size)) / sfreq


def lower_line(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The value at x = 0 and the slope of the line that lies closest beneath all the points.

    Delays only ever add, so this line tells the time where a mean would be late. `x` rises.
    """
    hull: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    if len(hull) < 2:
        return hull[0][1], 0.0
    middle = float(x.mean())
    left, right = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
    slope = _slope(left, right)
    return left[1] - slope * left[0], slope


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _line(stamps: np.ndarray) -> tuple[float, float]:
    """The first stamp and the interval of the best straight line."""
    if stamps.size < 2:
        return float(stamps[0]), 0.0
    centred = np.arange(stamps.size) - (stamps.size - 1) / 2
    elapsed = stamps - stamps[0]
    interval = (centred * elapsed).sum() / (centred * centred).sum()
    return float(stamps[0] + elapsed.mean() + interval * centred[0]), float(interval)


def _usual_interval(stamps: np.ndarray) -> float:
    # Over many samples at a time, since all those of a burst may carry one stamp.
    finite = stamps[np.isfinite(stamps)]
    if finite.size < 2:
        return 0.0
    lag = int(np.clip(finite.size // 10, 1, 2000))
    return max(float(np.median(finite[lag:] - finite[:-lag])) / lag, 0.0)


def _lasting_jumps(stamps: np.ndarray, jumps: np.ndarray, interval: float) -> list[int]:
    if not interval * stamps.size > _CONTEXT_S:
        return []
    context = round(_CONTEXT_S / interval)
    least = context // 2
    if least < 2:
        return []
    jitter = np.median(np.maximum.reduceat(jumps, np.arange(0, jumps.size, least)))
    threshold = max(_SMALLEST_BREAK_S, 1.5 * interval, 2 * float(jitter))
    lateness = stamps - interval * np.arange(stamps.size)
    found = []
    for sample in (np.flatnonzero(jumps > threshold) + 1).tolist():
        before, after = lateness[max(sample - context, 0) : sample], lateness[sample:][:context]
        # Delays only ever add, so the least late stamp on each side shows where the clock stands.
        if min(before.size, after.size) >= least and abs(after.min() - before.min()) > threshold:
            found.append(sample)
    return found
