"""A table's sampling rate and breaks, from its comments, its header or its column of times."""

import re

import numpy as np

from miapp.eeg.timestamps import find_breaks, measured_rate
from miapp.errors import MiappError
from miapp.formats.readers.table.columns import Column
from miapp.formats.reading.options import ReadOptions
from miapp.formats.xdf.timing import break_warnings, timing_warnings

_STATED = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs|\btime(?=:\d+(?:\.\d+)?\s*hz))"
    r"""\s*(?:[(\[]hz[)\]])?[\s=:,;"]+(\d+(?:[.,]\d+)?)\s*(khz)?""",
    re.IGNORECASE,
)
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "microseconds": 1e-6}
_USUAL_HZ = (30, 30_000)  # a span of 1000, so that only one of the units can fit


def timing(
    name: str, preamble: str, columns: list[Column], options: ReadOptions
) -> tuple[float, tuple[int, ...], list[str]]:
    """The rate, the breaks, and warnings."""
    stated = _stated_rate(preamble, columns)
    clock = next((c for c in columns if c.role == "time" and not np.isnan(c.values).all()), None)
    unit = clock and _time_unit(name, clock, stated or options.sfreq)
    if not clock or not unit:
        return options.rate(name, stated), (), []
    stamps = (clock.values - clock.values[0]) * _TIME_UNITS[unit]
    warnings = []
    if not (sfreq := stated or options.sfreq):
        rate = measured_rate(stamps)
        whole = round(rate)
        sfreq = options.rate(name, whole if abs(rate - whole) < 1e-3 * rate else round(rate, 2))
        if unit not in ("s", clock.unit):
            warnings.append(f"{clock.title} is taken to be in {unit}, which gives {sfreq:g} Hz.")
    breaks = find_breaks(stamps, 1 / sfreq)
    return sfreq, breaks, warnings + break_warnings(breaks) + timing_warnings(stamps, breaks, sfreq)


def _stated_rate(preamble: str, columns: list[Column]) -> float | None:
    for column in columns:
        if column.role == "rate" and not column.is_text and column.values[0] > 0:
            return float(column.values[0])
    if found := _STATED.search(preamble):
        if re.fullmatch(r"\d{1,2},000", found[1]):
            return float(found[1].replace(",", ""))
        return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    return None


def _time_unit(name: str, clock: Column, sfreq: float | None) -> str | None:
    """None if the column does not tell the time, or does not tell in which unit."""
    times = clock.values
    if times.size < 2 or not np.ptp(times[np.isfinite(times)]):
        return None
    steps = np.diff(times)
    if not np.isfinite(times).all() or np.mean(steps < 0) > 0.2:
        raise MiappError(
            f"In {name}, {clock.title} has blanks or does not rise from row to row.",
            "Sort the rows by time and give each its time, or delete that column.",
        )
    # Over several rows, since rounded times and those of one packet repeat.
    lag = int(np.clip(times.size // 10, 1, 50))
    step = float(np.median(times[lag:] - times[:-lag])) / lag or float(np.mean(steps))
    if step <= 0:
        return None
    if clock.unit:
        return "ms" if clock.unit.lower() == "ms" else "s"
    low, high = (sfreq / 30, sfreq * 30) if sfreq else _USUAL_HZ
    if step == 1 and sfreq != 1000:  # it may as well count samples
        return None
    return next((u for u, seconds in _TIME_UNITS.items() if low <= 1 / step / seconds < high), None)
