"""Works another process's Qt windows in any language.

Widgets are found by their English words and pressed through the accessibility bus, as with a
screen reader. Keys come from xdotool.
"""

import contextlib
import subprocess
import time
from functools import cache
from pathlib import Path

from babel.messages.pofile import read_po
from jeepney import DBusAddress, Properties, message_bus, new_method_call
from jeepney.io.blocking import open_dbus_connection
from jeepney.wrappers import DBusErrorResponse, unwrap_msg

from tests.desktop import ask
from tests.rigging import wait_for

BUS = "unix:abstract=miapp-accessibility"
ENVIRONMENT = {"AT_SPI_BUS_ADDRESS": BUS, "QT_LINUX_ACCESSIBILITY_ALWAYS_ON": "1"}
# Open to all in this network namespace, because the program's user exists only in its chroot.
_CONFIGURATION = f"""<busconfig><listen>{BUS}</listen>
<auth>EXTERNAL</auth><auth>ANONYMOUS</auth><allow_anonymous/>
<policy context="default">
<allow user="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
_ACCESSIBLE, _ROOT = "org.a11y.atspi.Accessible", "/org/a11y/atspi/accessible/root"
_ACTIVE, _ENABLED, _SHOWING = 1 << 1, 1 << 8, 1 << 25
_PATIENCE_S = 120


@contextlib.contextmanager
def accessibility_bus(folder):
    (folder / "bus.conf").write_text(_CONFIGURATION)
    command = ["dbus-daemon", "--config-file", folder / "bus.conf", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as daemon:
        try:
            daemon.stdout.readline()
            with open_dbus_connection(BUS) as connection:
                yield RemoteControl(connection)
        finally:
            daemon.terminate()


@cache
def _catalogues():
    files = (Path(__file__).parents[2] / "assets/locale").rglob("*.po")
    return [read_po(path.read_bytes().splitlines()) for path in files]


def in_any_language(words):
    translated = (m.string for catalogue in _catalogues() for m in catalogue if m.id == words)
    return {words, *filter(None, translated)}


class RemoteControl:
    def __init__(self, connection):
        self._connection = connection

    def find(self, words):
        """Waits for such a widget to be enabled in the front window."""
        wanted, deadline = in_any_language(words), time.monotonic() + _PATIENCE_S
        while not (found := [widget for name, widget in self._enabled() if name in wanted]):
            assert time.monotonic() < deadline, f"No {words!r} in {dict(self._enabled()).keys()}"
            time.sleep(0.2)
        return found[-1]  # a dialog's heading may have the same words as its button

    def shows(self, words):
        wanted = in_any_language(words)
        return any(one in name for name, _ in self._enabled() for one in wanted)

    def click(self, *each):
        for words in each:
            self._call(self.find(words), "Action", "DoAction", "i", (0,))
            time.sleep(1)  # a button goes down and up before it acts

    def press(self, *keys):
        ask("xdotool", "key", "--delay", 100, *keys)
        time.sleep(0.5)

    def give_file(self, path):
        """To the file dialog that is opening."""
        wait_for(self._is_asking_for_a_file, _PATIENCE_S)
        self.press("ctrl+a")
        ask("xdotool", "type", path)
        self.press("Return")

    def _is_asking_for_a_file(self):
        roles = {self._call(widget, "Accessible", "GetRoleName") for _, widget in self._enabled()}
        return not roles.isdisjoint({"splitter", "split pane"})

    def _enabled(self):
        """The names and addresses of what shows in the front window, if it can be used."""
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            try:
                return list(self._in_front())
            except (DBusErrorResponse, TimeoutError):  # it is starting or busy, or a window closed
                time.sleep(0.2)
        raise AssertionError("The program does not answer.")

    def _in_front(self):
        ids = self._ask(message_bus.ListNames())
        for peer in (one for one in ids if one[0] == ":" and one != self._connection.unique_name):
            for window in self._call((peer, _ROOT), "Accessible", "GetChildren"):
                if self._call(window, "Accessible", "GetState")[0] & _ACTIVE:
                    yield from self._within(window)

    def _within(self, widget):
        state = self._call(widget, "Accessible", "GetState")[0]
        if state & _SHOWING and state & _ENABLED:
            address = DBusAddress(widget[1], widget[0], _ACCESSIBLE)
            yield self._ask(Properties(address).get("Name"))[1], widget
            for child in self._call(widget, "Accessible", "GetChildren"):
                yield from self._within(child)

    def _call(self, widget, interface, method, *arguments):
        address = DBusAddress(widget[1], widget[0], f"org.a11y.atspi.{interface}")
        return self._ask(new_method_call(address, method, *arguments))

    def _ask(self, message):
        return unwrap_msg(self._connection.send_and_get_reply(message, timeout=10))[0]
