"""What the built-in amplifiers share: an LSL outlet fed in real time, and an ear for markers."""

import json
import logging
import secrets
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from miapp.acquisition.device_names import device_name
from miapp.acquisition.streams import SOURCE_PREFIX, RecordedCues
from miapp.eeg.roles import Channel
from miapp.protocol import markers

log = logging.getLogger(__name__)

CHUNK_S = 0.02


class BuiltInAmplifier(ABC):
    """An amplifier that miapp publishes itself."""

    purpose: str  # in words, for the list of amplifiers
    stamps = "arrival"
    unit = "declared"
    is_practice = False

    def __init__(
        self,
        name: str,
        channels: Sequence[str],
        sfreq: float,
        speed: float = 1.0,
        cues: Sequence[RecordedCues] = (),
        others: Sequence[Channel] = (),
    ) -> None:
        """`others` are sent after the EEG `channels`."""
        every = [*(Channel(name, "microvolts", "EEG") for name in channels), *others]
        self.name, self.sfreq, self.n_channels = name, sfreq, len(channels)
        self.device = device_name(name, len(channels))
        self.source_id = SOURCE_PREFIX + secrets.token_hex(6)
        if others:  # settings are remembered by the count of EEG channels alone
            self.source_id += f"+{len(others)}"
        self.rate = sfreq * speed
        self._info = pylsl.StreamInfo(name, "EEG", len(every), sfreq, "float32", self.source_id)
        self._info.set_channel_labels([channel.label for channel in every])
        self._info.set_channel_types([channel.kind for channel in every])
        self._info.set_channel_units([channel.unit for channel in every])
        own = self._info.desc().append_child("miapp")
        own.append_child_value("speed", repr(speed))
        own.append_child_value("stamps", self.stamps)
        own.append_child_value("unit", self.unit)
        own.append_child_value("practice", json.dumps(self.is_practice))
        own.append_child_value("cues", json.dumps(cues))
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    @abstractmethod
    def _stream(self) -> None:
        """Feed an outlet until `_stopping` is set."""

    def hear(self, marker: str, time: float) -> None:  # noqa: B027
        """React to one of the paradigm's markers. Called on another thread than `produce`."""

    def start(self, marker_source: str | None = None) -> None:
        """Begin to stream, hearing the markers of one miapp, or by default of any."""
        self._stopping.clear()
        self._threads = [
            threading.Thread(target=self._stream, name="outlet", daemon=True),
            threading.Thread(target=self._listen, args=(marker_source,), name="ear", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _listen(self, marker_source: str | None) -> None:
        wanted = ("source_id", marker_source) if marker_source else ("name", markers.STREAM_NAME)
        while not self._stopping.is_set():
            for info in pylsl.resolve_byprop(*wanted, timeout=1.0)[:1]:
                try:
                    self._hear_stream(pylsl.StreamInlet(info, recover=False))
                except (LostError, LslTimeout):
                    log.info("The marker stream has gone; waiting for another")

    def _hear_stream(self, inlet: pylsl.StreamInlet) -> None:
        offset = inlet.time_correction(5.0)
        inlet.open_stream(5.0)
        while not self._stopping.is_set():
            marker, time = inlet.pull_sample(0.1)
            if marker:
                self.hear(marker[0], time + offset)
                offset = inlet.time_correction(5.0)


class PacedAmplifier(BuiltInAmplifier):
    """Publishes what `produce` returns, `speed` times faster than real time."""

    stamps = unit = "exact"
    is_practice = True

    @abstractmethod
    def produce(self, stamps: np.ndarray) -> np.ndarray:
        """The next samples, (n_channels, len(stamps)), in microvolts."""

    def _stream(self) -> None:
        outlet = pylsl.StreamOutlet(self._info, max_buffered=120)
        began, sent = pylsl.local_clock(), 0
        while not self._stopping.wait(CHUNK_S):
            due = int((pylsl.local_clock() - began) * self.rate)
            if due > sent:
                stamps = began + np.arange(sent, due) / self.rate
                outlet.push_chunk(self.produce(stamps).T, stamps.tolist())
                sent = due
