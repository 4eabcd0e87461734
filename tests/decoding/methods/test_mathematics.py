"""Each piece against an independent implementation or its definition."""

import numpy as np
import pytest
from pyriemann.spatialfilters import CSP
from scipy.linalg import eigh
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from stockwell import st

from miapp.decoding.channels.selection import RbfSubsetScore, select_channels
from miapp.decoding.classifiers.svm import fit_svm
from miapp.decoding.csp import covariances, csp_filters, fit_filters
from miapp.decoding.methods.csp_svm import CspSvm
from miapp.decoding.methods.ctws_csp.estimator import CtwsCsp
from miapp.decoding.methods.ctws_csp.onsets import shared_onsets, sliding_correlation
from miapp.decoding.methods.mst_svm.features import mst_power
from miapp.decoding.progress import part
from tests.decoding.synthetic import phase_locked

LAYOUT = {"sfreq": 128, "channel_names": ("C3", "C4", "Cz", "Pz")}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def test_csp_filters_are_those_of_pyriemann(rng):
    targets = np.arange(40) % 2
    gains = np.array([[3, 2, 1, 1, 1, 1], [1, 1, 1, 1, 2, 3]])[targets, :, None]
    covs = covariances(rng.standard_normal((6, 6)) @ (gains * rng.standard_normal((40, 6, 200))))
    normalised = covs / np.trace(covs, axis1=1, axis2=2)[:, None, None]
    theirs = CSP(nfilter=6, metric="euclid").fit(normalised, targets).filters_
    (ours,) = fit_filters(covs, targets, pairs=2, shrinkage=0)
    np.testing.assert_allclose(np.abs(unit(ours) @ unit(theirs).T).max(axis=1), 1, atol=1e-9)


def test_csp_solves_inside_the_true_rank(rng):
    first, second = covariances(rng.standard_normal((2, 5, 30)))
    spread = rng.standard_normal((8, 5))
    wide = [spread @ cov @ spread.T for cov in (first, second)]
    filters = csp_filters(*wide, pairs=4, shrinkage=0)
    expected = eigh(first, first + second, eigvals_only=True)[[4, 3, 1, 0]]
    np.testing.assert_allclose(filters @ wide[0] @ filters.T, np.diag(expected), atol=1e-9)


@pytest.mark.parametrize(("p", "q", "n"), [(0.52, 1, 300), (1, 1, 301), (0.7, 0.8, 300)])
def test_mst_power_matches_the_defining_integral(rng, p, q, n):
    sfreq, frequencies = 100, np.array([2.0, 8, 13, 20])
    signal, times = rng.standard_normal(n) + 1, np.arange(n) / sfreq
    around = np.arange(-n, 2 * n) / sfreq  # the signal is taken to repeat
    expected = []
    for f in frequencies:
        sigma = p / f**q
        window = np.exp(-((times[:, None] - around) ** 2) / (2 * sigma**2))
        window /= sigma * np.sqrt(2 * np.pi)
        transform = window @ (np.tile(signal, 3) * np.exp(-2j * np.pi * f * around)) / sfreq
        expected.append(np.mean(np.abs(transform) ** 2))
    np.testing.assert_allclose(mst_power(signal, sfreq, frequencies, p, q), expected, rtol=1e-4)


def test_mst_power_matches_the_stockwell_package(rng):
    signal = rng.standard_normal(300)
    expected = np.mean(np.abs(st.st(signal, 24, 90, gamma=1)[::3]) ** 2, axis=1) / 4
    np.testing.assert_allclose(
        mst_power(signal, 100, np.arange(8.0, 31), 1, 1), expected, rtol=0.01
    )


def test_sliding_correlation_is_summed_pearson(rng):
    signal, references = rng.standard_normal((3, 2, 40)) + 5, rng.standard_normal((3, 2, 25))
    expected = [
        [
            sum(np.corrcoef(x[start : start + 25], r)[0, 1] for x, r in zip(xs, rs, strict=True))
            for start in range(16)
        ]
        for xs, rs in zip(signal, references, strict=True)
    ]
    np.testing.assert_allclose(sliding_correlation(signal, references), expected, atol=1e-9)


