import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from miapp.acquisition.brain import Person
from miapp.cli.main import main
from miapp.decoding.model import train
from miapp.decoding.pooling import contribution, pool
from miapp.decoding.prior import chosen_prior
from miapp.decoding.recipe import Recipe
from miapp.decoding.untrained import untrained_model
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.storage.models import load_model, save_model
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from tests.decoding.methods.auto.people import AUTO, hit_rate, recording, trials_of
from tests.decoding.synthetic import make_trials
from tests.reports.test_reports import store_run

CLASSES = ("left", "feet")


@pytest.fixture(scope="module")
def clinic():
    runs = {str(n): recording(n, n_trials=20, classes=CLASSES, anatomy=n) for n in (1, 2, 3)}
    return {name: trials_of(run) for name, run in runs.items()}


@pytest.fixture
def own(clinic, tmp_path):
    pool({name: contribution(t) for name, t in clinic.items()})[0].write(tmp_path / "ours")
    return Recipe("auto", {"prior": str(tmp_path / "ours")})


def test_a_clinics_prior_serves_a_new_patient_and_its_file_can_go(own, tmp_path):
    run = recording(9, classes=CLASSES, anatomy=9)
    fresh = untrained_model(run.channels, run.sfreq, CLASSES, 4.0, own)
    save_model(Calibration(fresh, None, "not tested"), tmp_path / "model")
    (tmp_path / "ours").unlink()
    assert hit_rate(load_model(tmp_path / "model").model, run, baseline=True, adapt=True) >= 0.8
    with pytest.raises(MiappError, match="cannot be read"):
        train(trials_of(run), own)


def test_recordings_that_the_prior_has_seen_are_named(own, clinic):
    assert "these very recordings" in train(clinic["2"].subset(np.arange(8)), own).notes[-1]
    assert train(trials_of(recording(9, classes=CLASSES, anatomy=9)), own).notes == ()


def test_people_who_do_not_fit_are_left_out(clinic):
    people = {name: contribution(trials) for name, trials in clinic.items()}
    fewer = replace(clinic["1"], data=clinic["1"].data[:, 1:], channels=clinic["1"].channels[1:])
    prior, warnings = pool(people | {"1": contribution(fewer), "odd": contribution(make_trials(4))})
    assert (prior.n_people, len(prior.channels)) == (3, 15)
    assert warnings == ["odd is left out: the classes are not feet, left."]
    with pytest.raises(MiappError, match="at least two people"):
        pool({"1": people["1"]})
    with pytest.raises(MiappError, match="sensorimotor"):
        contribution(make_trials(4, channels=("a", "b")))


def test_damaged_priors_are_refused(tmp_path):
    sound = chosen_prior("shipped")
    replace(sound, weights=sound.weights[:, 1:]).write(tmp_path / "shape")
    replace(sound, weights=sound.weights * np.nan).write(tmp_path / "numbers")
    (tmp_path / "text").write_text("hello")
    np.savez(tmp_path / "pickle", header=np.array([{}]))
    for path in tmp_path.iterdir():
        with pytest.raises(MiappError, match="not a prior"):
            chosen_prior(str(path))


def test_a_prior_from_a_newer_miapp_is_refused_by_name(tmp_path):
    np.savez(tmp_path / "later.npz", header=json.dumps({"format": ["miapp-prior", 2]}))
    with pytest.raises(MiappError, match=r"later\.npz has prior format version 2"):
        chosen_prior(str(tmp_path / "later.npz"))


def test_the_command_rebuilds_the_shipped_prior(real_data, tmp_path, capsys):
    arguments = ["prior", str(real_data / "eegmmidb"), "--events", "T1=left,T2=right", "--json"]
    assert main([*arguments, "-o", str(tmp_path / "prior")]) == 0
    assert json.loads(capsys.readouterr().out)["n_people"] == 18
    rebuilt, shipped = chosen_prior(str(tmp_path / "prior")), chosen_prior(AUTO.resolved()["prior"])
    np.testing.assert_allclose(rebuilt.weights, shipped.weights, atol=1e-6)
    np.testing.assert_array_equal(rebuilt.seen, shipped.seen)
    assert "Schalk" in shipped.credit


def test_the_command_spares_recordings_and_survives_a_bad_one(real_data, tmp_path, capsys):
    for name in ("S001", "S003", "S005", "broken"):
        (tmp_path / name).mkdir()
        if name != "broken":
            shutil.copy(
                min((real_data / "eegmmidb" / name).glob("*.edf")), tmp_path / name / "a.edf"
            )
    (tmp_path / "broken" / "a.edf").write_text("not EEG")
    arguments = ["prior", str(tmp_path), "--events", "T1=left,T2=right", "--json", "-o"]
    assert main([*arguments, str(tmp_path / "S001" / "a.edf")]) == 2
    assert main([*arguments, str(tmp_path / "prior"), "--without", "nobody"]) == 2
    assert main([*arguments, str(tmp_path / "prior"), "--without", "S003"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["n_people"] == 2 and result["warnings"][0].startswith("broken is left out")


def test_the_command_pools_a_clinics_patients(tmp_path, capsys):
    registry = Registry(tmp_path)
    for number in range(3):
        patient = registry.save_patient(Patient(f"P{number}"))
        if number:
            store_run(registry, registry.add_visit(patient.id), Person(anatomy=number), 0)
    output = str(tmp_path / "prior")
    assert main(["prior", "--patients", "--data-dir", str(tmp_path), "-o", output, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n_people"] == 2
    assert chosen_prior(output).classes == ("left", "right")
