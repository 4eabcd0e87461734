"""When a stimulator or hand robot may be on, and the serial line that tells it so."""

import math
from dataclasses import dataclass

import serial

from miapp.errors import MiappError

HEARTBEAT_S = 0.1


@dataclass(frozen=True)
class Arming:
    """The operator's permission for one run."""

    labels: tuple[str, ...]  # the classes that may fire
    threshold: float
    longest_s: float
    rest_s: float
    port: str = ""  # blank: the trigger goes out over LSL alone
    baud: int = 115_200


class Trigger:
    def __init__(self, arming: Arming) -> None:
        self._arming = arming
        self.label: str | None = None  # the class for which it is on
        self._changed = -math.inf

    def update(self, now: float, cued: str | None, probability: float | None) -> None:
        """`probability` is the cued class's; None outside imagery or with bad signal."""
        arming = self._arming
        earned = (
            cued in arming.labels and probability is not None and probability > arming.threshold
        )
        if self.label is None:
            if earned and now - self._changed >= arming.rest_s:
                self.label, self._changed = cued, now
        elif not earned or cued != self.label or now - self._changed >= arming.longest_s:
            self.label, self._changed = None, now


class SerialLine:
    """Sends `ON <class>` or `OFF` at each change, and repeats it as a heartbeat.

    The run's own loop beats, so that the heartbeat also ends when that loop hangs.
    """

    def __init__(self, port: str, baud: int) -> None:
        self._port = port
        try:
            self._serial = serial.Serial(port, baud, write_timeout=HEARTBEAT_S, exclusive=True)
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
