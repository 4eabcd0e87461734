import os

import pytest
from PIL import Image

from miapp.decoding.method_table import METHODS
from tests.decoding.synthetic import make_trials
from tests.evaluation.studies import EVENTS, run_miapp, write_edf  # noqa: F401


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return [write_edf(folder / f"{seed}.edf", make_trials(6, seed=seed)) for seed in range(3)]


def test_methods_lists_the_table(miapp):
    assert [method["name"] for method in miapp("methods", "--json")["methods"]] == list(METHODS)
    assert "select_channels=true" in miapp("methods")


def test_evaluate_leaves_one_run_out(miapp, runs):
    result = miapp("evaluate", *runs, *EVENTS, "--method", "csp-svm", "--set", "C=2", "--json")
    expected = {"method": "csp-svm", "n_trials": 36, "accuracy": 1, "kappa": 1}
    expected |= {"itr_bits_per_trial": 1, "above_chance": True, "scheme": "one run left out"}
    assert {key: result[key] for key in expected} == expected
    assert result["p_value"] < 1e-4
    assert result["settings"]["C"] == 2


def test_evaluate_holds_out_shuffles_and_draws(miapp, runs, tmp_path):
    options = ("--scheme", "hold-out", "--permutations", 19, "--plot", tmp_path / "a.png")
    result = miapp("evaluate", *runs, *EVENTS, "--method", "csp-svm", *options, "--json")
    assert (result["n_trials"], result["scheme"]) == (12, "the last run held out")
    assert result["hold_out"]["accuracy"] == result["accuracy"] == 1
    assert result["cross_validation"]["n_trials"] == 24
    assert result["permutation"]["p_value"] == 0.05
    assert result["course"]["times_s"][-1] == 4
    assert result["course"]["maximum_kappa"]["value"] == 1
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.convert("L").getextrema() == (0, 255)


def test_each_file_can_have_its_own_events(miapp, runs):
    swapped = ("--events", "T1=right,T2=left")
    assert "no better than chance" in miapp("evaluate", *runs[:2], *EVENTS, *swapped)


def test_train_then_predict(miapp, runs, tmp_path):
    model = tmp_path / "model"
    trained = miapp("train", *runs[:2], *EVENTS, "--method", "mst-svm", "-o", model, "--json")
    assert trained["model"] == str(model)
    assert {"C3", "C4"} & set(trained["channels"])
    result = miapp("predict", model, runs[2], *EVENTS, "--json")
    assert result["accuracy"] >= 0.9
    assert [trial["onset_s"] for trial in result["trials"]] == list(range(2, 72, 6))
    assert [trial["label"] for trial in result["trials"]] == make_trials(6, seed=2).labels.tolist()
    for trial in result["trials"]:
        assert trial["probabilities"][trial["predicted"]] > 0.5
    assert miapp("predict", model, runs[2], *EVENTS).count("decoded") == 12


def test_a_model_of_too_few_trials_is_saved_without_a_score(miapp, tmp_path):
    run = write_edf(tmp_path / "short.edf", make_trials(3))
    result = miapp("train", run, *EVENTS, "-o", tmp_path / "model", "--json")
    assert result["score"] is None
    assert "without a score" in result["warnings"][0]
    assert miapp("predict", tmp_path / "model", run, *EVENTS, "--json")["accuracy"] == 1


def test_bad_input_exits_with_its_cause(miapp, runs, tmp_path):
    for arguments, cause in [
        (("evaluate", runs[0]), "--events T1=left"),
        (("evaluate", runs[0], "--events", "T1=left"), "one class"),
        (("evaluate", runs[0], *EVENTS, "--method", "magic"), "no method 'magic'"),
        (("evaluate", *runs, *EVENTS, *EVENTS), "2 times for 3"),
        (("evaluate", runs[0], *EVENTS, "--scheme", "runs"), "at least two runs"),
        (("evaluate", runs[0], *EVENTS, "--folds", 1), "2 or more"),
        (("evaluate", runs[0], *EVENTS, "--folds", 13), "too few for 13 folds"),
        (("evaluate", runs[0], *EVENTS, "--permutations", 5), "at least 19"),
        (("evaluate", runs[0], *EVENTS, "--plot", runs[0]), "not a kind of picture"),
        (("evaluate", runs[0], *EVENTS, "--plot", tmp_path / "no" / "a.png"), "cannot be written"),
        (("train", runs[0], *EVENTS, "-o", runs[0]), "overwrite"),
        (("train", *EVENTS, "-o", *runs), "overwrite"),
        (("train", runs[0], *EVENTS, "-o", tmp_path), "cannot be written"),
        (("predict", runs[0], runs[1], *EVENTS), "not a miapp model"),
    ]:
        assert cause in miapp(*arguments, status=2)


def test_an_output_that_is_no_ordinary_file_is_left_alone(miapp, runs, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    assert "not an ordinary file" in miapp("train", runs[0], *EVENTS, "-o", pipe, status=2)
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    "arguments", [("train", "a.edf", "-o", "x" * 300), ("simulate", "--seed", "-1")]
)
def test_an_unusable_option_is_named(miapp, capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        miapp(*arguments)
    assert f"{arguments[-2]}" in capsys.readouterr().err.splitlines()[-1]


def test_predict_gives_no_verdict_on_what_the_model_has_learnt(miapp, runs, tmp_path):
    miapp("train", *runs[:2], *EVENTS, "--method", "csp-svm", "-o", tmp_path / "m")
    result = miapp("predict", tmp_path / "m", *runs[1:], *EVENTS, "--json")
    assert [trial["learnt"] for trial in result["trials"]] == [True] * 12 + [False] * 12
    assert not result["above_chance"] and "trained on 12 of these 24" in result["verdict"]
