"""What the user may overrule in any recording, and saying what was guessed."""

import math
from dataclasses import replace

from miapp.eeg.markers import is_bad_mark
from miapp.eeg.recording import Event, Ground, Recording
from miapp.formats.annotations import outside_notes
from miapp.formats.reading.options import TOPICS, Question, ReadOptions, flag
from miapp.language import listed, sentences, tr, tr_context

_SHORTEST_LEFT_S = 0.1
# Each topic of a ground, and how the note on a guess at it begins.
_GUESSED: dict[str, str] = {
    tr_context("decided in reading a file", "layout"): tr("Guessed the layout"),
    tr_context("decided in reading a file", "axes"): tr("Guessed the axes"),
    tr_context("decided in reading a file", "rate"): tr("Guessed the rate"),
    tr_context("decided in reading a file", "unit"): tr("Guessed the unit"),
    tr_context("decided in reading a file", "channels"): tr("Guessed the channels"),
    tr_context("decided in reading a file", "names"): tr("Guessed the names"),
    tr_context("decided in reading a file", "classes"): tr("Guessed the classes"),
    tr_context("decided in reading a file", "cue"): tr("Guessed the cue"),
    tr_context("decided in reading a file", "length"): tr("Guessed the length"),
    tr_context("decided in reading a file", "onsets"): tr("Guessed the onsets"),
}


def overruled(recording: Recording, options: ReadOptions) -> Recording:
    """With the settings that its reader has not seen to, and a ground for every topic."""
    grounds, events, sfreq = dict(recording.grounds), recording.events, recording.sfreq
    classes = grounds["classes"]
    if options.markers and classes.value.casefold() != options.markers.casefold():
        raise Question(
            tr(
                "{file} has no column, channel or stream called {name}.",
                file=recording.name,
                name=options.markers,
            ),
            tr("Give one of: {choices}.", choices=listed(classes.choices))
            if classes.choices
            else tr("Leave it unset."),
            "markers",
            classes.choices,
        )
    grounds.setdefault("rate", Ground(tr("{rate:g} Hz", rate=sfreq), tr("stated in the file")))
    if options.force_sfreq:
        slower, sfreq = sfreq / options.force_sfreq, options.force_sfreq
        events = tuple(
            replace(e, onset_s=e.onset_s * slower, duration_s=e.duration_s * slower) for e in events
        )
        grounds["rate"] = Ground(tr("{rate:g} Hz", rate=sfreq), options.why("force_sfreq"))
    if "cue" not in grounds and options.cue_at is not None:
        events = tuple(sorted((_later(e, options.cue_at) for e in events), key=lambda e: e.onset_s))
        grounds["cue"] = Ground(
            tr("{seconds:g} s after each marker", seconds=options.cue_at), options.why("cue_at")
        )
    grounds.setdefault(
        "cue", Ground(tr("at each marker"), tr("nothing in the file says otherwise"))
    )
    grounds.setdefault("axes", Ground("channels,samples", tr("fixed by the format")))
    if options.imagery:
        grounds["length"] = Ground(
            tr("{seconds:g} s", seconds=options.imagery), options.why("imagery")
        )
    if options.keep_bad:
        events = tuple(event for event in events if not is_bad_mark(event))
    end_s = recording.data.shape[1] / sfreq
    inside = tuple(
        event if 0 <= event.duration_s < math.inf else replace(event, duration_s=0.0)
        for event in events
        if 0 <= event.onset_s <= end_s
    )
    notes = outside_notes(len(events) - len(inside))
    order = [topic for topic in _GUESSED if topic in grounds]
    guesses = [
        guess_note(topic, grounds[topic])
        for topic in order
        if grounds[topic].guessed and not grounds[topic].said
    ]
    return replace(
        recording,
        sfreq=sfreq,
        events=inside,
        grounds={topic: grounds[topic] for topic in order},
        classes=options.events,
        imagery_s=options.imagery,
        warnings=(*recording.warnings, *notes, *guesses),
    )


def guess_note(topic: str, ground: Ground) -> str:
    guess = tr(
        "{guessed}: {value} ({reason}).",
        guessed=_GUESSED[topic],
        value=ground.value,
        reason=ground.why,
    )
    if topic not in TOPICS:
        return guess
    return sentences(guess, tr("If that is wrong, set {flag}.", flag=flag(TOPICS[topic])))


def _later(event: Event, seconds: float) -> Event:
    """A marker that lasts through its trial keeps its end."""
    if is_bad_mark(event):
        return event
    left = event.duration_s - seconds if event.duration_s > _SHORTEST_LEFT_S else 0.0
    return replace(event, onset_s=event.onset_s + seconds, duration_s=max(left, 0.0))
