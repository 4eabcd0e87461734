"""A clinic at the speed of its disk: the real Visit, registry and files, without LSL or a screen.

Only the amplifier and the run's thread are stood in for; the real writer makes the files.
"""

import random
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np

from miapp.acquisition.brain import simulate_run
from miapp.acquisition.buffer import RingBuffer
from miapp.eeg.cues import find_cues
from miapp.eeg.trials import cut_trial
from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.writer import RunWriter
from miapp.protocol.protocol import Protocol
from miapp.session.rig.stimulator import Stimulator
from miapp.session.visit import starting, training_plans
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import DeviceSettings, Patient, from_plain
from miapp.storage.record.registry import Registry
from tests.rigging import EARNED, GIFTED, start_all_the_same

PERSON = replace(GIFTED, channels=("C3", "Cz", "C4", "FC3"), sfreq=100.0)
HANDS = replace(EARNED, trials=10, catch_trials=4, feedback_trials=6, imagery_s=3)
FEET = replace(HANDS, classes=("left", "feet"))


def amplifier(name, *, practice=False, person=PERSON):
    count = len(person.channels)
    buffer = RingBuffer(count, 4096)
    buffer.append(np.random.default_rng(0).normal(0, 10, (count, 4096)), np.arange(4096.0))
    return SimpleNamespace(
        stream=SimpleNamespace(device=name, source_id=name, n_channels=count),
        description=SimpleNamespace(is_practice=practice),
        **{"channels": person.channels, "sfreq": person.sfreq, "person": person},
        **{"buffer": buffer, "problem": None, "check_fast_enough": lambda: None, "link": 0},
    )


LAB, SIMULATOR = amplifier("Lab"), amplifier("Made-up EEG", practice=True)


class Rig:
    replayed, device = (), DeviceSettings()

    def __init__(self, registry):
        self.stimulator = Stimulator(registry, "clinic")
        self.amplifier, self.rng, self.hit_rate = None, random.Random(0), 0.6

    def connect(self, source):
        self.amplifier = source

    def connect_again(self, device, offered):
        (self.amplifier,) = [source for source in offered if source.stream.device == device]


class InstantRun:
    finished = True

    def __init__(self, rig, record, timeline, metadata, feedback=None, evidence=None, **options):
        source, rng, path = rig.amplifier, rig.rng, record.path
        if evidence is None:
            timeline = replace(timeline, trials=_shuffled(timeline.trials, rng))
        else:  # in the app's kind of order, which the bet relies on
            given = from_plain(Protocol, metadata["protocol"])
            timeline = given.timeline(given.classes, given.trials, rng, given.catch_trials)
        recording = simulate_run(source.person, timeline, rng.getrandbits(32))
        cues = [event for event in recording.events if event.duration_s]
        script = iter(feedback._yoke) if metadata.get("sham") else None
        self.outcomes = [_outcome(trial, feedback, script, rig) for trial in timeline.trials]
        if evidence is not None:
            recording, count = _until_enough(recording, evidence)
            cues, self.outcomes = cues[:count], self.outcomes[:count]
        metadata = metadata | {"speed": 1.0, "device": source.stream.device}
        header = {"channels": source.channels, "sfreq": source.sfreq, "classes": ()}
        with RunWriter(path, **header, metadata=metadata) as writer:
            for event in recording.events:
                writer.write_marker(event.name, event.onset_s)
            done, total = 0, recording.data.shape[1]
            for cue, outcome in zip(cues, self.outcomes, strict=True):
                at = round(cue.onset_s * source.sfreq)
                end = total if cue is cues[-1] else at + round(cue.duration_s * source.sfreq) + 1
                writer.write_eeg(recording.data[:, done:end], np.arange(done, end) / source.sfreq)
                logged = {"cue_sample": at, "duration_s": cue.duration_s} | asdict(outcome)
                writer.write_log("trial", end / source.sfreq, **logged)
                done = end

    def stop(self, wait=False):
        pass


def _until_enough(recording, evidence):
    for count, cue in enumerate(find_cues(recording), start=1):
        evidence._weigh(cut_trial(recording, cue), cue.label)
        if evidence.p_value:
            end_s = cue.onset_s + cue.duration_s + 0.5
            events = tuple(event for event in recording.events if event.onset_s < end_s)
            data = recording.data[:, : round(end_s * recording.sfreq)]
            return replace(recording, data=data, events=events), count
    return recording, count


def _shuffled(trials, rng):
    """By the test's own seed, which a visit does not use."""
    return tuple(rng.sample(sorted(trials, key=lambda trial: trial.label), len(trials)))


def _outcome(trial, feedback, script, rig):
    if feedback is None:
        return Outcome(trial.label, catch=trial.catch)
    rng, is_rest = rig.rng, trial.label == "rest"
    spoiled = "muscle" if rng.random() < 0.1 else None
    active = not spoiled and rng.random() < (0.2 if is_rest else rig.hit_rate)
    shown = ((2.5, 3.0),) if active and not is_rest else ()
    if script is not None and not is_rest:
        shown = tuple((start, min(end, trial.imagery_s)) for start, end in next(script))
    return Outcome(
        *(trial.label, rng.choice(feedback.classes), dict.fromkeys(feedback.classes, 0.5), spoiled),
        **{"catch": trial.catch, "movement": feedback.movements[0], "activated": active},
        **{"activation_s": 2.5 if active else None, "moved_s": shown[0][0] if shown else None},
        shown=shown,
        rewarded=bool(shown),
        judged_s=0.5 if spoiled else None,
    )


class Clinic:
    def __init__(self, folder, monkeypatch, protocol=HANDS, source=LAB):
        monkeypatch.setattr("miapp.session.visit.starting.Run", InstantRun)
        self.time, self.protocol = datetime(2026, 3, 2, 9), protocol
        self.registry = Registry(folder, lambda: self.time)
        self.rig = Rig(self.registry)
        self.patients = [self.registry.save_patient(Patient(name, "left")) for name in "AB"]
        self.rig.connect(source)
        self.visit = None
        for patient in reversed(self.patients):
            self.choose(patient)
            self.visit.connect(source)
            self.visit.prefer(protocol=asdict(protocol), method="csp-svm", end_early=False)

    def choose(self, patient):
        if self.visit is not None:
            self.visit.close()
        self.visit = Visit(self.registry, self.rig, patient, self.registry.open_visit(patient.id))

    def next_day(self):
        self.time += timedelta(days=1)

    def calibrate(self):
        starting.start_calibration(self.visit)
        return self._collected()

    def train(self):
        self.visit.follow_the_day()
        self.visit.learning.train_here(training_plans.training_plan(self.visit))
        return self.visit.learning.record

    def give_feedback(self, *, sham=False):
        self.visit.prefer(sham=sham)
        self.visit.learning.use_last_model()
        start_all_the_same(self.visit, "A test")
        return self._collected()

    def _collected(self):
        run_id = self.visit.run_record.id
        self.visit.collect()
        return self.registry.run(run_id)
