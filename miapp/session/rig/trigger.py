"""When a stimulator or hand robot may be on, and the serial line that tells it so."""

import contextlib
import math
import sys
from dataclasses import dataclass

import serial

from miapp.errors import MiappError
from miapp.protocol.protocol import REST

HEARTBEAT_S = 0.1
SHORTEST_S = 0.5  # a briefer pulse would only twitch
LIMITS = {"threshold": (0.55, 0.99), "longest_s": (SHORTEST_S, 10.0), "rest_s": (1.0, 120.0)}
_NAMES = {"threshold": "probability", "longest_s": "longest time on", "rest_s": "time off"}


@dataclass(frozen=True)
class Arming:
    """The operator's permission for one run."""

    labels: tuple[str, ...]  # the classes that may fire
    threshold: float  # of the cued class's probability, where there is no detector
    longest_s: float
    rest_s: float
    port: str = ""  # blank: the trigger goes out over LSL alone
    baud: int = 115_200
    is_test: bool = False  # of the device, with nobody attached to it

    def __post_init__(self) -> None:
        if not self.labels:
            raise MiappError("No class is ticked.", "Tick the movement that the device helps with.")
        if REST in self.labels:
            raise MiappError("The trigger never fires in a rest.", "Choose only movements.")
        for name, (low, high) in LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise MiappError(
                    f"The trigger's {_NAMES[name]} is {value:g}.", f"Give {low:g} to {high:g}."
                )


class Trigger:
    def __init__(self, arming: Arming) -> None:
        self._arming = arming
        self.label: str | None = None  # the class for which it is on
        self._changed = -math.inf

    def update(self, now: float, earned: str | None, *, safe: bool) -> None:
        """`earned` is the movement that has earned it now. What is not `safe` ends it at once."""
        arming, since = self._arming, now - self._changed
        if self.label is None:
            if safe and earned in arming.labels and since >= arming.rest_s:
                self.label, self._changed = earned, now
        elif not safe or since >= (arming.longest_s if earned == self.label else SHORTEST_S):
            self.label, self._changed = None, now


class SerialLine:
    """Sends `ON <class>` or `OFF` at each change, and repeats it as a heartbeat.

    The run's own loop beats, so that the heartbeat also ends when that loop hangs.
    """

    def __init__(self, port: str, baud: int) -> None:
        self._port = port
        try:
            self._serial = serial.Serial(None, baud, write_timeout=HEARTBEAT_S, exclusive=True)
            # An Arduino restarts when DTR rises, and misses the next seconds. Linux raises it on
            # opening whatever is asked, so there it is left raised on closing.
            self._serial.port, self._serial.dtr = port, sys.platform != "win32"
            self._serial.open()
            _keep_dtr_on_closing(self._serial)
        except (OSError, ValueError) as error:
            raise self._failure(error) from error
        self._sent = (b"", -math.inf)

    def send(self, now: float, label: str | None) -> None:
        line = b"OFF\n" if label is None else f"ON {label}\n".encode()
        if line != self._sent[0] or now - self._sent[1] >= HEARTBEAT_S:
            try:
                self._serial.write(line)
            except OSError as error:
                raise self._failure(error) from error
            self._sent = (line, now)

    def close(self) -> None:
        try:
            self.send(math.inf, None)
        except MiappError:
            pass  # the heartbeat has stopped, which the receiver takes for OFF
        finally:
            self._serial.close()

    def _failure(self, error: Exception) -> MiappError:
        return MiappError(
            f"The trigger's port {self._port} does not work ({error}).",
            "Check its cable, and the port's name.",
        )


def _keep_dtr_on_closing(line: serial.Serial) -> None:
    if sys.platform != "win32":
        import termios

        with contextlib.suppress(termios.error):
            settings = termios.tcgetattr(line.fileno())
            settings[2] &= ~termios.HUPCL
            termios.tcsetattr(line.fileno(), termios.TCSANOW, settings)
