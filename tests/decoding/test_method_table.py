import pickle
import subprocess
import sys

import pytest

from miapp.decoding.method_table import DEFAULT_METHOD, METHODS
from miapp.decoding.recipe import Recipe, parse_recipe
from miapp.errors import MiappError


def test_settings_are_parsed_to_their_types():
    texts = ["low_hz=7", " filter_pairs = 3", "select_channels=Yes", "reference=Average"]
    recipe = pickle.loads(pickle.dumps(parse_recipe("csp-svm", texts)))
    expected = {"low_hz": 7.0, "filter_pairs": 3, "select_channels": True, "reference": "average"}
    assert recipe == Recipe("csp-svm", expected)
    assert parse_recipe(None) == Recipe(DEFAULT_METHOD)
    assert [type(value) for value in recipe.settings.values()] == [float, int, bool, str]


def test_given_settings_override_the_papers_in_any_order():
    settings = parse_recipe("mst-svm", ["high_hz=30", "paper=true"]).resolved()
    assert (settings["low_hz"], settings["high_hz"], settings["log_power"]) == (1, 30, False)


def test_every_default_is_an_allowed_value():
    for method in METHODS.values():
        for parameter in method.parameters:
            assert parameter.parse(str(parameter.default)) == parameter.default
        for name, value in method.paper.items():
            assert method.parameter(name).parse(str(value)) == value


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        ("low_hz", "KEY=VALUE"),
        ("colour=red", "low_hz, high_hz"),
        ("low_hz=nan", "a number from"),
        ("low_hz=-1", "a number from"),
        ("filter_pairs=1.5", "a whole number"),
        ("select_channels=maybe", "true or false"),
        ("reference=nose", "one of recorded"),
    ],
)
def test_bad_settings_come_with_a_remedy(setting, remedy):
    with pytest.raises(MiappError, match=remedy):
        parse_recipe("csp-svm", [setting])


def test_the_table_and_scores_load_without_the_heavy_libraries():
    code = (
        "import sys, miapp.decoding.recipe, miapp.decoding.insights.kinds\n"
        "import miapp.evaluation.scores\n"
        "print({'sklearn', 'scipy', 'mne'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
