"""Training on ten times the trials, and the memory for an hour of 64 channels at 1 kHz.

Arguments: METHOD or METHOD:KEY=VALUE:KEY=VALUE. Needs Linux or macOS, and 3 GB.
"""

import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from miapp.decoding.model import train
from miapp.eeg.channels import SENSORIMOTOR
from miapp.eeg.recording import Event, Recording
from miapp.eeg.trials import cut_trials
from tests.benchmarks.accuracy import CLASSICAL, recipe_of
from tests.decoding.synthetic import make_trials


def cost(recipe, n_trials):
    """Seconds, and the peak of memory with the trials themselves."""
    trials = make_trials(n_trials // 2, channels=SENSORIMOTOR[:16], sfreq=250.0, effect=0.15)
    start = time.process_time()
    train(trials, recipe)
    taken = time.process_time() - start
    tracemalloc.start()
    train(trials, recipe)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([taken, peak + trials.data.nbytes])


def an_hour(recipe):
    """Seconds and the process's peak bytes: 450 trials; unnamed channels are all used."""
    data = np.random.default_rng(0).random((64, 3_600_000), np.float32)
    events = tuple(Event(3.0 + 8 * n, ("left", "right")[n % 2], 4.0) for n in range(450))
    recording = Recording(data, 1000.0, tuple(f"G{n}" for n in range(64)), events)
    start = time.process_time()
    with threadpool_limits(1):
        train(cut_trials([recording]), recipe)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.process_time() - start, unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main():
    print("| Method | Time, 600 / 60 trials | Memory, 600 / 60 | An hour: time | An hour: memory |")
    print("|---" * 5 + "|")
    for method in sys.argv[1:] or CLASSICAL:
        recipe = recipe_of(method)
        with threadpool_limits(1):
            cost(recipe, 8)  # imports
            slower, larger = cost(recipe, 600) / cost(recipe, 60)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            taken, peak = fresh.submit(an_hour, recipe).result()
        cells = f"{slower:.1f}x | {larger:.1f}x | {taken:.0f} s | {peak / 1e9:.2f} GB"
        print(f"| `{method}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
