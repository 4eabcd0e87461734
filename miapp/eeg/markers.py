"""Which class each of a recording's markers stands for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.language import tr

EventMap = Mapping[str, str]

CLASSES = ("left", "right", "feet", "tongue", "rest")
UNLABELLED = "unlabelled"  # a trial whose class is in another file
GRAZ_UNKNOWN_CUE = "783"
BAD_TRIAL = "BAD trial"  # English
_OTHER_SPELLINGS = {
    **dict.fromkeys(("lefthand", "leftfist", "handleft"), "left"),
    **dict.fromkeys(("righthand", "rightfist", "handright"), "right"),
    **dict.fromkeys(("foot", "bothfeet"), "feet"),
}
_GRAZ_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
GRAZ_REJECTED = "1023"
BAD_MARK = re.compile(r"bad|artifact|artefact|rejected", re.IGNORECASE)


def marker_key(name: str) -> str:
    """What markers are matched by: numbers by value, text without regard to case or spacing."""
    try:
        number = float(name)
    except ValueError:
        return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()
    return str(int(number)) if number.is_integer() else repr(number)


def class_named(marker: str) -> str | None:
    """The class of a marker that needs no telling: `Left`, `left_hand`, or a Graz code."""
    key = bare_key(marker)
    word = re.sub(r"[ _.\0-]", "", key).removeprefix("ovtkgdf")
    return word if word in CLASSES else _OTHER_SPELLINGS.get(word) or _GRAZ_CUES.get(key)


def count_unlabelled(recording: Recording) -> int:
    return sum(event.name in (UNLABELLED, GRAZ_UNKNOWN_CUE) for event in recording.events)


def is_bad_mark(event: Event) -> bool:
    """MNE's `BAD_muscle`, Analyzer's `Bad Interval`, or the Graz code of a rejected trial."""
    return bool(BAD_MARK.match(event.name)) or bare_key(event.name) == GRAZ_REJECTED


def classes_of(recording: Recording, events: EventMap | None = None) -> list[str | None]:
    """Each event's class. A marker that is no event's name may be its number, or a part of it."""
    events = events or default_event_map(recording)
    return [None if marker is None else events[marker] for marker in _matches(recording, events)]


def kinds_matched(recording: Recording, events: EventMap) -> dict[str, list[str]]:
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for event, marker in zip(recording.events, _matches(recording, events), strict=True):
        if marker is not None:
            kinds[marker][bare_key(event.name)] = event.name
    return {marker: sorted(names.values()) for marker, names in kinds.items()}


def _matches(recording: Recording, events: EventMap) -> list[str | None]:
    keys = [marker_key(event.name) for event in recording.events]
    by_name = {marker_key(marker): marker for marker in events}
    absent = {bare_key(key): by_name[key] for key in by_name.keys() - set(keys)}

    def indirect(event: Event) -> str | None:
        label = class_named(event.name) or ""
        # A marker that is a number itself is not to be mistaken for another by its code.
        code = event.code if label or not event.name[:1].isdigit() or "/" in event.code else ""
        others = map(bare_key, (event.name, code, *event.name.split("/"), label))
        return next((absent[key] for key in others if key in absent), None)

    pairs = zip(keys, recording.events, strict=True)
    return [by_name.get(key) or indirect(event) for key, event in pairs]


def bare_key(marker: str) -> str:
    """BrainVision's `Stimulus/S  1` and `S1` as `1`."""
    key = marker_key(marker).removeprefix("stimulus/").removeprefix("comment/")
    return marker_key(re.sub(r"^s ?(?=\d+$)", "", key))


def parse_event_map(text: str) -> dict[str, str]:
    r"""`T1=left,T2=right` as a mapping from marker to class.

    A marker may hold commas, which after an `=` of its own are written `\,`.
    """
    mapping: dict[str, str] = {}
    for pair in re.findall(r"[^,\s][^=]*(?:=(?:\\,|[^,])*)?", text):
        marker, _, label = (part.strip() for part in pair.replace(r"\,", ",").rpartition("="))
        if not marker or not label:
            raise MiappError(
                tr("'{text}' does not give a marker and its class.", text=pair.strip()),
                tr("Write the events as MARKER=CLASS pairs, such as T1=left,T2=right."),
            )
        label = label.lower() if label.lower() in CLASSES else label
        if any(marker_key(m) == marker_key(marker) and c != label for m, c in mapping.items()):
            raise MiappError(
                tr("The marker {marker} is given two classes.", marker=marker), tr("Give it one.")
            )
        mapping[marker] = label
    if not mapping:
        raise MiappError(tr("The list of events is empty."), tr("Write it like T1=left,T2=right."))
    return mapping


def class_order(labels: Sequence[str]) -> tuple[str, ...]:
    """The distinct labels, in the order in which people expect to read them."""
    distinct = {str(label) for label in labels}
    return (*(c for c in CLASSES if c in distinct), *sorted(distinct.difference(CLASSES)))


def default_event_map(recording: Recording) -> dict[str, str]:
    """The recording's markers whose class needs no telling: by its settings, name or Graz code."""
    if recording.classes:
        return dict(recording.classes)
    names = sorted({event.name for event in recording.events})
    return {name: label for name in names if (label := class_named(name))}
