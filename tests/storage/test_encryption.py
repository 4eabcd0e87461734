import errno
import io
import os
import shutil
import subprocess
import zipfile
from datetime import date, timedelta

import pytest

from miapp.errors import MiappError
from miapp.storage.backup import keys, writing
from miapp.storage.backup.archive import back_up, restore, try_restore
from miapp.storage.backup.daily_backup import back_up_daily, choose_folder, copies_holding, is_due
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.backup.plain_copies import encrypt_copies, plain_copies
from miapp.storage.record.registry import Registry
from tests.storage.keeping import add_patient, everything, put

DAY = date(2026, 3, 2)
TELLTALE = b"left shoulder "


@pytest.fixture
def registry(tmp_path):
    patient = add_patient(registry := Registry(tmp_path / "data"), "P1")
    put(registry.patient_folder(patient.id) / "long.txt", TELLTALE * 200_000)
    return registry


@pytest.fixture
def key(registry, tmp_path):
    keys.encrypt_from_now(registry.folder, keys.save_new_key(registry.folder, tmp_path / "key.txt"))
    return keys.read_key(tmp_path / "key.txt")


@pytest.fixture
def stick(registry, tmp_path):
    (stick := tmp_path / "Clé").mkdir()
    choose_folder(registry, stick)
    return stick


def files(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and file.suffix != ".lock")
    return {file: file.read_bytes() for file in found}


def test_age_opens_backups_and_exports_and_a_fresh_folder_restores(registry, key, stick, tmp_path):
    back_up_daily(registry, DAY)
    export_patient(registry, registry.patient("P1"), export := stick / "e.zip.age")
    (backup,) = stick.glob(f"*/miapp-backup-{DAY}.zip.age")
    assert not any(str(key).encode() in content for content in files(registry.folder).values())
    for file, member in ((backup, "registry.sqlite"), (export, "patient.json")):
        plain = tmp_path / f"{member}.zip"
        subprocess.run(["age", "-d", "-i", tmp_path / "key.txt", "-o", plain, file], check=True)
        with zipfile.ZipFile(plain) as archive:
            assert archive.testzip() is None and member in archive.namelist()
    restore(fresh := Registry(tmp_path / "fresh"), backup, key, adopt_key=True)
    assert everything(fresh) == everything(registry)
    assert str(keys.public_key(fresh.folder)) == str(key.to_public())


def test_what_age_made_restores_and_an_old_backup_leaves_encryption_on(registry, tmp_path):
    back_up(registry, plain := tmp_path / "b.zip")
    subprocess.run(["age-keygen", "-o", own := tmp_path / "own"], check=True, capture_output=True)
    subprocess.run(["age", "-e", "-i", own, "-o", tmp_path / "b.age", plain], check=True)
    own.write_text(own.read_text().lower(), "utf-16")  # typed from paper
    restore(fresh := Registry(tmp_path / "fresh"), tmp_path / "b.age", keys.read_key(own))
    assert everything(fresh) == everything(registry)
    assert not keys.is_encrypting(fresh.folder)  # the key may be borrowed
    keys.encrypt_from_now(fresh.folder, keys.read_key(own).to_public())
    restore(fresh, plain)
    assert keys.is_encrypting(fresh.folder)


def test_a_pipe_that_pretends_to_seek_as_on_windows(registry, key, tmp_path, monkeypatch):
    class Pretending(io.FileIO):
        def seekable(self):
            return True

        def seek(self, *_):
            return 0

        tell = seek

    def fdopen(handle, mode):
        is_inlet = mode == "wb"
        return io.BufferedWriter(Pretending(handle, "w")) if is_inlet else real(handle, mode)

    real = os.fdopen
    with monkeypatch.context() as patch:
        patch.setattr(os, "fdopen", fdopen)
        back_up(registry, path := tmp_path / "b.zip.age")
    assert len(try_restore(registry, path, key).runs) == 1


