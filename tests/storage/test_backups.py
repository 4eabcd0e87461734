import json
import os
import shutil
import zipfile
from datetime import date, timedelta

import pytest

from miapp.errors import MiappError
from miapp.storage.backup import writing
from miapp.storage.backup.archive import (
    back_up,
    problems_in_words,
    read_contents,
    restore,
)
from miapp.storage.backup.backup_log import read_log
from miapp.storage.backup.daily_backup import back_up_daily, choose_folder, copies_holding, is_due
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.record.history import move, set_aside
from miapp.storage.record.registry import Registry
from tests.storage.keeping import add_patient, everything, put

DAY = date(2026, 3, 2)


@pytest.fixture
def registry(tmp_path):
    add_patient(registry := Registry(tmp_path / "data"), "P1", n_runs=3)
    return registry


@pytest.fixture
def disk(registry, tmp_path):
    (disk := tmp_path / "Disque é").mkdir()
    choose_folder(registry, disk)
    return disk


def runs(registry):
    return [run.path for run in registry.all_runs(registry.patient("P1").id)]


def test_backups_and_exports_carry_every_file_of_a_patient(registry, tmp_path):
    patient = registry.patient("P1")
    extras = {"plan.json": b"{}", "手.webp": os.urandom(5_000_000), "a/b/.hidden": b"", "c.x": b"c"}
    for name, content in extras.items():
        put(registry.patient_folder(patient.id) / name, content)
    os.utime(registry.patient_folder(patient.id) / "c.x", (0, 0))  # before zip's time began
    assert back_up(registry, tmp_path / "b.zip").problems == {}
    restore(other := Registry(tmp_path / "other"), tmp_path / "b.zip")
    assert everything(other) == everything(registry)
    assert export_patient(registry, patient, tmp_path / "e.zip") == {}
    with zipfile.ZipFile(tmp_path / "e.zip") as export:
        assert {name: export.read(name) for name in extras} == extras


def test_an_export_has_runs_set_aside_and_the_history_but_no_other_patient(registry, tmp_path):
    patient, other = registry.patient("P1"), add_patient(registry, "P2")
    set_aside(registry, registry.all_runs(patient.id)[0].id, "Asleep")
    move(registry, registry.all_runs(other.id)[0].id, patient.id, None, "Wrong patient")
    assert export_patient(registry, patient, tmp_path / "e.zip") == {}
    with zipfile.ZipFile(tmp_path / "e.zip") as export:
        details = json.loads(text := export.read("patient.json").decode())
    listed = [(run["aside"], run["was_moved"]) for run in details["visits"][0]["runs"]]
    assert listed == [("Asleep", False), ("", False), ("", False), ("", True)]
    assert [change["reason"] for change in details["history"]] == ["Asleep", "Wrong patient"]
    assert other.id not in text


def test_what_is_missing_or_damaged_is_named_and_the_rest_is_kept(registry, tmp_path):
    patient, (lost, cut, _) = registry.patient("P1"), runs(registry)
    lost.unlink()
    cut.write_bytes(cut.read_bytes()[:4000])
    put(model := cut.with_name("model-01.mimodel"), b"PK junk")
    contents = back_up(registry, tmp_path / "b.zip")
    assert problems_in_words(contents.problems, contents.patients).splitlines() == [
        f"visit-01/{lost.name} of P1 is missing.",
        f"visit-01/{cut.name} of P1 is cut short or damaged.",
        f"visit-01/{model.name} of P1 is cut short or damaged.",
    ]
    assert read_contents(tmp_path / "b.zip").problems == contents.problems
    restore(other := Registry(tmp_path / "other"), tmp_path / "b.zip")
    assert everything(other) == everything(registry)
    assert len(export_patient(registry, patient, tmp_path / "e.zip")) == 3
    with zipfile.ZipFile(tmp_path / "e.zip") as export:
        assert json.loads(export.read("patient.json"))["problems"][f"visit-01/{lost.name}"]


