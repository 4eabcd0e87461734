"""Trials that were saved apart, laid end to end with a break between each and the next."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.reading.normalise import Channel, normalised_recording


def epoched_recording(
    name: str,
    epochs: np.ndarray,
    sfreq: float,
    channels: Sequence[Channel],
    cues: Sequence[Event],
    tmin: float,
    warnings: Sequence[str] = (),
) -> Recording:
    """`epochs` is (n_trials, n_channels, n_times) from `tmin`; `cues` names each trial's class."""
    n_trials, n_channels, n_times = epochs.shape
    cue = max(round(-tmin * sfreq), 0)
    if cue >= n_times:
        raise MiappError(f"The trials of {name} end before their cue.", "Cut longer trials.")
    if round(tmin * sfreq) > 0:
        late = f"The trials begin {tmin:g} s after the cue; times are counted from there."
        warnings = [*warnings, late]
    return normalised_recording(
        name,
        epochs.transpose(1, 0, 2).reshape(n_channels, -1),
        sfreq,
        channels,
        events=[
            replace(one, onset_s=(n * n_times + cue) / sfreq, duration_s=(n_times - cue) / sfreq)
            for n, one in enumerate(cues)
        ],
        breaks=range(n_times, n_trials * n_times, n_times),
        warnings=warnings,
    )
