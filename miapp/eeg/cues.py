"""Which cues make trials, and how long each trial's imagery lasts."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from miapp.eeg.marker_advice import no_cues
from miapp.eeg.markers import (
    BAD_MARK,
    GRAZ_REJECTED,
    EventMap,
    bare_key,
    classes_of,
    default_event_map,
    kinds_matched,
)
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.language import listed, tr, tr_plural

# Translators: reasons for leaving a trial out, each after a colon.
MARKED_BAD, COLLIDING = tr("marked as bad"), tr("cues of different classes at one time")
TOO_SHORT, CUT_SHORT = tr("imagery of under 1.5 s"), tr("cut short")
_GRAZ_TRIAL_START, _GRAZ_FEEDBACK = "768", "781"
_IMAGERY_ENDS = ("800", "relax")
_ASSUMED_IMAGERY_S = 4.0
# A shorter duration is that of the marker or of the arrow on the screen, not of the imagery.
SHORTEST_IMAGERY_S = 1.5
LONGEST_IMAGERY_S = 30.0
_SAME_CUE_S = 0.25
_LONGEST_PULSE_S = 0.1


@dataclass(frozen=True)
class Cue:
    onset_s: float
    label: str
    duration_s: float


def _refuse_mixed_sources(recording: Recording, events: EventMap) -> None:
    sources = ground.choices if (ground := recording.grounds.get("classes")) else ()
    for marker, names in kinds_matched(recording, events).items() if sources[1:] else ():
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


def find_cues(recording: Recording, events: EventMap | None = None) -> list[Cue]:
    """The class cues in time order, without those that `judge_cues` finds fault with."""
    return [cue for cue, fault in judge_cues(recording, events) if fault is None]


def judge_cues(
    recording: Recording, events: EventMap | None = None
) -> list[tuple[Cue, str | None]]:
    """Every class cue in time order, with the reason if it makes no trial."""
    marks, labels = recording.events, classes_of(recording, events)
    if not any(labels):
        raise no_cues(recording, events)
    _refuse_mixed_sources(recording, events or default_event_map(recording))
    keys = [bare_key(event.name) for event in marks]
    # miapp's own runs must replay what was decoded live, and their notes are no marks of bad EEG.
    is_own = bool(recording.log)
    colliding = set() if is_own else _colliding_cues(marks, labels)
    others = [None if index in colliding else label for index, label in enumerate(labels)]
    at = sorted(colliding.union(_distinct_cues(marks, others)))
    rejected = _rejected_cues(marks, keys, at)
    ends = {*recording.breaks, recording.data.shape[1]} if recording.breaks else set()
    # Where other trials of its class last long, a short duration is the imagery's own.
    timed = {labels[index] for index in at if marks[index].duration_s >= SHORTEST_IMAGERY_S}
    spans = [
        e for e, label in zip(marks, labels, strict=True) if not label and BAD_MARK.match(e.name)
    ]
    bad = [] if is_own else spans
    judged: list[tuple[Cue, str | None]] = []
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
        if key == GRAZ_REJECTED and starts:
            start = max((s for s in starts if s <= event.onset_s), default=starts[0])
            rejected.update([index for index in cues if events[index].onset_s >= start][:1])
    return rejected
