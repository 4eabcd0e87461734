"""Placing an XDF file's markers on its EEG, and saying when the timestamps are in doubt."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from miapp.eeg.recording import Event
from miapp.eeg.timestamps import measured_rate, sample_at, wander_s
from miapp.language import tr, tr_plural

_RATE_TOLERANCES = ((10.0, 0.01), (2.0, 0.2))  # seconds of samples, and the error that they show
_WANDER_TOLERANCE_S = 1.0


def place_markers(
    markers: Iterable[tuple[float, str]], stamps: np.ndarray, breaks: Sequence[int], sfreq: float
) -> list[Event]:
    """Events for one stream's (time, text) markers, without those at which no EEG was recorded."""
    starts = np.array([0, *breaks])
    stops = np.array([*breaks, len(stamps)])
    earliest = np.minimum.reduceat(stamps, starts) - 0.5 / sfreq
    latest = np.maximum.reduceat(stamps, starts) + 0.5 / sfreq
    events = []
    previous = 0
    for time, text in markers:
        samples = [
            int(starts[stretch]) + sample_at(stamps[starts[stretch] : stops[stretch]], time)
            for stretch in np.flatnonzero((earliest <= time) & (time <= latest))
        ]
        if samples:
            # After a jump back a time comes twice; markers are stored in the order they happened.
            previous = next((sample for sample in samples if sample >= previous), samples[-1])
            events.append(Event(previous / sfreq, text))
    return events


def timing_warnings(stamps: np.ndarray, breaks: Sequence[int], sfreq: float) -> list[str]:
    warnings: list[str] = []
    rate = measured_rate(stamps)
    seconds, error = len(stamps) / sfreq, abs(rate / sfreq - 1)
    if rate and any(seconds >= least and error > most for least, most in _RATE_TOLERANCES):
        warnings.append(
            tr(
                "The timestamps give {rate:.1f} Hz, not the stated {sfreq:g} Hz.",
                rate=rate,
                sfreq=sfreq,
            )
        )
    wander = max(wander_s(stamps[a:b]) for a, b in pairwise([0, *breaks, len(stamps)]))
    if wander > _WANDER_TOLERANCE_S:
        warnings.append(
            tr(
                "The timestamps stray from a steady rate by {seconds:.1f} s, so some markers may "
                "be misplaced by as much.",
                seconds=wander,
            )
        )
    return warnings


def break_warnings(breaks: Sequence[int]) -> list[str]:
    if not breaks:
        return []
    return [
        tr_plural(
            "The EEG breaks off once; a trial across a break is left out.",
            "The EEG breaks off {count} times; a trial across a break is left out.",
            len(breaks),
        )
    ]
