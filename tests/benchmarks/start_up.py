"""Time from the start of the process to the first painted window, beside a bare one."""

import statistics
import subprocess
import sys
import tempfile
import time

LEAVE_WHEN_PAINTED = """
import os, sys
from PyQt6.QtCore import QEvent, QObject, QTimer
from PyQt6.QtWidgets import QApplication
class Watch(QObject):
    def eventFilter(self, _, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))
        return False
run = QApplication.exec
def watched(app):
    app.installEventFilter(watch := Watch())
    run()
QApplication.exec = watched
"""
SCRIPTS = {
    "bare": "import pyqtgraph as pg; a = QApplication([]); w = pg.PlotWidget(); w.show(); a.exec()",
    "miapp": "from miapp.cli.main import main; main(['--data-dir', sys.argv[1]])",
}


def main():
    seconds = {name: [] for name in SCRIPTS}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(9):
            for name, script in SCRIPTS.items():
                began = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-c", LEAVE_WHEN_PAINTED + script, folder], check=True
                )
                seconds[name].append(time.perf_counter() - began)
    bare, ours = (statistics.median(times) for times in seconds.values())
    print("| Bare PyQt6 + pyqtgraph window | miapp | Ratio |\n|---|---|---|")
    print(f"| {bare:.2f} s | {ours:.2f} s | {ours / bare:.2f} |")


if __name__ == "__main__":
    main()
