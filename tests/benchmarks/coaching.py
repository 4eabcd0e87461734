"""What a tense jaw does to an attempt, and how well the warning midway foretells the verdict.

Parts: effort (real EEG with made-up muscle), muscle_alone and midway (simulated patients).
"""

import random
import sys
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from miapp.acquisition.brain import Person, simulate_run
from miapp.decoding.recipe import Recipe
from miapp.eeg.cues import find_cues
from miapp.eeg.judge import judge_run
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.session import policy
from miapp.session.visit.outlook import detection_so_far, is_promising
from miapp.storage.protocols import default_protocol
from tests.benchmarks.detection import EVENTS, HANDS, cued
from tests.benchmarks.sound_signal import CLEAN_TRIALS, CUES_S, disturbed, folds
from tests.disturbances import Scene, jaw_joins_in
from tests.rigging import as_calibrated

SIZES = (0, 0.1, 0.25, 0.5, 1)  # of a clenched jaw
PROTOCOL, PEOPLE = default_protocol(), 20


def effort():
    tried, idle = ({size: [] for size in SIZES} for _ in range(2))
    for _, model, run, rest in folds((2,)):
        tries = [(c.onset_s, c.label, c.duration_s) for c in find_cues(run, EVENTS)]
        if rest is not None:
            minute = rest.data[:, : round(60 * rest.sfreq)]
            rest = replace(rest, data=np.hstack([minute, minute[:, ::-1], minute]))
        for size in SIZES:
            jaw = partial(jaw_joins_in, size=size)
            tense = disturbed(run, jaw, [cue[0] for cue in tries])
            tried[size] += cued(model, tense, tries)[CLEAN_TRIALS:]
            for hands in (HANDS, HANDS[::-1]) if rest is not None else ():
                cues = zip(CUES_S.tolist(), cycle(hands), cycle([4.0]))
                idle[size] += cued(model, disturbed(rest, jaw, CUES_S), cues)[CLEAN_TRIALS:]
    for size in SIZES:
        withheld = np.mean([p.withheld is not None for p in tried[size]])
        hits, false = (np.mean([p.activated for p in found[size]]) for found in (tried, idle))
        print(
            f"{size:.0%} of a clench: {withheld:.0%} withheld and {hits:.0%} hits in "
            f"{len(tried[size])} tries; {false:.0%} of {len(idle[size])} move at rest"
        )


def calibration_run(skill, seed, jaw=0.0):
    """Its trials, and which of them have good signal."""
    cues = PROTOCOL.timeline(
        PROTOCOL.classes, PROTOCOL.trials, random.Random(seed), PROTOCOL.catch_trials
    )
    run = simulate_run(Person(skill, anatomy=seed, looks=not skill), cues, seed)
    if jaw:
        tries_s = np.array([cue.onset_s for cue in find_cues(run) if cue.label != "rest"])
        scene = Scene(run.data, run.channels, run.sfreq, tries_s, clean_trials=0)
        run = replace(run, data=jaw_joins_in(scene, jaw, PROTOCOL.imagery_s).astype(np.float32))
    trials = as_calibrated(cut_trials([run]))
    verdicts = judge_run(trials.data, trials.channels, trials.sfreq)
    return trials, np.array([verdict.fault is None for verdict in verdicts])


def passes(trials, is_sound):
    try:
        calibration = calibrate(trials.subset(is_sound), Recipe("auto"))
    except MiappError:
        return False
    return policy.doubt(calibration, PROTOCOL, "left") is None


def muscle_alone():
    for size in SIZES:
        count = sum(passes(*calibration_run(0, seed, size)) for seed in range(PEOPLE))
        print(f"No imagery, and {size:.0%} of a clench in each try: {count} of {PEOPLE} pass")


def midway():
    warned = {True: [], False: []}
    for skill in (0, 0.2, 0.4, 0.8):
        for seed in range(PEOPLE):
            trials, is_sound = calibration_run(skill, seed)
            first_half = trials.subset(is_sound & (np.arange(len(trials)) < len(trials) // 2))
            found = detection_so_far(first_half, Recipe("auto"), None, "left")
            warned[passes(trials, is_sound)].append(found is None or not is_promising(found))
    for verdict, name in ((False, "fail"), (True, "pass")):
        print(f"Warned midway: {sum(warned[verdict])} of {len(warned[verdict])} who {name}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("effort", "muscle_alone", "midway"):
        globals()[part]()
