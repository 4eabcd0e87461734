import numpy as np
import pytest

from miapp.eeg.trials import Trials
from miapp.evaluation.erd import hemisphere_erd


def erd(seed, c3=1.0, c4=1.0):
    """Twenty tries of the left hand, in which each side's amplitude changes by its factor."""
    data = np.random.default_rng(seed).standard_normal((20, 2, 600))
    data[:, :, 200:] *= np.array([c3, c4])[:, None]
    places = (np.zeros(20, int), 6.0 * np.arange(20))
    return hemisphere_erd(Trials(data, np.full(20, "left"), 100.0, ("C3", "C4"), *places), (8, 30))


def test_noise_seldom_gets_an_index():
    assert sum(erd(seed).laterality("left") is not None for seed in range(100)) <= 10


def test_the_interval_holds_the_true_index():
    # Powers fall by 75% opposite the hand and by 25% on its side: (75 - 25) / (75 + 25).
    found = [erd(seed, 0.75**0.5, 0.5) for seed in range(100)]
    assert np.mean([one.laterality("left") for one in found]) == pytest.approx(0.5, abs=0.03)
    intervals = [one.laterality_interval("left") for one in found]
    assert sum(low < 0.5 < high for low, high in intervals) >= 85
