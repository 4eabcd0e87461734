"""Events from a channel or column that holds a code for every sample."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from miapp.eeg.markers import marker_key
from miapp.eeg.recording import Event, Ground
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.sources import merged_sources
from miapp.language import tr

_MOST_CODES = 256
_OWN_MARKERS = "annotations"
_HELD_S = 1.0


@dataclass(frozen=True, eq=False)
class Line:
    codes: np.ndarray
    sfreq: float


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
        Event(start / sfreq, f"{float(codes[start]):.15g}", (stop - start) / sfreq)
        for start, stop in spans(codes)
        if stop - start < codes.size
    ]


def names_zero(options: ReadOptions) -> bool:
    """Whether the user gives 0 a class, so that it cannot mean no marker."""
    return any(marker_key(marker) == "0" for marker in options.events)


def with_triggers(
    events: Iterable[Event], lines: Mapping[str, Line], options: ReadOptions
) -> tuple[list[Event], Ground]:
    """`events`, and those on the trigger lines that are not among them already."""
    merged = list(events)
    zero = names_zero(options) and not any(marker_key(event.name) == "0" for event in merged)
    found = {label: _line_events(line, zero) for label, line in lines.items()}
    for name in {event.name for event in merged} & found.keys():
        del found[name]  # EGI has a line for each kind of marker as well
    added, ground = merged_sources(found, options, lines=True)
    if not merged:
        return added, ground
    ground = replace(ground, choices=(_OWN_MARKERS, *ground.choices))
    if options.markers.casefold() == _OWN_MARKERS:
        return merged, Ground(_OWN_MARKERS, options.why("markers"), False, ground.choices)
    if not added:
        return merged, Ground(_OWN_MARKERS, tr("the only source of markers"), False, ground.choices)
    if ground.value.casefold() == options.markers.casefold():
        return added + [event for event in merged if event.name.startswith("BAD")], ground
    sfreq = max(line.sfreq for line in lines.values())
    known = {(round(e.onset_s * sfreq), marker_key(e.name)) for e in merged}
    merged += [e for e in added if (round(e.onset_s * sfreq), e.name) not in known]
    why = ground.why if ground.guessed else tr("both hold markers")
    return merged, replace(ground, value=f"{_OWN_MARKERS}, {ground.value}", why=why)


def _line_events(line: Line, zero: bool) -> list[Event]:
    codes = _whole_codes(line.codes)
    events = code_events(codes, line.sfreq)
    if zero and events and np.median([event.duration_s for event in events]) >= _HELD_S:
        events += [replace(event, name="0") for event in code_events(codes == 0, line.sfreq)]
    return sorted(events, key=lambda event: event.onset_s)


def _whole_codes(samples: np.ndarray) -> np.ndarray:
    """Without the scale of a voltage, the rounding of a file, or inputs that stay high."""
    codes = np.where(np.isfinite(samples), samples, 0).astype(np.float64)
    if 0 < (largest := np.abs(codes).max()) < 0.01:
        codes *= 1e6
    elif largest >= 1e6 and np.allclose(codes / 1e6, np.round(codes / 1e6), 0, 1e-6):
        codes /= 1e6
    few = len(np.unique(codes[:: max(codes.size // 10_000, 1)])) < _MOST_CODES // 8
    if few and (off := np.abs(codes - np.round(codes))).max() > 0.15:
        return np.where(off < 0.02, np.round(codes), codes)  # 1.5, say, is a code of its own
    codes = np.round(codes)
    if codes.min() > 0 and codes.max() < 2**31:
        whole = codes.astype(np.int64)
        # The line idles at the bits that are always set. Two classes that fill it do not.
        if (idle := np.bitwise_and.reduce(whole)) >= 64 and np.mean(whole == idle) > 0.2:
            return whole - idle
    return codes
