"""The serial line to a stimulator's receiver, and what the receiver says back."""

import contextlib
import math
import sys

import serial

from miapp.errors import MiappError
from miapp.language import tr

HEARTBEAT_S = 0.1
_PATIENCE_S = 1.0  # for an answer, or for the port to take a line
_STEADY_ANSWERS = 10  # lines in a row that got some answer, as an echo does and a greeting does not
_ACK_ON, _ACK_OFF = b"ACK ON", b"ACK OFF"


class SerialLine:
    """Sends `ON <class>` or `OFF` at each change, and repeats it as a heartbeat."""

    def __init__(self, port: str, baud: int) -> None:
        self.is_answering = False  # once it has been, it must go on
        self._port = port
        try:
            self._serial = serial.Serial(
                None, baud, timeout=0, write_timeout=HEARTBEAT_S, exclusive=True
            )
            # An Arduino restarts when DTR rises, and misses the next seconds. Linux raises it on
            # opening whatever is asked, so there it is left raised on closing.
            self._serial.port, self._serial.dtr = port, sys.platform != "win32"
            self._serial.open()
            _keep_dtr_on_closing(self._serial)
        except (OSError, ValueError) as error:
            raise self._failure(error) from error
        self._line, self._sent_at = b"", -math.inf
        self._timed_out = False  # the last write did, so it is unknown what the receiver has
        self._heard = b""  # the start of an answer that is still arriving
        self._answers_in_a_row = 0
        # Since when each has been so, if it is.
        self._unanswered = self._unsent = self._wrongly_on = math.inf

    def send(self, now: float, label: str | None) -> None:
        """Call often. Raises if the port or the receiver has failed."""
        line = b"OFF\n" if label is None else f"ON {label}\n".encode()  # English
        if line == self._line and now - self._sent_at < HEARTBEAT_S and not self._timed_out:
            return
        try:
            self._listen(now)
            self._check(now)
            self._serial.write(line)
        except serial.SerialTimeoutException as error:
            # pyserial also says so of a line that went out, if this thread was kept waiting.
            if self._timed_out:
                raise self._failure(error) from error
            self._timed_out = True
            return
        except OSError as error:
            raise self._failure(error) from error
        self._line, self._sent_at, self._timed_out = line, now, False
        self._unanswered = min(self._unanswered, now)

    def close(self) -> None:
        # If OFF cannot be sent, the heartbeat has stopped, which the receiver takes for OFF.
        with contextlib.suppress(Exception):  # pyserial lets termios's own errors through
            if self._timed_out or self._unsent < math.inf:  # or an old ON could still arrive
                self._serial.reset_output_buffer()
            self._serial.write(b"OFF\n")
        with contextlib.suppress(OSError):
            self._serial.close()

    def _listen(self, now: float) -> None:
        """Takes all that has come, since a board that is not read blocks."""
        received = self._serial.read(1 << 16)
        *answers, self._heard = (self._heard[-80:] + received).split(b"\n")
        states = [answer.strip() for answer in answers if answer.strip() in (_ACK_ON, _ACK_OFF)]
        self._answers_in_a_row = self._answers_in_a_row + 1 if received else 0
        if states or self._answers_in_a_row >= _STEADY_ANSWERS:
            self.is_answering = True
        if received:
            self._unanswered = math.inf
        if states:
            is_wrong = states[-1] == _ACK_ON and self._line == b"OFF\n"
            self._wrongly_on = min(self._wrongly_on, now) if is_wrong else math.inf
        self._unsent = min(self._unsent, now) if self._serial.out_waiting else math.inf

    def _check(self, now: float) -> None:
        if self.is_answering and now - self._unanswered > _PATIENCE_S:
            fault = tr("The receiver on {port} has stopped answering.", port=self._port)
        elif now - self._unsent > _PATIENCE_S:
            fault = tr("The receiver on {port} has stopped reading.", port=self._port)
        elif now - self._wrongly_on > _PATIENCE_S:
            fault = tr(
                "The receiver on {port} stays on though told to switch off.", port=self._port
            )
        else:
            return
        raise MiappError(
            fault,
            tr("Make sure that the device is off, then check the receiver and its cable."),
        )

    def _failure(self, error: Exception) -> MiappError:
        return MiappError(
            tr("The trigger's port {port} does not work ({error}).", port=self._port, error=error),
            tr("Check its cable, and the port's name."),
        )


def _keep_dtr_on_closing(line: serial.Serial) -> None:
    if sys.platform != "win32":
        import termios

        with contextlib.suppress(termios.error):
            settings = termios.tcgetattr(line.fileno())
            settings[2] &= ~termios.HUPCL
            termios.tcsetattr(line.fileno(), termios.TCSANOW, settings)
