"""Warnings about markers that may be taken wrongly, and how to put them right."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from statistics import median

from miapp.eeg.markers import (
    CLASSES,
    EventMap,
    class_named,
    classes_of,
    count_unlabelled,
    default_event_map,
    is_bad_mark,
    kinds_matched,
    marker_key,
)
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.language import listed, tr, tr_plural
from miapp.language.names import class_name

_MOVEMENT = re.compile(r"(?<![a-z])(left|right|hands?|fists?|feet|foot|tongue)(?![a-z])")
_MOST_LISTED = 20
_FEWEST_CUES, _AS_COMMON = 4, 0.2
_LONGEST_STAGE_S = 4.5


def doubtful_markers(recording: Recording, events: EventMap | None) -> list[str]:
    """A warning for each marker that fits several kinds of event, or one of another class.

    And for the markers that look like cues but get no class, or get one but look like stages.
    """
    warnings = _passed_over_cues(recording, events) + _stages_as_cues(recording, events)
    events = events or default_event_map(recording)
    for marker, names in kinds_matched(recording, events).items():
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


def no_cues(recording: Recording, events: EventMap | None) -> MiappError:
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
