import json
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import pyxdf

from miapp.cli.main import main
from miapp.storage.record.registry import Registry
from tests.language import made_up
from tests.receiver.board import SimulatedBoard


def miapp(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "miapp", *map(str, arguments), "--json"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr and "Warning" not in done.stderr
    return json.loads(done.stdout)


def check_replays_exactly(result, *keys):
    predicted = miapp("predict", result["model"], result["recordings"][-1])
    keys = ("label", "predicted", "probabilities", *keys)
    assert [[trial[key] for key in keys] for trial in predicted["trials"]] == [
        [trial[key] for key in keys] for trial in result["feedback"]["trials"]
    ]
    assert predicted["accuracy"] == result["feedback"]["accuracy"]


def test_a_whole_visit_of_real_recordings(real_data, tmp_path):
    files = [real_data / f"eegmmidb/S007/S007R{run}.edf" for run in ("04", "08", "12")]
    result = miapp(
        *("demo", "--auto", "--replay", *files, "--events", "T1=left,T2=right"),
        *("--method", "ctws-csp", "--speed", 12, "--data-dir", tmp_path),
    )
    assert (result["calibration"]["n_trials"], result["feedback"]["n_trials"]) == (30, 15)
    assert result["feedback"]["accuracy"] >= 0.8
    assert result["detection"]["passes"] and result["feedback"]["detection"]["hits"] >= 5
    check_replays_exactly(result, "activated", "activation_s", "release_s")


def test_a_whole_visit_of_the_simulated_patient_in_another_language(tmp_path, monkeypatch):
    made_up.install()
    monkeypatch.setenv("MIAPP_LANGUAGE", made_up.CODE)
    protocol = tmp_path / "short.toml"
    protocol.write_text("trials = 24\nfeedback_trials = 20\nfixation_s = 1\nrelax_s = 1")
    with SimulatedBoard() as board:
        result = miapp(
            *("demo", "--auto", "--skill", 1, "--speed", 16, "--protocol", protocol),
            *("--screenshots", tmp_path / "pictures", "--data-dir", tmp_path / "data"),
            *("--trigger", board.port),
        )
    assert result["trigger"]["acknowledged"]
    assert result["trigger"]["pulses"] == len(board.pulses) > 0
    assert result["feedback"]["accuracy"] > 0.8
    assert len(list((tmp_path / "pictures").glob("*.png"))) == 11
    check_replays_exactly(result)
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(result["recordings"][-1])[0]}
    markers = Counter(text for (text,) in streams["Markers"]["time_series"])
    assert (markers["left"], markers["right"], markers["beep"]) == (10, 10, 20)
    assert streams["EEG"]["time_series"].shape[1] == 16
    np.testing.assert_allclose(streams["Decisions"]["time_series"].sum(axis=1), 1, atol=1e-5)


def test_the_demos_patient_speaks_the_therapists_language(qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("MIAPP_LANGUAGE", "de_AT")
    monkeypatch.setattr("miapp.ui.app.run", lambda *_: None)
    assert main(["demo", "--data-dir", str(tmp_path)]) == 0
    assert Registry(tmp_path).patient("Demo").language == "de"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["demo", "--auto", "--replay", "only.edf"], "at least two different files"),
        (["demo", "--replay", "missing.edf"], "does not exist"),
        (["demo", "--method", "magic"], "no method 'magic'"),
        (["demo", "--auto", "--trigger", "no-such-port"], "no-such-port does not work"),
        (["simulate", "--skill", "7"], "0 to 1"),
        (["replay", "missing.edf"], "does not exist"),
    ],
)
def test_bad_input_exits_2_with_cause_and_remedy(arguments, words, capsys):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert words in printed.err and not printed.out
