"""The stored classifiers against scikit-learn's, and the options that choose them."""

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import BayesianRidge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from miapp.decoding.classifiers.choice import fit_bayesian_lda, fit_lda
from miapp.decoding.classifiers.svm import fit_svm
from miapp.decoding.classifiers.trees import fit_boosting, fit_forest
from miapp.decoding.examples import Examples, class_means
from miapp.decoding.methods.csp_svm import CspSvm
from miapp.decoding.methods.mst_svm.estimator import MstSvm
from miapp.decoding.recipe import Recipe
from tests.decoding.synthetic import CAP, held_out_accuracy, make_trials


def clouds(n_classes, n_features=5):
    targets = np.arange(30) % n_classes
    known, new = np.random.default_rng(0).standard_normal((2, 30, n_features)).cumsum(axis=2)
    return known + targets[:, None], targets, new + targets[:, None]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_stored_trees_score_as_scikit_learn_does(n_classes):
    known, targets, new = clouds(n_classes)
    forest = RandomForestClassifier(random_state=0).fit(known, targets, np.ones(30))
    np.testing.assert_allclose(
        fit_forest(known, targets).scores(new) / 3, forest.predict_proba(new)
    )
    booster = GradientBoostingClassifier(
        max_depth=2, max_features="sqrt", init="zero", random_state=0
    )
    ours = softmax(2 * fit_boosting(known, targets).scores(new), axis=1)
    np.testing.assert_allclose(ours, booster.fit(known, targets).predict_proba(new))


@pytest.mark.parametrize("n_features", [5, 80])
def test_lda_is_scikit_learns_up_to_scale(n_features):
    known, targets, new = clouds(3, n_features)
    shrinkage = ledoit_wolf_shrinkage(known - class_means(known, targets)[targets])
    theirs = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(known, targets)
    ours = fit_lda(known, targets).scores(new)
    assert np.corrcoef(ours.ravel(), theirs.decision_function(new).ravel())[0, 1] > 1 - 1e-9


def test_bayesian_lda_and_knn_decide_as_scikit_learn_does():
    known, targets, new = clouds(2)
    expected = BayesianRidge().fit(known, targets).predict(new) > 0.5
    assert (fit_bayesian_lda(known, targets).scores(new).argmax(axis=1) == expected).all()
    theirs = make_pipeline(StandardScaler(), KNeighborsClassifier()).fit(known, targets)
    ours = CspSvm(classifier="knn")._fit_classifier(known, targets)
    np.testing.assert_allclose(ours.scores(new) / 2, theirs.predict_proba(new))


def test_the_search_finds_c_and_gamma_for_a_chequerboard():
    known, new = np.random.default_rng(0).uniform(-1, 1, (2, 150, 2))

    def accuracy(C, gamma):
        svm = fit_svm(known, (known.prod(axis=1) > 0).astype(int), "rbf", C, gamma)
        return np.mean(svm.scores(new).argmax(axis=1) == (new.prod(axis=1) > 0))

    assert accuracy(0, 0) > 0.9 > 0.75 > accuracy(1, 0.05)


def test_the_search_takes_the_width_that_tells_the_classes_apart():
    targets = np.arange(30) % 2
    features = np.random.default_rng(0).standard_normal((30, 2, 4, 3))
    features[:, :, 2] += 2 * targets[:, None, None]
    assert MstSvm().learn(Examples(features, targets, (), ())).width == 2


def test_each_searched_width_gives_that_widths_features():
    trial = np.random.default_rng(0).standard_normal((1, 2, 300))
    searched = MstSvm(sfreq=100, search_width=True).describe(trial)
    plain = MstSvm(sfreq=100, features="st").describe(trial)
    np.testing.assert_allclose(searched[:, :, :1], MstSvm(sfreq=100).describe(trial))
    assert any(np.allclose(searched[:, :, n], plain[:, :, 0]) for n in range(searched.shape[2]))


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *(("mst-svm", {"features": kind}) for kind in ("st", "ar", "band-power", "lbp4", "lbp8")),
        *(("mst-svm", {"kernel": kernel}) for kernel in ("linear", "polynomial")),
        *(
            ("mst-svm", {"classifier": c})
            for c in ("lda", "bayesian-lda", "knn", "forest", "boosting")
        ),
        ("mst-svm", {"search_width": True}),
        *(("bp-tdp-pca", {"features": kind, "classifier": "lda"}) for kind in ("bp", "tdp")),
        ("bp-tdp-pca", {"csp": True, "pca_share": 1, "select_channels": True}),
    ],
    ids=str,
)
def test_every_option_learns_three_classes(method, settings):
    trials = make_trials(14, ("left", "right", "feet"), CAP[:3], effect=0.9)
    recipe = Recipe(method, {"select_channels": False, "C": 1} | settings)
    assert held_out_accuracy(trials, recipe, 18) >= 0.85
