"""For the timing and load benchmarks: the real app, fed by an amplifier in another process."""

import contextlib
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QEventLoop, QTimer

from miapp.acquisition import streams
from miapp.acquisition.network import confine_to_this_computer
from miapp.processes import Child
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app


def print_rows(rows):
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(map(str, cells))} |")


def spin_until(done):
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start(20)
    loop.exec()


def _publish(pipe, make, arguments):
    confine_to_this_computer()
    source = make(*arguments)
    source.start()
    pipe.send(source.source_id)
    pipe.recv()


@contextlib.contextmanager
def connected_app(protocol, make, *arguments):
    confine_to_this_computer()
    child = Child(_publish, make, arguments)
    with tempfile.TemporaryDirectory() as folder, app.opened(Registry(Path(folder))) as window:
        visit = window.workspace.begin_visit(window.workspace.registry.save_patient(Patient("P")))
        visit.prefer(protocol=asdict(protocol))
        window.workspace.show_patient_screen()
        visit.connect(streams.find(child.pipe.recv()))
        spin_until(lambda: visit.rig.window.is_open)
        try:
            yield window, visit
        finally:
            child.end()


class Responsiveness:
    """How long the operator's window keeps a 10 ms timer waiting."""

    def __init__(self):
        self._times, self._timer = [], QTimer()
        self._timer.timeout.connect(lambda: self._times.append(time.perf_counter()))
        self._timer.start(10)

    def gaps_ms(self):
        return 1000 * np.diff(self._times)
