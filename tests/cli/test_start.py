import json
import os
import subprocess
import sys

from miapp.cli.main import main

HEAVY = ("PyQt6", "psychopy", "mne", "sklearn")


def imported_by(script):
    listing = "import sys; print(*{name.split('.')[0] for name in sys.modules})"
    return subprocess.check_output(
        [sys.executable, "-c", f"{script}\n{listing}"], text=True
    ).split()


def test_help_imports_nothing_heavy():
    script = "from miapp.cli.main import main\ntry: main(['--help'])\nexcept SystemExit: pass"
    imported = imported_by(script)
    assert "doctor" in imported  # the help itself
    assert not {*HEAVY, "scipy"} & set(imported)


def test_the_first_window_needs_only_qt():
    imported = imported_by("import miapp.ui.app, miapp.ui.pages.patient")
    assert {*HEAVY, "scipy", "pyqtgraph"} & set(imported) == {"PyQt6"}


def doctor(capsys, folder):
    status = main(["doctor", "--json", "--data-dir", str(folder)])
    return status, {check["name"]: check for check in json.loads(capsys.readouterr().out)["checks"]}


def test_doctor_passes_a_working_computer_even_without_sound(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("ALSA_CONFIG_PATH", os.devnull)
    status, checks = doctor(capsys, tmp_path / "new")
    assert status == 0 and not (tmp_path / "new").exists()
    assert [name for name, check in checks.items() if not check["ok"]] == ["sound"]
    assert "speaker" in checks["sound"]["remedy"]


def test_doctor_gives_a_remedy_for_each_failure(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("DISPLAY")
    (tmp_path / "file").touch()
    status, checks = doctor(capsys, tmp_path / "file")
    assert status == 1
    assert all(
        not checks[n]["ok"] and checks[n]["remedy"] for n in ("display", "opengl", "data_folder")
    )
