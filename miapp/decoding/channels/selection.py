"""Wrapper channel selection (Xu et al. 2020)."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.linalg import lapack

from miapp.decoding.distances import spread, squared_distances
from miapp.decoding.folds import balanced_accuracy, class_weights, fold_numbers
from miapp.decoding.progress import Progress
from miapp.language import tr

# The validation score of a subset of the channels, given by their rows; higher is better.
SubsetScore = Callable[[Sequence[int]], float]

_FEWEST_CHANNELS = 2
_REPEATS = _FOLDS = 10
_GAMMA = 0.25


def select_channels(
    score: SubsetScore, n_channels: int, essential: Collection[int], progress: Progress
) -> list[int]:
    """Drops channels, the worst on its own first, for as long as the score does not fall."""
    kept = list(range(n_channels))
    alone = []
    for row in kept:
        progress(0.3 * row / n_channels, tr("Ranking the channels"))
        alone.append(score([row]))
    worst_first = [row for row in sorted(kept, key=alone.__getitem__) if row not in essential]
    best = score(kept)
    tried, before = 0, None
    while kept != before:
        before = kept
        for row in worst_first:
            if row in kept and len(kept) > _FEWEST_CHANNELS:
                tried += 1
                progress(1 - 0.7 * 0.3 ** (tried / n_channels), tr("Selecting channels"))
                without = [other for other in kept if other != row]
                if (result := score(without)) >= best:
                    kept, best = without, result
    return kept


class RbfSubsetScore:
    """10 x 10-fold accuracy of an RBF machine on some channels of (n_trials, n_channels, n).

    The machine is a least-squares SVM, for which one matrix inverse gives the exact held-out
    predictions of all hundred folds.
    """

    def __init__(self, features: np.ndarray, targets: np.ndarray) -> None:
        centred = features - features.mean(axis=0)
        self._features = centred / (spread(features) * np.sqrt(features.shape[2]))
        self._targets = targets
        self._rows: set[int] = set()
        self._distances = np.zeros((len(targets), len(targets)))
        rng = np.random.default_rng(0)
        self.folds = np.array([fold_numbers(targets, _FOLDS, rng) for _ in range(_REPEATS)])
        tests = [
            (repeat, np.flatnonzero(folds == fold))
            for repeat, folds in enumerate(self.folds)
            for fold in range(folds.max() + 1)
        ]
        # Folds of one size are solved together.
        self._batches = [
            (
                np.array([[repeat] for repeat, test in tests if len(test) == size]),
                np.array([test for _, test in tests if len(test) == size]),
            )
            for size in {len(test) for _, test in tests}
        ]

    def __call__(self, rows: Sequence[int]) -> float:
        return balanced_accuracy(self.held_out(rows), self._targets)

    def held_out(self, rows: Sequence[int]) -> np.ndarray:
        """(n_repeats, n_trials, n_classes) scores, each from a fit without the trial's fold."""
        kernel = np.exp(self._summed_distances(set(rows)) * (-_GAMMA / len(rows)))
        wanted = np.eye(self._targets.max() + 1)[self._targets]
        wanted -= 1 / wanted.shape[1]
        # The constant added to the kernel is the intercept.
        kernel += 1
        kernel[np.diag_indices_from(kernel)] += 1 / class_weights(self._targets)
        factor, _ = lapack.dpotrf(kernel.T, overwrite_a=True)
        upper, _ = lapack.dpotri(factor, overwrite_c=True)
        inverse = upper + upper.T
        inverse[np.diag_indices_from(inverse)] /= 2
        duals = inverse @ wanted
        scores = np.empty((_REPEATS, *wanted.shape))
        for repeats, tests in self._batches:
            blocks = inverse[tests[:, :, None], tests[:, None, :]]
            scores[repeats, tests] = wanted[tests] - np.linalg.solve(blocks, duals[tests])
        return scores

    def _summed_distances(self, rows: set[int]) -> np.ndarray:
        # Squared distances add over channels, and one subset differs little from the last.
        for row in rows ^ self._rows:
            channel = self._features[:, row]
            self._distances += (1 if row in rows else -1) * squared_distances(channel, channel)
        self._rows = rows
        return self._distances
