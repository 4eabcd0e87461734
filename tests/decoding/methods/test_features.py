"""Features and spatial filters against an independent implementation or a known answer."""

import numpy as np
import pytest
from pyriemann.estimation import Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import signal, stats
from scipy.linalg import eigvalsh, subspace_angles
from scipy.optimize import approx_fprime
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from miapp.decoding.csp import covariances, fit_filters
from miapp.decoding.examples import Examples
from miapp.decoding.methods.bp_tdp_pca import BpTdpPca, principal_components, smoothing_weights
from miapp.decoding.methods.fbcsp_svm import FbcspSvm, band_covariances, mutual_information
from miapp.decoding.methods.mst_svm.features import ar_coefficients, band_powers, lbp_histogram
from miapp.decoding.methods.narrow_knn import NarrowKnn, all_statistics
from miapp.decoding.methods.riemann import Riemann
from miapp.decoding.methods.sub_abld import SubAbld, balance, divergence
from miapp.errors import MiappError
from tests.decoding.synthetic import make_trials

TARGETS = np.arange(40) % 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def sources(rng, first=(3, 2, 1, 1, 1, 1), second=(1, 1, 1, 1, 1.2, 1.4)):
    return np.array([first, second], float)[TARGETS, :, None] * rng.standard_normal((40, 6, 200))


def examples(features):
    return Examples(features, TARGETS, (), ("a", "b"))


def test_the_divergence_and_its_gradient(rng):
    first, second = covariances(rng.standard_normal((2, 6, 20)))
    basis = rng.standard_normal((6, 3))

    def defined(flat):
        w = flat.reshape(6, 3)
        ratios = eigvalsh(w.T @ first @ w, w.T @ second @ w)
        return np.sum(np.log((1.5 * ratios**0.7 + 0.7 * ratios**-1.5) / 2.2)) / (1.5 * 0.7)

    (value,), (gradient,) = divergence(basis, first[None], second, 1.5, 0.7)
    assert value == pytest.approx(defined(basis.ravel()))
    np.testing.assert_allclose(gradient.ravel(), approx_fprime(basis.ravel(), defined), atol=1e-5)


def test_sub_abld_without_its_penalty_spans_the_csp_subspace(rng):
    covs = covariances(rng.standard_normal((6, 6)) @ sources(rng))
    (ours,) = SubAbld(eta=0, shrinkage=0).spatial_filters(covs, TARGETS)
    assert subspace_angles(ours.T, fit_filters(covs, TARGETS, 2, 0)[0].T).max() < 1e-3


@pytest.mark.parametrize(("alpha", "beta"), [(1.5, 1.5), (0.5, 2.0)])
def test_kappa_makes_the_outer_filters_diverge_most(alpha, beta):
    ratios = np.array([9, 7, 5, 4, 3, 2.0])  # with κ = 1 the top four would win
    scaled = ratios / balance(ratios, 2, alpha, beta)
    assert set(np.argsort(alpha * scaled**beta + beta * scaled**-alpha)[2:]) == {0, 1, 4, 5}


def test_outlying_trials_sway_sub_abld_less_than_csp(rng):
    trials = sources(rng, (1.4, 1, 1, 1, 1, 1), (1, 1.4, 1, 1, 1, 1))
    trials[:6:2, 3] *= 8
    covs, wanted = covariances(trials), np.eye(6)[:, :2]
    (csp,) = fit_filters(covs, TARGETS, 1, 0)
    (abld,) = SubAbld(filter_pairs=1, shrinkage=0, eta=1).spatial_filters(covs, TARGETS)
    assert subspace_angles(abld.T, wanted).max() < subspace_angles(csp.T, wanted).max() / 2


def test_the_filter_bank_is_the_papers_and_matches_filtering(rng):
    bands = FbcspSvm().bands()
    assert (len(bands), bands[1].tolist(), bands[-1].tolist()) == (17, [6, 10], [36, 40])
    noise = rng.standard_normal((3, 3)) @ rng.standard_normal((1, 3, 30000))
    for band, ours in zip(bands, band_covariances(noise, 250, bands)[0], strict=True):
        sections = signal.butter(4, band, "bandpass", fs=250, output="sos")
        (theirs,) = covariances(signal.sosfilt(sections, noise))
        np.testing.assert_allclose(ours, theirs, atol=0.02 * theirs.max())


def test_mutual_information_of_known_mixtures(rng):
    members = np.arange(600) % 2 == 0
    features = rng.standard_normal((600, 3)) + members[:, None] * [0, 2, 20]
    # Unit Gaussians two apart carry 0.486 bits: the binary-input channel at 0 dB.
    np.testing.assert_allclose(mutual_information(features, members), [0, 0.486, 1], atol=0.06)


