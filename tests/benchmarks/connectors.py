"""Calibrates the simulated patient in real time, sent as a connector sends.

Give `own` for miapp's own stream, or the name of an imitation that begins with 8 EEG channels.
"""

import sys
import tempfile
import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from miapp.acquisition import streams
from miapp.acquisition.brain import Brain, Person
from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.method_table import DEFAULT_METHOD
from miapp.decoding.recipe import Recipe
from miapp.eeg.caps import CAPS
from miapp.eeg.recording import Event, Recording
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.formats.read import read_recording
from miapp.protocol.protocol import Protocol
from miapp.session.rig.rig import Rig
from miapp.session.visit import next_run, starting
from miapp.session.visit.visit import Visit
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.records import DeviceSettings, Patient
from miapp.storage.record.registry import Registry
from tests.acquisition.imitations import CONNECTORS, Imitation, signal
from tests.benchmarks.live import print_rows
from tests.rigging import wait_for

PERSON = Person(channels=CAPS["Unicorn Hybrid Black"])
PROTOCOL = Protocol(trials=60, fixation_s=2, imagery_s=4, relax_s=1)


class SentPatient(Imitation):
    """The patient hears each marker at the very sample of its time, however late that is sent."""

    def __init__(self, connector):
        super().__init__(connector, self._produce)
        self.made, self.cues, self.markers = [], [], deque()
        self._brain = Brain(PERSON, 0)
        self._rest = signal(replace(connector, eeg_uv=0))  # offsets, mains and other channels

    def _produce(self, numbers):
        pieces, at, stop = [], numbers[0], numbers[-1] + 1
        while self.markers and (due := round((self.markers[0][1] - self.began) * self.rate)) < stop:
            if due > at:
                pieces.append(self._brain.next(due - at))
                at = due
            self._brain.hear(marker := self.markers.popleft()[0])
            if marker in PROTOCOL.classes:
                self.cues.append(Event(due / self.connector.rate, marker, PROTOCOL.imagery_s))
        self.made.append(np.hstack([*pieces, self._brain.next(stop - at)]))
        chunk = self._rest[numbers % self.connector.rate]  # a second of it, so that it never jumps
        chunk[:, :8] += self.made[-1].T * self.connector.per_uv
        counts = [one.carries == "count" for one in self.connector.inputs]
        chunk[:, counts] = numbers[:, None]
        return chunk

    def as_made(self):
        return Recording(np.hstack(self.made), PERSON.sfreq, PERSON.channels, tuple(self.cues))


def accuracy(recording):
    score = calibrate(cut_trials([recording]), Recipe(DEFAULT_METHOD)).score
    return f"{score.accuracy:.0%} of {score.n_trials}"


def measure(name):
    with ExitStack() as stack:
        registry = Registry(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        rig = stack.enter_context(closing(Rig(registry, PatientWindow())))
        patient = registry.save_patient(Patient("P"))
        visit = stack.enter_context(closing(Visit(registry, rig, patient)))
        visit.prefer(protocol=asdict(PROTOCOL), end_early=False, feedback_at_once=False)
        rig.window.open(next_run.appearance(visit, 1))
        sender = None
        if name == "own":
            visit.connect(SimulatedAmplifier(PERSON, seed=0))
        else:
            sender = stack.enter_context(SentPatient(CONNECTORS[name]))
            rig.publish = lambda *marker: sender.markers.append(marker)
            visit.connect(streams.find(sender.source_id))
            if rig.amplifier.channels != PERSON.channels:
                rig.save_device(DeviceSettings(PERSON.channels))
        wait_for(lambda: rig.window.is_open, 120)
        starting.start_calibration(visit)
        while not visit.run.finished:
            time.sleep(1)
        recording = read_recording(visit.run_record.path)
        return {
            "Sent as": name,
            "From the run file": accuracy(recording),
            "From the samples as made": accuracy(sender.as_made()) if sender else "",
            "Breaks": len(recording.breaks),
        }


if __name__ == "__main__":
    confine_to_this_computer()
    print_rows([measure(name) for name in sys.argv[1:] or ("own", "unicorn", "cyton-ftdi-480ms")])
