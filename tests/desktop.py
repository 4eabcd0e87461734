"""A private screen, and a clinic's desk on it: monitors under a real window manager."""

import contextlib
import ctypes
import os
import re
import shutil
import signal
import subprocess

import pytest


def start_screen(width, height):
    """Returns the name of a new display, which ends with this process."""
    if not shutil.which("Xvfb"):
        raise pytest.UsageError("The tests need Xvfb. Run packaging/test, which installs it.")
    reading, writing = os.pipe()
    # With -terminate the server ends when its last client leaves. This process stays a client to
    # its very end, so the server outlives Qt's own shutdown and goes even if pytest is killed.
    # It has no socket file, which in a network namespace could replace that of the user's screen.
    options = (
        f"-screen 0 {width}x{height}x24 +extension GLX -nolisten tcp -nolisten unix -terminate"
    )
    os.set_inheritable(writing, True)
    os.posix_spawnp(
        "Xvfb",
        ["Xvfb", "-displayfd", str(writing), *options.split()],
        os.environ,
        file_actions=[(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)],
        setsid=True,
    )
    os.close(writing)
    with os.fdopen(reading) as announcement:
        number = announcement.readline().strip()
    if not number:
        raise pytest.UsageError("Xvfb did not start. Run `Xvfb -displayfd 1` to see why.")
    ctypes.CDLL("libxcb.so.1").xcb_connect(f":{number}".encode(), None)
    return f":{number}"


def ask(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True).stdout


def plug_in(name, x, y, width, height, output="none"):
    ask(
        "xrandr",
        "--setmonitor",
        name,
        f"{width}/{width // 4}x{height}/{height // 4}+{x}+{y}",
        output,
    )


def unplug(name):
    ask("xrandr", "--delmonitor", name)


def windows():
    """The showing windows' titles, from back to front, each with its (x, y, width, height)."""
    found = {}
    for number in re.findall(r"0x\w+", ask("xprop", "-root", "_NET_CLIENT_LIST_STACKING")):
        facts = ask("xwininfo", "-id", number)
        if "IsViewable" in facts:
            sizes = re.findall(r"(?:Absolute upper-left .|Width|Height): +(-?\d+)", facts)
            found[re.search(r'"(.*)"', facts)[1]] = tuple(map(int, sizes))
    return found


def focused_title():
    return ask("xdotool", "getactivewindow", "getwindowname").strip()


@contextlib.contextmanager
def desk(monitors):
    """Within it, DISPLAY is a desktop with these monitors: (x, y, width, height) by name.

    MIAPP_WINDOW_MANAGER can name another manager's command, such as `dbus-run-session xfwm4`.
    """
    from tests.rigging import wait_for

    width = max(x + w for x, _, w, _ in monitors.values())
    height = max(y + h for _, y, _, h in monitors.values())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", start_screen(width, height))
        for number, (name, box) in enumerate(monitors.items()):
            plug_in(*((name, *box) if number else (f"*{name}", *box, "screen")))  # * is primary
        command = os.environ.get("MIAPP_WINDOW_MANAGER", "openbox").split()
        with subprocess.Popen(command, start_new_session=True) as manager:
            try:
                wait_for(lambda: "0x" in ask("xprop", "-root", "_NET_SUPPORTING_WM_CHECK"))
                yield
            finally:
                os.killpg(manager.pid, signal.SIGKILL)
