import json
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import date

import pytest

from miapp.errors import MiappError
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.record.records import (
    ClinicalScore,
    DeviceSettings,
    Patient,
    Preferences,
    Purpose,
    RunKind,
)
from miapp.storage.record.registry import Registry
from tests.rigging import AWKWARD_TEXT

PSEUDONYM = AWKWARD_TEXT + "'); DROP TABLE patients; --"


@pytest.fixture
def registry(tmp_path):
    registry = Registry(tmp_path / "data")
    for pseudonym in (PSEUDONYM, "Other"):
        patient = registry.save_patient(
            Patient(pseudonym, "left", date(2026, 1, 2), "Größe 100%", "zh")
        )
        registry.save_scores(patient.id, [ClinicalScore(date(2026, 2, 3), "Fugl-Meyer", 31.5)])
        run = registry.add_run(
            registry.add_visit(patient.id), RunKind.CALIBRATION, Purpose(patient.id)
        )
        run.path.touch(mode=0o600)
        run.path.write_bytes(patient.id.encode())
        registry.save_run(replace(run, n_trials=4, state="finished", overruled={2: False}))
    return registry


def everything(registry):
    return [
        (
            patient,
            registry.scores(patient.id),
            [(r, r.path.read_bytes()) for r in registry.all_runs(patient.id)],
        )
        for patient in registry.patients(archived=None)
    ]


def test_what_is_saved_comes_back_after_a_restart(registry):
    patient = registry.patient(PSEUDONYM)
    preferences = Preferences("Amp", ("C1",), method="mst-svm", method_settings={"p": 0.5})
    registry.save_preferences(patient.id, preferences)
    registry.save_device("Amp", DeviceSettings(("C3", "", "C4"), "mV", 24.0))
    again = Registry(registry.folder)
    assert again.patient(patient.id) == Patient(
        PSEUDONYM, "left", date(2026, 1, 2), "Größe 100%", "zh", id=patient.id
    )
    assert again.preferences(patient.id) == preferences
    assert again.device("Amp") == DeviceSettings(("C3", "", "C4"), "mV", 24.0)
    assert again.all_runs(patient.id)[0].overruled == {2: False}


def test_search_and_archive(registry):
    assert [p.pseudonym for p in registry.patients("王")] == [PSEUDONYM]
    assert len(registry.patients("GRÖSSE")) == 2
    assert registry.patients("_") == []
    registry.save_patient(replace(registry.patient("Other"), archived=True))
    assert [p.pseudonym for p in registry.patients(archived=True)] == ["Other"]
    assert len(registry.patients()) == 1
    with pytest.raises(MiappError, match="An archived patient has this pseudonym"):
        registry.save_patient(Patient(" other "))


def test_files_are_private_and_paths_hold_no_text_of_the_user(registry):
    for path in (registry.folder, *registry.folder.rglob("*")):
        assert path.stat().st_mode & 0o077 == 0
        assert "Other" not in str(path) and "Neil" not in str(path)


def test_deleting_leaves_no_trace_and_spares_the_others(registry):
    patient = registry.patient("Other")
    others = [entry for entry in everything(registry) if entry[0] != patient]
    registry.delete_patient(patient.id)
    assert everything(registry) == others
    assert not registry.patient_folder(patient.id).exists()
    assert b"Other" not in registry.path.read_bytes()


def test_a_backup_restores_everything_and_keeps_what_it_replaces(registry, tmp_path):
    before = everything(registry)
    back_up(registry, tmp_path / "backup.zip")
    registry.delete_patient(registry.patient("Other").id)
    registry.save_patient(Patient("Newer"))
    aside = restore(registry, tmp_path / "backup.zip")
    assert everything(registry) == before
    assert Registry(aside).patient("Newer")
    for path in (tmp_path / "backup.zip", *registry.folder.rglob("*")):
        assert path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("fault", ["cut", "no registry", "escapes", "not a database"])
def test_a_bad_backup_changes_nothing(registry, tmp_path, fault):
    before, path = everything(registry), tmp_path / "backup.zip"
    back_up(registry, path)
    if fault == "cut":
        path.write_bytes(path.read_bytes()[:-50])
    else:
        with zipfile.ZipFile(path, "a" if fault == "escapes" else "w") as archive:
            names = {"escapes": "patients/../../../outside", "not a database": "registry.sqlite"}
            archive.writestr(names.get(fault, "other"), "text " * 50)
    with pytest.raises(MiappError, match="not a whole miapp backup"):
        restore(registry, path)
    assert everything(registry) == before
    assert not (tmp_path / "outside").exists()


def test_an_export_holds_one_patient(registry, tmp_path):
    patient = registry.patient(PSEUDONYM)
    export_patient(registry, patient, tmp_path / "export.zip")
    with zipfile.ZipFile(tmp_path / "export.zip") as archive:
        details = json.loads(archive.read("patient.json"))
        assert archive.read(details["visits"][0]["runs"][0]["path"]) == patient.id.encode()
        assert len(archive.namelist()) == 2
    assert details["patient"]["pseudonym"] == PSEUDONYM
    assert details["clinical_scores"] == [
        {"day": "2026-02-03", "scale": "Fugl-Meyer", "value": 31.5, "unable": False}
    ]


def test_a_newer_or_damaged_registry_is_refused_and_left_untouched(registry):
    with closing(sqlite3.connect(registry.path)) as connection:
        connection.execute("PRAGMA user_version = 7")
    for content, words in (
        (registry.path.read_bytes(), "format version 7"),
        (b"x" * 999, "damaged"),
    ):
        registry.path.write_bytes(content)
        with pytest.raises(MiappError, match=words):
            Registry(registry.folder)
        assert registry.path.read_bytes() == content
