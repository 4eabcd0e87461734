import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """The real scripts under an awkward name, and a miapp that prints how it was started."""
    root = tmp_path / 'the lab\'s "new" $HOME `é` \\ folder'
    shutil.copytree(ROOT / "packaging", root / "packaging")
    shutil.copytree(ROOT / "assets", root / "assets")
    shutil.copy(ROOT / "pyproject.toml", root)
    script(root / "packaging/setup", "")
    script(root / ".venv/bin/miapp", 'printf "%s\\n" started "$@"')
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "my share"))
    return root


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ([], ["demo"]),
        (["app"], []),
        (["app", "--data-dir", "a b"], ["--data-dir", "a b"]),
        (["doctor", "--json"], ["doctor", "--json"]),
    ],
)
def test_run_opens_the_demo_the_app_or_a_command(checkout, given, passed):
    assert run(checkout / "packaging/run", *given).stdout.splitlines() == ["started", *passed]


def test_the_menu_entry_is_valid_starts_miapp_and_can_be_removed(checkout):
    share = Path(os.environ["XDG_DATA_HOME"])
    entry = share / "applications/miapp.desktop"
    assert run(checkout / "packaging/add-to-menu").returncode == 0
    validated = run("desktop-file-validate", entry)
    assert (validated.returncode, validated.stdout) == (0, "")
    assert run("gio", "launch", entry).stdout == "started\n"
    icon = share / "icons/hicolor/256x256/apps/miapp.png"
    assert icon.read_bytes() == (ROOT / "assets/icon.png").read_bytes()
    run(checkout / "packaging/add-to-menu", "--remove")
    assert not entry.exists() and not icon.exists()


@pytest.mark.parametrize(("name", "words"), [("missing", "no program"), ("100%", "Move miapp")])
def test_no_menu_entry_is_made_that_could_not_start(checkout, name, words):
    script(checkout / "100%", "")
    done = run(checkout / "packaging/add-to-menu", checkout / name)
    assert done.returncode == 2 and words in done.stderr
    assert not Path(os.environ["XDG_DATA_HOME"]).exists()


def test_the_macos_launcher_installs_only_what_has_changed_or_failed(checkout):
    def launch(pip_status):
        script(
            checkout / ".venv/bin/python", f'[ "$1" = -c ] || {{ echo "$@"; exit {pip_status}; }}'
        )
        done = run(checkout / "packaging/run-macos.command", "a b")
        return "--constraint packaging/constraints.txt" in done.stderr, done.stdout

    assert launch(1) == (True, "")
    assert launch(0) == (True, "started\na b\n")
    assert launch(0) == (False, "started\na b\n")
    (checkout / "packaging/constraints.txt").write_text("numpy==2.0")
    assert launch(0) == (True, "started\na b\n")


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs Debian's tools")
def test_the_deb_brings_what_setup_installs_and_owns_nothing_of_a_users(checkout, tmp_path):
    bundle = tmp_path / "a bundle"
    script(bundle / "miapp", "echo miapp 1.2.3")
    script(bundle / "_internal/library.so", "")
    (bundle / "_internal/library.so").chmod(0o600)
    for path in (bundle / "copyright", *(checkout / n for n in ("README.md", "docs", "LICENSE"))):
        path.touch()
    assert run(checkout / "packaging/build-deb", bundle).returncode == 0
    (deb,) = (checkout / "dist").glob("miapp_1.2.3_*.deb")
    depends = run("dpkg-deb", "--field", deb, "Depends").stdout.strip().split(", ")
    lines = (ROOT / "packaging/debian-packages.txt").read_text().splitlines()
    assert depends[1:] == [name for line in lines if line[:1] != "#" for name in line.split()]
    listing = [line.split() for line in run("dpkg-deb", "--contents", deb).stdout.splitlines()]
    assert {row[5].split("/")[1] for row in listing} == {"", "opt", "usr"}
    assert all(row[1] == "root/root" and row[0][7] == "r" for row in listing)
    assert all(row[0][0] == "l" or row[0][8] == "-" for row in listing)
    assert ["./usr/bin/miapp", "->", "/opt/miapp/miapp"] in [row[5:] for row in listing]
