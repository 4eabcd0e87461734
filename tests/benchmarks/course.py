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
from dataclasses import replace
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtTest import QTest
from threadpoolctl import threadpool_limits

from miapp.acquisition.brain import Person, simulate_run
from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.protocol.protocol import Protocol
from miapp.reports.course import course
from miapp.session.feedback.feedback import BASELINE_S
from miapp.session.policy import allowing_for_tries
from miapp.session.visit import training_plans
from miapp.session.visit.training import TrainingPlan, train_by_plan
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import SHORT
from tests.session.clinic import PERSON, Clinic, amplifier
from tests.ui.operator import Operator

PROTOCOL = Protocol(
    trials=40, catch_trials=8, feedback_trials=32, feedback_catch_trials=8, feedback="earned"
)
_CAP_FITTING_MS = 10_000  # the app is open while the cap is put on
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


def wait(folder, patch, last_visit=25, turns=3):
    """Visits of three feedback runs, the first with a calibration."""
    clinic = Clinic(folder / "growing", patch, PROTOCOL, SOURCE)
    clinic.time = datetime.now() - timedelta(days=25)
    clinic.visit.prefer(method="auto")
    clinic.calibrate()
    clinic.train()
    cases = {}

    def keep(name):
        cases[name] = shutil.copytree(folder / "growing", folder / f"case-{len(cases)}")
        # As each visit's Summary has. The figures that it keeps do not outlast a copy.
        course(Registry(cases[name]), clinic.visit.patient)

    for number in range(2, last_visit + 1):
        for _ in range(3):
            clinic.give_feedback()
        if number == 2:
            keep("Visit 2, the first left unfinished")
        if number in (2, last_visit):
            start = time.monotonic()
            training_plans.learn_from_last_run(clinic.visit)
            print(f"Finishing visit {number - 1}: {time.monotonic() - start:.1f} s", flush=True)
            keep(f"Visit {number}")
        clinic.next_day()
    patch.undo()
    for name, data in cases.items():
        started, cued = np.median([one_wait(Registry(data)) for _ in range(turns)], axis=0)
        print(
            f"{name}: the run starts after {started:.1f} s, and its first cue comes after "
            f"{cued:.1f} s, which is {cued / BASELINE_S:.2f} times the baseline.",
            flush=True,
        )


def one_wait(registry):
    """In the real window, from the click on the patient, with each button pressed at once."""
    before = registry.path.read_bytes()
    with app.opened(registry, [SimulatedAmplifier(Person())]) as window:
        user = Operator(window)
        user.wait(lambda: window.workspace.is_loaded)
        QTest.qWait(_CAP_FITTING_MS)
        start = time.monotonic()
        user.click_row(user.page.table, 0)
        user.press("Start visit")
        user.press("Start feedback")
        started, run = time.monotonic() - start, user.visit.run
        assert run.timeline.baseline_s == BASELINE_S
        user.wait(lambda: run.scene in run.timeline.labels)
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
