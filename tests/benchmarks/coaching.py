"""What a tense jaw does to an attempt, and how well the warning midway foretells the verdict.

Parts: muscle and midway. Both use simulated patients and the stroke protocol.
"""

import random
import sys
from dataclasses import replace

import numpy as np

from miapp.acquisition.brain import Person, simulate_run
from miapp.decoding.recipe import Recipe
from miapp.eeg.cues import find_cues
from miapp.eeg.judge import judge_run
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.prediction import predict_recording
from miapp.session import policy
from miapp.session.visit.outlook import detection_so_far, is_promising
from miapp.storage.protocols import default_protocol
from tests.disturbances import Scene, jaw_joins_in
from tests.rigging import as_calibrated

PROTOCOL, PEOPLE = default_protocol(), 6


def simulated(skill, seed, jaw=0.0, low_hz=15):
    cues = PROTOCOL.timeline(
        PROTOCOL.classes, PROTOCOL.trials, random.Random(seed), PROTOCOL.catch_trials
    )
    run = simulate_run(Person(skill, anatomy=seed % PEOPLE), cues, seed)
    if not jaw:
        return run
    tries_s = np.array([cue.onset_s for cue in find_cues(run) if cue.label != "rest"])
    scene = Scene(run.data, run.channels, run.sfreq, tries_s, 0, np.random.default_rng(seed))
    return replace(run, data=jaw_joins_in(scene, jaw, PROTOCOL.imagery_s, low_hz).astype("f4"))


def sound_trials(run, share=1.0):
    trials = as_calibrated(cut_trials([run]))
    verdicts = judge_run(trials.data, trials.channels, trials.sfreq)
    is_sound = np.array([verdict.fault is None for verdict in verdicts])
    return trials.subset(is_sound & (np.arange(len(trials)) < share * len(trials)))


def passing_model(run):
    try:
        calibration = calibrate(sound_trials(run), Recipe("auto"))
    except MiappError:
        return None
    return None if policy.doubt(calibration, PROTOCOL, "left") else calibration.model


def share_moved(model, run):
    return np.mean([p.activated for p in predict_recording(model, run) if p.label != "rest"])


def muscle():
    for tension in ((0, 15), (0.1, 15), (0.25, 8)):  # its share of a clench, and its lowest Hz
        idle = [passing_model(simulated(0, seed, *tension)) for seed in range(PEOPLE)]
        models = {seed: passing_model(simulated(0.8, seed, *tension)) for seed in range(PEOPLE)}
        shares = [
            [share_moved(model, simulated(skill, seed + PEOPLE, *tension)) for skill in (0.8, 0)]
            for seed, model in models.items()
            if model is not None
        ]
        print(f"{tension}: of {PEOPLE}, {sum(map(bool, idle))} idle and {len(shares)} trying pass.")
        if shares:
            hits, unearned = np.mean(shares, axis=0)
            print(f"Then {hits:.0%} of tries are hits, and {unearned:.0%} without imagery.")


def midway():
    warned = {True: [], False: []}
    for skill in (0, 0.3, 0.5, 0.8):
        for seed in range(PEOPLE):
            run = simulated(skill, seed)
            found = detection_so_far(sound_trials(run, 0.5), Recipe("auto"), None, "left")
            warned[passing_model(run) is not None].append(found is None or not is_promising(found))
    for verdict, name in ((False, "fail"), (True, "pass")):
        print(f"Warned midway: {sum(warned[verdict])} of {len(warned[verdict])} who {name}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("muscle", "midway"):
        globals()[part]()
