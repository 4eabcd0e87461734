"""A connected amplifier: its EEG in microvolts, pulled into a buffer by a thread of its own."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from miapp.acquisition import streams
from miapp.acquisition.buffer import RingBuffer
from miapp.acquisition.clock import AmplifierClock
from miapp.eeg.timestamps import find_breaks, measured_rate, sample_at
from miapp.eeg.units import microvolts_per, scale_to_microvolts
from miapp.errors import MiappError

log = logging.getLogger(__name__)

_BUFFER_S = 45.0  # the longest trial with its lead-in, and time to spare
_SILENCE_S = 1.25  # longer than any amplifier's chunk
_CONNECT_S = 5.0
_PULL_S = 0.005  # gathers samples that are sent one by one


@dataclass(frozen=True)
class Wiring:
    """The operator's corrections to what a stream says about itself."""

    names: tuple[str, ...] = ()  # one per channel of the stream; blank where it is not EEG
    unit: str = ""


@dataclass(frozen=True)
class Chunk:
    first: int  # the number of its first sample
    samples: np.ndarray  # (n_channels, n), microvolts
    stamps: np.ndarray  # on the amplifier's clock
    clock_offset: float
    breaks: tuple[int, ...]  # sample numbers


class Amplifier:
    """Connecting blocks for about a second. A lost stream is sought until it is back."""

    def __init__(self, stream: streams.Stream, wiring: Wiring | None = None) -> None:
        streams.check_limits(stream)
        self.stream = stream
        self.sfreq = stream.sfreq
        self.warnings: list[str] = []
        self.breaks: list[int] = []
        self._clock = AmplifierClock()
        self._inlet: pylsl.StreamInlet | None
        try:
            self._inlet, self.description = self._open(stream)
            first = self._first_samples(self._inlet)
        except (LostError, LslTimeout) as error:
            raise MiappError(
                f"{stream.name} was found, but sends no data.",
                "Check that the amplifier is switched on and that its program is streaming.",
            ) from error
        self._wire(wiring or Wiring(), first)
        self.buffer = RingBuffer(len(self.channels), round(_BUFFER_S * self.sfreq))
        self._sinks: list[Callable[[Chunk], None]] = []
        self._sink_lock = threading.Lock()
        self._last_stamp: float | None = None
        self._last_arrival = pylsl.local_clock()
        self._reconnected = self._changed = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._pull_forever, name="amplifier", daemon=True)
        self._thread.start()

    @property
    def speed(self) -> float:
        return self.description.speed

    @property
    def problem(self) -> str | None:
        """Why no EEG is arriving, or None while it is."""
        if self._changed:
            return "The amplifier came back with other channels or another rate."
        return "The amplifier has stopped sending." if self.silent_s > _SILENCE_S else None

    @property
    def silent_s(self) -> float:
        return pylsl.local_clock() - self._last_arrival

    def measured_rate(self) -> float | None:
        """Samples a second by the recent stamps; None until there are enough to tell."""
        _, times = self.buffer.latest(round(_BUFFER_S * self.sfreq), rows=[])
        return measured_rate(times) / self.speed if len(times) > 10 * self.sfreq else None

    def subscribe(self, sink: Callable[[Chunk], None]) -> None:
        """Pass each new chunk to `sink`, on the pulling thread, before it enters the buffer."""
        with self._sink_lock:
            self._sinks.append(sink)

    def unsubscribe(self, sink: Callable[[Chunk], None]) -> None:
        with self._sink_lock:
            self._sinks.remove(sink)

    def sample_at(self, time: float) -> int | None:
        """The sample taken at `time` on this computer's clock; None until it has arrived."""
        stop = self.buffer.total
        start = max([stop - round(_BUFFER_S / 2 * self.sfreq), 0, *self.breaks[-1:]])
        if stop - start < 2 or self.buffer.times(stop - 1, stop)[0] < time:
            return None
        times = self.buffer.times(start, stop)
        # A time that fell into a gap is put before the break, so that its trial counts as broken.
        return start - 1 if time < times[0] else start + sample_at(times, time)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._inlet = None

    def _open(self, stream: streams.Stream) -> tuple[pylsl.StreamInlet, streams.Description]:
        # With `recover`, a dead outlet is silent and is found again only by a fixed source id.
        inlet = pylsl.StreamInlet(stream.info, max_buflen=120, recover=False, as_numpy=True)
        description = streams.describe(inlet.info(_CONNECT_S))
        self._clock.lsl_offset = inlet.time_correction(_CONNECT_S)
        inlet.open_stream(_CONNECT_S)
        return inlet, description

    def _first_samples(self, inlet: pylsl.StreamInlet) -> np.ndarray:
        samples, stamps = inlet.pull_chunk(_CONNECT_S, 1 << 15, min_samples=round(self.sfreq / 2))
        if len(stamps) < 2:
            raise LslTimeout
        self._clock.observe(stamps[-1], pylsl.local_clock())
        if self._clock.is_foreign:
            self.warnings.append(
                "The amplifier stamps its samples by a clock of its own, so they are timed by "
                "their arrival, which is less exact."
            )
        return samples.T

    def _wire(self, wiring: Wiring, first: np.ndarray) -> None:
        described = self.description
        names = [
            n if eeg else "" for n, eeg in zip(described.labels, described.is_eeg, strict=True)
        ]
        self.names = wiring.names if len(wiring.names) == len(names) else tuple(names)
        self._rows = [row for row, name in enumerate(self.names) if name]
        self.channels = tuple(self.names[row] for row in self._rows)
        units = np.array([described.units[row] for row in self._rows])
        self._scale = np.full((len(units), 1), microvolts_per(wiring.unit) or 1.0)
        for unit in () if wiring.unit else np.unique(units):
            self._scale[units == unit], warning = scale_to_microvolts(
                first[self._rows][units == unit], str(unit), self.sfreq
            )
            self.warnings += [warning] if warning else []

    def _pull_forever(self) -> None:
        while not self._closing.wait(_PULL_S):
            try:
                if not self._pull() and (self._inlet is None or self.problem):
                    self._reconnect()
            except (LostError, LslTimeout):
                self._inlet = None
            except Exception:
                log.exception("Acquisition failed; reconnecting")
                self._inlet = None

    def _pull(self) -> bool:
        if self._inlet is None:
            return False
        raw, stamps = self._inlet.pull_chunk(0.1, round(self.sfreq), min_samples=1)
        if not len(stamps):
            return False
        self._last_arrival = pylsl.local_clock()
        breaks = self._find_breaks(stamps)
        if breaks:
            self._clock.forget()
        self._clock.observe(stamps[-1], self._last_arrival)
        samples = (raw.T[self._rows] * self._scale).astype(np.float32)
        chunk = Chunk(self.buffer.total, samples, stamps, self._clock.offset, breaks)
        with self._sink_lock:
            self.breaks += breaks
            for sink in self._sinks:
                sink(chunk)
            self.buffer.append(samples, stamps + chunk.clock_offset)
        # Instant after the first call: liblsl refreshes its estimate in the background.
        self._clock.lsl_offset = self._inlet.time_correction(_CONNECT_S)
        return True

    def _find_breaks(self, stamps: np.ndarray) -> tuple[int, ...]:
        previous = stamps[0] if self._last_stamp is None else self._last_stamp
        found = find_breaks(np.append(previous, stamps), 1 / (self.sfreq * self.speed))
        within = {index - 1 for index in found} | ({0} if self._reconnected else set())
        self._last_stamp, self._reconnected = stamps[-1], False
        return tuple(self.buffer.total + index for index in sorted(within))

    def _reconnect(self) -> None:
        for stream in streams.discover(0.6):
            restarted = self._inlet is None or stream.uid != self.stream.uid
            if restarted and self.stream.is_same_source(stream):
                inlet, description = self._open(stream)
                self._changed = (stream.sfreq, description) != (self.sfreq, self.description)
                if not self._changed:
                    self.stream, self._inlet, self._reconnected = stream, inlet, True
                    return
