"""The patient's window alone, in real time: how soon it opens, and how well it keeps time."""

import time

import numpy as np
from pylsl import local_clock

from miapp.protocol.timeline import Step
from miapp.stimulus import messages
from miapp.stimulus.window import PatientWindow
from tests.benchmarks.live import print_rows
from tests.desktop import desk
from tests.rigging import wait_for

TRIALS, TRIAL_S, CUE_S, RELAX_S = 12, 2.0, 0.3, 1.6
PSYCHOPY_LOADS_S = 8


def measure(window, appearance):
    reports = []
    window.listener = reports.append
    began = time.perf_counter()
    window.open(appearance)
    wait_for(lambda: window.is_open)
    opened_s = time.perf_counter() - began
    window.send(messages.Progress(before=400, today=0, goal=30))
    starts = local_clock() + 1 + TRIAL_S * np.arange(TRIALS)
    steps = [
        step
        for n, at in enumerate(starts.tolist())
        for step in (
            Step(at, "trial_start"),
            Step(at + CUE_S, "right", n),
            Step(at + RELAX_S, "relax"),
        )
    ]
    window.send(messages.Play(1, tuple(steps), with_feedback=True))
    for trial, start in enumerate(starts):
        while (now := local_clock()) < start + RELAX_S:  # the hand never comes to rest
            window.send(messages.Level(trial, 0.5 + 0.5 * np.sin(4 * now), now))
            time.sleep(1 / 16)
        window.send(messages.Reward(trial))
    shown = [r for r in reports if isinstance(r, messages.Shown) and r.step.cued_trial is not None]
    drawn = [r for r in reports if isinstance(r, messages.Drawn)]
    cues = [abs(r.flipped - r.step.at_s) for r in shown]
    delays = [r.feedback_delay_s for r in drawn if r.feedback_delay_s]
    return {
        "Window": "1920 × 1080" if appearance.full_screen else "960 × 600",
        "Opens in": f"{opened_s:.1f} s",
        "Cue against plan, p95": f"{1000 * np.percentile(cues, 95):.0f} ms",
        "Level to drawn hand, p95": f"{1000 * np.percentile(delays, 95):.0f} ms",
        "Late frames": sum(r.late for r in drawn),
    }


def main():
    with desk({"only": (0, 0, 1920, 1080)}):
        window = PatientWindow()
        try:
            time.sleep(PSYCHOPY_LOADS_S)
            print_rows([measure(window, messages.Appearance(full_screen=f)) for f in (False, True)])
        finally:
            window.close()


if __name__ == "__main__":
    main()
