"""What must hold for every row of the table of methods."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from miapp.decoding.insights.kinds import Curves, HeadMaps
from miapp.decoding.method_table import METHODS
from miapp.decoding.model import train
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import lead_in_samples
from miapp.errors import MiappError
from tests.decoding.synthetic import CAP, accuracy, as_mne, held_out_accuracy, make_trials, untuned

FOUR = ("left", "right", "feet", "tongue")
NEW = make_trials(seed=1)


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    return request.param


@pytest.fixture(scope="module")
def model(method):
    return train(make_trials(), Recipe(method))


def test_defaults_agree_with_the_table(method):
    defaults = METHODS[method].estimator_class()(sfreq=1).get_params()
    layout = {"sfreq": 1, "tmin": 0, "channel_names": None}
    assert defaults | {"paper": False} == Recipe(method).resolved() | layout | {"paper": False}


def test_works_in_a_pipeline_and_a_grid_search(method):
    trials = make_trials()
    estimator = untuned(method).estimator(trials.sfreq, trials.tmin, CAP)
    with pytest.raises(NotFittedError):
        clone(estimator).predict(trials.data)
    pipeline = make_pipeline(FunctionTransformer(), estimator)
    name = f"{pipeline.steps[-1][0]}__use_channels"
    halves = [np.split(np.arange(24), 2)]
    search = GridSearchCV(pipeline, {name: ["FC3,FC4", "C3,C4"]}, cv=halves).fit(
        trials.data, trials.labels
    )
    assert search.best_params_ == {name: "C3,C4"}
    assert search.score(NEW.data, NEW.labels) >= 0.9


def test_mne_epochs_bring_their_own_rate_names_and_labels(method):
    trials = make_trials()
    model = train(
        replace(trials, labels=np.where(trials.labels == "left", "1", "2")), Recipe(method)
    )
    estimator = METHODS[method].estimator_class()().fit(as_mne(trials))
    expected = [model.decoder(CAP, NEW.sfreq).probabilities(trial) for trial in NEW.data]
    np.testing.assert_allclose(estimator.predict_proba(as_mne(NEW, CAP[::-1])), expected, atol=0.01)
    assert estimator.classes_.tolist() == [1, 2]
    assert estimator.get_params()["sfreq"] == 0


def test_mne_epochs_in_cross_validation_and_when_unfit():
    estimator, epochs = METHODS["csp-svm"].estimator_class()(), as_mne(NEW)
    assert cross_val_score(estimator, epochs, NEW.labels, cv=3).mean() >= 0.9
    estimator.fit(epochs)
    with pytest.raises(MiappError, match="sampled at 250 Hz"):
        estimator.predict(as_mne(make_trials(2, sfreq=250.0)))
    with pytest.raises(MiappError, match="not the 8"):
        estimator.predict(as_mne(NEW, CAP[1:]))
    with pytest.raises(MiappError, match="rate is not known"):
        estimator.fit(NEW.data, NEW.labels)
    with pytest.raises(MiappError, match="one of per-window"):
        estimator.set_params(strategy="growing").fit(epochs)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_the_papers_parameters_learn(method):
    # The published k-NN pools its channels, so it needs them to differ.
    trials = make_trials(24, channels=CAP[:2], effect=0.9)
    trials.data[:, 1] *= 20
    assert held_out_accuracy(trials, Recipe(method, {"paper": True}), 16) >= 0.75


@pytest.mark.parametrize(
    ("classes", "channels"),
    [
        (FOUR, CAP),
        (FOUR[:3], CAP[:3]),
        (FOUR[:2], CAP[:2]),
        (FOUR[:2], ("a", "b")),
        (FOUR[:2], tuple(f"G{n}" for n in range(128))),
    ],
    ids=["4 classes", "3 classes", "C3 and C4", "2 unnamed", "128 unnamed"],
)
def test_learns_any_classes_on_any_cap(method, classes, channels):
    trials = make_trials(24, classes, channels, imagery_s=3.0, effect=0.9)
    trials = replace(trials, data=trials.data * _louder_sources(channels))
    # 126 idle channels and 32 trials are hard on a method that does not pick among them.
    least = 0.85 if len(channels) < 128 else 0.65
    assert held_out_accuracy(trials, Recipe(method), 8 * len(classes)) >= least


def _louder_sources(channels):
    return np.where(np.arange(len(channels)) < 8, 1, 0.3).astype(np.float32)[:, None]


def test_faulty_channels_are_named_and_not_needed(method):
    trials = make_trials()
    trials.data[:, 2] = 187500
    trials.data[:, 5] = trials.data[:, 0]
    trials.data[:, 6] *= 500
    model = train(trials, Recipe(method))
    notes = " ".join(model.notes)
    for expected in ("Cz is flat", "FC4 is a copy of C3", "CP3 is far noisier"):
        assert expected in notes
    assert not {"Cz", "FC4", "CP3"} & set(model.required_channels)
    assert accuracy(model, NEW) >= 0.9


def test_average_referenced_data_with_large_offsets(method):
    def spoil(trials):
        offsets = np.linspace(-3e4, 3e4, len(CAP), dtype=np.float32)[:, None]
        return replace(trials, data=trials.data - trials.data.mean(axis=1, keepdims=True) + offsets)

    assert held_out_accuracy(spoil(make_trials(24)), Recipe(method), 24) >= 0.9


def test_selection_keeps_an_informative_channel_and_drops_others(method):
    model = train(make_trials(), Recipe(method, {"select_channels": True, "reference": "recorded"}))
    assert {"C3", "C4"} & set(model.channels)
    assert len(model.channels) <= 4
    assert accuracy(model, NEW) >= 0.9


def test_the_bar_starts_at_one_second_and_firms_up(model):
    decoder = model.decoder(CAP, NEW.sfreq)
    truth = [model.classes.index(label) for label in NEW.labels]

    def bars(time_s):
        stop = lead_in_samples(NEW.sfreq) + round(time_s * NEW.sfreq)
        return [decoder.probabilities(trial[:, :stop]) for trial in NEW.data]

    assert all(bar is None for time_s in (-2, -1, 0, 0.4, 0.9) for bar in bars(time_s))
    early, late = np.array(bars(1.0)), np.array(bars(4.0))
    np.testing.assert_allclose([early.sum(axis=1), late.sum(axis=1)], 1)
    rows = np.arange(len(truth))
    assert 0.5 < early[rows, truth].mean() < late[rows, truth].mean() < 0.99
    assert late[rows, truth].mean() > 0.8


def test_the_decoder_gives_the_estimators_numbers(method, model):
    trials = make_trials()
    estimator = Recipe(method).estimator(trials.sfreq, trials.tmin, CAP)
    expected = estimator.fit(trials.data, trials.labels).predict_proba(NEW.data)
    decoder = pickle.loads(pickle.dumps(model)).decoder(("EOG", *CAP[::-1]), NEW.sfreq)
    lost = np.full((1, NEW.data.shape[2]), np.nan, np.float32)
    found = [decoder.probabilities(np.vstack([lost, trial[::-1]])) for trial in NEW.data]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("change", [{"imagery_s": 2.0}, {"imagery_s": 8.0}, {"sfreq": 500.0}])
def test_applies_to_other_lengths_and_rates(model, change):
    assert accuracy(model, make_trials(seed=1, **change)) >= 0.8


def test_the_window_keeps_growing_to_the_trials_end(model):
    trial = make_trials(1, imagery_s=6.0).data[0]
    decoder = model.decoder(CAP, 128.0)
    assert decoder.probabilities(trial[:, :-64])[0] != decoder.probabilities(trial)[0]


def test_trains_on_the_shortest_trials(method):
    assert held_out_accuracy(make_trials(24, imagery_s=2.0), Recipe(method), 24) >= 0.9


@pytest.mark.parametrize("sfreq", [128.0, 250.0])
@pytest.mark.parametrize("lost", [np.nan, np.inf])
def test_a_lost_sample_gives_no_decision(model, sfreq, lost):
    trial = make_trials(1, sfreq=sfreq).data[0]
    trial[CAP.index(model.channels[0]), 400] = lost
    assert model.decoder(CAP, sfreq).probabilities(trial) is None


def test_a_dead_signal_leaves_the_bar_level(model):
    bar = model.decoder(CAP, 128.0).probabilities(np.full((8, 700), 5, np.float32))
    assert bar.tolist() == [0.5, 0.5]


def test_unfit_streams_are_refused(model):
    with pytest.raises(MiappError, match=f"lacks: {model.channels[0]}"):
        model.decoder([name for name in CAP if name != model.channels[0]], 128.0)
    with pytest.raises(MiappError, match="50 Hz"):
        model.decoder(CAP, 50.0)


def test_insights_point_at_the_quietened_channels(method):
    model = train(make_trials(), Recipe(method, {"select_channels": False}))
    for view in model.insights():
        if isinstance(view, HeadMaps):
            for label, values in view.maps.items():
                own, other = ("C4", "C3") if label == "left" else ("C3", "C4")
                at = dict(zip(view.channels, values, strict=True))
                # A pattern peaks there; a map of power has its trough there.
                assert own == (min(at, key=at.get) if at[other] > 0.5 else max(at, key=at.get))
        elif isinstance(view, Curves) and method == "fbcsp-svm":
            assert 8 <= view.x[view.curves["best feature"].argmax()] <= 12
        elif isinstance(view, Curves):
            low, high = ("right", "left") if view.title.endswith("C3") else ("left", "right")
            assert view.curves[low][view.x == 10] < view.curves[high][view.x == 10] - 3
        else:
            assert [points.shape for points in view.points.values()] == [(12, 2), (12, 2)]
    assert any(isinstance(view, HeadMaps) for view in model.insights())


@pytest.mark.parametrize(
    ("trials", "settings", "message"),
    [
        (make_trials(4, ("left",)), {}, "one class"),
        (make_trials(1), {}, "too few trials"),
        (replace(NEW, data=0 * NEW.data), {}, "No channel carries"),
        (replace(NEW, data=np.nan * NEW.data), {}, "missing samples"),
        (NEW, {"start_s": 5}, "outside the trials"),
        (NEW, {"end_s": 9}, "outside the trials"),
        (NEW, {"end_s": 0.6}, "must reach"),
        (NEW, {"high_hz": 70}, "does not fit"),
        (NEW, {"use_channels": "c3,Oz"}, "no channel Oz"),
    ],
)
def test_bad_input_is_explained(method, trials, settings, message):
    with pytest.raises(MiappError, match=message):
        train(trials, Recipe(method, settings))
