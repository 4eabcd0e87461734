"""Cue onsets and feedback delay at 16 channels, in real time, with and without a stalled window."""

import time

import numpy as np
from PyQt6.QtCore import QTimer

from miapp.acquisition.brain import Person
from miapp.acquisition.outlet import CHUNK_S
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.method_table import DEFAULT_METHOD
from miapp.protocol.protocol import Protocol
from miapp.session.run import UPDATE_S
from tests.benchmarks.live import connected_app, print_rows, spin_until
from tests.rigging import simulated_calibration

PROTOCOL = Protocol(feedback_trials=20, fixation_s=0.5, imagery_s=3, relax_s=0.5)
STALL_S, EVERY_MS = 0.5, 700


def compute():
    until = time.perf_counter() + STALL_S
    while time.perf_counter() < until:
        pass


def main():
    rows = []
    with connected_app(PROTOCOL, SimulatedAmplifier, Person()) as (window, visit):
        visit.learning.calibration = simulated_calibration(method=DEFAULT_METHOD)
        visit.prefer(adapt=False)
        stalls = {
            "free": lambda: None,
            "blocked": lambda: time.sleep(STALL_S),
            "computing": compute,
        }
        for name, stall in stalls.items():
            window.go("feedback")
            window.page.primary.click()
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
