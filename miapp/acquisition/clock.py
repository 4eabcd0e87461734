"""When each of an amplifier's samples was taken, on this computer's clock, and what was lost."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from miapp.acquisition.backlog import Backlog
from miapp.acquisition.envelope import BIN_S, PLAUSIBLE_DRIFT, Envelope

# No working link delivers a sample this much before or after its corrected stamp.
_BELIEVABLE_LAG_S = (-0.03, 1.0)
_PLAYED_AHEAD_S = 0.25  # a file player sends each chunk before its time
_DRIFTED_S = 0.015  # between the stamps and the arrivals
# The least delays that may be a gap, and how long they must last. A stall is soon caught up.
_GAP_IN_STEADY_S, _GAP_IN_STAMPS_S, _GAP_IN_ARRIVALS_S, _GAP_AT_FIRST_S = 0.002, 0.03, 0.1, 0.2
_LASTING_S, _LASTING_BURSTS = 1.0, 3
_LASTING_PER_DELAY, _LONGEST_WANDER_S = 20, 4.0
_JUMP_BACK_S = _MOST_JITTER_S = 0.5


@dataclass(frozen=True)
class Gap:
    sample: int  # the first that does not follow on from the one before
    lost: int  # samples; 0 where only the clock has jumped


@dataclass(frozen=True)
class _Piece:
    first: int
    x: np.ndarray  # each sample's place, in nominal seconds
    stamps: np.ndarray
    arrival: float

    def cut(self, start: int, stop: int | None = None) -> "_Piece":
        x, stamps = self.x[start:stop], self.stamps[start:stop]
        return replace(self, first=self.first + start, x=x, stamps=stamps)


class AmplifierClock:
    """A sample's stamp may be exact, its time of sending, a count, or by another clock.

    The earliest stamps tell the time. Where they disagree with the arrivals, the earliest of those
    do. Samples that stay later than they should be follow a gap.
    """

    def __init__(self, rate: float, *, exact_stamps: bool = False) -> None:
        self.lsl_offset = 0.0  # from the sender's LSL clock to this computer's
        self._rate, self._exact_stamps = rate, exact_stamps
        self._stamps, self._arrivals = Envelope(), Envelope()
        self._skipped = 0
        self._newest_x = 0.0
        self._first_lag: float | None = None
        self._held: list[_Piece] = []  # late, and not yet known to follow a gap or a stall
        self._held_for = self._stamps
        self._bursts: deque[int] = deque(maxlen=9)
        self._burst_began = -np.inf
        self.backlog = Backlog()
        self._last: _Piece | None = None

    @property
    def burst_s(self) -> float:
        """How much EEG usually comes at once; 0 if that is too little to matter."""
        whole = list(self._bursts)[:-1] or list(self._bursts) or [0]
        seconds = median_low(whole) / self._rate
        return seconds if seconds > 2 * BIN_S else 0.0

    @property
    def doubtful_from(self) -> int | None:
        """The sample before which a gap may yet be declared."""
        held = self._held
        return held[0].first if held else None

    @property
    def is_foreign(self) -> bool:
        early, late = _BELIEVABLE_LAG_S
        if self._stamps.is_steady or not self._stamps.knows_jitter:
            early = -_PLAYED_AHEAD_S
        return not self._exact_stamps and not early < self._lag() < late + self.burst_s

    @property
    def is_drifting(self) -> bool:
        """Whether the stamps are computed from a rate that the amplifier does not keep."""
        stamps, arrivals = self._stamps, self._arrivals
        if self._exact_stamps or not stamps.is_steady:
            return False
        limit = _DRIFTED_S + arrivals.usual_delay_s / 2
        if abs(arrivals.drift - stamps.drift) * arrivals.span_s > limit:
            return True
        limit += 0 if arrivals.is_settled else _GAP_IN_ARRIVALS_S
        return self._first_lag is not None and abs(self._lag() - self._first_lag) > limit

    @property
    def rate(self) -> float | None:
        """Samples a second, those that were lost included; None until that can be told."""
        line, _ = self._line()
        return self._rate / (1 + line.drift) if line.knows_jitter else None

    @property
    def offset(self) -> float:
        """From the amplifier's clock to this computer's."""
        return self.lsl_offset + (self._lag() if self._line()[0] is self._arrivals else 0.0)

    def times(self, first: int, count: int) -> np.ndarray:
        """When these samples, of the newest stretch, were taken."""
        line, offset = self._line()
        return line.at((first + self._skipped + np.arange(count)) / self._rate) + offset

    def sample_at(self, time: float) -> int:
        line, offset = self._line()
        return round(line.place_of(time - offset) * self._rate) - self._skipped

    def skip(self, lost: int) -> None:
        """So many are known to be missing before the next sample."""
        self._skipped += lost

    def restart(self) -> None:
        """The next sample has nothing to do with the last."""
        self._held, self._first_lag = [], None
        self.backlog, self._last = Backlog(), None
        self._restart_lines()

    def observe(self, first: int, stamps: np.ndarray, arrival: float) -> list[Gap]:
        """Take the stamps of the samples from `first` on. A gap may be among earlier ones."""
        if arrival > self._burst_began + BIN_S:
            self._bursts.append(0)
            self._burst_began = arrival
        self._bursts[-1] += len(stamps)
        x = (first + self._skipped + np.arange(len(stamps))) / self._rate
        stamps = np.where(np.isfinite(stamps), stamps, arrival - self.lsl_offset)
        gaps: list[Gap] = []
        piece, had_odd_rate = _Piece(first, x, stamps, arrival), self._has_odd_rate
        self._measure_backlog(piece)
        waiting = deque([piece])
        while waiting:
            waiting.extendleft(reversed(self._take(waiting.popleft(), gaps)))
        if had_odd_rate and not self._has_odd_rate:
            self.backlog = Backlog()  # it was measured against a wrong rate
        return gaps

    @property
    def _has_odd_rate(self) -> bool:
        return not self._exact_stamps and abs(self._arrivals.own_drift or 0.0) > PLAUSIBLE_DRIFT

    @property
    def _stamps_only_count(self) -> bool:
        """Such stamps go on evenly over a gap."""
        stamps = self._stamps
        return not self._exact_stamps and stamps.is_steady and abs(stamps.drift) < 1e-6

    def _measure_backlog(self, piece: _Piece) -> None:
        last, self._last = self._last, piece
        if last is None:
            return
        own_drift = 0.0 if self._exact_stamps else self._arrivals.own_drift
        pace = 1 + (own_drift or 0.0)
        are_computed = self._exact_stamps or self._stamps.is_steady
        stamped_s = float(piece.stamps[-1] - last.stamps[-1])
        counted_s = float(piece.x[-1] - last.x[-1]) * pace
        if are_computed and own_drift is not None:
            stamped_s *= pace / (1 + self._stamps.drift)
        if are_counted := self._stamps_only_count:
            counted_s = max(counted_s, stamped_s)  # they may yet skip what was lost
        self.backlog.observe(
            piece.arrival,
            waited_s=piece.arrival - last.arrival,
            stamped_s=None if are_counted else stamped_s,
            counted_s=counted_s if are_counted or not are_computed else None,
            burst_s=self.burst_s,
            knows_rate=own_drift is not None,
        )

    def _line(self) -> tuple[Envelope, float]:
        if self.is_foreign or self.is_drifting:
            return self._arrivals, 0.0
        return self._stamps, self.lsl_offset

    def _lag(self) -> float:
        x = self._newest_x
        return float(self._arrivals.at(x) - self._stamps.at(x)) - self.lsl_offset

    def _take(self, piece: _Piece, gaps: list[Gap]) -> list[_Piece]:
        """Gives back what must be taken again, after a jump."""
        if not len(self._stamps):
            self._accept([piece])
            return []
        delays = self._delays(piece, self._stamps)
        if (early := np.flatnonzero(delays < -self._jump_back_s())).size:
            at = int(early[0])
            if delays[at] < -_JUMP_BACK_S:
                gaps.append(Gap(piece.first + at, 0))
            self._held = []
            self._restart_lines()
            return [piece.cut(at)]
        if self._held:
            return self._weigh(piece, gaps)
        # A sample was taken no later than any that follow it.
        late = np.minimum.accumulate(delays[::-1])[::-1] > self._limit(self._stamps)
        if late.any():
            self._held_for, at = self._stamps, int(late.argmax())
        elif self._arrives_late(piece):
            self._held_for, at = self._arrivals, 0
        else:
            self._accept([piece])
            return []
        return self._weigh(piece.cut(at), gaps)

    def _weigh(self, piece: _Piece, gaps: list[Gap]) -> list[_Piece]:
        line = self._held_for
        held, limit = [*self._held, piece], self._limit(line)
        if self._delays(piece, line)[-1] <= limit:
            self._accept(held)
            self._held = []
            return []
        self._held = held
        # A link whose delay wanders far also stays late for longer.
        wander_s = min(_LASTING_PER_DELAY * line.long_delay_s, _LONGEST_WANDER_S)
        lasting_s = max(_LASTING_S, (_LASTING_BURSTS - 0.5) * self.burst_s, wander_s)
        certain = line is self._stamps and line.is_steady
        certain = certain and self._delays(held[0], line)[0] > _GAP_IN_ARRIVALS_S
        if not certain:
            if piece.arrival < held[0].arrival + lasting_s:
                return []
            since = piece.arrival - lasting_s / 2
            earlier, newer = (
                min(self._delays(p, line).min() for p in held if (p.arrival > since) == is_new)
                for is_new in (False, True)
            )
            if newer < earlier - limit and piece.arrival < held[0].arrival + 5 * lasting_s:
                return []  # it is catching up
            if newer > earlier + _GAP_IN_STAMPS_S and not line.knows_jitter:
                self._accept(held)  # it is slower than it says
                self._held = []
                return []
        gaps.append(Gap(held[0].first, self._lost(held, line)))
        self._restart_lines()
        self._held = []
        if line.is_steady:  # such stamps can show another gap among these
            return held
        self._accept(held)
        return []

    def _lost(self, held: list[_Piece], line: Envelope) -> int:
        late_s, arrived_late_s = (
            min(self._delays(piece, one).min() for piece in held) for one in (line, self._arrivals)
        )
        if late_s > arrived_late_s + _JUMP_BACK_S:
            return 0
        return max(round(late_s * self._rate / (1 + line.drift)), 0)

    def _delays(self, piece: _Piece, line: Envelope) -> np.ndarray:
        return (piece.stamps if line is self._stamps else piece.arrival) - line.at(piece.x)

    def _arrives_late(self, piece: _Piece) -> bool:
        if not self._stamps_only_count:
            return False
        return bool(self._delays(piece, self._arrivals)[-1] > self._limit(self._arrivals))

    def _limit(self, line: Envelope) -> float:
        if not line.knows_jitter:
            least = _GAP_AT_FIRST_S
        elif line is self._arrivals:
            least = _GAP_IN_ARRIVALS_S
        else:
            least = _GAP_IN_STEADY_S if line.is_steady else _GAP_IN_STAMPS_S
        jitter_s = min(1.25 * line.long_delay_s, _MOST_JITTER_S)
        return min(line.recent_delay_s(), _MOST_JITTER_S) + max(least, 0.75 / self._rate, jitter_s)

    def _jump_back_s(self) -> float:
        if self._stamps.is_settled:
            return min(max(2 * self._limit(self._stamps), _GAP_IN_STAMPS_S), _JUMP_BACK_S)
        # The line may so far rest on the first part of a burst, all of which has one stamp.
        return _JUMP_BACK_S + (0 if self._stamps.is_steady else self._bursts[-1] / self._rate)

    def _accept(self, pieces: list[_Piece]) -> None:
        for piece in pieces:
            self._stamps.add(piece.x, piece.stamps, piece.arrival)
            self._arrivals.add(piece.x[-1:], np.array([piece.arrival]), piece.arrival)
            self._newest_x = float(piece.x[-1])
        if self._first_lag is None and self._arrivals.is_settled and len(self._arrivals) >= 30:
            self._first_lag = self._lag()

    def _restart_lines(self) -> None:
        self._stamps.restart()
        self._arrivals.restart()
