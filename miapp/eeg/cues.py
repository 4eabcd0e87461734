"""Which of a recording's markers are class cues, and how long each trial's imagery lasts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError

EventMap = Mapping[str, str]

CLASSES = ("left", "right", "feet", "tongue", "rest")
UNLABELLED = "unlabelled"  # a trial whose class is in another file
GRAZ_UNKNOWN_CUE = "783"
_OTHER_SPELLINGS = {"lefthand": "left", "righthand": "right", "foot": "feet", "bothfeet": "feet"}
_GRAZ_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_GRAZ_TRIAL_START, _GRAZ_FEEDBACK, _GRAZ_REJECTED = "768", "781", "1023"
_IMAGERY_ENDS = ("800", "relax")
_ASSUMED_IMAGERY_S = 4.0
# A shorter duration is that of the marker or of the arrow on the screen, not of the imagery.
_SHORTEST_IMAGERY_S = 1.5
_LONGEST_IMAGERY_S = 30.0
_SAME_CUE_S = 0.25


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
        return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()
    return str(int(number)) if number.is_integer() else repr(number)


def class_named(marker: str) -> str | None:
    """The class of a marker that needs no telling: `Left`, `left_hand`, or a Graz code."""
    key = _bare_key(marker)
    word = re.sub(r"[ _-]", "", key).removeprefix("ovtkgdf")
    return word if word in CLASSES else _OTHER_SPELLINGS.get(word) or _GRAZ_CUES.get(key)


def count_unlabelled(recording: Recording) -> int:
    return sum(event.name in (UNLABELLED, GRAZ_UNKNOWN_CUE) for event in recording.events)


def classes_of(recording: Recording, events: EventMap | None = None) -> list[str | None]:
    """Each event's class. A marker that is no event's name may be its number, or a part of it."""
    events = events or default_event_map(recording)
    keys = [marker_key(event.name) for event in recording.events]
    by_name = {marker_key(marker): label for marker, label in events.items()}
    absent = {_bare_key(key): by_name[key] for key in by_name.keys() - set(keys)}

    def indirect(event: Event) -> str | None:
        # A marker that is a number itself is not to be mistaken for another by its code.
        code = event.code if class_named(event.name) or not event.name[:1].isdigit() else ""
        others = map(_bare_key, (event.name, code, *event.name.split("/")))
        return next((absent[key] for key in others if key in absent), None)

    pairs = zip(keys, recording.events, strict=True)
    return [by_name.get(key) or indirect(event) for key, event in pairs]


def _bare_key(marker: str) -> str:
    """BrainVision's `Stimulus/S  1` and `S1` as `1`."""
    key = marker_key(marker).removeprefix("stimulus/").removeprefix("comment/")
    return marker_key(re.sub(r"^s ?(?=\d+$)", "", key))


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
        if any(marker_key(m) == marker_key(marker) and c != label for m, c in mapping.items()):
            raise MiappError(f"The marker {marker} is given two classes.", "Give it one.")
        mapping[marker] = label
    if not mapping:
        raise MiappError("The list of events is empty.", "Write it like T1=left,T2=right.")
    return mapping


def class_order(labels: Sequence[str]) -> tuple[str, ...]:
    """The distinct labels, in the order in which people expect to read them."""
    distinct = {str(label) for label in labels}
    return (*(c for c in CLASSES if c in distinct), *sorted(distinct.difference(CLASSES)))


def default_event_map(recording: Recording) -> dict[str, str]:
    """The recording's markers whose class needs no telling: class names and Graz codes."""
    names = sorted({event.name for event in recording.events})
    return {name: label for name in names if (label := class_named(name))}


def find_cues(recording: Recording, events: EventMap | None = None) -> list[Cue]:
    """The class cues in time order, without the trials that a Graz file marks as rejected."""
    labels = classes_of(recording, events)
    keys = [_bare_key(event.name) for event in recording.events]
    at = _distinct_cues(recording.events, labels)
    if not at:
        raise _no_cues(recording, events)
    rejected = _rejected_cues(recording.events, keys, at)
    ends = {*recording.breaks, recording.data.shape[1]} if recording.breaks else set()
    cues = []
    for index, following in zip(at, [*at[1:], len(keys)], strict=True):
        if index not in rejected:
            event = recording.events[index]
            duration = _imagery_s(recording.events, keys, index, following)
            if (
                event.duration_s
                and round((event.onset_s + event.duration_s) * recording.sfreq) in ends
            ):
                duration = min(event.duration_s, _LONGEST_IMAGERY_S)  # an epoch, however short
            cues.append(Cue(event.onset_s, str(labels[index]), duration))
    return cues


def _distinct_cues(events: Sequence[Event], labels: Sequence[str | None]) -> list[int]:
    """A cue that is marked twice, say by a name and by a trigger, is still one trial."""
    at: list[int] = []
    for index in (index for index, label in enumerate(labels) if label):
        twice = (
            at
            and labels[at[-1]] == labels[index]
            and events[index].onset_s - events[at[-1]].onset_s < _SAME_CUE_S
        )
        if not twice:
            at.append(index)
        elif events[index].duration_s > max(events[at[-1]].duration_s, _SHORTEST_IMAGERY_S):
            at[-1] = index
    return at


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
    if unlabelled := count_unlabelled(recording):
        return MiappError(
            f"{recording.name} has {unlabelled} trials whose classes are not in the file.",
            "Give their file with --labels, and say which is which as in --events 1=left,2=right.",
        )
    found = ", ".join(f"{name} ({count}x)" for name, count in counts.most_common(12))
    missing = f"none of the markers {', '.join(events)}" if events else "no markers of known class"
    return MiappError(
        f"{recording.name} has {missing}; it has {found}.",
        "Say which marker is which class, as in --events T1=left,T2=right.",
    )
