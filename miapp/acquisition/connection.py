"""Connecting to one LSL outlet, and finding the same amplifier again once it has fallen silent."""

from dataclasses import dataclass

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from miapp.acquisition import streams

CONNECT_S = 5.0
_SEARCH_S = 0.6
_IN_TRANSIT_S = 0.1  # an outlet's last samples may arrive just after its successor was made


@dataclass(frozen=True)
class Connection:
    stream: streams.Stream
    inlet: pylsl.StreamInlet  # sends nothing until it is opened
    description: streams.Description
    lsl_offset: float  # from the sender's LSL clock to this computer's

    @classmethod
    def to(cls, stream: streams.Stream) -> "Connection":
        # With `recover`, liblsl would move unannounced to any one outlet of the same source id.
        inlet = pylsl.StreamInlet(stream.info, max_buflen=120, recover=False, as_numpy=True)
        return cls(
            stream=stream,
            inlet=inlet,
            description=streams.describe(inlet.info(CONNECT_S)),
            lsl_offset=inlet.time_correction(CONNECT_S),
        )

    @property
    def began(self) -> float:
        """When the outlet was made, on this computer's clock."""
        return float(self.stream.info.created_at()) + self.lsl_offset


class Search:
    """A source id proves nothing: some connectors give all their amplifiers the same one, and
    some make up a new one at each start. A namesake that was there before ours fell silent is
    another amplifier, perhaps on another patient.
    """

    def __init__(self) -> None:
        self._strangers: set[str] = set()  # by their uids

    def for_outlet(
        self, ours: streams.Stream, *, heard_at: float, is_connected: bool
    ) -> list[Connection]:
        """Our own outlet if only the connection was lost; otherwise those that may succeed it."""
        namesakes = [
            stream for stream in streams.discover(_SEARCH_S) if ours.is_same_source(stream)
        ]
        found = []
        for stream in namesakes:
            is_own = stream.uid == ours.uid
            if stream.uid in self._strangers or (is_own and is_connected):
                continue
            try:
                connection = Connection.to(stream)
            except (LostError, LslTimeout):
                continue
            if is_own:
                return [connection]
            if connection.began > heard_at - _IN_TRANSIT_S:
                found.append(connection)
            else:
                self._strangers.add(stream.uid)
        return found
