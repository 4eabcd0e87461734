"""How well decisions match the cues, and whether guessing could have done as well."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from miapp.errors import MiappError
from miapp.language import sentences, tr, tr_plural

ALPHA = 0.05
_SWAP_ALPHA = 0.002
_Z_95 = 1.959964
# Cross-validated trials train each other's models, so their hits are correlated and vary more
# than a binomial count. Each counts as 1 / this of an independent trial; see docs/evaluation.md.
_CROSS_VALIDATION_INFLATION = 1.4


@dataclass(frozen=True, eq=False)
class Score:
    classes: tuple[str, ...]
    confusion: np.ndarray  # (n_classes, n_classes) counts, rows true
    undecided: np.ndarray  # (n_classes,) trials without a decision, which count as misses
    p_value: float  # one-sided, against `chance`
    interval: tuple[float, float]  # 95%, of the accuracy

    @property
    def n_trials(self) -> int:
        return int(self._counts.sum())

    @property
    def accuracy(self) -> float:
        return int(np.trace(self.confusion)) / max(self.n_trials, 1)

    @property
    def chance(self) -> float:
        """The best that guessing can do: always naming the commonest class."""
        return _chance(self._counts)

    @property
    def above_chance(self) -> bool:
        return self.p_value <= ALPHA

    @property
    def recall(self) -> dict[str, float]:
        """Each class's share of trials decided rightly; 0 for a class without trials."""
        shares = np.diag(self.confusion) / np.maximum(self._counts, 1)
        return dict(zip(self.classes, shares.tolist(), strict=True))

    @property
    def kappa(self) -> float:
        expected = float(self._counts @ self.confusion.sum(axis=0)) / max(self.n_trials, 1) ** 2
        return (self.accuracy - expected) / (1 - expected) if expected < 1 else 0.0

    @property
    def bits_per_trial(self) -> float:
        """Wolpaw's information transfer; zero at or below chance."""
        hit, n = self.accuracy, len(self.classes)
        if hit <= self.chance:
            return 0.0
        misses = (1 - hit) * math.log2((1 - hit) / (n - 1)) if hit < 1 else 0.0
        return math.log2(n) + hit * math.log2(hit) + misses

    @property
    def verdict(self) -> str:
        if not self.n_trials:
            return tr("No trial was scored, so the result is no better than chance.")
        if self.n_trials == 1:
            return tr("One trial cannot tell, so the result is no better than chance.")
        shares = {"accuracy": self.accuracy, "chance": self.chance}
        if self.above_chance:
            return tr_plural(
                "{accuracy:.0%} of {count} trial was correct, which is better than chance "
                "({chance:.0%}).",
                "{accuracy:.0%} of {count} trials were correct, which is better than chance "
                "({chance:.0%}).",
                self.n_trials,
                **shares,
            )
        verdict = tr_plural(
            "{accuracy:.0%} of {count} trial was correct, which is no better than chance "
            "({chance:.0%}).",
            "{accuracy:.0%} of {count} trials were correct, which is no better than chance "
            "({chance:.0%}).",
            self.n_trials,
            **shares,
        )
        if self.accuracy > self.chance:
            return sentences(verdict, tr("With so few trials, luck alone can give this much."))
        if self._is_far_below_chance:
            return sentences(
                verdict, tr("It is far worse than guessing: are the classes swapped in a run?")
            )
        return verdict

    @property
    def _is_far_below_chance(self) -> bool:
        if np.count_nonzero(self._counts) < 2:
            return False
        # The worst that guessing can do is always to name the rarest class.
        rarest = self._counts[self._counts > 0].min() / self.n_trials
        decided = int(self.confusion.sum())
        misses = decided - int(np.trace(self.confusion))
        return tail_probability(misses, decided, 1 - rarest, True) <= _SWAP_ALPHA

    @property
    def _counts(self) -> np.ndarray:
        return self.confusion.sum(axis=1) + self.undecided


def score(
    labels: Iterable[str],
    predicted: Iterable[str | None],
    classes: Sequence[str],
    *,
    cross_validated: bool = False,
) -> Score:
    """Scores trials that the model never saw. A prediction of None is a miss."""
    index = {name: number for number, name in enumerate(classes)}
    table = np.zeros((len(index), len(index) + 1), int)
    for label, decision in zip(labels, predicted, strict=True):
        for name in (label, decision or label):
            if name not in index:
                raise MiappError(  # English: only a command or a program can ask for it
                    f"The class {name} is not among {', '.join(classes)}.",
                    "Score only trials of the classes that the model knows.",
                )
        table[index[label], -1 if decision is None else index[decision]] += 1
    inflation = _CROSS_VALIDATION_INFLATION if cross_validated else 1.0
    hits, n = int(np.trace(table)), int(table.sum())
    p_value = tail_probability(hits, n, _chance(table.sum(axis=1)), cross_validated)
    interval = wilson_interval(hits / inflation, n / inflation)
    return Score(tuple(classes), table[:, :-1], table[:, -1], p_value, interval)


def tail_probability(hits: int, n: int, chance: float, cross_validated: bool) -> float:
    """How often guessing, right with probability `chance`, gets at least `hits` of `n`."""
    from scipy.special import betainc  # slow to import, and not needed to start the app

    inflation = _CROSS_VALIDATION_INFLATION if cross_validated else 1.0
    # The binomial tail, in the form that takes fractional counts. The half trial of continuity
    # correction built into it is shrunk with the counts.
    slack = (1 - 1 / inflation) / 2
    right, wrong = hits / inflation, (n - hits) / inflation
    return float(betainc(right + slack, wrong + 1 - slack, chance)) if hits else 1.0


def _chance(counts: np.ndarray) -> float:
    return float(counts.max() / counts.sum()) if counts.any() else 1 / len(counts)


def wilson_interval(hits: float, n: float) -> tuple[float, float]:
    if not n:
        return 0.0, 1.0
    centre = (hits + _Z_95**2 / 2) / (n + _Z_95**2)
    half = _Z_95 * math.sqrt(hits * (n - hits) / n + _Z_95**2 / 4) / (n + _Z_95**2)
    return float(centre - half) if hits else 0.0, float(centre + half) if hits < n else 1.0
