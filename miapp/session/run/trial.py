"""A trial whose cue has been shown and whose EEG is still arriving."""

from dataclasses import dataclass

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.trials import trial_span
from miapp.protocol.timeline import PlannedTrial


class TrialBroken(Exception):
    """The EEG has a gap in this trial."""


@dataclass(eq=False)
class OpenTrial:
    index: int
    plan: PlannedTrial
    cue_time: float
    cue_sample: int | None = None
    relaxed: bool = False  # its imagery has ended on the screen
    is_whole: bool = False
    newest_time: float = 0.0

    def samples(self, amplifier: Amplifier, first_recorded: int) -> np.ndarray | None:
        """The trial so far, from its lead-in on; None until the cue's sample has arrived."""
        if self.cue_sample is None:
            self.cue_sample = amplifier.sample_at(self.cue_time)
        if self.cue_sample is None:
            return None
        start, stop = trial_span(self.cue_sample, self.plan.imagery_s, amplifier.sfreq)
        have = min(stop, amplifier.buffer.total)
        # A trial is not whole while a break may yet be found in it.
        if (doubtful := amplifier.doubtful_from) is not None and doubtful < stop:
            have = min(have, stop - 1)
        if start < first_recorded or any(start < sample < stop for sample in amplifier.breaks):
            raise TrialBroken
        try:
            samples = amplifier.buffer.samples(start, have)
        except IndexError as error:
            raise TrialBroken from error
        self.is_whole, self.newest_time = have == stop, amplifier.buffer.times(have - 1, have)[0]
        return samples
