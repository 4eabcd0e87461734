"""Who passes the standard calibration in a visit, with its early end. Arguments: kinds of patient.

The affected side is the left. Each patient has another head and another order of cues.
"""

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from miapp.acquisition.brain import kind_of_person
from miapp.storage.protocols import default_protocol
from tests.session.clinic import Clinic, amplifier

PATIENTS = {"idle-left": 100, "typical": 20}


def calibrated(kind, seed, folder, patch):
    person = replace(kind_of_person(kind, 0.8), anatomy=seed, sfreq=125.0)
    protocol = default_protocol()
    clinic = Clinic(folder, patch, protocol, amplifier("Lab", person=person))
    clinic.rig.rng = random.Random(seed)
    clinic.visit.prefer(method="auto", end_early=True)
    run = clinic.calibrate()
    clinic.train()
    found = clinic.visit.learning.calibration.detection
    return {
        "pass": clinic.visit.doubt is None,
        "ended early": run.n_trials < protocol.trials + protocol.catch_trials,
        "would pass on both hands together": found.for_side(None).passes,
        "are told that only the right hand is detected": found.detected_instead == ["right"],
    }


if __name__ == "__main__":
    for kind in sys.argv[1:] or PATIENTS:
        rows = []
        for seed in range(PATIENTS.get(kind, 20)):
            with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patched:
                rows.append(calibrated(kind, seed, Path(scratch), patched))
        counts = (f"{np.sum([row[key] for row in rows])} {key}" for key in rows[0])
        print(f"Of {len(rows)} {kind} patients: {', '.join(counts)}.", flush=True)
