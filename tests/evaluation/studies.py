"""Made-up studies on disk, and running commands on them."""

import json

import pytest

from miapp.cli.main import main
from tests import rigging
from tests.decoding.synthetic import as_recording, make_trials

EVENTS = ("--events", "T1=left,T2=right")


def write_edf(path, trials):
    return rigging.write_edf(path, as_recording(trials))


def write_study(folder, n_people=3):
    """Two runs each. The effect is weak, so that people and methods differ."""
    for person in range(n_people):
        for run in range(2):
            trials = make_trials(6, imagery_s=2, effect=0.25, seed=10 * person + run)
            write_edf(folder / f"P{person + 1}" / f"run{run + 1}.edf", trials)
    return folder


@pytest.fixture(name="miapp")
def run_miapp(capsys):
    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments else out + err

    return run
