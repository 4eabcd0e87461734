"""The released versions' registries, opened where they lie."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.formats.runfile.writer import RunWriter
from miapp.reports.course import course
from miapp.storage.record import history
from miapp.storage.record.allocation import controlled_trials
from miapp.storage.record.migration.format_2 import to_format_2
from miapp.storage.record.pulses import pulses
from miapp.storage.record.purpose import hides_results, purpose_of_next_run
from miapp.storage.record.records import Purpose, RunKind
from miapp.storage.record.registry import Registry
from miapp.storage.record.wellbeing import wellbeing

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


def unpacked(tmp_path, release):
    with zipfile.ZipFile(Path(__file__).parent.parent / "fixtures" / f"{release}.zip") as outer:
        backup = outer.extract("backup.zip", tmp_path)
    with zipfile.ZipFile(backup) as inner:
        inner.extractall(tmp_path / "data")
    return tmp_path / "data"


@pytest.fixture
def folder(tmp_path):
    return unpacked(tmp_path, "0.1")


def change(folder, sql, *values):
    with closing(sqlite3.connect(folder / "registry.sqlite")) as connection, connection:
        return connection.execute(sql, values).fetchall()


def rewrite(path, log=(), **metadata):
    """A run file with a release's metadata, and these (time, entry) in the trigger's log."""
    path.unlink()
    with RunWriter(path, channels=("C3",), sfreq=100.0, classes=(), metadata=metadata) as writer:
        writer.write_marker("run_start", 100.0)
        writer.write_eeg(np.ones((1, 300)), 100 + np.arange(300) / 100)
        for time, entry in log:
            writer.write_log("trigger", time, **entry)


def as_0_2_migrated_it(folder):
    """It knew two names of practice, and no lasting sham tick."""
    with closing(sqlite3.connect(folder / "registry.sqlite")) as connection, connection:
        connection.row_factory = sqlite3.Row
        (preferences,) = connection.execute("SELECT preferences FROM patients").fetchone()
        to_format_2(connection, folder)
        connection.execute("UPDATE patients SET preferences = ?", (preferences,))
        for table in ("runs", "models"):
            connection.execute(f"UPDATE {table} SET practice = 0")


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


@pytest.mark.parametrize("opened_by_0_2", [False, True])
def test_runs_of_brainflows_synthetic_board_become_practice(folder, opened_by_0_2):
    device = "BrainFlow Synthetic (16 channels)"
    for path in folder.rglob("*.xdf"):
        rewrite(path, device=device)
    change(folder, "UPDATE models SET device = ?", device)
    change(folder, "UPDATE patients SET preferences = json_set(preferences, '$.device', ?)", device)
    if opened_by_0_2:
        as_0_2_migrated_it(folder)
    registry = Registry(folder)
    (patient,) = registry.patients()
    records = (*registry.all_runs(patient.id), *registry.models(patient.id))
    assert [record.practice for record in records] == [True] * 3
    assert registry.preferences(patient.id).practice
    assert course(registry, patient).visits[0]["practice"]


@pytest.mark.parametrize("opened_by_0_2", [False, True])
def test_the_sham_tick_of_0_1_lasts(folder, opened_by_0_2):
    rewrite(next(folder.rglob("*feedback.xdf")), device="Lab", sham=True)
    change(folder, "UPDATE patients SET preferences = ?", '{"sham": true, "device": "Lab"}')
    if opened_by_0_2:
        as_0_2_migrated_it(folder)
    registry = Registry(folder)
    (patient,) = registry.patients()
    assert registry.preferences(patient.id).sham_lasts
    assert [run.is_sham for run in registry.all_runs(patient.id)] == [False, True]
    purpose = purpose_of_next_run(
        registry, patient, RunKind.FEEDBACK, practice=False, wants_sham=False
    )
    assert purpose.arm == "sham"


@pytest.mark.parametrize(("release", "off"), [("0.1", {}), ("0.2", {"lasted_s": 1.5})])
def test_released_pulses_are_taken_in_once_their_file_is_there(tmp_path, release, off):
    folder = unpacked(tmp_path, release)
    path = next(folder.rglob("*feedback.xdf"))
    log = [(110, {"on": "left"}), (111.5, {"on": None} | off), (120, {"on": "right"})]
    rewrite(path, log, device="Lab", trigger={"port": "COM3"})
    away = path.rename(tmp_path / "away")
    registry = Registry(folder)
    (patient,) = registry.patients()
    assert course(registry, patient).visits[0]["stimulation_s"] == 0
    away.rename(path)
    assert course(registry, patient).visits[0]["stimulation_s"] == 2.0
    first, second = pulses(Registry(folder), registry.all_runs(patient.id)[-1].id)
    assert [(p.label, p.lasted_s, p.ended) for p in (first, second)] == [
        ("left", 1.5, True),
        ("right", 0, False),
    ]
    assert (second.began - first.began).total_seconds() == 10


def test_a_damaged_log_costs_a_released_run_neither_its_arm_nor_its_other_pulses(tmp_path):
    folder = unpacked(tmp_path, "0.2")
    path = next(folder.rglob("*feedback.xdf"))
    log = [(110, {"on": "left"}), (112, {"on": None}), (120, {"on": "damaged"})]
    rewrite(path, log, practice=False, controlled_trial="Pilot", sham=True)
    path.write_bytes(path.read_bytes().replace(b'"damaged"', b"?" * 9))
    registry = Registry(folder)
    run = registry.all_runs(registry.patients()[0].id)[-1]
    assert run.is_sham and hides_results(registry, run)
    assert [pulse.lasted_s for pulse in pulses(registry, run.id)] == [2]


def test_a_released_run_has_its_arm_while_its_pulses_cannot_be_read(tmp_path, monkeypatch):
    folder = unpacked(tmp_path, "0.2")
    path = next(folder.rglob("*feedback.xdf"))
    rewrite(path, [(110, {"on": "left"})], practice=False, controlled_trial="Pilot", sham=True)
    with monkeypatch.context() as patch:
        patch.setattr(
            "miapp.storage.record.migration.released_files.logged_pulses", lambda *_: None
        )
        registry = Registry(folder)
        run, before = registry.all_runs(registry.patients()[0].id)[-1], registry.path.read_bytes()
        registry.take_in_files()
        assert run.is_sham and registry.path.read_bytes() == before
    assert len(pulses(Registry(folder), run.id)) == 1


def test_the_allocation_and_wellbeing_of_0_2_become_tables(tmp_path):
    folder = unpacked(tmp_path, "0.2")
    ((patient_id,),) = change(folder, "SELECT id FROM patients")
    members = [
        {"patient_id": "deleted", "arm": "real", "enrolled": "2026-01-01T09:00:00"},
        {"patient_id": patient_id, "arm": "sham", "enrolled": "2026-01-02T09:00:00"},
    ]
    members[1] |= {"unblinded": "2026-02-03T10:00:00", "reason": "Sturz im Bad"}
    trials = {"trials": [{"name": "Pilot", "members": members, "upcoming": ["sham", "real"]}]}
    change(folder, "REPLACE INTO settings VALUES ('controlled trials', ?)", json.dumps(trials))
    rewrite(
        next(folder.rglob("*feedback.xdf")), practice=False, controlled_trial="Pilot", sham=True
    )
    file = next(folder.rglob("wellbeing.json"))
    told = json.loads(file.read_text())
    told["answers"] = [{"question": "pain", "answer": 3, "after_runs": 2}]
    file.write_text("{")
    before, registry = dump(folder / "registry.sqlite"), Registry(folder)
    assert dump(folder / "registry-format-2.sqlite") == before

    trial = controlled_trials(registry)["Pilot"]
    assert [(m.patient_id, m.arm, m.reason) for m in trial.members] == [
        ("", "real", ""),
        (patient_id, "sham", "Sturz im Bad"),
    ]
    assert trial.upcoming == ("sham", "real")
    purpose = Purpose(patient_id, trial="Pilot", arm="sham", affected_side="left")
    assert registry.all_runs(patient_id)[-1].purpose == purpose
    (visit,) = registry.visits(patient_id)
    with pytest.raises(MiappError, match="cannot be read"):
        wellbeing(registry, visit)
    file.write_text(json.dumps(told))
    for _ in range(2):
        found = wellbeing(Registry(folder), visit)
        assert (found.worst("pain"), [e.words for e in found.adverse_events]) == (3, ["Jucken"])

    registry.delete_patient(patient_id)
    for file in filter(Path.is_file, folder.rglob("*")):
        assert not any(t.encode() in file.read_bytes() for t in (patient_id, "Sturz", "Jucken"))
