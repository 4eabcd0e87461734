"""A person's trials and rests as the detector sees them, each filtered once."""

from dataclasses import dataclass

import numpy as np

from miapp.decoding.channels.screening import ChannelScreen
from miapp.decoding.detection.activation import AGAINST_CUED_REST, AGAINST_PAUSES, Pace
from miapp.decoding.detection.baseline import Baseline, baseline_of
from miapp.decoding.detection.blocks import (
    BLOCK_S,
    EDGES_HZ,
    FIRST_BLOCK,
    LEAD_IN_BLOCKS,
    Blocks,
    detector_channels,
    reference_channels,
    rest_blocks,
    whole_blocks,
    whole_trial_blocks,
)
from miapp.decoding.detection.detector import FEWEST_BLOCKS
from miapp.eeg.faults import fault_notes, left_out_by_detector
from miapp.eeg.judge import Judge, Verdict
from miapp.eeg.markers import class_order
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.protocol.protocol import REST

FEWEST_RESTS = 4
_FADE_S = 5.0


class Undetectable(MiappError):
    """These trials cannot give a detector, though they may still give a model."""


@dataclass(frozen=True, eq=False)
class Example:
    label: str
    run: int  # a run counts as two if its signal changed for good
    blocks: Blocks  # the imagery only up to when the hand first moved
    rest_before: np.ndarray  # blocks since the last imagery ended
    lead_in_is_rest: bool
    withheld: str | None = None  # what is wrong with its signal
    # Sound to its end. A hit that was spoiled later still teaches, but a miss would be left out.
    may_test: bool = True


class DetectionSet:
    def __init__(
        self, trials: Trials, hemisphere: str | None = None, *, with_references: bool = True
    ) -> None:
        self.hemisphere, self._trials = hemisphere, trials
        self.movements = class_order([label for label in trials.labels if label != REST])
        self.n_blocks = (
            whole_blocks(round(trials.imagery_s * trials.sfreq) - 1, trials.sfreq) - FIRST_BLOCK
        )
        if trials.sfreq <= 2 * EDGES_HZ[-1] or self.n_blocks < 1 or not self.movements:
            raise Undetectable(
                tr("The trials are too short, or sampled too slowly, to tell imagery from rest."),
                tr("Record at 128 Hz or more, with a few seconds of imagery."),
            )
        motor = detector_channels(trials.channels, hemisphere)
        names = motor + (reference_channels(trials.channels, hemisphere) if with_references else [])
        signal = trials.data[:, [trials.channels.index(name) for name in names]]
        faults = ChannelScreen(signal, names).faults(np.arange(len(trials)), names) if names else {}
        self.channels = tuple(name for name in names if name not in faults)
        self.is_motor = np.array([name in motor for name in self.channels])
        if not self.is_motor.any():
            raise Undetectable(
                _no_electrode(hemisphere),
                tr("Name the channels, or let the detector use both sides."),
            )
        self._rows = [trials.channels.index(name) for name in self.channels]
        self._examples: dict[int, Example] = {}
        self._verdicts: dict[int, tuple[int, Verdict]] = {}  # with `Example.run`

    def __len__(self) -> int:
        return len(self._trials)

    def __getitem__(self, index: int) -> Example:
        if index not in self._examples:
            self._examples[index] = self._example(index)
        return self._examples[index]

    def _example(self, index: int) -> Example:
        trials = self._trials
        blocks = whole_trial_blocks(trials.data[index, self._rows], trials.sfreq)
        rest, lead_in_is_rest, moved_s = blocks.lead_in, True, np.inf
        if trials.surroundings:
            around = trials.surroundings[index]
            rows = [around.channels.index(name) for name in self.channels]
            rest = rest_blocks(around.rest[rows], around.sfreq)
            lead_in_is_rest, moved_s = around.lead_in_is_rest, around.moved_s
            clean = int(min(moved_s, trials.imagery_s + 1) / BLOCK_S + 1e-6) - FIRST_BLOCK
            blocks = Blocks(blocks.lead_in, blocks.imagery[: max(clean, 0)])
        if index not in self._verdicts:
            self._judge_run(trials.runs == trials.runs[index])
        run, verdict = self._verdicts[index]
        # A stimulator can spoil what follows a hit, which is not read anyway.
        withheld = verdict.cause if (verdict.sound_s or 0) < moved_s else None
        label, may_test = str(trials.labels[index]), verdict.fault is None
        return Example(label, run, blocks, rest, lead_in_is_rest, withheld, may_test)

    def _judge_run(self, is_in_run: np.ndarray) -> None:
        numbers = np.flatnonzero(is_in_run).tolist()
        judge, run = Judge(self.channels, self._trials.sfreq), numbers[0]
        for number in numbers:
            verdict = judge.finish(self._trials.data[number, self._rows])
            self._verdicts[number] = (run, verdict)
            if verdict.starts_afresh:
                run = number


def uncued_rests(examples: list[Example], n_blocks: int) -> list[tuple[int, Blocks]]:
    """Trials of rest made of the rests between trials, each with the example that it ends at.

    Short rests are joined to a trial's length, since a longer span has more chances to fire. A
    rest's true lead-in is imagery, which would flatter it; it is given an earlier rest's.
    """
    made: list[tuple[int, Blocks]] = []
    usable = [
        n
        for n, example in enumerate(examples)
        if len(example.rest_before) >= FEWEST_BLOCKS and not example.withheld
    ]
    parts: list[np.ndarray] = []
    for at, number in enumerate(usable):
        parts.append(examples[number].rest_before)
        if sum(map(len, parts)) >= n_blocks:
            lead_in = examples[usable[at - len(parts)]].rest_before[-LEAD_IN_BLOCKS:]
            made.append((number, Blocks(lead_in, np.concatenate(parts)[-n_blocks:])))
            parts = []
    return made


