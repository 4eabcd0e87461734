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
_ENGLISH, _GERMAN, _SPANISH, _CHINESE = 0x09, 0x07, 0x0A, 0x04  # as Windows numbers them
# Not in the catalogues, since miapp may not even load. All but the English are model-translated.
_ENDED = {
    _ENGLISH: "miapp ended unexpectedly. Open it again. If it does not open, run its installer "
    "again, which leaves patients' data as it is.",
    _GERMAN: "miapp wurde unerwartet beendet. Öffnen Sie es erneut. Wenn es sich nicht öffnet, "
    "führen Sie sein Installationsprogramm erneut aus. Die Patientendaten bleiben dabei erhalten.",
    _SPANISH: "miapp se ha cerrado de forma inesperada. Vuelva a abrirlo. Si no se abre, ejecute "
    "de nuevo su instalador, que no cambia los datos de los pacientes.",
    _CHINESE: "miapp 意外退出。请重新打开。如果无法打开，请再次运行安装程序，患者数据保持不变。",
}


def run_miapp() -> tuple[int, str]:
    """Its exit status, and what it printed."""
    python = Path(sys.executable).with_name("python.exe")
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
        return status, output.read().decode(errors="replace")


def main() -> int:
    ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)
    try:
        status, printed = run_miapp()
    except OSError as error:  # as when a virus scanner has taken python.exe
        status, printed = 1, f"python.exe: {error}"
    if status not in (0, _REFUSED):
        language = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF  # without its region
        last = [line[:200] for line in printed.splitlines()[-4:]]
        words = [_ENDED.get(language, _ENDED[_ENGLISH]), "", *last, f"Status {status:#x}"]
        ctypes.windll.user32.MessageBoxW(None, "\n".join(words), "miapp", _ERROR_IN_FRONT)
    return status


if __name__ == "__main__":
    sys.exit(main())
