import subprocess
import sys
from pathlib import Path

import pylsl
import pyxdf
from PyQt6.QtCore import QTimer

from miapp.acquisition.brain import Person
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import wait_for
from tests.ui.operator import Operator

MIAPP = [sys.executable, "-m", "miapp"]


def is_alive(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def test_kill_9_loses_under_a_second_and_the_next_start_continues_the_visit(tmp_path):
    def three_trials_are_recorded():
        return [p for p in tmp_path.rglob("*.xdf") if p.read_bytes().count(b'"kind": "trial"') >= 3]

    command = [*MIAPP, "demo", "--auto", "--speed", "10", "--data-dir", tmp_path]
    with subprocess.Popen(command) as first:
        try:
            (path,) = wait_for(three_trials_are_recorded, 120)
            second = subprocess.run(
                [*MIAPP, "--data-dir", tmp_path], capture_output=True, text=True, timeout=60
            )
            tasks = Path(f"/proc/{first.pid}/task")
            children = (tasks / str(first.pid) / "children").read_text().split()
        finally:
            killed = pylsl.local_clock()
            first.kill()
    assert second.returncode == 2 and "already open" in second.stderr
    assert children and wait_for(lambda: not any(map(is_alive, children)))
    (eeg,), _ = pyxdf.load_xdf(path, select_streams=[{"type": "EEG"}], dejitter_timestamps=False)
    lost_s = killed - eeg["time_stamps"][-1]
    print(f"lost {lost_s:.3f} s")
    assert lost_s < 1

    content = path.read_bytes()
    with app.opened(Registry(tmp_path)) as window:
        user = Operator(window)
        n_trials = content.count(b'"kind": "trial"')
        user.sees(f"Its {n_trials} whole trials have been recovered")
        user.look("dialog-recovery")
        user.press("Continue that visit")
        assert window.page_name == "amplifier"
        assert [(run.n_trials, run.state) for run in user.visit.runs()] == [(n_trials, "recovered")]
    assert path.read_bytes() == content


def test_an_unexpected_exception_is_shown_and_logged_and_the_recording_goes_on(tmp_path):
    def fail():
        raise KeyError(patient.pseudonym)

    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("Secret"))
    with app.opened(registry, [SimulatedAmplifier(Person(), speed=12)]) as window:
        user = Operator(window)
        for words in ("Start visit", "Connect", "Next: calibrate"):
            user.press(words)
        user.start_calibration()
        user.wait(lambda: user.visit.run.outcomes)
        QTimer.singleShot(0, fail)
        user.sees("Something unexpected went wrong (KeyError")
        user.unexpected.clear()
        count, run = len(user.visit.run.outcomes), user.visit.run
        user.wait(lambda: len(run.outcomes) > count + 1)
        window.close()
        user.press("Stop the run and close")
    assert registry.all_runs(patient.id)[0].n_trials == len(run.outcomes)
    log = tmp_path / "miapp.log"
    assert "Unexpected KeyError" in log.read_text() and "Secret" not in log.read_text()
    assert log.stat().st_mode & 0o077 == 0
