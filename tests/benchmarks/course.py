"""A whole course: training on many runs, the wait at a late visit, and tries on noise.

Arguments: any of training, wait and tries. Needs Linux or macOS, and a screen for the wait.
"""

import random
import resource
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from miapp.acquisition.brain import Person, simulate_run
from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.protocol.protocol import Protocol
from miapp.reports.course import course
from miapp.session.policy import allowing_for_tries
from miapp.session.rig.rig import Rig
from miapp.session.visit import next_run, training_plans
from miapp.session.visit.training import TrainingPlan, train_by_plan
from miapp.session.visit.visit import Visit
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.registry import Registry
from tests.rigging import SHORT, start_all_the_same, wait_for
from tests.session.clinic import PERSON, Clinic, amplifier

PROTOCOL = Protocol(
    trials=40, catch_trials=8, feedback_trials=32, feedback_catch_trials=8, feedback="earned"
)
SOURCE = amplifier("Simulated patient (16 channels)", practice=True, person=Person())


def train(runs):
    plan = TrainingPlan(runs, (), Recipe("auto"))
    with threadpool_limits(1):
        train_by_plan(replace(plan, runs=runs[:1]), lambda *_: None)  # imports
        start = time.process_time()
        train_by_plan(plan, lambda *_: None)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.process_time() - start, unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def training(folder, patch):
    clinic = Clinic(folder, patch, PROTOCOL, SOURCE)
    runs, costs = [clinic.calibrate() for _ in range(75)], []
    for count in (8, 75):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            costs.append(fresh.submit(train, runs[:count]).result())
        print(f"{count} runs: {costs[-1][0]:.1f} s, {costs[-1][1] / 1e9:.2f} GB", flush=True)
    print(f"Ratio of times: {costs[1][0] / costs[0][0]:.1f}")


def wait(folder, patch):
    """Visits of three feedback runs, the first with a calibration."""
    clinic = Clinic(folder / "growing", patch, PROTOCOL, SOURCE)
    clinic.time = datetime.now() - timedelta(days=25)
    clinic.visit.prefer(method="auto")
    clinic.calibrate()
    clinic.train()
    for number in range(2, 26):
        for _ in range(3):
            clinic.give_feedback()
        clinic.next_day()
        if number in (2, 25):
            shutil.copytree(folder / "growing", folder / str(number))
    patch.undo()
    waits = {2: [], 25: []}
    for _ in range(3):
        for number, found in waits.items():
            found.append(one_wait(Registry(folder / str(number))))
    for number, found in waits.items():
        waits[number] = np.array([median(column) for column in zip(*found, strict=True)])
        print(f"Visit {number}, seconds to the run and to its first cue:", waits[number].round(1))
    print("Ratios:", (waits[25] / waits[2]).round(2))


def one_wait(registry):
    patient, before = registry.patient("A"), registry.path.read_bytes()
    course(registry, patient)  # as each visit's Summary has
    with closing(Rig(registry, PatientWindow())) as rig:
        rig.window.open(next_run.appearance(Visit(registry, rig, patient), 1))
        wait_for(lambda: rig.window.is_open, 120)
        start = time.monotonic()
        with closing(Visit(registry, rig, patient)) as visit:
            training_plans.set_up_as_last_time(visit, [SimulatedAmplifier(Person())])
            assert visit.learning.trained is not None
            course(registry, patient)  # for the patient's tree
            start_all_the_same(visit, "A benchmark")
            started = time.monotonic() - start
            wait_for(lambda: visit.run.scene in visit.run.timeline.labels, 120)
            cued = time.monotonic() - start
    registry.path.write_bytes(before)  # so that the next turn has the same to do
    return started, cued


def tries(folder, patch, n_people=60):
    """An operator who tries method after method on noise, and stops at the first that passes."""
    methods, passed = ("auto", "csp-svm", "riemann", "fbcsp-svm", "narrow-knn", "bp-tdp-pca"), []
    for seed in range(n_people):
        timeline = SHORT.timeline(SHORT.classes, 40, random.Random(seed))
        trials = cut_trials([simulate_run(replace(PERSON, skill=0.0), timeline, seed)])
        found = [calibrate(trials, Recipe(name)) for name in methods]
        allowed = [allowing_for_tries(one, n) for n, one in enumerate(found, start=1)]
        passed.append([any(one.score.above_chance for one in some) for some in (found, allowed)])
    print(f"Of {n_people}, without and with the allowance:", np.sum(passed, axis=0))


if __name__ == "__main__":
    confine_to_this_computer()
    for name in sys.argv[1:] or ("training", "wait", "tries"):
        with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patched:
            {"training": training, "wait": wait, "tries": tries}[name](Path(scratch), patched)