@dataclass(frozen=True, eq=False)
class Features:
    """Of trials of movement and of rest, as seen from the rest of each one's own run."""

    labels: np.ndarray
    order: np.ndarray  # in time
    imagery: list[np.ndarray]  # each (n_blocks, n_features), NaN where the signal is not sound
    lead_ins: list[np.ndarray]
    resting: np.ndarray  # (n_blocks, n_features) of all the lead-ins
    baseline: Baseline  # the last run's
    centre: np.ndarray  # what has been taken from that run's features
    gains: np.ndarray  # of the resting blocks, each against its own run's baseline
    rest_was_cued: bool

    @property
    def pace(self) -> Pace:
        return AGAINST_CUED_REST if self.rest_was_cued else AGAINST_PAUSES

    @property
    def means(self) -> np.ndarray:
        """Of each trial, as its evidence is taken. Early blocks count more, for a prompt start."""
        means = []
        for imagery, lead_in in zip(self.imagery, self.lead_ins, strict=True):
            weights = np.exp(-BLOCK_S * np.arange(len(imagery)) / _FADE_S) * np.isfinite(
                imagery[:, 0]
            )
            before = lead_in.mean(axis=0) if len(lead_in) else 0.0
            means.append(
                weights @ np.nan_to_num(imagery) / weights.sum() - self.pace.lead_in_share * before
            )
        return np.array(means)


def features_of(examples: list[Example], n_blocks: int) -> Features:
    """Rest is the trials of rest if there are enough, and otherwise the rest between trials."""
    causes = [example.withheld for example in examples]
    examples = [example for example in examples if not example.withheld]
    trials = [(e.label, e.run, e.blocks, n) for n, e in enumerate(examples)]
    rest_was_cued = sum(example.label == REST for example in examples) >= FEWEST_RESTS
    if not rest_was_cued:
        trials += [(REST, examples[n].run, made, n) for n, made in uncued_rests(examples, n_blocks)]
    resting = [(e.run, e.blocks.lead_in) for e in examples if e.lead_in_is_rest]
    resting = [(run, blocks) for run, blocks in resting if len(blocks) >= FEWEST_BLOCKS]
    if len(resting) < FEWEST_RESTS:  # epochs without a baseline may still have trials of rest
        resting = [
            (run, b.imagery) for label, run, b, _ in trials if label == REST and len(b.imagery)
        ]
    if min(len(resting), sum(label == REST for label, *_ in trials)) < FEWEST_RESTS:
        raise _too_little_rest(causes)
    overall = baseline_of([blocks for _, blocks in resting])
    usual = _sound(overall, np.concatenate([blocks for _, blocks in resting])).mean(axis=0)
    kept, rest_features, gains = [], [], []
    for run in sorted({run for _, run, *_ in trials}):
        own = [blocks for of_run, blocks in resting if of_run == run]
        baseline, share = overall.updated(own)
        centre = usual
        if own and len(found := _sound(baseline, np.concatenate(own))):
            centre = share * found.mean(axis=0) + (1 - share) * usual
            rest_features.append(found - centre)
            gains.append(baseline.log_gains(np.concatenate(own)))
        for label, _, blocks, order in (trial for trial in trials if trial[1] == run):
            covs = baseline.steadied(np.concatenate([blocks.lead_in, blocks.imagery]))
            sound, cue = baseline.is_sound(covs), len(blocks.lead_in)
            if sound[cue:].any():
                found = np.where(sound[:, None], baseline.features(covs) - centre, np.nan)
                kept.append((label, order, found[cue:], found[:cue][sound[:cue]]))
    if sum(label == REST for label, *_ in kept) < FEWEST_RESTS or not rest_features:
        raise _too_little_rest(causes)
    labels, orders, imageries, lead_ins = map(list, zip(*kept, strict=True))
    return Features(
        labels=np.array(labels),
        order=np.array(orders),
        imagery=imageries,
        lead_ins=lead_ins,
        resting=np.concatenate(rest_features),
        baseline=baseline,
        centre=centre,
        gains=np.concatenate(gains),
        rest_was_cued=rest_was_cued,
    )


def _sound(baseline: Baseline, covs: np.ndarray) -> np.ndarray:
    covs = baseline.steadied(covs)
    return baseline.features(covs[baseline.is_sound(covs)])


def _no_electrode(hemisphere: str | None) -> str:
    if hemisphere == "left":
        return tr("No usable electrode is known to lie over the left cortex.")
    if hemisphere == "right":
        return tr("No usable electrode is known to lie over the right cortex.")
    return tr("No usable electrode is known to lie over the motor cortex.")


def _too_little_rest(causes: list[str | None]) -> Undetectable:
    if causes.count(None) < len(causes) / 2:
        notes = fault_notes(causes, left_out_by_detector)
        return Undetectable(
            sentences(*notes, tr("Too few trials are sound.")), tr("Mend that, and record again.")
        )
    return Undetectable(
        tr("The recording holds too little rest to tell imagery from it."),
        tr("Use trials of rest, or continuous EEG with pauses between the trials."),
    )
