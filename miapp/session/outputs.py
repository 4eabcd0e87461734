"""What a feedback run tells other equipment: decisions over LSL, and the trigger."""

import math

import numpy as np
import pylsl

from miapp.errors import MiappError
from miapp.session.trigger import HEARTBEAT_S, Arming, SerialLine, Trigger

STREAM_NAME = "miapp-decisions"


class Outputs:
    def __init__(self, classes: tuple[str, ...], source_id: str, arming: Arming | None) -> None:
        self.failure: str | None = None
        self._classes = classes
        self._trigger = Trigger(arming) if arming else None
        self._line = SerialLine(arming.port, arming.baud) if arming and arming.port else None
        info = pylsl.StreamInfo(
            STREAM_NAME, "Decisions", len(classes) + 1, 0, "float32", f"{source_id}-decisions"
        )
        info.set_channel_labels([*classes, "trigger"])
        self._outlet = pylsl.StreamOutlet(info)
        self._sent: tuple[float, np.ndarray | None, str | None] = (-math.inf, None, None)

    @property
    def armed(self) -> bool:
        return self._trigger is not None

    @property
    def firing(self) -> str | None:
        return self._trigger.label if self._trigger else None

    def update(self, now: float, cued: str | None, probabilities: np.ndarray | None) -> None:
        """Call often. `probabilities` is None whenever the patient gets no feedback."""
        if self._trigger is not None:
            by_class = (
                {} if probabilities is None else zip(self._classes, probabilities, strict=True)
            )
            self._trigger.update(now, cued, dict(by_class).get(cued or ""))
        if self._line is not None:
            try:
                self._line.send(now, self.firing)
            except MiappError as error:
                self.failure = f"{error} The trigger is off for the rest of this run."
                self.disarm()
        then, sent, fired = self._sent
        if probabilities is not sent or fired != self.firing or now - then >= HEARTBEAT_S:
            values = [math.nan] * len(self._classes) if probabilities is None else probabilities
            self._outlet.push_sample([*values, float(self.firing is not None)], now)
            self._sent = (now, probabilities, self.firing)

    def disarm(self) -> None:
        line, self._line, self._trigger = self._line, None, None
        if line is not None:
            line.close()

    def close(self) -> None:
        self.disarm()
        self.update(pylsl.local_clock(), None, None)
        del self._outlet  # so that the next run's stream is the only one of this name
