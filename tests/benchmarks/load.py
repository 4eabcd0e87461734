"""Long and wide recordings through the real app: lost samples, memory and responsiveness.

Arguments: CHANNELS RATE_HZ MINUTES SPEED [--early-end], such as `64 1000 60 6`.
"""

import sys
import time
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer

from miapp.acquisition.brain import CAP
from miapp.acquisition.outlet import PacedAmplifier
from miapp.formats.read import read_recording
from miapp.protocol.protocol import Protocol
from tests.benchmarks.live import Responsiveness, connected_app, print_rows, spin_until


class Counting(PacedAmplifier):
    """Noise, with the sample's number in the last channel."""

    def __init__(self, n_channels, sfreq, speed):
        names = [*CAP, *(f"E{n}" for n in range(len(CAP), n_channels))]
        super().__init__("Load", names, sfreq, speed)
        self._noise = 10 * np.random.default_rng(0).standard_normal((9973, n_channels), np.float32)
        self._count = 0

    def produce(self, stamps):
        numbers = self._count + np.arange(len(stamps))
        self._count += len(stamps)
        samples = self._noise[numbers % len(self._noise)].T
        samples[-1] = numbers
        return samples


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main(n_channels, sfreq, minutes, speed, end_early):
    protocol = Protocol(
        trials=2 * round(2.25 * minutes), catch_trials=round(1.5 * minutes), feedback="earned"
    )
    with connected_app(protocol, Counting, n_channels, sfreq, speed) as (window, visit):
        visit.prefer(end_early=end_early)
        window.workspace.switch_details(True)
        window.go("calibrate")
        window.page.teach_first.setChecked(False)
        window.page.primary.click()
        began, memory, timer, waits = time.monotonic(), [], QTimer(), Responsiveness()
        timer.timeout.connect(lambda: memory.append((time.monotonic() - began, resident_mb())))
        timer.start(1000)
        spin_until(lambda: visit.run_record is None)
        assert visit.run.failure is None, visit.run.failure
        gaps = waits.gaps_ms()
        timer.stop()
        recording = read_recording(visit.runs()[0].path)
        lost = int(np.abs(np.diff((recording.auxiliary or recording).data[-1]) - 1).sum())
        later = [size for seconds, size in memory if seconds > 60]
        row = {
            "Stream": f"{n_channels} channels, {sfreq} Hz, at {speed}×",
            "Recorded": f"{recording.duration_s / 60:.1f} min",
            "Trials": f"{len(visit.run.outcomes)} of {len(visit.run.timeline.trials)}",
            "Samples lost": lost,
            "Memory after a minute": f"{later[0]:.0f} MB",
            "At the end": f"{later[-1]:.0f} MB",
            "Window's wait, p99": f"{np.percentile(gaps, 99):.0f} ms",
            "Longest": f"{gaps.max():.0f} ms",
        }
    print_rows([row])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:5]), end_early="--early-end" in sys.argv)