def test_the_papers_ctws_recovers_onsets_of_which_many_are_on_time(rng):
    sfreq, targets = 128, np.arange(40) % 2
    waves = rng.standard_normal((2, 2, 2 * sfreq))
    delays = np.where(np.arange(40) < 20, 0, rng.integers(-90, 90, 40))
    epochs = rng.standard_normal((40, 4, 4 * sfreq))
    for epoch, target, delay in zip(epochs, targets, delays, strict=True):
        epoch[:2, sfreq + delay : 3 * sfreq + delay] += 1.5 * waves[target]
    ctws = CtwsCsp(**LAYOUT, wide_search=False).fit(epochs, targets)
    found = ctws.fit_.rule.starts_s[np.arange(40), targets]
    np.testing.assert_allclose(found, 1 + delays / sfreq, atol=1.5 / sfreq)


def test_ctws_recovers_scattered_onsets_and_beats_the_fixed_window(rng):
    delays = rng.uniform(-0.9, 0.9, 60)
    seen, new = phase_locked(delays), phase_locked(rng.uniform(-0.9, 0.9, 300), seed=1)
    ctws = CtwsCsp(**LAYOUT).fit(*seen)
    errors = (ctws.fit_.rule.starts_s[np.arange(60), seen[1]] - delays).reshape(-1, 2)
    assert np.mean(np.abs(errors - np.median(errors, axis=0)) < 0.02) >= 0.85
    assert ctws.score(*new) >= CspSvm(**LAYOUT, start_s=1, end_s=3).fit(*seen).score(*new) + 0.03


def test_noise_shares_no_waveform(rng):
    assert all(shared_onsets(noise, 50, 100) is None for noise in rng.normal(size=(20, 20, 2, 200)))


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly"])
def test_stored_svms_score_as_scikit_learn_does(rng, kernel):
    targets = (np.arange(45) % 3 == 0).astype(int)
    features = (rng.standard_normal((45, 4)) + targets[:, None]) * [1, 10, 100, 0.1] + 7
    new = features + rng.standard_normal((45, 4))
    scaler = StandardScaler().fit(features)
    theirs = SVC(kernel=kernel, C=2, gamma=0.5 / 4, coef0=1, class_weight="balanced")
    theirs.fit(scaler.transform(features), targets)
    ours = fit_svm(features, targets, kernel.replace("poly", "polynomial"), C=2, gamma=0.5)
    expected = theirs.decision_function(scaler.transform(new))
    np.testing.assert_allclose(ours.scores(new), np.c_[-expected, expected], atol=0.02)


def test_closed_form_folds_equal_refitting(rng):
    targets = np.arange(36) % 3
    features = rng.standard_normal((36, 4, 5))
    score = RbfSubsetScore(features, targets)
    score([0, 1, 3])  # the running sum of distances must forget this subset
    flat = StandardScaler().fit_transform(features[:, [1, 2]].reshape(36, -1))
    kernel = rbf_kernel(flat, gamma=0.25 / 10) + 1
    test = score.folds[3] == 1
    ridge = KernelRidge(alpha=1, kernel="precomputed")
    ridge.fit(kernel[~test][:, ~test], np.eye(3)[targets[~test]] - 1 / 3)
    np.testing.assert_allclose(
        score.held_out([1, 2])[3, test], ridge.predict(kernel[test][:, ~test]), atol=1e-9
    )


def test_the_wrapper_keeps_what_helps_and_what_is_essential():
    def score(rows):
        return sum(worth for row, worth in enumerate([0, 3, -1, 2, 1, -2]) if row in rows)

    assert select_channels(score, 6, essential=[2], progress=part(None, 0, 1)) == [1, 2, 3, 4]
