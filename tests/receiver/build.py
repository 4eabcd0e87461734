"""Builds the receiver's sketch with Debian's AVR toolchain, and the harness that runs it."""

import atexit
import functools
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from miapp.resources import asset_path

_ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_CORE = _ARDUINO / "cores/arduino"
_CORE_FILES = (
    *("main.cpp", "abi.cpp", "Print.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp"),
    *("wiring.c", "wiring_digital.c", "hooks.c"),
)
_FOR_AN_UNO = (
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO_AVR_UNO", "-DARDUINO_ARCH_AVR"),
    *("-Os", "-ffunction-sections", "-fdata-sections"),
    *("-I", _CORE, "-I", _ARDUINO / "variants/standard"),
)
_AS_CPP = ("-x", "c++", "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics")
_ADDRESS_MASK = 0xFFFF  # the linker puts RAM at 0x800000


@dataclass(frozen=True)
class Build:
    command: tuple[Path, Path]  # the harness and the firmware
    addresses: dict[str, int]


@functools.cache
def built():
    _require_tools()
    folder = Path(tempfile.mkdtemp(prefix="miapp-receiver-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)

    def run(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    for name in _CORE_FILES:
        language = _AS_CPP if name.endswith(".cpp") else ("-std=gnu11",)
        run("avr-gcc", *_FOR_AN_UNO, *language, "-c", _CORE / name)
    sketch = ("-include", "Arduino.h", asset_path("receiver") / "receiver.ino")
    run("avr-gcc", *_FOR_AN_UNO, *_AS_CPP, "-Wall", "-Wextra", "-Werror", "-c", *sketch)
    run("avr-gcc", *_FOR_AN_UNO, "-Wl,--gc-sections", *folder.glob("*.o"), "-o", "receiver.elf")
    run("avr-objcopy", "-O", "binary", "receiver.elf", "receiver.bin")
    run("gcc", "-O2", Path(__file__).with_name("harness.c"), "-lsimavr", "-o", "harness")
    symbols = map(str.split, run("avr-nm", "--defined-only", "receiver.elf").splitlines())
    return Build(
        command=(folder / "harness", folder / "receiver.bin"),
        addresses={name: int(address, 16) & _ADDRESS_MASK for address, _, name in symbols},
    )


def _require_tools():
    found = {
        "gcc": shutil.which("gcc"),
        "gcc-avr": shutil.which("avr-gcc"),
        "arduino-core-avr": _CORE.is_dir(),
        "libsimavr-dev": Path("/usr/include/simavr").is_dir(),
    }
    if missing := ", ".join(package for package, is_there in found.items() if not is_there):
        if shutil.which("dpkg-query"):
            pytest.fail(f"needs {missing}: run packaging/setup --tests")
        pytest.skip(f"the simulated receiver needs Debian's {missing}")
