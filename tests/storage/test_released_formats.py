"""What each release has stored must open, whole, in this one. See tests/fixtures/make.py."""

import json
import zipfile
from datetime import date
from pathlib import Path

import pytest

from miapp.decoding.prior import chosen_prior
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording
from miapp.reports.course import course
from miapp.storage.backup.archive import restore
from miapp.storage.models import load_model
from miapp.storage.protocols import available_protocols
from miapp.storage.record.allocation import membership
from miapp.storage.record.records import ClinicalScore, DeviceSettings
from miapp.storage.record.registry import Registry

RELEASES = sorted((Path(__file__).parent.parent / "fixtures").glob("*.zip"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(folder)
    restore(registry := Registry(folder / "data"), folder / "backup.zip")
    return folder, registry


def test_the_registry_settings_protocol_and_prior(stored):
    folder, registry = stored
    patient = registry.patient("王-01")
    assert (patient.affected_side, patient.stroke_date) == ("left", date(2026, 1, 2))
    assert registry.scores(patient.id) == [ClinicalScore(date(2026, 2, 3), "Fugl-Meyer", 31.5)]
    assert registry.preferences(patient.id).difficulty == "easy"
    assert (registry.settings().theme, registry.settings().trigger_port) == ("dark", "COM3")
    assert registry.device("Amp") == DeviceSettings(("C3", "", "C4"), "mV", 24.0)
    protocols, problems = available_protocols(registry.folder)
    assert (protocols[-1].name, protocols[-1].trials, problems) == ("Kurz", 12, [])
    (visit,) = course(registry, patient).visits
    assert (visit["trials"], visit["notes"]) == (16, "Müde")
    assert chosen_prior(str(folder / "prior.npz")).n_people == 18


def test_every_model_decides_the_stored_run_as_it_did(stored):
    folder, registry = stored
    patient = registry.patient("王-01")
    recording = read_recording(registry.all_runs(patient.id)[-1].path)
    for key, expected in json.loads((folder / "expected.json").read_text()).items():
        path = registry.models(patient.id)[-1].path if key == "live" else folder / f"{key}.mimodel"
        found = predict_recording(load_model(path).model, recording)
        assert len(found) == 4
        assert [p.probabilities for p in found] == [pytest.approx(e, abs=1e-4) for e in expected], (
            key
        )


def test_activations_allocation_and_adverse_events(stored):
    folder, registry = stored
    patient = registry.patient("王-01")
    model = load_model(registry.models(patient.id)[-1].path).model
    if not (folder / "activations.json").exists():  # the first release had none of them
        assert model.detector is None and membership(registry, patient.id) is None
        return
    found = predict_recording(model, read_recording(registry.all_runs(patient.id)[-1].path))
    expected = json.loads((folder / "activations.json").read_text())["live"]
    assert [p.activation_s for p in found] == expected and any(expected)
    assert membership(registry, patient.id)[0].name == "Pilot"
    assert "Jucken" in course(registry, patient).visits[0]["adverse_events"]
