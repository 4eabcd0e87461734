"""The real app on a desk with two monitors and a window manager, worked by real keys."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.stimulus.messages import Monitor
from miapp.storage.record.records import Patient, Settings
from miapp.storage.record.registry import Registry
from miapp.ui import app
from miapp.ui.dialogs.screen import ScreenDialog
from miapp.ui.monitors import patients_monitor
from tests import desktop
from tests.rigging import GIFTED
from tests.ui.operator import Operator

# The operator's is enlarged to 200%. The patient's is smaller, lower, and on the left.
OWN, PATIENTS = (1024, 0, 1920, 1080), (0, 200, 1024, 768)
TITLE = "miapp: patient"
A, B = Monitor("A", 0, 0, 1920, 1080), Monitor("B", 1920, 0, 1280, 1024)
CHOSEN = Settings(screen=1, monitor="B", monitor_at=(1920, 0))


@pytest.mark.parametrize(
    ("settings", "connected", "found"),
    [
        (Settings(), [B, A], 0),
        (Settings(), [A], 0),
        (Settings(screen=1), [A, B], 1),
        (Settings(screen=1), [A], None),
        (CHOSEN, [B, A], 0),
        (CHOSEN, [replace(B, x=-1280), A], 0),
        (CHOSEN, [A, replace(B, name="C")], 1),
        (CHOSEN, [A, replace(B, x=-1280), B], 2),
        (replace(CHOSEN, monitor_at=(0, 0)), [A], None),
    ],
)
def test_the_chosen_monitor_is_known_again_whatever_its_number(settings, connected, found):
    monitor = patients_monitor(settings, connected, operators=A)
    assert monitor not in connected if found is None else monitor == connected[found]


def test_a_run_on_two_monitors(tmp_path):
    # Qt keeps its first display for life, so the visit has a process of its own.
    with desktop.desk({"own": OWN, "patients": PATIENTS}):
        scaled = os.environ | {"QT_SCREEN_SCALE_FACTORS": "own=2;patients=1"}
        done = subprocess.run([sys.executable, "-m", "tests.ui.test_room", tmp_path], env=scaled)
    assert done.returncode == 0


def box():
    return desktop.windows().get(TITLE)


def key(name):
    desktop.ask("xdotool", "key", name)


def focus(user, title):
    desktop.ask("xdotool", "search", "--onlyvisible", "--name", f"^{title}$", "windowactivate")
    user.wait(lambda: desktop.focused_title() == title)
    QTest.qWait(150)


def choose_monitor(user, words):
    dialog = ScreenDialog(user.window, user.window.workspace)
    dialog.open()
    assert dialog.height() < 540
    items = [dialog.monitor.itemText(n) for n in range(dialog.monitor.count())]
    index = next(n for n, item in enumerate(items) if words in item)
    badge, screen = dialog.numbers[index - 1], QApplication.screens()[index - 1]
    assert items[index].startswith(f"Screen {badge.text()}")
    assert badge.isVisible() and screen.geometry().contains(badge.geometry())
    dialog.monitor.setCurrentIndex(index)
    user.press("Save")
    user.wait(lambda: user.visit.rig.window.is_open)


def share_one_monitor(user):
    choose_monitor(user, "yours")
    user.wait(lambda: box() == OWN and list(desktop.windows())[-1] == TITLE)
    desktop.ask("xdotool", "mousemove", 10, 300)
    assert desktop.ask("xdotool", "getmouselocation").startswith("x:10 ")  # it is not held
    desktop.ask("xdotool", "mousemove", 2000, 500, "click", 1)
    user.wait(lambda: list(desktop.windows())[-1] == "miapp")


def press_keys_in_both_windows(user, run):
    for title in (TITLE, "miapp"):
        focus(user, title)
        for paused in (True, False):
            key("space")
            user.wait(lambda paused=paused: run.paused == paused)
    user.page.note.setFocus()
    key("space")
    user.wait(lambda: user.page.note.text() == " ")
    assert not run.paused


def hang_and_unplug(user, run):
    screen = user.visit.rig.window
    os.kill(screen.pid, signal.SIGSTOP)
    user.sees("stopped responding")
    user.wait(lambda: run.paused)
    user.press("Restart the patient's screen")
    user.wait(lambda: screen.is_open and box() == PATIENTS and not run.paused)

    desktop.unplug("patients")
    user.sees("unplugged")
    user.wait(lambda: run.paused and box() is None)
    desktop.plug_in("patients", 0, 0, 800, 600)
    user.wait(lambda: screen.appearance.monitor.width == 800)
    user.press("Restart the patient's screen")
    user.wait(lambda: screen.is_open and box() == (0, 0, 800, 600))


def main(folder):
    confine_to_this_computer()
    desktop.ask("xdotool", "mousemove", 2000, 500)
    with app.opened(Registry(folder), [source := SimulatedAmplifier(GIFTED)]) as window:
        size, user, workspace = window.size(), Operator(window), window.workspace
        window.resize(size)
        visit = workspace.begin_visit(workspace.registry.save_patient(Patient("P")))
        visit.connect(source)
        workspace.go("calibrate")
        user.wait(lambda: visit.rig.window.is_open or visit.rig.window.failure)
        assert desktop.windows().keys() == {"miapp", TITLE}
        user.wait(lambda: box() == PATIENTS)
        user.wait(lambda: desktop.focused_title() == "miapp")
        share_one_monitor(user)
        choose_monitor(user, "1024 × 768")
        user.wait(lambda: box() == PATIENTS)

        user.start_calibration()
        press_keys_in_both_windows(user, visit.run)
        assert window.screen().geometry().contains(window.frameGeometry())
        assert window.screen().size().height() == 540
        hang_and_unplug(user, visit.run)
        focus(user, "miapp")
        key("Escape")
        user.wait(lambda: visit.run.finished)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
