"""Which of a recording's markers are class cues, and how long each trial's imagery lasts."""

import re
import shlex
import unicodedata
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.language import listed, tr, tr_plural
from miapp.language.names import class_name

EventMap = Mapping[str, str]

CLASSES = ("left", "right", "feet", "tongue", "rest")
UNLABELLED = "unlabelled"  # a trial whose class is in another file
GRAZ_UNKNOWN_CUE = "783"
BAD_TRIAL = "BAD trial"  # English
# Translators: reasons for leaving a trial out, each after a colon.
MARKED_BAD, COLLIDING = tr("marked as bad"), tr("cues of different classes at one time")
TOO_SHORT, CUT_SHORT = tr("imagery of under 1.5 s"), tr("cut short")
_OTHER_SPELLINGS = {
    **dict.fromkeys(("lefthand", "leftfist", "handleft"), "left"),
    **dict.fromkeys(("righthand", "rightfist", "handright"), "right"),
    **dict.fromkeys(("foot", "bothfeet"), "feet"),
}
_MOVEMENT = re.compile(r"(?<![a-z])(left|right|hands?|fists?|feet|foot|tongue)(?![a-z])")
_MOST_LISTED = 20
_FEWEST_CUES, _AS_COMMON = 4, 0.2
_GRAZ_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_GRAZ_TRIAL_START, _GRAZ_FEEDBACK, _GRAZ_REJECTED = "768", "781", "1023"
_IMAGERY_ENDS = ("800", "relax")
_ASSUMED_IMAGERY_S = 4.0
# A shorter duration is that of the marker or of the arrow on the screen, not of the imagery.
SHORTEST_IMAGERY_S = 1.5
LONGEST_IMAGERY_S = 30.0
_SAME_CUE_S = 0.25
_LONGEST_STAGE_S = 4.5
_LONGEST_PULSE_S = 0.1
_BAD = re.compile(r"bad|artifact|artefact|rejected", re.IGNORECASE)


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
    word = re.sub(r"[ _.\0-]", "", key).removeprefix("ovtkgdf")
    return word if word in CLASSES else _OTHER_SPELLINGS.get(word) or _GRAZ_CUES.get(key)


def count_unlabelled(recording: Recording) -> int:
    return sum(event.name in (UNLABELLED, GRAZ_UNKNOWN_CUE) for event in recording.events)


def is_bad_mark(event: Event) -> bool:
    """MNE's `BAD_muscle`, Analyzer's `Bad Interval`, or the Graz code of a rejected trial."""
    return bool(_BAD.match(event.name)) or _bare_key(event.name) == _GRAZ_REJECTED


def classes_of(recording: Recording, events: EventMap | None = None) -> list[str | None]:
    """Each event's class. A marker that is no event's name may be its number, or a part of it."""
    events = events or default_event_map(recording)
    return [None if marker is None else events[marker] for marker in _matches(recording, events)]


def doubtful_markers(recording: Recording, events: EventMap | None) -> list[str]:
    """A warning for each marker that fits several kinds of event, or one of another class.

    And for the markers that look like cues but get no class, or get one but look like stages.
    """
    warnings = _passed_over_cues(recording, events) + _stages_as_cues(recording, events)
    events = events or default_event_map(recording)
    for marker, names in _kinds_matched(recording, events).items():
        if len(names) > 1:
            warnings.append(
                tr(
                    "The marker {marker} matches {number} kinds of marker, and each is taken for a "
                    "trial: {markers}. If only one is the cue, give its whole name.",
                    marker=marker,
                    number=len(names),
                    markers=listed(names[:8]),
                )
            )
        elif (own := class_named(names[0])) and marker_key(names[0]) != marker_key(marker):
            taken = events[marker]
            swapped = taken != own and taken in CLASSES
            warnings += [
                tr(
                    "The file calls {marker} {own_class}, but it is taken for {given_class}.",
                    marker=marker,
                    own_class=class_name(own),
                    given_class=class_name(taken),
                )
            ] * swapped
    return warnings


