"""A continuous recording, as every reader returns it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Event:
    """A marker. `onset_s` counts samples: it is the sample's index over the nominal rate."""

    onset_s: float
    name: str
    duration_s: float = 0.0
    code: str = field(default="", compare=False)  # its number, where a file gives it both


@dataclass(frozen=True)
class LogEntry:
    """Something that miapp did or decided during a run, as stored in its run file."""

    kind: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Ground:
    """One thing that was decided in reading a file, and why."""

    value: str
    why: str
    guessed: bool = False
    choices: tuple[str, ...] = ()  # what the user may set in its place
    said: bool = False  # the recording's warnings tell of the guess already


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """Channels that are not EEG: recorded and exported, and never decoded."""

    data: np.ndarray  # (n_channels, n_samples), sample for sample with the EEG
    channels: tuple[str, ...]
    kinds: tuple[str, ...]  # MNE's words, such as emg, eog, stim or misc
    units: tuple[str, ...]  # blank where unknown


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG in microvolts under standard channel names, with its events in time order."""

    data: np.ndarray  # (n_channels, n_samples), float32; lost samples are NaN
    sfreq: float
    channels: tuple[str, ...]
    events: tuple[Event, ...] = ()
    breaks: tuple[int, ...] = ()  # samples that do not follow on from the one before
    name: str = "recording"  # for messages, usually the file's name
    warnings: tuple[str, ...] = ()
    metadata: dict[str, Any] = field(default_factory=dict)  # of miapp's own run files
    log: tuple[LogEntry, ...] = ()
    dead: tuple[str, ...] = ()  # channels of the cap that were flat throughout, and are left out
    auxiliary: Auxiliary | None = None
    grounds: dict[str, Ground] = field(default_factory=dict)  # by topic, such as rate or cue
    classes: dict[str, str] = field(default_factory=dict)  # of its markers, if settings give them
    renamed: dict[str, str] = field(
        default_factory=dict
    )  # the file's name, where a cap gave another
    imagery_s: float | None = None  # how long its trials last, if settings say so

    def named_for(self, needed: Collection[str]) -> "Recording":
        """Under the file's own names, if it takes those to find all the `needed` channels.

        A model may have been trained before miapp knew the sites of its cap.
        """
        written = tuple(self.renamed.get(name, name) for name in self.channels)
        if set(needed) <= set(self.channels) or not set(needed) <= set(written):
            return self
        return replace(self, channels=written, renamed={})

    @property
    def duration_s(self) -> float:
        return self.data.shape[1] / self.sfreq
