"""Tests of whether two methods differ on the same people or trials."""

from collections.abc import Sequence

import numpy as np
import scipy

from miapp.evaluation.scores import tail_probability


def signed_rank(differences: Sequence[float]) -> float:
    """Wilcoxon's two-sided p. Exact even with ties, which accuracies of few trials are full of."""
    values = np.round(differences, 9)
    values = values[values != 0]
    ranks = np.rint(2 * scipy.stats.rankdata(np.abs(values))).astype(int)
    chances = np.zeros(ranks.sum() + 1)  # of each sum of ranks, were the signs tossed
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(ranks[values > 0].sum(), ranks[values < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def mcnemar(first: np.ndarray, second: np.ndarray, cross_validated: bool) -> float:
    """The two-sided p of two methods' hits on the same trials, from those on which they differ."""
    wins, losses = int(np.sum(first & ~second)), int(np.sum(second & ~first))
    return min(1.0, 2 * tail_probability(max(wins, losses), wins + losses, 0.5, cross_validated))


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p, corrected for the number of tests."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)].tolist()
