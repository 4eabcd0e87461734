"""What the Start menu runs, with pythonw: miapp with a console that has no window.

Under pythonw itself miapp would have no standard streams, each program that it or a library starts
would flash a console, and nobody would see why it failed to start.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_REFUSED = 2  # miapp has shown the cause and the remedy itself
_ANY_PROCESS, _ERROR_IN_FRONT = -1, 0x10010


def main() -> int:
    python = Path(sys.executable).with_name("python.exe")
    ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)
    with tempfile.TemporaryFile() as output:
        status = subprocess.call(
            [python, "-X", "utf8", "-m", "miapp", *sys.argv[1:]],
            env=os.environ | {"MIAPP_FROM_MENU": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            creationflags=subprocess.CREATE_NO_WINDOW,
        )
        output.seek(0)
        printed = output.read().decode(errors="replace")
    if status not in (0, _REFUSED):  # in English, as the log is: miapp may not even load
        last = "\n".join(line[:200] for line in printed.splitlines()[-4:])
        words = (
            f"miapp ended unexpectedly (status {status:#x}). Open it again. If it does not open, "
            f"run its installer again, which leaves patients' data as it is.\n\n{last}"
        )
        ctypes.windll.user32.MessageBoxW(None, words, "miapp", _ERROR_IN_FRONT)
    return status


if __name__ == "__main__":
    sys.exit(main())
