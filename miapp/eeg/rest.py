"""The rest before each cue, and how much of a trial was free of feedback."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.eeg.cues import Cue
from miapp.eeg.recording import Recording

LONGEST_REST_S = 6.0
_SHORTEST_REST_S = 2.0  # a lead-in


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Of one trial, at its own recording's rate and channels."""

    rest: np.ndarray  # (n_channels, n_times) up to the cue; may be empty
    channels: tuple[str, ...]
    sfreq: float
    moved_s: float = math.inf  # from then on, the hand or a stimulator bore on the EEG
    is_catch: bool = False  # a rest that the protocol mixed in, and not one of its classes

    @property
    def lead_in_is_rest(self) -> bool:
        return self.rest.shape[1] >= _SHORTEST_REST_S * self.sfreq


def rest_span(cue_sample: int, free_from: int, sfreq: float) -> tuple[int, int]:
    """`free_from` is the end of the last imagery, or the last break if that is later."""
    return min(
        max(cue_sample - round(LONGEST_REST_S * sfreq), free_from, 0), cue_sample
    ), cue_sample


def surroundings(recording: Recording, cues: Sequence[Cue], cue: Cue) -> Surroundings:
    """`cues` are all of the recording's, with their own durations."""
    sfreq, at = recording.sfreq, round(cue.onset_s * recording.sfreq)
    earlier = (c for c in cues if c.onset_s < cue.onset_s)
    ends = [round(c.onset_s * sfreq) + round(c.duration_s * sfreq) for c in earlier]
    start, stop = rest_span(at, max([0, *ends, *(b for b in recording.breaks if b <= at)]), sfreq)
    logged = (e.fields for e in recording.log if e.fields.get("cue_sample") == at)
    fields = next(logged, {})
    moved_s = math.inf if fields.get("moved_s") is None else fields["moved_s"]
    rest = recording.data[:, start:stop]
    return Surroundings(rest, recording.channels, sfreq, moved_s, bool(fields.get("catch")))
