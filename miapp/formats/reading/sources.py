"""Telling which of several columns, channels or streams of markers holds the cues."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from miapp.eeg.markers import marker_key
from miapp.eeg.recording import Event, Ground
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.text import as_number
from miapp.language import listed, tr

_CUES = re.compile(r"cue|class|label|value|stim|condition|task|paradigm|experiment", re.IGNORECASE)
_NO_CUES = re.compile(
    r"key|respon|button|mouse|press|predict|classifier|decision|feedback|result|output|index"
    r"|type|hardware|time|photo",
    re.IGNORECASE,
)
_FEWEST_TO_COUNT = 5
_TOGETHER_S = 0.05


def merged_sources(
    sources: Mapping[str, Sequence[Event]], options: ReadOptions, *, lines: bool = False
) -> tuple[list[Event], Ground]:
    """The events of all, with `source/` before those that could be taken for the main source's.

    On trigger `lines` every source has numbers, and the one with most codes is the main one.
    """
    used = {name: events for name, events in sources.items() if events}
    choices = tuple(used)
    for name, events in sources.items():
        if options.markers and name.casefold() == options.markers.casefold():
            return list(events), Ground(name, options.why("markers"), False, choices)
    if not used:
        return [], Ground(tr("none"), tr("the file has no markers"))

    def rank(name: str) -> tuple[bool, bool, bool]:
        return not _counts(used[name]), not _NO_CUES.search(name), bool(_CUES.search(name))

    main = max(used, key=lambda name: (rank(name), len(_keys(used[name]))))
    rest = [name for name in used if name != main and not _adds_nothing(used[name], used[main])]
    clashing = [name for name in rest if _clash(used[name], used[main])]
    apart = set(rest if lines else clashing)
    rivals = [name for name in clashing if rank(name) == rank(main)]
    if lines:
        rivals = [name for name in rivals if len(_keys(used[name])) == len(_keys(used[main]))]
    if rivals:
        apart.add(main)
        ground = Ground(
            tr("undecided"),
            tr("{source} and {other} send the same markers", source=main, other=rivals[0]),
            True,
            choices,
        )
    elif clashing:
        why = tr(
            "those of {sources} are alike, and have that name put before them",
            sources=listed(clashing),
        )
        ground = Ground(main, why, not lines, choices)
    else:
        why = (
            tr("no other has the same markers")
            if len(used) > 1
            else tr("the only source of markers")
        )
        ground = Ground(", ".join(n for n in (main, *rest) if n not in apart), why, False, choices)
    merged = [
        replace(event, name=f"{name}/{event.name}") if name in apart else event
        for name in (main, *rest)
        for event in used[name]
    ]
    return merged, ground


def _keys(events: Sequence[Event]) -> set[str]:
    return {marker_key(name) for name in {event.name for event in events}}


def _counts(events: Sequence[Event]) -> bool:
    """Like a running number or a time, which rises from each marker to the next."""
    numbers = np.array([as_number(event.name) for event in events[:1000]], float)
    return len(numbers) >= _FEWEST_TO_COUNT and bool((np.diff(numbers) > 0).all())


def _adds_nothing(events: Sequence[Event], main: Sequence[Event]) -> bool:
    """It comes with the main markers, and only repeats or counts them."""
    if len(events) != len(main):
        return False
    pairs = list(zip(events, main, strict=True))
    if any(abs(one.onset_s - other.onset_s) > _TOGETHER_S for one, other in pairs):
        return False
    if any(one.duration_s > other.duration_s + _TOGETHER_S for one, other in pairs):
        return False
    same = all(marker_key(one.name) == marker_key(other.name) for one, other in pairs)
    return same or _counts(events) or (len(_keys(events)) == 1 and _keys(events) < _keys(main))


def _clash(events: Sequence[Event], main: Sequence[Event]) -> bool:
    # One that takes over when the other ends is the same program, started again.
    in_turn = events[0].onset_s > main[-1].onset_s or main[0].onset_s > events[-1].onset_s
    return not in_turn and bool(_keys(events) & _keys(main))
