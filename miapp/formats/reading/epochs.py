"""Trials that were saved apart, laid end to end with a break between each and the next."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from miapp.eeg.markers import BAD_TRIAL
from miapp.eeg.recording import Event, Ground, Recording
from miapp.eeg.roles import Channel
from miapp.errors import MiappError
from miapp.formats.reading.normalise import normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr


@dataclass(frozen=True, eq=False)
class Laid:
    data: np.ndarray  # (n_channels, n_samples)
    events: list[Event]
    breaks: list[int]


def cue_time(
    options: ReadOptions, seconds: float, why: str, guessed: bool = False
) -> tuple[float, Ground]:
    """How long after a trial's start its cue comes, unless the user says otherwise."""
    if options.cue_at is not None:
        seconds, why, guessed = options.cue_at, options.why("cue_at"), False
    return seconds, Ground(
        tr("{seconds:g} s after the start of each trial", seconds=seconds + 0), why, guessed
    )


def end_to_end(
    name: str,
    epochs: np.ndarray | Sequence[np.ndarray],
    sfreq: float,
    cues: Sequence[Event],
    cue_s: float | np.ndarray,
    bad_trials: Collection[int] = (),
) -> Laid:
    """Each epoch is (n_channels, n_times), with its cue after `cue_s`: one time, or one for each.

    `cues` has its class, and its duration if the imagery ends before the epoch does.
    """
    lengths = [epoch.shape[1] for epoch in epochs]
    samples = [max(round(one * sfreq), 0) for one in np.broadcast_to(cue_s, len(lengths))]
    if min(samples) >= max(lengths):
        raise MiappError(
            tr("The trials of {file} end before their cue.", file=name),
            tr("Cut longer trials, or set --cue-at."),
        )
    starts, events = [0, *accumulate(lengths[:-1])], []
    for trial, (one, start, length) in enumerate(zip(cues, starts, lengths, strict=True)):
        at = min(samples[trial], length - 1)
        duration_s = one.duration_s or (length - at) / sfreq
        events.append(replace(one, onset_s=(start + at) / sfreq, duration_s=duration_s))
        if trial in bad_trials:
            events.append(replace(events[-1], name=BAD_TRIAL, code=""))
    return Laid(np.concatenate(list(epochs), axis=1), events, starts[1:])


def epoched_recording(
    name: str,
    epochs: np.ndarray,
    sfreq: float,
    channels: Sequence[Channel],
    cues: Sequence[Event],
    tmin: float,
    options: ReadOptions,
    bad: Collection[int] = (),
    bad_trials: Collection[int] = (),
) -> Recording:
    """`epochs` is (n_trials, n_channels, n_times) from `tmin`; `cues` names each trial's class."""
    cue_s, ground = cue_time(options, 0 - tmin, tr("the file's time 0"))
    laid = end_to_end(name, epochs, sfreq, cues, cue_s, bad_trials)
    late = tr(
        "The trials begin {seconds:g} s after the cue; times are counted from there.",
        seconds=-cue_s,
    )
    return normalised_recording(
        name,
        laid.data,
        sfreq,
        channels,
        options,
        events=laid.events,
        breaks=laid.breaks,
        warnings=[late] if round(cue_s * sfreq) < 0 else [],
        grounds={
            "cue": ground,
            "classes": Ground(tr("the names of the epochs"), tr("stated in the file")),
        },
        bad=bad,
    )
