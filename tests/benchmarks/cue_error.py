"""How far from its moment a cue's sample is, through each imitation of a connector.

Give names of imitations to run only those.
"""

import sys
import time
from contextlib import ExitStack, closing

import numpy as np
from pylsl import local_clock

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.network import confine_to_this_computer
from miapp.processes import Child
from tests.acquisition.imitations import CONNECTORS, Imitation, signal
from tests.benchmarks.live import print_rows

FIRST_CUE_S, LENGTH_S, EVERY_S = 3.0, 20.0, 0.25
AT_ONCE = 4


def _publish(pipe, names):
    confine_to_this_computer()
    senders = [Imitation(CONNECTORS[name]) for name in names]
    with ExitStack() as stack:
        for sender in senders:
            pipe.recv()
            stack.enter_context(sender)
            pipe.send((sender.source_id, sender.began))
        pipe.recv()


class Cues:
    """Places cues as a run does: as soon as the amplifier knows their samples."""

    def __init__(self, connector, source_id, began):
        self.connector, self.began = connector, began
        self.amplifier = Amplifier(streams.find(source_id))
        self.moment = local_clock() + FIRST_CUE_S
        self.placed = []

    def follow(self):
        amplifier = self.amplifier
        while self.moment < self.began + LENGTH_S:
            if (sample := amplifier.sample_at(self.moment)) is None:
                return True
            if not any(sample < start < sample + 2 for start in amplifier.breaks):  # in a gap
                values = amplifier.buffer.samples(sample, sample + 1)[:, 0]
                self.placed.append((self.moment, values / amplifier.inputs.factors))
            self.moment += EVERY_S
        return False

    def errors_ms(self):
        """A sample is known by its values."""
        connector, rows = self.connector, self.amplifier.inputs.eeg_rows
        sent = signal(connector)[:, rows] * np.array(self.amplifier.description.gains)[rows]
        rate = connector.rate * (1 + connector.rate_error)
        return [
            1000 * abs(self.began + np.abs(sent - values).sum(axis=1).argmin() / rate - moment)
            for moment, values in self.placed
            if np.isfinite(values).all()
        ]


def measure(names):
    child, all_cues = Child(_publish, names), []
    with ExitStack() as stack:
        stack.callback(child.end)
        for name in names:
            child.pipe.send("next")
            all_cues.append(Cues(CONNECTORS[name], *child.pipe.recv()))
            stack.enter_context(closing(all_cues[-1].amplifier))
            for cues in all_cues:
                cues.follow()
        while sum(cues.follow() for cues in all_cues):
            time.sleep(0.02)
        for name, cues in zip(names, all_cues, strict=True):
            errors, amplifier = cues.errors_ms(), cues.amplifier
            yield {
                "Imitation": name,
                "Median, ms": round(np.median(errors)),
                "Worst, ms": round(max(errors)),
                "Breaks": len(amplifier.breaks),
                "Lost": amplifier.lost_samples,
                "Warnings": len(amplifier.warnings),
            }


def main():
    confine_to_this_computer()
    names = sys.argv[1:] or list(CONNECTORS)
    groups = [names[start : start + AT_ONCE] for start in range(0, len(names), AT_ONCE)]
    print_rows([row for group in groups for row in measure(group)])


if __name__ == "__main__":
    main()
