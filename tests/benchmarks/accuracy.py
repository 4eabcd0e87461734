"""Accuracy on the 18 PhysioNet people, one run left out, with true and with shuffled labels.

Needs MIAPP_TEST_DATA. Arguments: METHOD or METHOD:KEY=VALUE:KEY=VALUE, and `--shuffles N`.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from miapp.decoding.method_table import METHODS
from miapp.decoding.model import Trainer
from miapp.decoding.recipe import parse_recipe
from miapp.eeg.trials import cut_trials
from miapp.evaluation.scores import score
from miapp.formats.read import read_recording

CLASSICAL = [name for name in METHODS if name != "auto"]


def people():
    for folder in sorted(Path(os.environ["MIAPP_TEST_DATA"], "eegmmidb").iterdir()):
        runs = [read_recording(path) for path in sorted(folder.glob("*.edf"))]
        yield cut_trials(runs, {"T1": "left", "T2": "right"})


def recipe_of(text):
    method, *settings = text.split(":")
    return parse_recipe(method, settings)


def one_run_left_out(trainer, trials, labels):
    predicted = np.empty_like(labels)
    for run in np.unique(trials.runs):
        train, test = np.flatnonzero(trials.runs != run), np.flatnonzero(trials.runs == run)
        predicted[test] = trainer.predict_held_out(train, test)
    return score(labels, predicted, trials.classes, cross_validated=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=CLASSICAL)
    parser.add_argument("--shuffles", type=int, default=0, help="for each person")
    args = parser.parse_args()
    cohort = list(people())
    print("| Method | Mean accuracy | Standard error | People above chance |", end="")
    print(" Shuffled | Shuffled, above chance |" * bool(args.shuffles))
    print("|---" * (6 if args.shuffles else 4) + "|")
    for method in args.methods:
        rng, true, shuffled = np.random.default_rng(0), [], []
        for trials in cohort:
            trainer = Trainer(trials, recipe_of(method))
            true.append(one_run_left_out(trainer, trials, trials.labels))
            for _ in range(args.shuffles):
                labels = rng.permutation(trials.labels)
                shuffled.append(one_run_left_out(trainer.with_labels(labels), trials, labels))
        percent = 100 * np.array([result.accuracy for result in true])
        cells = [f"`{method}`", f"{percent.mean():.1f}%"]
        cells += [
            f"{percent.std(ddof=1) / len(true) ** 0.5:.1f}",
            sum(r.above_chance for r in true),
        ]
        if shuffled:
            cells.append(f"{np.mean([result.accuracy for result in shuffled]):.1%}")
            cells.append(f"{np.mean([r.above_chance for r in shuffled]):.1%} of {len(shuffled)}")
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
