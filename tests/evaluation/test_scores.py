import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from miapp.errors import MiappError
from miapp.evaluation.scores import score

TWO = ("left", "right")


def balanced(hits, n, **options):
    labels = [TWO[i % 2] for i in range(n)]
    return score(labels, [TWO[(i + (i >= hits)) % 2] for i in range(n)], TWO, **options)


@pytest.mark.parametrize(("needed", "n"), [(15, 20), (26, 40), (37, 60)])
def test_independent_trials_follow_the_binomial(needed, n):
    result, exact = balanced(needed, n), binomtest(needed, n, alternative="greater")
    assert result.p_value == pytest.approx(exact.pvalue)
    assert result.interval == pytest.approx(binomtest(needed, n).proportion_ci(method="wilson"))
    assert result.above_chance
    assert "no better than chance" not in result.verdict
    assert "no better than chance" in balanced(needed - 1, n).verdict


def test_cross_validated_trials_need_more():
    plain, crossed = balanced(37, 60), balanced(37, 60, cross_validated=True)
    assert not crossed.above_chance
    assert np.ptp(crossed.interval) > np.ptp(plain.interval)
    assert balanced(40, 60, cross_validated=True).above_chance


def test_naming_the_commonest_class_is_chance():
    result = score(["left"] * 80 + ["right"] * 20, ["left"] * 100, TWO)
    assert (result.accuracy, result.chance, result.above_chance) == (0.8, 0.8, False)
    assert (result.kappa, result.bits_per_trial) == (0, 0)
    assert result.recall == {"left": 1, "right": 0}


def test_confusion_and_kappa_match_scikit_learn():
    classes = ["left", "right", "feet"]
    labels, predicted = np.random.default_rng(0).choice(classes, (2, 50), p=[0.5, 0.3, 0.2])
    result = score(labels, predicted, classes)
    assert (result.confusion == confusion_matrix(labels, predicted, labels=classes)).all()
    assert result.kappa == pytest.approx(cohen_kappa_score(labels, predicted))


def test_bits_per_trial():
    assert balanced(98, 100).bits_per_trial == pytest.approx(0.8586, abs=1e-4)
    assert balanced(10, 10).bits_per_trial == 1
    assert balanced(2, 10).bits_per_trial == 0


def test_no_decision_is_a_miss():
    result = score(["left", "left", "right", "right"], ["left", None, "right", None], TWO)
    assert (result.n_trials, result.accuracy, result.recall["left"]) == (4, 0.5, 0.5)


@pytest.mark.parametrize("n", [0, 1, 2])
def test_a_run_that_has_hardly_begun(n):
    result = score(["left"] * n, ["left"] * n, TWO)
    assert np.isfinite([result.kappa, result.p_value, result.chance, *result.interval]).all()
    assert "no better than chance" in result.verdict


def test_an_unknown_class_is_named():
    with pytest.raises(MiappError, match="feet"):
        score(["feet"], ["left"], TWO)
