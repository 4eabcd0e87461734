import errno
import itertools
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from miapp.errors import MiappError
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.backup.swap import staging
from miapp.storage.record.registry import Registry, existing_registry
from tests.storage.keeping import add_patient, everything, put


@pytest.fixture
def case(tmp_path):
    """Each side has a folder that the other lacks, and both have patients and protocols."""
    theirs, ours = Registry(tmp_path / "theirs"), Registry(tmp_path / "data")
    for registry, name, own in ((theirs, "New", "priors/a"), (ours, "Old", "voices/de/a.wav")):
        add_patient(registry, name)
        put(registry.folder / own)
        put(registry.folder / "protocols/p.toml", name.encode())
    back_up(theirs, tmp_path / "backup.zip")
    return ours, tmp_path / "backup.zip", everything(ours), everything(theirs)


def killed_at_each_step(folder, *backup):
    command = [sys.executable, "-m", "tests.storage.killed_restore", folder, *backup]
    count = int(subprocess.check_output(command, cwd=Path(__file__).parents[2]))
    return [Path(f"{folder}-{step}") for step in range(count)]


def outcome(folder, old, new):
    found, asides = everything(existing_registry(folder)), list(folder.glob("replaced-*"))
    assert not (folder / ".restoring").exists()
    assert [everything(Registry(aside)) for aside in asides] == [old] * (found == new)
    return {True: "old", False: "new"}[found == old] if found in (old, new) else "mixed"


def test_killed_at_any_step_the_old_data_or_the_new_is_whole(case):
    registry, backup, old, new = case
    folders = killed_at_each_step(registry.folder, backup)
    # Killed with every folder exchanged but not the registry, and again while that is undone.
    worst = [f for f in folders if (f / ".restoring/registry.sqlite").exists()][-1]
    assert (worst / "protocols/p.toml").read_bytes() == b"New"
    again = killed_at_each_step(worst)
    assert len(again) > 8 and {outcome(folder, old, new) for folder in again} == {"old"}
    outcomes = [outcome(folder, old, new) for folder in folders]
    assert len(outcomes) > 25 and [key for key, _ in itertools.groupby(outcomes)] == ["old", "new"]
    restore(Registry(worst), backup)
    assert outcome(worst, old, new) == "new"


@pytest.mark.parametrize("failing", range(6))
def test_a_folder_that_cannot_be_moved_changes_nothing(case, monkeypatch, failing):
    registry, backup, old, new = case
    calls, rename = itertools.count(), Path.rename

    def held_by_another_program(source, target):
        if next(calls) == failing:
            raise PermissionError(errno.EACCES, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", held_by_another_program)
    with pytest.raises(MiappError, match=r"in use.*Nothing has been changed"):
        restore(registry, backup)
    assert everything(registry) == old and outcome(registry.folder, old, new) == "old"


def test_a_flipped_bit_in_a_run_changes_nothing(case):
    registry, backup, old, new = case
    content = bytearray(backup.read_bytes())
    content[content.index(b"XDF:") + 2000] ^= 1
    backup.write_bytes(content)
    with pytest.raises(MiappError, match="not a whole miapp backup"):
        restore(registry, backup)
    assert outcome(registry.folder, old, new) == "old"


def test_opening_the_folder_leaves_a_restore_under_way_alone(case):
    with staging(case[0].folder) as staged:
        put(staged / "patients/x")
        Registry(case[0].folder)
        assert (staged / "patients/x").exists()


def test_deleting_a_patient_clears_what_restores_left_and_spares_the_others(tmp_path):
    registry = Registry(tmp_path / "data")
    gone = add_patient(registry, "Gone-17")
    back_up(registry, tmp_path / "backup.zip")
    only_there = add_patient(registry, "Later")
    first, _ = (restore(registry, tmp_path / "backup.zip") for _ in range(2))
    shutil.copy(registry.path, registry.folder / "registry-format-1.sqlite")
    shutil.copytree(first, registry.folder / ".restoring-abc")
    registry.delete_patient(gone.id)
    for path in registry.folder.rglob("*"):
        assert gone.id not in str(path) and (path.is_dir() or b"Gone-17" not in path.read_bytes())
    assert Registry(first).patients() == [only_there]
    assert Registry(first).all_runs(only_there.id)[0].path.is_file()
