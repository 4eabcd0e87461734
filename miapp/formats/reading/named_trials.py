"""Files that hold one trial each, with its class in the name of the file or of its folder."""

import re
from dataclasses import replace
from pathlib import Path

from miapp.eeg.cues import LONGEST_IMAGERY_S
from miapp.eeg.markers import class_named
from miapp.eeg.recording import Event, Ground, Recording
from miapp.formats.reading.bids import task_of
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr

_SOURCE = tr("the file's name")
_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+|\d+")


def with_class_of_name(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """For a recording without markers. A long one is no trial, unless the user's events say so."""
    if recording.events or task_of(path.name):
        return recording
    # Bare numbers in a file's name count trials, whatever markers the user expects.
    is_short = recording.duration_s <= LONGEST_IMAGERY_S
    wordy = [marker for marker in options.events if not marker.isdecimal()]
    folder = path.absolute().parent.name
    for text in (path.stem, folder):
        found = {marker: marker for marker in wordy if _is_in(marker, text)}
        if not found and is_short and text == folder and folder in options.events:
            found = {folder: folder}
        if not found and is_short:
            words = {*_WORD.findall(text), *re.split(r"[\W_]+", text), text}
            found = {label: word for word in sorted(words) if (label := class_named(word))}
        if len(found) == 1:
            (word,) = found.values()
            ground = Ground(
                _SOURCE,
                tr("it has no markers, and {name} names a class", name=text),
                True,
                said=True,
            )
            return replace(
                recording,
                events=(Event(0.0, word, recording.duration_s),),
                grounds=recording.grounds | {"classes": ground},
            )
    return recording


def _is_in(marker: str, name: str) -> bool:
    """As whole words, be they parted by signs or by capitals."""

    def spaced(text: str) -> str:
        return f" {' '.join(_WORD.findall(text)) or text} ".casefold()

    return spaced(marker) in spaced(name) or spaced(marker.lower()) in spaced(name.lower())


def is_named_trial(recording: Recording) -> bool:
    ground = recording.grounds.get("classes")
    return ground is not None and ground.value == _SOURCE
