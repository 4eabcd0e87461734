"""Samples that never reached a table, as its counter or its clock shows."""

import re
from dataclasses import dataclass

import numpy as np

from miapp.eeg.kinds import counts_up
from miapp.formats.readers.table.columns import Column
from miapp.language import tr, tr_plural

_COUNTER = re.compile(r"sample|index|counter|pack|\bcnt\b|^$", re.IGNORECASE)
_SHORTEST_BREAK_S = 0.1  # a shorter loss bends a trial's timing less than a reaction does
_STEADY = 0.7


@dataclass(frozen=True, eq=False)
class Losses:
    source: str
    rows: np.ndarray  # the first after each gap
    counts: np.ndarray  # samples lost in it

    def breaks(self, sfreq: float) -> list[int]:
        return self.rows[self.counts >= _SHORTEST_BREAK_S * sfreq].tolist()

    def note(self, n_rows: int) -> str:
        total, low, high = (int(of(self.counts)) for of in (np.sum, np.min, np.max))
        share = total / (total + n_rows)
        size = tr("{low} to {high}", low=low, high=high) if high > low else str(low)
        if share < 0.01:
            return tr_plural(
                "{column} shows {count} gap of {size} samples: under 1% are lost.",
                "{column} shows {count} gaps of {size} samples: under 1% are lost.",
                len(self.rows),
                column=self.source,
                size=size,
            )
        return tr_plural(
            "{column} shows {count} gap of {size} samples: about {share:.0%} are lost.",
            "{column} shows {count} gaps of {size} samples: about {share:.0%} are lost.",
            len(self.rows),
            column=self.source,
            size=size,
            share=share,
        )


def by_counter(columns: list[Column]) -> Losses | None:
    for column in columns:
        if column.role == "other" and not column.is_text and _COUNTER.search(column.label):
            values = column.values
            if (
                np.isfinite(values).all()
                and (values == np.round(values)).all()
                and counts_up(values)
            ):
                return _counted(column.title, values)
    return None


def _counted(title: str, values: np.ndarray) -> Losses | None:
    steps = np.diff(values)
    step, back = float(np.median(steps[:100_000])), steps < 0
    if back.any():
        # The usual ends of its cycle: Emotiv sends the battery's charge in place of the last count.
        top, bottom = np.median(values[:-1][back]), np.median(values[1:][back])
        if np.median(values[np.flatnonzero(back) - 1]) != top - step:
            return None
        steps = np.where(back, steps + top - bottom + step, steps)
    rows = np.flatnonzero(steps > step)
    counts = np.round(steps[rows] / step) - 1
    return Losses(title, rows + 1, counts) if 0 < len(rows) < len(values) / 10 else None


def by_clock(title: str, stamps: np.ndarray) -> tuple[float, Losses] | None:
    """The rate and the losses, if packets of one size come at a steady pace but for some."""
    firsts = np.flatnonzero(np.append(True, stamps[1:] != stamps[:-1]))
    steps, sizes = np.diff(stamps[firsts]), np.diff(firsts)
    if len(steps) < 20 or not (pace := float(np.median(steps))) > 0:
        return None
    size, packets = np.median(sizes), np.round(steps / pace)
    even = np.abs(steps / pace - packets) < 0.3
    usual = even & (packets == 1)
    # At whole milliseconds a fast steady rate has such steps too, and bursts catch up later.
    if np.mean(sizes == size) < 0.95 or usual.mean() < _STEADY or np.mean(packets == 0) > 0.002:
        return None
    if pace < 0.0029 and np.allclose(steps * 1000, np.round(steps * 1000), 0, 0.01):
        return None
    gaps = np.flatnonzero((packets > 1) & (steps < 0.5))
    if not gaps.size or even.mean() < 0.98:
        return None
    return size / steps[usual].mean(), Losses(title, firsts[gaps + 1], (packets[gaps] - 1) * size)