def test_mibif_keeps_the_best_feature_with_its_pair():
    trials = make_trials()
    rule = FbcspSvm(sfreq=128, tmin=-2, best_features=1).fit(trials.data, trials.labels).fit_.rule
    assert rule.bands.tolist() in ([1], [2], [3])
    assert rule.chosen.tolist() == [0, 3]


def test_ar_coefficients_of_a_known_process(rng):
    process = signal.lfilter([1], [1, -0.9, 0.5], rng.standard_normal(20000))
    np.testing.assert_allclose(ar_coefficients(process, 3), [0.9, -0.5, 0], atol=0.02)


def test_band_powers_of_two_sines():
    times = np.arange(200) / 100
    wave = 2 * np.sin(2 * np.pi * 10 * times) + 4 * np.cos(2 * np.pi * 18 * times)
    np.testing.assert_allclose(band_powers(wave, 100, np.arange(8, 21, 4)), [2, 0, 8], atol=1e-9)


@pytest.mark.parametrize(
    ("wave", "code"),
    [
        ([0, 1, 5, 1, 0], 0),
        ([0, 1, 2, 3, 4], 2),
        ([3, 1, 0, 1, 3], 4),
        ([3, 0, 1, 0, 3], 2),  # the ring's ends meet
        ([3, 0, 1, 3, 0], 5),
        (range(9), 4),
        ([9, 0, 9, 0, 5, 9, 0, 9, 0], 9),
    ],
)
def test_local_binary_patterns_worked_by_hand(wave, code):
    expected = np.eye(len(wave) + 1)[code]
    assert lbp_histogram(np.array(wave), len(wave) - 1).tolist() == expected.tolist()


def test_the_seven_statistics(rng):
    x = rng.gamma(2, size=50)
    expected = [np.abs(x).mean(), np.sqrt(np.mean(x**2)), x.std(), stats.skew(x)]
    expected += [stats.kurtosis(x, fisher=False), x.var() / x.mean(), stats.variation(x)]
    np.testing.assert_allclose(all_statistics(x), expected)
    assert np.isfinite(all_statistics(np.array([[1.0, -1], [0, 0]]))).all()


def test_the_published_knn_is_a_majority_of_scikit_learns(rng):
    known, new = rng.standard_normal((2, 40, 3, 7))
    method = NarrowKnn(same_channel=False, weigh_channels=False)
    theirs = KNeighborsClassifier(metric="canberra").fit(np.vstack(known), TARGETS.repeat(3))
    expected = theirs.predict(np.vstack(new)).reshape(40, 3).sum(axis=1) >= 2
    assert (method.apply_rule(method.learn(examples(known)), new).argmax(axis=1) == expected).all()


def test_narrow_windows_can_be_chosen(rng):
    trial = rng.standard_normal((1, 2, 300))
    every, some = (NarrowKnn(sfreq=100, windows=w).describe(trial) for w in ("1,2,3,4,5", "5, 2"))
    assert (some == every[..., [3, 4, 5, 12, 13, 14]]).all()
    with pytest.raises(MiappError, match="from 1 to 5"):
        NarrowKnn(sfreq=100, windows="6").describe(trial)


def test_band_power_and_time_domain_parameters_of_a_sine():
    wave = 2 * np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    found = BpTdpPca(sfreq=200, start_s=2).describe(wave[None, None])[0, 0]
    gain = (2 * np.sin(np.pi * 10 / 200)) ** 2  # of a difference, in power
    np.testing.assert_allclose(found, [2, 2 * gain, 2 * gain**2, 2, 0], rtol=0.02, atol=1e-3)


def test_smoothing_is_the_papers_recursion(rng):
    power = rng.random(400)
    expected = signal.lfilter([0.05], [1, -0.95], power)[-1]
    assert np.mean(power * smoothing_weights(400, 0.05)) == pytest.approx(expected)


def test_principal_components_are_scikit_learns(rng):
    data = rng.standard_normal((30, 8)) * np.arange(8)
    ours = principal_components(data - data.mean(axis=0), 0.9)
    np.testing.assert_allclose(np.abs(PCA(0.9).fit(data).components_), np.abs(ours.T), atol=1e-9)


def test_riemann_scores_as_the_pyriemann_pipeline(rng):
    known, new = covariances(sources(rng)), covariances(rng.random((40, 6, 1)) * sources(rng))
    pipeline = make_pipeline(Shrinkage(0.01), TangentSpace(), LogisticRegression())
    theirs = pipeline.fit(known, TARGETS).decision_function(new)
    ours = Riemann().apply_rule(Riemann().learn(examples(known)), new)
    assert np.corrcoef(ours[:, 1], theirs)[0, 1] > 0.9999
    assert (ours.argmax(axis=1) == (theirs > 0)).all()
