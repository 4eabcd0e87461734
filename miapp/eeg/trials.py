"""Trials cut from recordings: unfiltered, each with the same lead-in before its cue."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from miapp.eeg.cues import Cue, EventMap, class_order, find_cues
from miapp.eeg.filters import resample
from miapp.eeg.recording import Recording
from miapp.eeg.rest import Surroundings, surroundings
from miapp.errors import MiappError

# Decoders filter each trial from its own start, so that a decision depends on that trial alone,
# live or from a file. The lead-in lets the filters settle and is the trial's resting baseline.
LEAD_IN_S = 2.0
# A trial this much shorter than the usual one was cut off, and must not shorten all the others.
_SHORTEST_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Trials:
    data: np.ndarray  # (n_trials, n_channels, n_times), float32 microvolts
    labels: np.ndarray  # (n_trials,) class names
    sfreq: float
    channels: tuple[str, ...]
    runs: np.ndarray  # (n_trials,) which recording each came from
    onsets_s: np.ndarray  # (n_trials,) the cue's time in that recording
    warnings: tuple[str, ...] = ()
    surroundings: tuple[Surroundings, ...] = ()  # one for each trial, or none

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def classes(self) -> tuple[str, ...]:
        return class_order(self.labels.tolist())

    @property
    def tmin(self) -> float:
        """The time of the first sample, counted from the cue."""
        return -lead_in_samples(self.sfreq) / self.sfreq

    @property
    def imagery_s(self) -> float:
        return self.data.shape[2] / self.sfreq + self.tmin

    def subset(self, which: np.ndarray) -> "Trials":
        rows = np.arange(len(self))[which]
        return replace(
            self,
            data=self.data[which],
            labels=self.labels[which],
            runs=self.runs[which],
            onsets_s=self.onsets_s[which],
            surroundings=tuple(self.surroundings[n] for n in rows) if self.surroundings else (),
        )


def lead_in_samples(sfreq: float) -> int:
    return round(LEAD_IN_S * sfreq)


def trial_span(cue_sample: int, duration_s: float, sfreq: float) -> tuple[int, int]:
    """The samples [start, stop) of a trial. Live and offline decoding both cut by this."""
    return cue_sample - lead_in_samples(sfreq), cue_sample + round(duration_s * sfreq)


def cut_trial(recording: Recording, cue: Cue) -> np.ndarray | None:
    """One trial, (n_channels, n_times); None if its imagery runs over a break or the end.

    Where the lead-in reaches back over a break or the start, its first real sample is repeated.
    """
    cue_sample = round(cue.onset_s * recording.sfreq)
    start, stop = trial_span(cue_sample, cue.duration_s, recording.sfreq)
    if cue_sample < 0 or stop <= cue_sample or stop > recording.data.shape[1]:
        return None
    if any(cue_sample < sample < stop for sample in recording.breaks):
        return None
    first = max([start, 0, *(sample for sample in recording.breaks if sample <= cue_sample)])
    return np.pad(recording.data[:, first:stop], ((0, 0), (first - start, 0)), mode="edge")


def cut_trials(
    recordings: Sequence[Recording], events: EventMap | Sequence[EventMap | None] | None = None
) -> Trials:
    """The trials of several runs, on the channels that they share, at the lowest of their rates.

    `events` maps markers to classes, for all runs or for each. Trials with a break or lost
    samples are left out and counted in `warnings`.
    """
    maps = events if isinstance(events, Sequence) else [events] * len(recordings)
    cues = [find_cues(run, mapping) for run, mapping in zip(recordings, maps, strict=True)]
    durations = np.array([cue.duration_s for run in cues for cue in run])
    if not durations.size:
        raise MiappError("Every trial is marked as rejected.", "Use another recording.")
    imagery_s = durations[durations >= _SHORTEST_SHARE * np.median(durations)].min()
    channels, warnings = _shared_channels(recordings)
    sfreq = min(run.sfreq for run in recordings)
    start, stop = trial_span(0, imagery_s, sfreq)
    data = np.empty((durations.size, len(channels), stop - start), np.float32)
    kept: list[tuple[int, Cue]] = []
    left_out: Counter[str] = Counter()
    for number, (run, run_cues) in enumerate(zip(recordings, cues, strict=True)):
        rows = [run.channels.index(name) for name in channels]
        for cue in run_cues:
            trial = cut_trial(run, replace(cue, duration_s=imagery_s))
            if trial is None or cue.duration_s < imagery_s:
                left_out["cut short"] += 1
            elif not np.isfinite(trial[rows]).all():
                left_out["missing samples"] += 1
            else:
                data[len(kept)] = _at_rate(trial[rows], run.sfreq, sfreq, stop - start)
                kept.append((number, cue))
    warnings += [f"{n} of {durations.size} trials left out: {why}." for why, n in left_out.items()]
    if not kept:
        raise MiappError(
            f"No trial is whole. {' '.join(warnings)}", "Use a longer or unbroken recording."
        )
    return Trials(
        data=data[: len(kept)],
        labels=np.array([cue.label for _, cue in kept]),
        sfreq=sfreq,
        channels=channels,
        runs=np.array([number for number, _ in kept]),
        onsets_s=np.array([cue.onset_s for _, cue in kept]),
        warnings=tuple(warnings),
        surroundings=tuple(surroundings(recordings[n], cues[n], cue) for n, cue in kept),
    )


def _shared_channels(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], list[str]]:
    # A channel that is lost throughout would otherwise cost every trial.
    usable = [
        {name for name, row in zip(run.channels, run.data, strict=True) if np.isfinite(row).any()}
        for run in recordings
    ]
    shared = tuple(name for name in recordings[0].channels if all(name in run for run in usable))
    if not shared:
        raise MiappError(
            f"{', '.join(run.name for run in recordings)}: no channel has data in every run.",
            "Use runs that were recorded with the same cap.",
        )
    others = sorted({name for run in recordings for name in run.channels}.difference(shared))
    return shared, [f"Not in every run, so left out: {', '.join(others)}."] if others else []


def _at_rate(trial: np.ndarray, sfreq: float, target: float, n_times: int) -> np.ndarray:
    if sfreq == target:
        return trial
    resampled = resample(trial, sfreq, target)[:, :n_times]
    return np.pad(resampled, ((0, 0), (0, n_times - resampled.shape[1])), mode="edge")
