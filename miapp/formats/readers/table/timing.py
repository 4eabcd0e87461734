"""A table's sampling rate and breaks, from its comments, its header or its column of times."""

import re
from dataclasses import dataclass

import numpy as np

from miapp.eeg.recording import Ground
from miapp.eeg.timestamps import find_breaks, measured_rate, spread_bursts
from miapp.errors import MiappError
from miapp.formats.readers.table.columns import Column
from miapp.formats.readers.table.losses import by_clock, by_counter
from miapp.formats.reading.options import ReadOptions
from miapp.formats.xdf.timing import break_warnings, timing_warnings
from miapp.language import tr

_STATED = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsampling(?=:)|\bsfreq|\bsrate|\bfs"
    r"|\btime(?=:\d+(?:\.\d+)?\s*hz))"
    r"""\s*(?:[(\[]hz[)\]])?[\s=:,;"]+(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz)?""",
    re.IGNORECASE,
)
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "microseconds": 1e-6}
_UNIT_NAMES = {"s": tr("seconds"), "ms": tr("milliseconds")}
_NEAR_USUAL = 0.1  # a radio link loses packets
_USUAL_HZ = (30, 30_000)  # a span of 1000, so that only one of the units can fit


@dataclass(frozen=True)
class Timing:
    sfreq: float
    ground: Ground
    breaks: tuple[int, ...]
    restarts: tuple[int, ...]  # those breaks that are more than a few lost packets
    warnings: list[str]


def timing(
    name: str, preamble: str, columns: list[Column], options: ReadOptions, usual: float = 0.0
) -> Timing:
    """`usual` is the rate of the board that the table seems to be from, if its clock is near it."""
    stated = stated_rate(preamble, columns)
    known = options.force_sfreq or stated or options.sfreq
    why, guessed = tr("stated in the file") if stated else options.why("sfreq"), False
    clock = next((c for c in columns if c.role == "time" and not np.isnan(c.values).all()), None)
    unit = clock and _time_unit(name, clock, known)
    losses, breaks, warnings = by_counter(columns), set[int](), []
    if not clock or not unit:
        sfreq = options.rate(name, stated)
    else:
        stamps = (clock.values - clock.values[0]) * _TIME_UNITS[unit]
        if usual:  # its packets are stamped as they arrive, up to half a second's at once
            stamps = spread_bursts(stamps, known or usual)
        paced = by_clock(clock.title, stamps)
        if not known:
            rate = paced[0] if paced else measured_rate(stamps)
            if losses and not paced and not find_breaks(stamps):
                rate *= 1 + losses.counts.sum() / len(stamps)
            whole = round(rate)
            known = whole if abs(rate - whole) < 1e-3 * rate else round(rate, 2)
            why = tr(
                "by {column}, taken to be in {unit}",
                column=clock.title,
                unit=_UNIT_NAMES.get(unit, unit),
            )
            guessed = unit not in ("s", clock.unit) or known != whole
            if known != usual and abs(rate - usual) < _NEAR_USUAL * usual:
                known, why, guessed = (
                    usual,
                    tr("that of the board; {rate:.1f} Hz {reason}", rate=rate, reason=why),
                    True,
                )
        sfreq, losses = options.rate(name, known), losses or (paced and paced[1])
        breaks = set(found := find_breaks(stamps, 1 / sfreq))
        if not losses or (paced and abs(paced[0] / sfreq - 1) > 0.01):
            warnings = timing_warnings(stamps, found, sfreq)
    restarts = breaks.difference(losses.rows.tolist() if losses else ())
    if losses:
        breaks.update(losses.breaks(sfreq))
        warnings.append(losses.note(len(columns[0].values)))
    ordered = tuple(sorted(breaks))
    ground = Ground(tr("{rate:g} Hz", rate=sfreq), why, guessed)
    return Timing(sfreq, ground, ordered, (*sorted(restarts),), break_warnings(ordered) + warnings)


def stated_rate(preamble: str, columns: list[Column]) -> float | None:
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
        cause = tr(
            "In {file}, {column} does not rise from row to row.", file=name, column=clock.title
        )
        if not np.isfinite(times).all():
            cause = tr(
                "In {file}, {column} has no time for sample {number}.",
                file=name,
                column=clock.title,
                number=np.argmin(np.isfinite(times)) + 1,
            )
        raise MiappError(
            cause, tr("Sort the rows by time and give each its time, or delete that column.")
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
