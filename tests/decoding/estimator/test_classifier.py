"""What a user of scikit-learn or MNE expects of every estimator."""

import doctest
import re

import numpy as np
import pytest
from scipy.special import expit, softmax
from sklearn.base import is_classifier
from sklearn.utils import get_tags

import miapp
from miapp.decoding.method_table import METHODS
from miapp.eeg.filters import band_pass
from tests.decoding.synthetic import CAP, as_mne, make_trials, untuned

SEEN, NEW = make_trials(), make_trials(seed=1)
WITH_FILTERS = ("csp-svm", "ctws-csp", "sub-abld", "ctws-sub-abld", "fbcsp-svm")


def unfitted(method, **settings):
    return untuned(method, **settings).estimator(SEEN.sfreq, SEEN.tmin, CAP)


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    return request.param


@pytest.fixture(scope="module")
def fitted(method):
    return unfitted(method).fit(SEEN.data, SEEN.labels)


def test_help_lists_every_parameter_and_attribute(method, fitted):
    text = type(fitted).__doc__
    assert re.findall(r"(\w+)\n-{4,}", text) == [
        "Parameters",
        "Attributes",
        "References",
        "Examples",
    ]
    for name, default in type(fitted)().get_params().items():
        assert re.search(rf"^{name} : .+, default={re.escape(repr(default))}$", text, re.M), name
    for name in (name for name in vars(fitted) if name.endswith("_")):
        assert f"\n{name} : " in text
    assert "Band from, in Hz. " + METHODS[method].parameter("low_hz").help in text


def test_the_example_in_help_runs(method):
    text = METHODS[method].estimator_class().__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, method, None, None)
    assert doctest.DocTestRunner().run(example) == (0, 8)


def test_volts_and_microvolts_give_the_same_result(method, fitted):
    epochs, new = as_mne(SEEN).pick("eeg"), as_mne(NEW).pick("eeg")
    expected = fitted.predict_proba(NEW.data)
    from_epochs = unfitted(method).fit(epochs, SEEN.labels)
    from_volts = unfitted(method).fit(epochs.get_data(), SEEN.labels)
    for estimator in (fitted, from_epochs, from_volts):
        for trials in (new, new.get_data(), NEW.data):
            np.testing.assert_allclose(estimator.predict_proba(trials), expected, atol=0.02)


def test_another_unit_is_not_passed_in_silence(fitted):
    with pytest.warns(UserWarning, match="0.001 times the size"):
        fitted.predict(SEEN.data / 1000)


def test_the_tags_are_true(fitted):
    tags = get_tags(fitted)
    assert is_classifier(fitted) and tags.classifier_tags.multi_class
    assert tags.input_tags.three_d_array and not tags.input_tags.two_d_array


def test_the_decision_function_is_the_log_odds(fitted):
    found = expit(fitted.decision_function(NEW.data))
    np.testing.assert_allclose(found, fitted.predict_proba(NEW.data)[:, 1])


def test_the_decision_function_of_three_classes():
    trials = make_trials(8, ("left", "right", "feet"))
    estimator = unfitted("csp-svm").fit(trials.data, trials.labels)
    found = softmax(estimator.decision_function(trials.data), axis=1)
    np.testing.assert_allclose(found, estimator.predict_proba(trials.data))


def test_only_methods_with_spatial_filters_show_them(method, fitted):
    assert hasattr(fitted, "filters_") == hasattr(fitted, "patterns_") == (method in WITH_FILTERS)


@pytest.mark.parametrize("name", [*WITH_FILTERS, "bp-tdp-pca"])
def test_patterns_recover_how_the_sources_were_mixed(name):
    mixing = np.eye(8) + 0.3 * np.random.default_rng(0).standard_normal((8, 8))
    settings = {"csp": True, "reference": "recorded"} if name == "bp-tdp-pca" else {}
    trials = make_trials(30, effect=0.9)
    estimator = unfitted(name, **settings).fit(mixing @ trials.data, trials.labels)
    assert estimator.filters_.shape == estimator.patterns_.shape
    for source in (0, 1):
        match = np.corrcoef(mixing[:, source], estimator.patterns_)[0, 1:]
        assert np.abs(match).max() > 0.95
    power = band_pass(estimator.filters_ @ mixing @ trials.data, 8, 13, 128)[..., 320:].var(axis=2)
    ratios = power[trials.labels == "left"].mean(axis=0) / power[trials.labels == "right"].mean(0)
    assert ratios.max() > 3 and ratios.min() < 1 / 3


@pytest.mark.parametrize(
    ("X", "y"),
    [
        (SEEN.data[:, 0], SEEN.labels),
        (SEEN.data * np.nan, SEEN.labels),
        ([SEEN.data[0], SEEN.data[1, :, 1:]], SEEN.labels[:2]),
        (SEEN.data[..., :100], SEEN.labels),
        (SEEN.data[:, :3], SEEN.labels),
    ],
    ids=["flat", "lost", "ragged", "short", "channels"],
)
def test_bad_input_is_a_value_error_with_a_remedy(method, fitted, X, y):
    for call in (lambda: unfitted(method).fit(X, y), lambda: fitted.predict(X)):
        with pytest.raises(ValueError) as raised:
            call()
        assert isinstance(raised.value, miapp.MiappError) and raised.value.remedy