def _passed_over_cues(recording: Recording, events: EventMap | None) -> list[str]:
    """Those that speak of a movement, or are as common as a class's cues.

    If the user names the cues, only those that begin like one.
    """
    labels = classes_of(recording, events)
    if recording.log or not any(labels):
        return []
    named = {marker_key(marker) for marker in events or recording.classes}
    counts = Counter(event.name for event in recording.events)
    cues = Counter(filter(None, labels))
    usual = cues.total() / len(cues)

    def is_like_cue(name: str) -> bool:
        if named:
            return marker_key(name.partition("/")[0]) in named
        if len(cues) > 1 and usual >= _FEWEST_CUES and abs(counts[name] / usual - 1) <= _AS_COMMON:
            return True
        return bool(_MOVEMENT.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))

    others = [event for event, label in zip(recording.events, labels, strict=True) if not label]
    if not (passed := [e for e in others if is_like_cue(e.name) and not is_bad_mark(e)]):
        return []
    return [
        tr(
            "These markers have no class, and make no trial: {markers}. If they are cues, name "
            "every cue with --events.",
            markers=listed_markers(passed),
        )
    ]


def _stages_as_cues(recording: Recording, events: EventMap | None) -> list[str]:
    """Two movements may take turns, but not with one always far sooner after the other."""
    marks = zip(recording.events, classes_of(recording, events), strict=True)
    cues = [event for event, label in marks if label and label != "rest"]
    turns = [{event.name for event in cues[first::2]} for first in (0, 1)]
    if len(cues) < 2 * _FEWEST_CUES or turns[0] == turns[1] or any(len(t) > 1 for t in turns):
        return []
    gaps = [after.onset_s - before.onset_s for before, after in pairwise(cues)]
    sooner, later = sorted(median(gaps[first::2]) for first in (0, 1))
    if later < 2 * sooner or sooner > _LONGEST_STAGE_S:
        return []
    return [
        tr(
            "The markers {first} and {second} take turns, {sooner:.1f} and {later:.1f} s apart, "
            "like the stages of one trial. If they are, give the classes with --labels FILE.",
            first=cues[0].name,
            second=cues[1].name,
            sooner=sooner,
            later=later,
        )
    ]


def listed_markers(events: Iterable[Event]) -> str:
    """Each with its count, the commonest first."""
    counts = Counter(event.name for event in events)
    named = listed(f"{name} ({count}x)" for name, count in counts.most_common(_MOST_LISTED))
    if len(counts) > _MOST_LISTED:
        return tr("{items} and {number} more", items=named, number=len(counts) - _MOST_LISTED)
    return named


def events_remedy(events: Iterable[Event]) -> str:
    """With the two markers most like cues: about equally common, and not those of every trial."""
    counts = Counter(event.name for event in events).most_common(_MOST_LISTED)
    recurring = [(name, count) for name, count in counts if count > 2]
    pairs = reversed(list(pairwise(recurring if len(recurring) > 1 else counts)))
    pair = min(pairs, key=lambda two: round(two[0][1] / two[1][1], 1), default=counts)
    markers = sorted(re.sub(r"^(-?\d+)\.0+$", r"\1", name) for name, _ in pair)
    labels = [class_named(marker) for marker in markers]
    spare = (label for label in CLASSES if label not in labels)
    typed = (marker.replace(",", r"\,") if "=" in marker else marker for marker in markers)
    example = ",".join(
        f"{m}={label or next(spare)}" for m, label in zip(typed, labels, strict=True)
    )
    return tr(
        "Say which marker is which class, in the form --events {example}. If the classes are in "
        "another column or stream, name it with --markers.",
        example=shlex.quote(example),
    )


def _kinds_matched(recording: Recording, events: EventMap) -> dict[str, list[str]]:
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for event, marker in zip(recording.events, _matches(recording, events), strict=True):
        if marker is not None:
            kinds[marker][_bare_key(event.name)] = event.name
    return {marker: sorted(names.values()) for marker, names in kinds.items()}


