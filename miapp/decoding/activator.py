"""A model's activations through one run, live or from the run's file.

Only finished trials and baselines bear on later trials, so the two give the same activations.
"""

import math
from collections import deque
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from miapp.decoding.detection.activation import Activation, built_up
from miapp.decoding.detection.blocks import Blocks, rest_blocks, trial_blocks, whole_blocks
from miapp.decoding.detection.detector import Detector, RunDetector, decision_time
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg.judge import STEADY_TRIALS
from miapp.eeg.trials import lead_in_samples
from miapp.errors import MiappError
from miapp.language import listed, tr

_SPARED = 1 / 3  # of the detector's channels


@dataclass(frozen=True)
class Judgement:
    """Of a trial so far."""

    activations: tuple[Activation, ...] = ()
    evidence: float = 0.0  # as a share of the threshold

    @property
    def is_active(self) -> bool:
        return bool(self.activations) and self.activations[-1].end_s is None

    def until(self, time_s: float | None) -> tuple[Activation, ...]:
        """Its activations, the last ended at that time if it has not ended before."""
        if time_s is None or not self.is_active:
            return self.activations
        return (*self.activations[:-1], Activation(self.activations[-1].start_s, time_s))


class Activator:
    """Takes raw EEG on `channels`, as `decoder` does."""

    def __init__(
        self,
        detector: Detector,
        decoder: RunDecoder,
        channels: Sequence[str],
        sfreq: float,
        false_rate: float,
    ) -> None:
        missing = [name for name in detector.channels if name not in channels]
        if len(missing) > _SPARED * len(detector.channels):
            raise MiappError(
                tr(
                    "The detector needs channels that this EEG lacks: {channels}.",
                    channels=listed(missing),
                ),
                tr("Use the cap that it was trained with, or train the model again on this one."),
            )
        self.detector = detector.without(missing)
        self._rows = [list(channels).index(name) for name in self.detector.channels]
        self._decoder, self._sfreq = decoder, sfreq
        self._run = RunDetector(self.detector, false_rate)
        self._imagined_until = -math.inf  # a sample
        self._withheld: deque[np.ndarray] = deque(maxlen=STEADY_TRIALS)  # their lead-ins
        self.begin(0, self.detector.movements[0])

    def realign(self, rest: np.ndarray) -> None:
        """From (n_channels, n_times) of a resting baseline."""
        self._run.start_afresh(rest_blocks(rest[self._rows], self._sfreq, self.detector.version))

    def begin(self, cue_sample: int, movement: str) -> None:
        self._cue_sample, self._movement = cue_sample, movement
        self._trial: RunDetector | None = None  # `_run` with this trial's lead-in
        self._judged, self._evidence = (-1, Judgement()), np.empty((0, 1))
        self._blocks: Blocks | None = None
        self._decided: dict[float, str | None] = {}

    def follow(self, trial_so_far: np.ndarray) -> Judgement:
        cue = lead_in_samples(self._sfreq)
        if (n_blocks := whole_blocks(trial_so_far.shape[1] - cue, self._sfreq)) != self._judged[0]:
            self._judged = (n_blocks, self._judge(trial_so_far))
        return self._judged[1]

    def finish(
        self, trial: np.ndarray, *, is_rest: bool, is_sound: bool, starts_afresh: bool = False
    ) -> None:
        """Keeps what a sound trial has shown of rest. For `starts_afresh`, see `eeg.judge`."""
        cue = lead_in_samples(self._sfreq)
        if is_sound:
            self._run = self._trial or self._run
            if self._blocks is not None:
                self._run.add_trial(self._blocks)
            if is_rest:
                self._run.add_trial_of_rest(self._evidence)
        else:
            self._withheld.append(self._blocks_of(trial[:, :cue]).lead_in)
        if starts_afresh:
            self._run.start_afresh(np.concatenate(self._withheld))
        if not is_rest and self._judged[1].activations:
            self._imagined_until = self._cue_sample + trial.shape[1] - cue

    def _blocks_of(self, trial: np.ndarray) -> Blocks:
        return trial_blocks(trial[self._rows], self._sfreq, self.detector.version)

    def _judge(self, trial_so_far: np.ndarray) -> Judgement:
        cue = lead_in_samples(self._sfreq)
        blocks = self._blocks = self._blocks_of(trial_so_far)
        if self._trial is None:
            self._trial = copy(self._run)
            if self._cue_sample - cue >= self._imagined_until:
                self._trial.add_rest(blocks.lead_in)

        def decided(time_s: float) -> str | None:
            if (at_s := decision_time(time_s)) not in self._decided:
                until = cue + round(at_s * self._sfreq)
                shares = self._decoder.probabilities(trial_so_far[:, :until])
                best = None if shares is None else self._decoder.classes[shares.argmax()]
                self._decided[at_s] = best
            return self._decided[at_s]

        evidence = self._evidence = self._trial.evidence(blocks)
        own = evidence[:, self.detector.movements.index(self._movement)]
        levels = built_up(own, self.detector.pace)
        return Judgement(
            tuple(self._trial.activations(evidence, self._movement, decided)),
            float(levels[-1] / self._trial.threshold) if len(levels) else 0.0,
        )
