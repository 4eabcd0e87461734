"""Each method's live decision and training, in processor time on one core.

Arguments: METHOD or METHOD:KEY=VALUE:KEY=VALUE.
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from miapp.decoding.model import train
from miapp.eeg.channels import SENSORIMOTOR
from miapp.evaluation.calibration import calibrate
from miapp.session.run.run import UPDATE_S
from tests.benchmarks.accuracy import CLASSICAL, recipe_of
from tests.decoding.synthetic import make_trials

RECORDING_S = 600


def decision_s(recipe):
    """The 99th percentile over 4 s trials. The channels have no names, so all 64 are read."""
    trials = make_trials(30, channels=[f"G{n}" for n in range(64)], sfreq=500.0)
    decoder, times = train(trials, recipe).decoder(trials.channels, 500.0), []
    for trial in trials.data[:8]:
        for stop in np.arange(3000, 1500, -UPDATE_S * 500).astype(int):
            start = time.process_time()
            decoder.probabilities(trial[:, :stop])
            times.append(time.process_time() - start)
    return np.percentile(times, 99)


def training_s(recipe):
    """Ten folds and the final model, on a weak effect, which keeps the searches going."""
    trials = make_trials(30, channels=SENSORIMOTOR[:16], sfreq=250.0, effect=0.15)
    start = time.process_time()
    calibrate(trials, recipe)
    return time.process_time() - start


def main():
    print("| Method | Decision, p99 | Of the update interval | Score and train | Of 10 minutes |")
    print("|---" * 5 + "|")
    for method in sys.argv[1:] or CLASSICAL:
        with threadpool_limits(1):
            live, training = decision_s(recipe_of(method)), training_s(recipe_of(method))
        print(
            f"| `{method}` | {1000 * live:.1f} ms | {live / UPDATE_S:.0%} "
            f"| {training:.1f} s | {training / RECORDING_S:.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
