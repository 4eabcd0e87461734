"""What the user may overrule in any recording, and saying what was guessed."""

import math
from dataclasses import replace

from miapp.eeg.cues import is_bad_mark
from miapp.eeg.recording import Event, Ground, Recording
from miapp.formats.annotations import outside_notes
from miapp.formats.reading.options import TOPICS, Question, ReadOptions, flag

_SHORTEST_LEFT_S = 0.1


def overruled(recording: Recording, options: ReadOptions) -> Recording:
    """With the settings that its reader has not seen to, and a ground for every topic."""
    grounds, events, sfreq = dict(recording.grounds), recording.events, recording.sfreq
    classes = grounds["classes"]
    if options.markers and classes.value.casefold() != options.markers.casefold():
        raise Question(
            f"{recording.name} has no column, channel or stream called {options.markers}.",
            f"Give one of: {', '.join(classes.choices)}." if classes.choices else "Leave it unset.",
            "markers",
            classes.choices,
        )
    grounds.setdefault("rate", Ground(f"{sfreq:g} Hz", "stated in the file"))
    if options.force_sfreq:
        slower, sfreq = sfreq / options.force_sfreq, options.force_sfreq
        events = tuple(
            replace(e, onset_s=e.onset_s * slower, duration_s=e.duration_s * slower) for e in events
        )
        grounds["rate"] = Ground(f"{sfreq:g} Hz", options.why("force_sfreq"))
    if "cue" not in grounds and options.cue_at is not None:
        events = tuple(sorted((_later(e, options.cue_at) for e in events), key=lambda e: e.onset_s))
        grounds["cue"] = Ground(f"{options.cue_at:g} s after each marker", options.why("cue_at"))
    grounds.setdefault("cue", Ground("at each marker", "nothing in the file says otherwise"))
    grounds.setdefault("axes", Ground("channels,samples", "fixed by the format"))
    if options.imagery:
        grounds["length"] = Ground(f"{options.imagery:g} s", options.why("imagery"))
    if options.keep_bad:
        events = tuple(event for event in events if not is_bad_mark(event))
    end_s = recording.data.shape[1] / sfreq
    inside = tuple(
        event if 0 <= event.duration_s < math.inf else replace(event, duration_s=0.0)
        for event in events
        if 0 <= event.onset_s <= end_s
    )
    notes = outside_notes(len(events) - len(inside))
    order = [topic for topic in (*TOPICS, *grounds) if topic in grounds]
    guesses = [
        guess_note(topic, grounds[topic])
        for topic in dict.fromkeys(order)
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
    remedy = f" If that is wrong, set {flag(TOPICS[topic])}." if topic in TOPICS else ""
    return f"Guessed the {topic}: {ground.value} ({ground.why}).{remedy}"


def _later(event: Event, seconds: float) -> Event:
    """A marker that lasts through its trial keeps its end."""
    if is_bad_mark(event):
        return event
    left = event.duration_s - seconds if event.duration_s > _SHORTEST_LEFT_S else 0.0
    return replace(event, onset_s=event.onset_s + seconds, duration_s=max(left, 0.0))