def _refuse_mixed_sources(recording: Recording, events: EventMap) -> None:
    sources = ground.choices if (ground := recording.grounds.get("classes")) else ()
    for marker, names in _kinds_matched(recording, events).items() if sources[1:] else ():
        if len(senders := [s for s in sources if any(n.startswith(f"{s}/") for n in names)]) > 1:
            raise MiappError(
                tr(
                    "In {file}, the marker {marker} comes from {sources}.",
                    file=recording.name,
                    marker=marker,
                    sources=listed(senders, "and"),
                ),
                tr("Say which holds the cues, as in --markers '{source}'.", source=senders[0]),
            )


def _matches(recording: Recording, events: EventMap) -> list[str | None]:
    keys = [marker_key(event.name) for event in recording.events]
    by_name = {marker_key(marker): marker for marker in events}
    absent = {_bare_key(key): by_name[key] for key in by_name.keys() - set(keys)}

    def indirect(event: Event) -> str | None:
        label = class_named(event.name) or ""
        # A marker that is a number itself is not to be mistaken for another by its code.
        code = event.code if label or not event.name[:1].isdigit() or "/" in event.code else ""
        others = map(_bare_key, (event.name, code, *event.name.split("/"), label))
        return next((absent[key] for key in others if key in absent), None)

    pairs = zip(keys, recording.events, strict=True)
    return [by_name.get(key) or indirect(event) for key, event in pairs]


def _bare_key(marker: str) -> str:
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


def find_cues(recording: Recording, events: EventMap | None = None) -> list[Cue]:
    """The class cues in time order, without those that `judge_cues` finds fault with."""
    return [cue for cue, fault in judge_cues(recording, events) if fault is None]


def judge_cues(
    recording: Recording, events: EventMap | None = None
) -> list[tuple[Cue, str | None]]:
    """Every class cue in time order, with the reason if it makes no trial."""
    marks, labels = recording.events, classes_of(recording, events)
    if not any(labels):
        raise _no_cues(recording, events)
    _refuse_mixed_sources(recording, events or default_event_map(recording))
    keys = [_bare_key(event.name) for event in marks]
    # miapp's own runs must replay what was decoded live, and their notes are no marks of bad EEG.
    is_own = bool(recording.log)
    colliding = set() if is_own else _colliding_cues(marks, labels)
    others = [None if index in colliding else label for index, label in enumerate(labels)]
    at = sorted(colliding.union(_distinct_cues(marks, others)))
    rejected = _rejected_cues(marks, keys, at)
    ends = {*recording.breaks, recording.data.shape[1]} if recording.breaks else set()
    # Where other trials of its class last long, a short duration is the imagery's own.
    timed = {labels[index] for index in at if marks[index].duration_s >= SHORTEST_IMAGERY_S}
    spans = [e for e, label in zip(marks, labels, strict=True) if not label and _BAD.match(e.name)]
    bad = [] if is_own else spans
    judged = []
    for index, following in zip(at, [*at[1:], len(keys)], strict=True):
        event, fault = marks[index], None
        duration = _imagery_s(marks, keys, index, following)
        if recording.imagery_s:
            duration = recording.imagery_s
        elif event.duration_s and round(_end_s(event) * recording.sfreq) in ends:
            duration = min(event.duration_s, LONGEST_IMAGERY_S)  # an epoch, however short
        elif labels[index] in timed and _LONGEST_PULSE_S < event.duration_s < SHORTEST_IMAGERY_S:
            duration, fault = event.duration_s, None if is_own else TOO_SHORT
        if not is_own and following < len(marks) and labels[following] != labels[index]:
            until_next = marks[following].onset_s - event.onset_s
            if until_next < duration - _SAME_CUE_S:  # one stretch of EEG cannot be of two classes
                duration = until_next
        cue = Cue(event.onset_s, str(labels[index]), duration)
        if index in colliding:
            fault = COLLIDING
        elif index in rejected or any(_overlap(cue, span, recording.sfreq) for span in bad):
            fault = MARKED_BAD
        judged.append((cue, fault))
    return judged if is_own else _with_breaks_judged(judged, recording)


