"""How `narrow-knn` reaches its paper's 99%: by folds of rows instead of folds of whole trials.

Needs MIAPP_TEST_DATA.
"""

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from miapp.decoding.recipe import Recipe
from miapp.eeg.channels import SENSORIMOTOR
from tests.benchmarks.accuracy import people

FOLDS = {"Rows shuffled": KFold(10, shuffle=True, random_state=0), "Whole trials": GroupKFold(10)}


def voted_accuracy(rows, targets, folds):
    """`rows` is (n_trials, n_channels, n_statistics), and there are two classes."""
    trial_of = np.repeat(np.arange(len(rows)), rows.shape[1])
    votes = cross_val_predict(
        KNeighborsClassifier(5, metric="canberra", algorithm="brute"),
        rows.reshape(len(trial_of), -1),
        targets[trial_of],
        cv=list(folds.split(trial_of, groups=trial_of if isinstance(folds, GroupKFold) else None)),
    )
    return np.mean((votes.reshape(len(rows), -1).mean(axis=1) > 0.5) == targets)


def main():
    rng, results = np.random.default_rng(0), []
    for trials in people():
        names = SENSORIMOTOR
        method = Recipe("narrow-knn", {"paper": True}).estimator(trials.sfreq, trials.tmin, names)
        signal = trials.data[:, [trials.channels.index(name) for name in names]]
        rows = method.describe(method.cropped(signal).astype(float))
        true = (trials.labels == "left").astype(int)
        labellings = (true, rng.permutation(true))
        results.append([[voted_accuracy(rows, y, f) for y in labellings] for f in FOLDS.values()])
    print("| Folds | True labels | Random labels |\n|---|---|---|")
    for name, (true, random) in zip(FOLDS, np.mean(results, axis=0), strict=True):
        print(f"| {name} | {true:.1%} | {random:.1%} |")


if __name__ == "__main__":
    main()
