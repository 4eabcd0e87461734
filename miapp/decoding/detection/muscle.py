"""Muscle that joins in the tries, too weak to spoil one but strong enough to be learnt.

An attempt to move invites it. It shows best above the rhythms, and only ever adds power.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import ttest_ind

from miapp.decoding.alignment import congruent, powers, whitening
from miapp.decoding.detection.baseline import flattened
from miapp.decoding.detection.blocks import FAST, RHYTHMS
from miapp.decoding.detection.examples import FEWEST_RESTS, Example
from miapp.language import tr
from miapp.protocol.protocol import REST

NOTE = tr(
    "The jaw or neck tightens in the tries, so miapp counts only what muscle cannot cause. Ask for "
    "a gentler try."
)
_RISE, _P_VALUE = 1.15, 0.01  # times the power in cued rests; over all channels and movements
_LOADING = 0.02

Fit = Callable[[np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]


def muscle_joins_in(examples: Sequence[Example]) -> bool:
    """Whether a movement's tries have more power above the rhythms than cued rests, anywhere."""
    sound = [
        example
        for example in examples
        if not example.withheld
        and len(fast := example.blocks.imagery[:, FAST])
        and (powers(fast) > 0).all()
    ]
    labels, runs = np.array([e.label for e in sound]), np.array([e.run for e in sound])
    is_rest = labels == REST
    if is_rest.sum() < FEWEST_RESTS:
        return False
    covs = [example.blocks.imagery[:, FAST] for example in sound]
    rest = np.mean([covs[n].mean(axis=0) for n in np.flatnonzero(is_rest)], axis=0)
    whiten = whitening(rest * (1 + _LOADING * np.eye(len(rest))))
    levels = np.array([np.log(powers(congruent(whiten, own)) + 1e-12).mean(axis=0) for own in covs])
    for run in set(runs):  # muscle tone differs from run to run
        levels[runs == run] -= levels[runs == run].mean(axis=0)
    movements = set(labels[~is_rest])
    for tries in (levels[labels == name] for name in movements):
        p_values = ttest_ind(tries, levels[is_rest], alternative="greater").pvalue
        rises = tries.mean(axis=0) - levels[is_rest].mean(axis=0) > np.log(_RISE)
        if (rises & (p_values * len(p_values) * len(movements) <= _P_VALUE)).any():
            return True
    return False


def on_falls_alone(fit: Fit) -> Fit:
    """The same fit, but only a fall in a channel's own power counts: muscle cannot make one."""

    def constrained(
        start: np.ndarray, means: np.ndarray, targets: np.ndarray, n_channels: int
    ) -> np.ndarray:
        is_read = flattened(np.tile(np.eye(n_channels), (RHYTHMS.stop, 1, 1))) > 0
        rests = means[targets == len(start)]
        tries = [own for n in range(len(start)) if len(own := means[targets == n])]
        if tries and len(rests):
            is_read &= np.min([own.mean(axis=0) for own in tries], axis=0) < rests.mean(axis=0)
        return np.minimum(fit(start * is_read, means * is_read, targets, n_channels), 0)

    return constrained
