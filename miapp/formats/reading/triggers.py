"""Events from a channel or column that holds a code for every sample."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from miapp.eeg.cues import marker_key
from miapp.eeg.recording import Event

_TRIGGER = re.compile(r"status|trig|sti(m|\b|\d)|marker|event", re.IGNORECASE)
_MOST_CODES = 256


def is_trigger(label: str, kind: str = "") -> bool:
    return any(_TRIGGER.match(text.strip()) for text in (label, kind))


def spans(values: np.ndarray) -> list[tuple[int, int]]:
    """[start, stop) of each stretch of one value other than zero."""
    if not values.size:
        return []
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    stops, on = np.append(starts[1:], values.size), values[starts] != 0
    return list(zip(starts[on].tolist(), stops[on].tolist(), strict=True))


def code_events(codes: np.ndarray, sfreq: float) -> list[Event]:
    """An event at each change to a code other than 0, lasting for as long as the code is held."""
    codes = np.where(np.isfinite(codes), codes, 0)
    if np.count_nonzero(np.diff(codes)) > codes.size / 4 and np.unique(codes).size > _MOST_CODES:
        return []  # an analogue signal or a counter
    return [
        Event(start / sfreq, f"{codes[start]:.15g}", (stop - start) / sfreq)
        for start, stop in spans(codes)
        if stop - start < codes.size
    ]


def with_triggers(
    events: Iterable[Event], lines: Mapping[str, np.ndarray], sfreq: float
) -> list[Event]:
    """`events`, and those on the trigger lines that are not among them already.

    Where several lines are in use, only the one with most codes gives bare numbers.
    """
    found = {label: code_events(codes, sfreq) for label, codes in lines.items()}
    main = max(found, key=lambda label: len({e.name for e in found[label]}), default=None)
    merged = list(events)
    known = {(round(e.onset_s * sfreq), marker_key(e.name)) for e in merged}
    for label, line in found.items():
        for event in line:
            if label != main:
                merged.append(Event(event.onset_s, f"{label}/{event.name}", event.duration_s))
            elif (round(event.onset_s * sfreq), event.name) not in known:
                merged.append(event)
    return merged
