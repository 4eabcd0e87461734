import json

import edfio
import numpy as np
import pytest

from miapp.cli.main import main


@pytest.fixture
def sine_file(tmp_path):
    sine = 20 * np.sqrt(2) * np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    signals = [edfio.EdfSignal(sine, 200, label=n, physical_dimension="uV") for n in ("C3.", "T4")]
    notes = [edfio.EdfAnnotation(onset, 1, text) for onset, text in enumerate(["T1", "T2", "T1"])]
    edfio.Edf(signals, annotations=notes).write(tmp_path / "sine.edf")
    return str(tmp_path / "sine.edf")


def test_json_is_one_object_with_the_public_keys(sine_file, capsys):
    assert main(["inspect", sine_file, "--json"]) == 0
    values = json.loads(capsys.readouterr().out)
    decisions = {one.pop("topic"): one for one in values.pop("decisions")}
    assert decisions.keys() >= {"rate", "unit", "axes", "channels", "classes", "cue"}
    assert decisions["unit"] == {
        "value": "uV",
        "ground": "stated in the file",
        "guessed": False,
        "flag": "--unit",
    }
    assert values == {
        "other_channels": [],
        "trials": {},
        "sfreq": 200,
        "channels": ["C3", "T8"],
        "duration_s": 5,
        "amplitude_uv": pytest.approx(20, abs=0.01),
        "events": {"T1": 2, "T2": 1},
        "breaks_s": [],
        "warnings": [],
    }


def test_text_says_the_same(sine_file, capsys):
    assert main(["inspect", sine_file]) == 0
    text = capsys.readouterr().out
    for fact in ("200 Hz", "5.0 s", "C3, T8", "20.0 uV", "T1 (2), T2 (1)"):
        assert fact in text


def test_warnings_go_to_the_json_and_to_standard_error(real_data, capsys):
    assert main(["inspect", str(real_data / "formats/truncated.edf"), "--json"]) == 0
    out, err = capsys.readouterr()
    (warning,) = json.loads(out)["warnings"]
    assert "cut short" in warning
    assert warning in err


def test_bad_input_exits_2_with_cause_and_remedy(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "none.edf"), "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "none.edf does not exist.\nCheck its name" in err
