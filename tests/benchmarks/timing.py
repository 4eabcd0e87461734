"""Cue onsets and feedback delay at 64 channels, in real time, with and without a stalled window."""

import random
import time
from dataclasses import replace

import numpy as np
from PyQt6.QtCore import QTimer

from miapp.acquisition.brain import CAP, simulate_run
from miapp.acquisition.outlet import CHUNK_S
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.method_table import DEFAULT_METHOD
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.calibration import calibrate
from miapp.protocol.protocol import Protocol
from miapp.session.run.run import UPDATE_S
from tests.benchmarks.live import connected_app, print_rows, spin_until
from tests.rigging import GIFTED, as_calibrated

PROTOCOL = Protocol(feedback_trials=12, fixation_s=0.5, imagery_s=3, relax_s=0.5, feedback="earned")
OTHERS = (
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC1 FC2 FC6 FT8 T7 T8 TP7"
)
OTHERS += " CP5 CP6 TP8 P7 P5 P3 P1 P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz T9 T10"
PERSON = replace(GIFTED, channels=(*CAP, *OTHERS.split()))
STALL_S, EVERY_MS = 0.5, 700


def compute():
    until = time.perf_counter() + STALL_S
    while time.perf_counter() < until:
        pass


def main():
    rows = []
    with connected_app(PROTOCOL, SimulatedAmplifier, PERSON) as (window, visit):
        timeline = PROTOCOL.timeline(PROTOCOL.classes, 40, random.Random(0), 12)
        trials = as_calibrated(cut_trials([simulate_run(PERSON, timeline, 0)]))
        visit.learning.calibration = calibrate(trials, Recipe(DEFAULT_METHOD))
        visit.prefer(adapt=False)
        window.workspace.switch_details(True)  # the heavier view
        stalls = {
            "free": lambda: None,
            "blocked": lambda: time.sleep(STALL_S),
            "computing": compute,
        }
        for name, stall in stalls.items():
            window.go("feedback")
            spin_until(window.page.primary.isEnabled)
            assert window.page.primary.text() == "Start feedback", (
                window.page.set_up.model_state.text()
            )
            window.page.primary.click()
            assert visit.run is not None, window.problem.text()
            assert visit.run.live.feedback.kind == "earned"
            spin_until(lambda: not window.workspace.background.busy)
            timer, run = QTimer(), visit.run
            timer.timeout.connect(stall)
            timer.start(EVERY_MS)
            spin_until(lambda run=run: run.finished)
            timer.stop()
            cue, delay = (
                1000 * np.percentile(np.abs(seconds), 95)
                for seconds in (run.timing.cue_errors_s, run.timing.feedback_delays_s)
            )
            rate = len(run.timing.feedback_delays_s) / (len(run.outcomes) * PROTOCOL.imagery_s)
            rows.append(
                {
                    "Operator's window": name,
                    "Cue error, p95": f"{cue:.0f} ms",
                    "Of two frames": f"{cue / (2000 / 60):.2f}",
                    "Sample to bar, p95": f"{delay:.0f} ms",
                    "Less the chunk, of an update": f"{(delay / 1000 - CHUNK_S) / UPDATE_S:.2f}",
                    "Updates a second": f"{rate:.1f}",
                    "Late frames": run.timing.late_frames,
                }
            )
            spin_until(lambda: visit.run_record is None and window.page.again.isVisible())
    print_rows(rows)


if __name__ == "__main__":
    main()
