"""A connected amplifier: its EEG in microvolts, pulled into a buffer by a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from miapp.acquisition import remarks, streams
from miapp.acquisition.buffer import RingBuffer
from miapp.acquisition.clock import AmplifierClock, Gap
from miapp.acquisition.connection import CONNECT_S, Connection, Search
from miapp.acquisition.continuity import Continuity
from miapp.acquisition.counter import PacketCounter
from miapp.acquisition.inputs import Inputs, Wiring
from miapp.errors import MiappError
from miapp.language import tr

log = logging.getLogger(__name__)

_BUFFER_S = 45.0  # the longest trial with its lead-in, and time to spare
_SILENCE_S = 1.25  # beyond the amplifier's usual chunk
_PULL_S = 0.005  # gathers samples that are sent one by one
_UNIT_EVERY_S, _UNIT_WINDOW_S = 1.0, 3.0
_LOSS_SHOWN_S = 60.0


@dataclass(frozen=True)
class Chunk:
    first: int  # the number of its first sample
    samples: np.ndarray  # (n_channels, n), microvolts
    auxiliary: np.ndarray  # the inputs that are not EEG
    stamps: np.ndarray  # on the amplifier's clock, without their jitter
    clock_offset: float
    gaps: tuple[Gap, ...]  # some may lie in earlier chunks
    bridged: tuple[Gap, ...]


class Amplifier:
    """Connecting blocks for about a second. A lost stream is sought until it is back."""

    def __init__(self, stream: streams.Stream, wiring: Wiring | None = None) -> None:
        streams.check_limits(stream)
        self.stream = stream
        self.sfreq = stream.sfreq
        self.breaks: list[int] = []
        self.lost_samples = 0
        # Goes up before EEG counts that an arming cannot vouch for: that of another outlet, or
        # what follows a loss that might be a delay.
        self.link = 0
        self._search = Search()
        self._inlet: pylsl.StreamInlet | None
        try:
            connection = Connection.to(stream)
            self._inlet, self.description = connection.inlet, connection.description
            self._inlet.open_stream(CONNECT_S)
            self._clock = AmplifierClock(
                self.sfreq * self.speed, exact_stamps=self.description.exact_stamps
            )
            self._clock.lsl_offset = connection.lsl_offset
            first = self._first_samples(self._inlet)
        except (LostError, LslTimeout) as error:
            known = stream.known_device
            raise MiappError(
                tr("{name} was found, but sends no data.", name=stream.name),
                tr("Check that the amplifier is switched on and that its program is streaming.")
                + (" " + known.hint if known else ""),
            ) from error
        self.inputs = inputs = Inputs(stream, self.description, wiring or Wiring(), first)
        self.channels = tuple(inputs.roles[row].name for row in inputs.eeg_rows)
        counter = PacketCounter.among({r: inputs.roles[r].name for r in inputs.other_rows}, first)
        self._continuity = Continuity(self._clock, counter, self.sfreq)
        self.buffer = RingBuffer(len(self.channels), round(_BUFFER_S * self.sfreq))
        self._sinks: list[Callable[[Chunk], None]] = []
        self._lock = threading.Lock()  # held while a chunk goes to the sinks and the buffer
        self._clock_lock = threading.Lock()
        self._losses: deque[tuple[float, int]] = deque(maxlen=10_000)  # when, and how many
        self._last_arrival = self._newest_was_due = self._unit_judged = pylsl.local_clock()
        self._burst_s = self._clock.burst_s
        self._reconnected = self._changed = self._unit_is_fixed = self._is_behind = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._pull_forever, name="amplifier", daemon=True)
        self._thread.start()

    @property
    def speed(self) -> float:
        return self.description.speed

    @property
    def maker(self) -> str:
        known = self.stream.known_device
        return (known and known.maker) or self.description.maker

    @property
    def problem(self) -> str | None:
        """Why no EEG is arriving in time, or None while it is."""
        if self._changed:
            return tr("The amplifier came back with other channels or another rate.")
        if self.silent_s > _SILENCE_S:
            return tr("The amplifier has stopped sending.")
        if self._is_behind:
            return tr(
                "The EEG is arriving late. If it does not catch up, connect the amplifier again."
            )
        return None

    @property
    def silent_s(self) -> float:
        """For how long the next chunk has been overdue."""
        return max(pylsl.local_clock() - self._last_arrival - self._burst_s, 0.0)

    @property
    def age_s(self) -> float:
        """How much older the newest sample is than this amplifier's usual delay and chunk allow."""
        return max(pylsl.local_clock() - self._newest_was_due - self._burst_s, 0.0)

    @property
    def warnings(self) -> list[str]:
        """What is amiss at present."""
        since = pylsl.local_clock() - _LOSS_SHOWN_S
        with self._clock_lock:
            timing = remarks.timing_remarks(self.stream, self._clock, self.speed)
            lost = sum(count for time, count in self._losses if time > since)
        received = min(self.buffer.total, round(_LOSS_SHOWN_S * self.sfreq * self.speed))
        return [*self.inputs.unit_doubts, *timing, *remarks.loss_remarks(lost, received)]

    @property
    def doubtful_from(self) -> int | None:
        """Samples from this one on came late, and may yet prove to follow a break."""
        with self._clock_lock:
            return self._clock.doubtful_from

    def check_fast_enough(self) -> None:
        """Raises if the EEG comes in chunks too long for feedback."""
        if error := remarks.slow_chunks(self.stream, self._burst_s):
            raise error

    def measured_rate(self) -> float | None:
        """Samples a second of late; None until there are enough to tell."""
        with self._clock_lock:
            rate = self._clock.rate
        return rate and rate / self.speed

    def fix_unit(self) -> None:
        """From now on the scale stays as it is, as a recording and its model need."""
        with self._lock:
            self._unit_is_fixed = True

    def subscribe(self, sink: Callable[[Chunk], None]) -> None:
        """Pass each new chunk to `sink`, on the pulling thread, before it enters the buffer."""
        with self._lock:
            self._sinks.append(sink)

    def unsubscribe(self, sink: Callable[[Chunk], None]) -> None:
        with self._lock:
            self._sinks.remove(sink)

    def sample_at(self, time: float) -> int | None:
        """The sample taken at `time` on this computer's clock; None until that is known."""
        with self._clock_lock:
            sample, doubtful = self._clock.sample_at(time), self._clock.doubtful_from
            start = max([0, *self.breaks[-1:]])
        if sample >= self.buffer.total or (doubtful is not None and sample >= doubtful):
            return None
        # A time that fell into a gap is put before the break, so that its trial counts as broken.
        return max(sample, start - 1)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._inlet = None

    def _first_samples(self, inlet: pylsl.StreamInlet) -> np.ndarray:
        """Half a second or more, to tell the channels by. The buffer begins after it."""
        pulls: list[tuple[np.ndarray, np.ndarray, float]] = []
        count, deadline = 0, pylsl.local_clock() + 2 * CONNECT_S
        while pylsl.local_clock() < deadline:
            enough = count >= max(self.sfreq / 2, 40)
            wait = _PULL_S if enough else CONNECT_S
            raw, stamps = inlet.pull_chunk(wait, round(self.sfreq), min_samples=1)
            if len(stamps):
                pulls.append((raw.T.astype(np.float64), stamps.copy(), pylsl.local_clock()))
                count += len(stamps)
            # Once there are enough, only the rest of a long chunk is waited for.
            if not len(stamps) or (enough and len(stamps) < self.sfreq / 10):
                break
        if count < 2:
            raise LslTimeout
        for _, stamps, arrival in pulls:
            self._clock.observe(-count, stamps, arrival)
            count -= len(stamps)
        return np.hstack([values for values, _, _ in pulls])

    def _pull_forever(self) -> None:
        while not self._closing.wait(_PULL_S):
            try:
                if not self._pull() and (self._inlet is None or self.silent_s > _SILENCE_S):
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
        self._changed = False
        self._take(raw.T, stamps.copy(), pylsl.local_clock())
        if not self._sinks and self._last_arrival > self._unit_judged + _UNIT_EVERY_S:
            self._judge_unit()
        # Instant after the first call: liblsl refreshes its estimate in the background.
        self._clock.lsl_offset = self._inlet.time_correction(CONNECT_S)
        return True

    def _take(self, values: np.ndarray, stamps: np.ndarray, arrival: float) -> None:
        first, gaps = self.buffer.total, []
        with self._clock_lock:
            if self._reconnected:
                away_s = arrival - self._last_arrival
                lost = round(away_s * self.sfreq * self.speed) - len(stamps)
                gaps, self._reconnected = [Gap(first, max(lost, 0))], False
                self._continuity.restart()
            stretch = self._continuity.follow(values, stamps, arrival)
            gaps += [gap for gap in stretch.gaps if gap.sample > 0]
            self.breaks += sorted({gap.sample for gap in gaps} - {*self.breaks[-20:]})
            self.breaks.sort()
            offset, self._burst_s = self._clock.offset, self._clock.burst_s
            backlog = self._clock.backlog
        if backlog.may_be_late:
            self.link += 1
        self._newest_was_due, self._is_behind = arrival - backlog.late_s, backlog.is_behind
        self._last_arrival = arrival
        with self._lock:
            eeg, others = self.inputs.split(stretch.values)
            own_stamps = stretch.times - offset
            chunk = Chunk(first, eeg, others, own_stamps, offset, tuple(gaps), stretch.bridged)
            for sink in self._sinks:
                sink(chunk)
            self.buffer.append(eeg, stretch.times)
        blank = int((np.isnan(eeg[0]) & np.isnan(eeg[-1])).sum())
        if lost := blank + sum(gap.lost for gap in (*gaps, *stretch.bridged)):
            with self._clock_lock:
                self.lost_samples += lost
                self._losses.append((arrival, lost))

    def _judge_unit(self) -> None:
        self._unit_judged = self._last_arrival
        eeg, _ = self.buffer.latest(round(_UNIT_WINDOW_S * self.sfreq))
        if not np.any(eeg[:, 1:] != eeg[:, :1]) or np.isnan(eeg).all():
            return  # silence is no reason to give up what is known
        factors, doubts = self.inputs.judge_unit(eeg)
        with self._lock:
            if not np.array_equal(factors, self.inputs.factors):
                if self._unit_is_fixed:
                    doubts = [
                        tr(
                            "The signal's size no longer fits the unit that it was recorded in. "
                            "Check the electrodes; if they are good, connect the amplifier again."
                        )
                    ]
                else:
                    self.buffer.rescale(factors / self.inputs.factors)
                    self.inputs.set_factors(factors)
            self.inputs.unit_doubts = doubts

    def _reconnect(self) -> None:
        found = self._search.for_outlet(
            self.stream, heard_at=self._last_arrival, is_connected=self._inlet is not None
        )
        fitting = [
            one
            for one in found
            if (one.stream.sfreq, one.description) == (self.sfreq, self.description)
        ]
        if found:
            self._changed = not fitting
        if len(fitting) == 1:  # of two, either may be another patient's
            (one,) = fitting
            one.inlet.open_stream(CONNECT_S)
            if one.stream.uid != self.stream.uid:
                self.link += 1
            self._clock.lsl_offset = one.lsl_offset
            self.stream, self._inlet, self._reconnected = one.stream, one.inlet, True
