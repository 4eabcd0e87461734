"""Trials cut from recordings: unfiltered, each with the same lead-in before its cue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from miapp.eeg.cues import SHORTEST_IMAGERY_S, Cue, judge_cues, left_out_notes
from miapp.eeg.filters import resample
from miapp.eeg.marker_advice import doubtful_markers
from miapp.eeg.markers import EventMap, class_order
from miapp.eeg.recording import Recording
from miapp.eeg.rest import Surroundings, surroundings
from miapp.errors import MiappError
from miapp.language import listed, sentences, tr

# Decoders filter each trial from its own start, so that a decision depends on that trial alone,
# live or from a file. The lead-in lets the filters settle and is the trial's resting baseline.
LEAD_IN_S = 2.0
# A trial this much shorter than the usual one was cut off, and must not shorten all the others.
_SHORTEST_SHARE = 0.8
_MOST_CUT_OFF = 0.15  # where more are short, they are meant to be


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

    `events` maps markers to classes, for all runs or for each. Trials with a break, lost
    samples or a mark of bad EEG are left out and counted in `warnings`.
    """
    if any(run.metadata.get("kind") == "watched" for run in recordings):
        raise MiappError(
            tr("Nothing is learnt from watched practice, in which the hand moved by itself."),
            tr("Choose calibration or feedback runs."),
        )
    maps = events if isinstance(events, Sequence) else [events] * len(recordings)
    judged = [judge_cues(run, mapping) for run, mapping in zip(recordings, maps, strict=True)]
    cues = [[cue for cue, _ in run] for run in judged]
    durations = np.array([cue.duration_s for run in judged for cue, fault in run if not fault])
    if not durations.size:
        notes = left_out_notes([fault for run in judged for _, fault in run])
        raise MiappError(
            sentences(tr("Every trial is rejected."), *notes),
            tr("Check which marker is which class, give --keep-bad, or use another recording."),
        )
    imagery_s = _common_length(durations)
    channels, warnings = _shared_channels(recordings)
    for run, mapping in zip(recordings, maps, strict=True):
        warnings += [note for note in doubtful_markers(run, mapping) if note not in warnings]
    if np.mean(_SHORTEST_SHARE * durations > imagery_s) > _MOST_CUT_OFF:
        warnings.append(
            tr(
                "The trials last up to {longest_s:.1f} s; the first {used_s:.1f} s are used.",
                longest_s=durations.max(),
                used_s=imagery_s,
            )
        )
    sfreq = min(run.sfreq for run in recordings)
    start, stop = trial_span(0, imagery_s, sfreq)
    data = np.empty((durations.size, len(channels), stop - start), np.float32)
    kept: list[tuple[int, Cue]] = []
    faults: list[str | None] = []
    for number, (run, run_cues) in enumerate(zip(recordings, judged, strict=True)):
        rows = [run.channels.index(name) for name in channels]
        for cue, fault in run_cues:
            trial = cut_trial(run, replace(cue, duration_s=imagery_s))
            if fault or trial is None or cue.duration_s < imagery_s:
                faults.append(fault or tr("cut short"))
            elif not np.isfinite(trial[rows]).all():
                faults.append(tr("missing samples"))
            else:
                data[len(kept)] = _at_rate(trial[rows], run.sfreq, sfreq, stop - start)
                kept.append((number, cue))
                faults.append(None)
    warnings += left_out_notes(faults)
    if not kept:
        raise MiappError(
            sentences(tr("No trial is whole."), *warnings),
            tr("Use a longer or unbroken recording."),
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


def _common_length(durations: np.ndarray) -> float:
    usual = np.median(durations)
    # The brief rests between trials, if they are a class, must not shorten the imagery to nothing.
    long = durations[durations >= min(_SHORTEST_SHARE * usual, SHORTEST_IMAGERY_S)]
    n_spared = max(int(_MOST_CUT_OFF * len(long)), 1)
    short = min(np.sort(long)[: n_spared + 1][-1], usual)
    return float(long[long >= _SHORTEST_SHARE * short].min())


def _shared_channels(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], list[str]]:
    # A channel that is lost throughout would otherwise cost every trial.
    usable = [
        {name for name, row in zip(run.channels, run.data, strict=True) if np.isfinite(row).any()}
        for run in recordings
    ]
    shared = tuple(name for name in recordings[0].channels if all(name in run for run in usable))
    if not shared:
        raise MiappError(
            tr(
                "{runs}: no channel has data in every run.",
                runs=listed(run.name for run in recordings),
            ),
            tr("Use runs that were recorded with the same cap."),
        )
    others = sorted({name for run in recordings for name in run.channels}.difference(shared))
    if not others:
        return shared, []
    return shared, [tr("Not in every run, so left out: {channels}.", channels=listed(others))]


def _at_rate(trial: np.ndarray, sfreq: float, target: float, n_times: int) -> np.ndarray:
    if sfreq == target:
        return trial
    resampled = resample(trial, sfreq, target)[:, :n_times]
    return np.pad(resampled, ((0, 0), (0, n_times - resampled.shape[1])), mode="edge")
