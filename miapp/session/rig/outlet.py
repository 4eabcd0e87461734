"""An LSL stream that tells other equipment of a feedback run."""

import math
from collections.abc import Sequence

import pylsl

from miapp.session.rig.serial_line import HEARTBEAT_S


class Outlet:
    """Sends each new sample, and repeats the last as a heartbeat. Ends when it is dropped."""

    def __init__(self, name: str, kind: str, labels: Sequence[str], source_id: str) -> None:
        info = pylsl.StreamInfo(
            name, kind, len(labels), 0, "float32", f"{source_id}-{kind.lower()}"
        )
        info.set_channel_labels(list(labels))
        self._outlet = pylsl.StreamOutlet(info)
        self._sent_at = -math.inf
        self._origin: object = None

    def send(self, now: float, values: Sequence[float], origin: object) -> None:
        """A sample is new if its `origin` is."""
        if origin != self._origin or now - self._sent_at >= HEARTBEAT_S:
            self._outlet.push_sample(values, now)
            self._sent_at, self._origin = now, origin
