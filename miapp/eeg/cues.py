"""Which of a recording's markers are class cues, and how long each trial's imagery lasts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError

EventMap = Mapping[str, str]

CLASSES = ("left", "right", "feet", "tongue", "rest")
_GRAZ_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_GRAZ_TRIAL_START, _GRAZ_FEEDBACK, _GRAZ_REJECTED = "768", "781", "1023"
_IMAGERY_ENDS = ("800", "relax")
_ASSUMED_IMAGERY_S = 4.0
# A shorter duration is that of the marker or of the arrow on the screen, not of the imagery.
_SHORTEST_IMAGERY_S = 1.5
_LONGEST_IMAGERY_S = 30.0


@dataclass(frozen=True)
class Cue:
    onset_s: float
    label: str
    duration_s: float


def marker_key(name: str) -> str:
    """What markers are matched by: numbers by value, text without regard to case or spacing."""
    try:
        number = float(name)
    except ValueError:
        return " ".join(name.split()).casefold()
    return str(int(number)) if number.is_integer() else repr(number)


def parse_event_map(text: str) -> dict[str, str]:
    """`T1=left,T2=right` as a mapping from marker to class."""
    mapping: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        marker, _, label = (part.strip() for part in pair.rpartition("="))
        if not marker or not label:
            raise MiappError(
                f"'{pair.strip()}' does not give a marker and its class.",
                "Write the events as MARKER=CLASS pairs, such as T1=left,T2=right.",
            )
        label = label.lower() if label.lower() in CLASSES else label
        if mapping.setdefault(marker, label) != label:
            raise MiappError(f"The marker {marker} is given two classes.", "Give it one.")
    if not mapping:
        raise MiappError("The list of events is empty.", "Write it like T1=left,T2=right.")
    return mapping


def class_order(labels: Sequence[str]) -> tuple[str, ...]:
    """The distinct labels, in the order in which people expect to read them."""
    distinct = {str(label) for label in labels}
    return (*(c for c in CLASSES if c in distinct), *sorted(distinct.difference(CLASSES)))


def default_event_map(recording: Recording) -> dict[str, str]:
    """The recording's markers whose class needs no telling: class names and Graz codes."""
    known = {label: label for label in CLASSES} | _GRAZ_CUES
    names = {event.name for event in recording.events}
    return {name: known[marker_key(name)] for name in sorted(names) if marker_key(name) in known}


def find_cues(recording: Recording, events: EventMap | None = None) -> list[Cue]:
    """The class cues in time order, without the trials that a Graz file marks as rejected."""
    mapping = {marker_key(k): v for k, v in (events or default_event_map(recording)).items()}
    keys = [marker_key(event.name) for event in recording.events]
    at = [index for index, key in enumerate(keys) if key in mapping]
    if not at:
        raise _no_cues(recording, events)
    rejected = _rejected_cues(recording.events, keys, at)
    cues = []
    for index, following in zip(at, [*at[1:], len(keys)], strict=True):
        if index not in rejected:
            event = recording.events[index]
            duration = _imagery_s(recording.events, keys, index, following)
            cues.append(Cue(event.onset_s, mapping[keys[index]], duration))
    return cues


def _imagery_s(events: Sequence[Event], keys: list[str], cue: int, next_cue: int) -> float:
    onset = events[cue].onset_s
    if events[cue].duration_s >= _SHORTEST_IMAGERY_S:
        return min(events[cue].duration_s, _LONGEST_IMAGERY_S)
    for index in range(cue + 1, next_cue):
        length = events[index].onset_s - onset
        if keys[index] == _GRAZ_FEEDBACK and events[index].duration_s >= _SHORTEST_IMAGERY_S:
            length += events[index].duration_s
        elif keys[index] not in _IMAGERY_ENDS:
            continue
        if _SHORTEST_IMAGERY_S <= length <= _LONGEST_IMAGERY_S:
            return length
    if next_cue < len(events):
        return min(_ASSUMED_IMAGERY_S, events[next_cue].onset_s - onset)
    return _ASSUMED_IMAGERY_S


def _rejected_cues(events: Sequence[Event], keys: list[str], cues: list[int]) -> set[int]:
    # 1023 comes with the trial's start or anywhere after it.
    starts = [e.onset_s for e, key in zip(events, keys, strict=True) if key == _GRAZ_TRIAL_START]
    rejected = set()
    for event, key in zip(events, keys, strict=True):
        if key == _GRAZ_REJECTED and starts:
            start = max((s for s in starts if s <= event.onset_s), default=starts[0])
            rejected.update([index for index in cues if events[index].onset_s >= start][:1])
    return rejected


def _no_cues(recording: Recording, events: EventMap | None) -> MiappError:
    counts = Counter(event.name for event in recording.events)
    if not counts:
        return MiappError(
            f"{recording.name} has no markers, so it has no trials.",
            "Use a recording in which the cues were marked.",
        )
    found = ", ".join(f"{name} ({count}x)" for name, count in counts.most_common(12))
    missing = f"none of the markers {', '.join(events)}" if events else "no markers of known class"
    return MiappError(
        f"{recording.name} has {missing}; it has {found}.",
        "Say which marker is which class, as in --events T1=left,T2=right.",
    )