def test_a_sample_that_the_disk_changed_since_the_last_backup_is_noticed(registry, tmp_path):
    back_up(registry, tmp_path / "b.zip")
    file = runs(registry)[0]
    state = file.stat()
    file.write_bytes(file.read_bytes().replace(b"\0\0\x80?", b"\1\0\x80?", 1))
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))
    for _ in range(2):
        (name,) = back_up(registry, tmp_path / "b.zip").problems
        assert name.endswith(file.name)


def test_a_backup_that_does_not_read_back_never_replaces_one(registry, tmp_path, monkeypatch):
    def failing_disk(path, pause):
        path.write_bytes(path.read_bytes().replace(b"XDF:", b"XDX:"))
        verify(path, pause)

    back_up(registry, path := tmp_path / "b.zip")
    before, verify = path.read_bytes(), writing._verify
    monkeypatch.setattr(writing, "_verify", failing_disk)
    with pytest.raises(MiappError, match="did not read back"):
        back_up(registry, path)
    assert path.read_bytes() == before and list(tmp_path.glob("*.zip")) == [path]


@pytest.mark.parametrize("at_step", [1, 4, 9, 12])
def test_a_patient_deleted_during_a_backup_is_not_in_it(registry, tmp_path, at_step):
    gone, steps = add_patient(registry, "Gone"), iter(range(999))
    back_up(
        registry,
        tmp_path / "b.zip",
        lambda: next(steps) == at_step and registry.delete_patient(gone.id),
    )
    contents = read_contents(tmp_path / "b.zip")
    assert (list(contents.patients.values()), contents.problems) == (["P1"], {})


def test_one_a_day_and_old_ones_go_but_never_the_last_copy_of_a_lost_run(registry, disk):
    put(disk / "miapp-backup-2020-01-01.zip", b"the clinic's own")
    for number in range(11):
        day = DAY + timedelta(number)
        assert is_due(registry, day)
        if number == 2:
            runs(registry)[0].unlink()
        back_up_daily(registry, day)
        assert not is_due(registry, day)
    assert sorted(int(path.stem[-2:]) for path in disk.glob("*/*")) == [3, *range(6, 13)]
    assert (disk / "miapp-backup-2020-01-01.zip").exists()


def test_an_unplugged_disk_is_told_and_a_restore_keeps_the_folder(registry, tmp_path):
    back_up(registry, tmp_path / "before the folder was chosen.zip")
    assert not is_due(registry, DAY)
    with pytest.raises(MiappError, match="inside the data folder"):
        choose_folder(registry, registry.folder / "patients")
    (disk := tmp_path / "disk").mkdir()
    choose_folder(registry, disk)
    restore(registry, tmp_path / "before the folder was chosen.zip")
    disk.rename(tmp_path / "unplugged")
    with pytest.raises(MiappError, match="is not there"):
        back_up_daily(registry, DAY)
    assert not disk.exists() and "was not made" in read_log(registry.folder).failure
    (tmp_path / "unplugged").rename(disk)
    put(next(disk.iterdir()) / ".killed.zip")
    assert is_due(registry, DAY)
    back_up_daily(registry, DAY)
    assert not read_log(registry.folder).failure
    assert [path.name for path in disk.glob("*/*")] == [f"miapp-backup-{DAY}.zip"]


def test_the_copies_that_hold_a_patient_are_listed(registry, disk, tmp_path):
    back_up_daily(registry, DAY)
    patient = add_patient(registry, "P2")
    back_up_daily(registry, DAY + timedelta(1))
    back_up(registry, stick := tmp_path / "stick.zip")
    stick.rename(copy := disk / "miapp-backup-copy.zip")
    export_patient(registry, patient, tmp_path / "export.zip")
    shutil.copy(next(disk.glob(f"*/*{DAY}.zip")), disk / "miapp-backup-earlier.zip")
    registry.delete_patient(patient.id)
    assert set(copies_holding(registry, patient.id)) == {
        str(next(disk.glob("*/*03-03.zip"))),
        f"{stick} (moved, deleted or not connected)",
        str(tmp_path / "export.zip"),
        str(copy),
    }


def test_a_damaged_log_stops_no_backup(registry, disk, tmp_path):
    put(registry.folder / "backups.json", b"[")
    assert back_up(registry, tmp_path / "b.zip").problems == {}
    assert "Choose their folder again" in read_log(registry.folder).failure