def _with_breaks_judged(
    judged: list[tuple[Cue, str | None]], recording: Recording
) -> list[tuple[Cue, str | None]]:
    """A break within the shortest imagery spoils its trial, whatever length all are cut to."""
    shortest_s = min((cue.duration_s for cue, fault in judged if not fault), default=0.0)
    length, breaks = round(shortest_s * recording.sfreq), sorted(recording.breaks)

    def is_broken(cue: Cue) -> bool:
        start = round(cue.onset_s * recording.sfreq)
        return bisect_right(breaks, start) < bisect_right(breaks, start + length - 1)

    return [(cue, fault or (CUT_SHORT if is_broken(cue) else None)) for cue, fault in judged]


def left_out_notes(faults: Sequence[str | None]) -> list[str]:
    counts = Counter(filter(None, faults))
    return [
        tr_plural(
            "{number} of {count} trial left out: {reason}.",
            "{number} of {count} trials left out: {reason}.",
            len(faults),
            number=n,
            reason=why,
        )
        for why, n in counts.items()
    ]


def _end_s(span: Event | Cue) -> float:
    return span.onset_s + span.duration_s


def _overlap(cue: Cue, span: Event, sfreq: float) -> bool:
    start, stop = round(span.onset_s * sfreq), round(_end_s(span) * sfreq)
    return start < round(_end_s(cue) * sfreq) and max(stop, start + 1) > round(cue.onset_s * sfreq)


def _colliding_cues(events: Sequence[Event], labels: Sequence[str | None]) -> set[int]:
    """As when a stream of markers stalls, and then sends several under one time stamp."""
    # A bare mark of rest is often sent with the next cue, or with the start of the run.
    at = [
        n for n, label in enumerate(labels) if label and (label != "rest" or events[n].duration_s)
    ]
    onsets = [events[index].onset_s for index in at]
    colliding: set[int] = set()
    for first, onset in enumerate(onsets):
        together = at[first : bisect_right(onsets, onset + _LONGEST_PULSE_S)]
        if len({labels[index] for index in together}) > 1:
            colliding.update(together)
    return colliding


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
        elif events[index].duration_s > max(events[at[-1]].duration_s, SHORTEST_IMAGERY_S):
            at[-1] = index
    return at


def _imagery_s(events: Sequence[Event], keys: list[str], cue: int, next_cue: int) -> float:
    onset = events[cue].onset_s
    if events[cue].duration_s >= SHORTEST_IMAGERY_S:
        return min(events[cue].duration_s, LONGEST_IMAGERY_S)
    for index in range(cue + 1, next_cue):
        length = events[index].onset_s - onset
        if keys[index] == _GRAZ_FEEDBACK and events[index].duration_s >= SHORTEST_IMAGERY_S:
            length += events[index].duration_s
        elif keys[index] not in _IMAGERY_ENDS:
            continue
        if SHORTEST_IMAGERY_S <= length <= LONGEST_IMAGERY_S:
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
    if not recording.events:
        return MiappError(
            tr("{file} has no markers, so it has no trials.", file=recording.name),
            tr(
                "Use a recording in which the cues were marked, or give them with --labels FILE. "
                "If each file is one trial, name the word for its class, as in --events up=left."
            ),
        )
    if unlabelled := count_unlabelled(recording):
        return MiappError(
            tr_plural(
                "{file} has {count} trial whose class is not in the file.",
                "{file} has {count} trials whose classes are not in the file.",
                unlabelled,
                file=recording.name,
            ),
            tr(
                "Give their file with --labels, and say which is which as in --events "
                "1=left,2=right."
            ),
        )
    found = listed_markers(recording.events)
    if events := events or recording.classes:
        cause = tr(
            "{file} has none of the markers {wanted}; it has {markers}.",
            file=recording.name,
            wanted=listed(events),
            markers=found,
        )
    else:
        cause = tr(
            "{file} has no markers of known class; it has {markers}.",
            file=recording.name,
            markers=found,
        )
    return MiappError(cause, events_remedy(recording.events))
