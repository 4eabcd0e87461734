"""Keeps the tests, and every process they start, off the user's screen, files and network."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from miapp.acquisition.network import confine_to_this_computer
from miapp.resources import asset_path
from tests.desktop import start_screen

_XDG_FOLDERS = ("CONFIG_HOME", "DATA_HOME", "CACHE_HOME", "STATE_HOME", "RUNTIME_DIR")


def pytest_collection_modifyitems(items):
    # Whole visits first, so that no worker is left alone with a long one at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("ui", "cli", "released"))


def pytest_configure(config):
    # Not a fixture: test modules import libraries that read these settings on import.
    _redirect_home(config)
    _start_private_screen()
    # Threads of linear algebra gain nothing on such small data, and starve the real-time tests.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ["MIAPP_LANGUAGE"] = "en"
    _confine_lsl()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("MIAPP_TEST_DATA")
    if not folder:
        pytest.skip("needs real recordings: set MIAPP_TEST_DATA to their folder")
    if not Path(folder).is_dir():
        pytest.fail(f"MIAPP_TEST_DATA is {folder}, which is not a folder")
    return Path(folder).resolve()


def _redirect_home(config):
    home = Path(tempfile.mkdtemp(prefix="miapp-test-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ["HOME"] = str(home)
    for name in _XDG_FOLDERS:
        folder = home / name.lower()
        folder.mkdir(mode=0o700)
        os.environ[f"XDG_{name}"] = str(folder)


def _confine_lsl():
    # In a session of its own, a test sees no stream of the user's or of a parallel test.
    configuration = Path.home() / "lsl.cfg"
    confined = asset_path("lsl-this-computer.cfg").read_text()
    configuration.write_text(f"{confined}SessionID = {Path.home().name}\n")
    os.environ["LSLAPICFG"] = str(configuration)
    confine_to_this_computer()


def _start_private_screen():
    os.environ.update(DISPLAY=start_screen(1920, 1080), QT_QPA_PLATFORM="xcb")
    os.environ.pop("WAYLAND_DISPLAY", None)
