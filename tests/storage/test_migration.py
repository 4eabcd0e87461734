"""The first release's registry, opened where it lies."""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from miapp.errors import MiappError
from miapp.reports.course import course
from miapp.storage.record import history
from miapp.storage.record.registry import Registry

# As that release's `miapp report` gave them.
FIGURES = {
    "trials": 16,
    "trials_with_bad_signal": 0,
    "electrodes": 3,
    "good_electrodes": 3,
    "live_n_trials": 4,
    "live_accuracy": 1.0,
    "live_chance": 0.5,
    "live_p_value": 0.0625,
    "live_above_chance": False,
    "live_low": 0.510109,
    "live_high": 1.0,
    "calibration_n_trials": 12,
    "calibration_accuracy": 0.75,
    "calibration_chance": 0.5,
    "calibration_p_value": 0.11046,
    "calibration_above_chance": False,
    "calibration_low": 0.419625,
    "calibration_high": 0.925638,
    "mu_erd_percent_left_cue_left_hemisphere": 0.961415,
    "mu_erd_percent_right_cue_left_hemisphere": -57.047405,
    "mu_erd_percent_left_cue_right_hemisphere": -55.939651,
    "mu_erd_percent_right_cue_right_hemisphere": -5.492331,
    "mu_laterality_left_cue": 1.0,
}


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(Path(__file__).parent.parent / "fixtures" / "0.1.zip") as outer:
        backup = outer.extract("backup.zip", tmp_path)
    with zipfile.ZipFile(backup) as inner:
        inner.extractall(tmp_path / "data")
    return tmp_path / "data"


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0], [*connection.iterdump()]


def test_it_is_copied_first_and_its_figures_stay(folder):
    before = dump(folder / "registry.sqlite")
    registry = Registry(folder)
    assert dump(folder / "registry-format-1.sqlite") == before
    assert (before[0], dump(registry.path)[0]) == (1, 3)
    (patient,) = registry.patients()
    (row,) = course(registry, patient).visits
    assert {key: row[key] for key in FIGURES} == pytest.approx(FIGURES, rel=1e-4)
    calibration, feedback = registry.all_runs(patient.id)
    assert calibration.practice and registry.preferences(patient.id).practice
    history.set_aside(registry, feedback.id, "It came after the model")
    assert len(registry.models(patient.id)) == 1
    history.set_aside(registry, calibration.id, "The model learnt from it")
    assert registry.models(patient.id) == []


def test_a_migration_that_fails_leaves_the_old_format_whole(folder, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("disk I/O error")

    before = dump(folder / "registry.sqlite")
    with monkeypatch.context() as patch, pytest.raises(MiappError):
        patch.setattr("miapp.storage.record.migration.format_3._mend_practice", fail)
        Registry(folder)
    assert dump(folder / "registry.sqlite") == before
    next(folder.rglob("run-01*")).unlink()
    registry = Registry(folder)
    assert "run-01" in course(registry, *registry.patients()).problems[0]


def test_a_read_only_folder_can_still_be_reported_on(folder, monkeypatch):
    before = dump(folder / "registry.sqlite")
    monkeypatch.setattr("os.access", lambda *_: False)
    registry = Registry(folder)
    assert course(registry, *registry.patients()).visits[0]["trials"] == 16
    assert dump(folder / "registry.sqlite") == before
