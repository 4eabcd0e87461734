"""What the tests of live parts share: waiting, a made-up lab amplifier, and short protocols."""

import itertools
import os
import random
import select
import threading
import time
from dataclasses import replace

import edfio
import numpy as np
import pylsl
from scipy.signal import lfilter

from miapp.acquisition.brain import Person, simulate_run
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.protocol.protocol import Protocol
from miapp.session.visit import next_run, starting

SHORT = Protocol("Short", trials=4, feedback_trials=4, fixation_s=1, imagery_s=3, relax_s=1)
EARNED = replace(
    SHORT, imagery_s=4, relax_s=2, catch_trials=2, feedback_catch_trials=2, feedback="earned"
)
# So clear that a test of something else cannot fail by the luck of a few trials.
GIFTED = Person(1.0, erd={"left": {"C4": 2.0}, "right": {"C3": 2.0}})
AWKWARD_TEXT = '<b>O\'Neil</b> "../" =1+1 $x$ 王芳'
_numbers = itertools.count()


def wait_for(condition, seconds=30.0):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return value


def start_all_the_same(visit, reason):
    """A feedback run, whatever the objections to it."""
    starting.start_feedback(visit, starting.Override(reason, next_run.grounds(visit)))


def arm(visit, arming):
    visit.rig.stimulator.arm(arming, next_run.grounds(visit))


def simulated_calibration(skill=1.0, method="csp-svm", seed=1):
    timeline = SHORT.timeline(SHORT.classes, 40, random.Random(seed))
    trials = cut_trials([simulate_run(Person(skill), timeline, seed)])
    return calibrate(trials, Recipe(method))


class LabAmplifier:
    """A plain pylsl outlet, as a maker's driver would publish it. Channel 0 counts the samples."""

    def __init__(self, channels=(), n_channels=4, sfreq=250.0, size=10.0, clock=pylsl.local_clock):
        self.source_id = f"lab-{next(_numbers)}"
        self.sfreq, self.size, self.clock = sfreq, size, clock
        self.n_channels = len(channels) or n_channels
        self.info = pylsl.StreamInfo(
            self.source_id, "EEG", self.n_channels, sfreq, "double64", self.source_id
        )
        described = self.info.desc().append_child("channels")
        for fields in channels:
            channel = described.append_child("channel")
            for key, value in fields.items():
                channel.append_child_value(key, value)
        self.shift = 0.0
        self.memory = 0.0  # of each sample in the next; white noise does not pass for EEG

    def __enter__(self):
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()

    def _stream(self):
        outlet, rng = pylsl.StreamOutlet(self.info), np.random.default_rng(0)
        self.began = began = self.clock()
        sent, state = 0, np.zeros((1, self.n_channels))
        while not self._stop.wait(0.02):
            numbers = np.arange(sent, int((self.clock() - began) * self.sfreq))
            samples = self.size * rng.standard_normal((len(numbers), self.n_channels))
            if self.memory and len(numbers):
                samples, state = lfilter([0.5], [1, -self.memory], samples, axis=0, zi=state)
            samples[:, 0] = numbers * self.size / 10
            outlet.push_chunk(samples, (began + self.shift + numbers / self.sfreq).tolist())
            sent += len(numbers)


def write_edf(path, recording):
    """With the cues marked T1 and T2, as in the PhysioNet recordings."""
    path.parent.mkdir(parents=True, exist_ok=True)
    whole_seconds = recording.data[:, : int(int(recording.duration_s) * recording.sfreq)]
    signals = [
        edfio.EdfSignal(row.astype(float), recording.sfreq, label=name, physical_dimension="uV")
        for name, row in zip(recording.channels, whole_seconds, strict=True)
    ]
    codes = {"left": "T1", "right": "T2", "feet": "T1", "tongue": "T2"}
    cues = [event for event in recording.events if event.name in codes]
    annotations = [edfio.EdfAnnotation(e.onset_s, e.duration_s, codes[e.name]) for e in cues]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


class Receiver:
    """The far end of a pseudo-terminal."""

    def __init__(self):
        self._master, self._slave = os.openpty()
        self.port, self.lines, self._open = os.ttyname(self._slave), [], True
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        pending = b""
        while self._open:
            if select.select([self._master], [], [], 0.02)[0]:
                *whole, pending = (pending + os.read(self._master, 999)).split(b"\n")
                self.lines += [line.decode() for line in whole]

    def becomes(self, line):
        return wait_for(lambda: self.lines[-1:] == [line])

    def unplug(self):
        if self._open:
            self._open = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)


def as_calibrated(trials):
    """With the rests marked as catch trials, as a run file marks them."""
    pairs = zip(trials.surroundings, trials.labels, strict=True)
    return replace(trials, surroundings=tuple(replace(s, is_catch=x == "rest") for s, x in pairs))
