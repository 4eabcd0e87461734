"""Cross-validation inside a training set. Targets are class numbers from zero."""

from collections.abc import Callable

import numpy as np

# Takes the indices of training and test trials; gives (n_test, n_classes) scores.
FitAndScore = Callable[[np.ndarray, np.ndarray], np.ndarray]


def fold_numbers(
    targets: np.ndarray, n_folds: int, rng: np.random.Generator | None = None
) -> np.ndarray:
    """Each trial's fold: every class is cut into consecutive blocks, after a shuffle if `rng`.

    Every fold holds every class, so there are no more folds than the rarest class has trials.
    """
    counts = np.bincount(targets)
    n_folds = min(n_folds, counts.min())
    folds = np.empty(len(targets), int)
    for target, count in enumerate(counts):
        blocks = np.arange(count) * n_folds // count
        folds[targets == target] = blocks if rng is None else rng.permutation(blocks)
    return folds


def held_out_scores(fit_and_score: FitAndScore, targets: np.ndarray) -> np.ndarray:
    """Each trial's scores from a fit that did not see it; zeros if no trial can be spared."""
    folds = fold_numbers(targets, 5)
    scores = np.zeros((len(targets), targets.max() + 1))
    if folds.any():
        for fold in range(folds.max() + 1):
            train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            scores[test] = fit_and_score(train, test)
    return scores


def class_weights(targets: np.ndarray) -> np.ndarray:
    """Each trial's weight, averaging one, such that every class that is present counts the same."""
    counts = np.bincount(targets)
    return len(targets) / (np.count_nonzero(counts) * counts[targets])


def balanced_accuracy(scores: np.ndarray, targets: np.ndarray) -> float:
    """Mean recall of (..., n_trials, n_classes) scores; rounded so that equal results tie."""
    hits = scores.argmax(axis=-1) == targets
    return round(float(np.mean(hits * class_weights(targets))), 12)
