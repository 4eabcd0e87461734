"""Each fault, switched on while the trigger fires: over real LSL, with a pseudo-terminal."""

import random
from dataclasses import asdict, replace

import numpy as np

from miapp.acquisition.brain import simulate_run
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.recipe import Recipe
from miapp.eeg import faults
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording
from miapp.session.rig.arming import Arming
from miapp.storage.record.records import Patient, Settings
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import EARNED, GIFTED, Receiver, arm, as_calibrated
from tests.ui.operator import Operator

SPEED, RNG = 8, np.random.default_rng(0)


def filled_in(eeg, times):
    kept = times % 0.3 >= 0.1
    if not kept.any():
        return 0 * eeg
    return np.array([np.interp(times, times[kept], row[kept]) for row in eeg])


def hum(times):
    return np.sin(2 * np.pi * 50 * times)


FAULTS = {
    faults.ALIKE: lambda eeg, times: eeg.mean(axis=0) + RNG.normal(0, 0.5, eeg.shape),
    faults.NO_EEG: lambda eeg, times: RNG.normal(0, 1, eeg.shape) + 20 * hum(times),
    faults.LOST: filled_in,
    faults.MUSCLES: lambda eeg, times: eeg + RNG.normal(0, 25, eeg.shape),
    faults.WEAKER: lambda eeg, times: eeg / 3,
}


class FaultyAmplifier(SimulatedAmplifier):
    fault = onset = None

    def produce(self, stamps):
        eeg, fault = super().produce(stamps), self.fault
        if fault is None:
            return eeg
        self.onset = self.onset or stamps[0]
        return fault(eeg, stamps * SPEED).astype(np.float32)


class Saboteur:
    """On the run's own thread, and in the signal's own time, so that load makes no difference."""

    def __init__(self, amplifier, live, stimulator):
        self.fired_into_fault_s = self._waiting = None
        self._amplifier, self._stimulator = amplifier, stimulator
        self._tick, live.tick = live.tick, self.tick

    def strike_when_firing(self, fault):
        self._amplifier.fault = self._amplifier.onset = self.fired_into_fault_s = None
        self._waiting = fault

    def tick(self, trial, **options):
        self._tick(trial, **options)
        if self._stimulator.firing and self._waiting:
            self._amplifier.fault, self._waiting, self.fired_into_fault_s = self._waiting, None, 0
        elif self._stimulator.firing and self._amplifier.onset and trial:
            self.fired_into_fault_s = (trial.newest_time - self._amplifier.onset) * SPEED


def test_each_fault_stops_the_trigger_within_a_second_and_is_named(tmp_path):
    timeline = EARNED.timeline(EARNED.classes, 36, random.Random(1), 16)
    trials = as_calibrated(cut_trials([simulate_run(GIFTED, timeline, 1)]))
    protocol = replace(EARNED, imagery_s=5, feedback_trials=60, feedback_catch_trials=0)
    registry, amplifier = Registry(tmp_path), FaultyAmplifier(GIFTED, speed=SPEED, seed=0)
    registry.save_patient(Patient("P1"))
    registry.save_settings(Settings(trigger_rest_s=1))
    receiver = Receiver()
    with app.opened(registry, [amplifier]) as window:
        user = Operator(window)
        for words in ("Start visit", "Connect"):
            user.press(words)
        user.sees("Next: calibrate")
        visit, calibration = user.visit, calibrate(trials, Recipe("csp-svm"))
        visit.prefer(protocol=asdict(protocol), adapt=False)
        visit.learning.calibration = calibration
        window.go("feedback")
        arm(visit, Arming(("left", "right"), 0.9, 10, 1, receiver.port, is_test=True))
        user.press("Start feedback")
        run = user.wait(lambda: visit.run)
        saboteur = Saboteur(amplifier, run.live, visit.rig.stimulator)

        amplifier.fault = lambda eeg, times: eeg + 300 * hum(times)
        assert faults.HUMMING.remedy in user.sees(faults.HUMMING.cause)
        user.wait(lambda: "ON left" in receiver.lines or "ON right" in receiver.lines)
        # Until a trial has been sound there is no usual signal, and so no lasting change.
        user.wait(lambda: any(not outcome.spoiled for outcome in run.outcomes))
        for fault, lay_over in FAULTS.items():
            saboteur.strike_when_firing(lay_over)
            user.wait(lambda: amplifier.onset)
            assert fault.remedy in user.sees(f"withheld for {fault.cause}")
            if fault == faults.MUSCLES:
                user.sees("Take a new baseline")
                user.look("feedback-muscle")
            receiver.becomes("OFF")
            assert saboteur.fired_into_fault_s < 1, fault.cause

        user.sees("taking a new baseline")
        user.look("feedback-bad-signal")
        before = len(run.outcomes)
        user.wait(lambda: any(o.activated and not o.spoiled for o in run.outcomes[before:]))
        run.stop(wait=True)
    receiver.unplug()
    recording = read_recording(registry.all_runs(visit.patient.id)[-1].path)
    replayed = predict_recording(calibration.model, recording)
    assert [(p.withheld, p.activation_s, p.release_s) for p in replayed] == [
        (o.spoiled, o.activation_s, o.release_s) for o in run.outcomes
    ]
