"""What a feedback run tells other equipment: two LSL streams, and the trigger."""

import math
from collections.abc import Sequence

import pylsl

from miapp.errors import MiappError
from miapp.protocol.markers import ACTIVATION_STREAM
from miapp.session.feedback.feedback import NOTHING, Update
from miapp.session.rig.trigger import HEARTBEAT_S, Arming, SerialLine, Trigger

STREAM_NAME = "miapp-decisions"


class _Stream:
    """Sends each new sample, and repeats the last as a heartbeat."""

    def __init__(self, name: str, kind: str, labels: Sequence[str], source_id: str) -> None:
        info = pylsl.StreamInfo(
            name, kind, len(labels), 0, "float32", f"{source_id}-{kind.lower()}"
        )
        info.set_channel_labels(list(labels))
        self._outlet = pylsl.StreamOutlet(info)
        self._sent: tuple[float, object, object] = (-math.inf, None, None)

    def send(self, now: float, update: Update, state: object, values: Sequence[float]) -> None:
        then, sent, sent_state = self._sent
        if update is not sent or state != sent_state or now - then >= HEARTBEAT_S:
            self._outlet.push_sample(values, now)
            self._sent = (now, update, state)


class Outputs:
    """`movements` are given with earned feedback, which alone has an activation stream."""

    def __init__(
        self,
        classes: tuple[str, ...],
        source_id: str,
        arming: Arming | None,
        movements: tuple[str, ...] = (),
    ) -> None:
        self.failure: str | None = None
        self._classes, self._movements, self._arming = classes, movements, arming
        self._trigger = Trigger(arming) if arming else None
        self._line = SerialLine(arming.port, arming.baud) if arming and arming.port else None
        self._streams = [_Stream(STREAM_NAME, "Decisions", [*classes, "trigger"], source_id)]
        if movements:
            labels = [*movements, "level"]
            self._streams.append(_Stream(ACTIVATION_STREAM, "Activation", labels, source_id))

    @property
    def armed(self) -> bool:
        return self._trigger is not None

    @property
    def firing(self) -> str | None:
        return self._trigger.label if self._trigger else None

    def update(self, now: float, cued: str | None, update: Update, *, safe: bool) -> None:
        """Call often, with `NOTHING` whenever the patient gets no feedback."""
        if self._trigger is not None:
            self._trigger.update(now, cued if self._earns(cued, update) else None, safe=safe)
        if self._line is not None:
            try:
                self._line.send(now, self.firing)
            except MiappError as error:
                self.failure = f"{error} The trigger is off for the rest of this run."
                self.disarm()
        shown = [math.nan] * len(self._classes) if update.shown is None else update.shown
        self._streams[0].send(now, update, self.firing, [*shown, float(self.firing is not None)])
        for stream in self._streams[1:]:
            moving = [float(update.moving and name == cued) for name in self._movements]
            stream.send(now, update, None, [*moving, update.level or 0.0])

    def _earns(self, cued: str | None, update: Update) -> bool:
        if self._movements:
            return update.moving
        if self._arming is None or update.shown is None or cued not in self._classes:
            return False
        return bool(update.shown[self._classes.index(cued)] > self._arming.threshold)

    def disarm(self) -> None:
        line, self._line, self._trigger = self._line, None, None
        if line is not None:
            line.close()

    def close(self) -> None:
        self.disarm()
        self.update(pylsl.local_clock(), None, NOTHING, safe=False)
        self._streams.clear()  # so that the next run's streams are the only ones of their names