def test_a_wrong_key_a_damaged_file_or_a_trial_changes_nothing(registry, key, tmp_path):
    back_up(registry, path := tmp_path / "b.zip.age")
    add_patient(other := Registry(tmp_path / "other"), "P2")
    whole, before = path.read_bytes(), files(other.folder)
    assert list(try_restore(other, path, key).patients.values()) == ["P1"]
    for wrong, words in ((type(key).generate(), "key does not open"), (None, "is encrypted")):
        with pytest.raises(MiappError, match=words):
            restore(other, path, wrong)
    body = whole.index(b"\n", whole.index(b"\n---") + 1) + 17
    damaged = [whole[:end] for end in (0, 30, body, body + 2**16 + 16, -1)] + [whole + b"x"]
    places = (3, 40, 140, body - 30, body - 5, len(whole) // 2, len(whole) - 1)
    damaged += [whole[:n] + bytes([whole[n] ^ 1]) + whole[n + 1 :] for n in places]
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(MiappError, match="damaged"):
            restore(other, path, key)
    assert files(other.folder) == before


def test_nothing_plain_is_on_the_stick_at_any_moment(registry, key, stick):
    def look():
        seen.update(
            (f.stat().st_size, f.read_bytes())
            for f in stick.glob(".*")
            if f.stat().st_size not in seen
        )

    seen = {}
    back_up(registry, stick / "b.zip.age", look)
    assert max(seen) > 2e6
    assert not any(TELLTALE in content or b"SQLite" in content for content in seen.values())


@pytest.mark.parametrize("fault", ["No space left", "did not read back"])
def test_a_failing_stick_is_told_and_keeps_no_draft(registry, key, stick, monkeypatch, fault):
    def failing(file, block):
        if file.tell() > 1e6 and fault == "No space left":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(file, bytes(len(block)) if file.tell() > 1e6 else block)

    write = writing._SyncedFile.write
    monkeypatch.setattr(writing._SyncedFile, "write", failing)
    with pytest.raises(MiappError, match=fault):
        back_up_daily(registry, DAY)
    assert not files(stick)


@pytest.mark.parametrize("step", [3, 12])  # while writing, and while reading back
def test_closing_the_app_gives_the_backup_up(registry, key, stick, step):
    with pytest.raises(IndexError):
        back_up_daily(registry, DAY, list(range(step)).pop)
    assert not files(stick)


def test_damage_never_turns_encryption_off(registry, key, tmp_path):
    (registry.folder / "backups.json").write_text("{")
    back_up(registry, tmp_path / "b.zip")
    assert not zipfile.is_zipfile(tmp_path / "b.zip")
    (registry.folder / keys.PUBLIC_FILE).write_text("")
    with pytest.raises(MiappError, match="nothing can be encrypted"):
        back_up(registry, tmp_path / "c.zip")
    with pytest.raises(MiappError, match="nothing can be encrypted"):
        export_patient(registry, registry.patient("P1"), tmp_path / "c.zip")


def test_earlier_plain_files_are_encrypted_and_none_is_lost(registry, stick, tmp_path):
    for day in (DAY - timedelta(1), DAY):
        back_up_daily(registry, day)
    export_patient(registry, patient := registry.patient("P1"), export := stick / "e.zip")
    keys.encrypt_from_now(registry.folder, keys.save_new_key(registry.folder, tmp_path / "k.txt"))
    assert is_due(registry, DAY)
    back_up_daily(registry, DAY)
    assert [entry.path for entry in plain_copies(registry.folder)] == [str(export)]
    encrypt_copies(registry.folder, plain_copies(registry.folder))
    assert not any(TELLTALE in content for content in files(stick).values())
    assert sorted(copies_holding(registry, patient.id)) == sorted(map(str, files(stick)))
    backups, key = list(stick.glob("*/*.age")), keys.read_key(tmp_path / "k.txt")
    assert [len(try_restore(registry, backup, key).runs) for backup in backups] == [1] * 3
    shutil.copy(backups[0], stick / "miapp-backup-copy.zip.age")
    assert "perhaps" in copies_holding(registry, patient.id)[-1]


def test_a_key_given_up_during_a_pause_locks_no_earlier_backup(registry, stick, tmp_path):
    back_up_daily(registry, DAY)
    before, folder = files(stick), registry.folder
    keys.encrypt_from_now(folder, keys.save_new_key(folder, tmp_path / "k.txt"))
    encrypt_copies(folder, plain_copies(folder), lambda: keys.stop_encrypting(folder))
    assert files(stick) == before


def test_the_keys_stick_takes_no_backups_but_may_have_their_sticks_name(registry, key, stick):
    stick.rename(stick.with_name("pulled"))
    stick.mkdir()
    keys.save_new_key(registry.folder, stick / "miapp-key-2026-03-02.txt")
    with pytest.raises(MiappError, match="travel with"):
        choose_folder(registry, stick)
    with pytest.raises(MiappError, match="travel with"):
        export_patient(registry, registry.patient("P1"), stick / "e.zip.age")


def test_a_key_is_never_replaced_misplaced_or_guessed_at(registry, key, stick, tmp_path):
    places = {"key.txt": "already exists", "data/k.txt": "lost with it", "Clé/k.txt": "travel with"}
    for name, words in places.items():
        with pytest.raises(MiappError, match=words):
            keys.save_new_key(registry.folder, tmp_path / name)
    for content, words in {str(key)[:-1]: "mistyped", str(key.to_public()): "no secret"}.items():
        (tmp_path / "typed.txt").write_text(content)
        with pytest.raises(MiappError, match=words):
            keys.read_key(tmp_path / "typed.txt")
