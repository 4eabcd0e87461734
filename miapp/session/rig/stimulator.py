"""The one owner of the trigger, for as long as the app runs. See docs/safety.md.

Any thread may call it. Only `drive` switches on or repeats an ON, so a pulse also ends when the
run's thread hangs.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
from pylsl import local_clock

from miapp.errors import MiappError
from miapp.formats.runfile.layout import ARMING, TRIGGER
from miapp.language import sentences, tr
from miapp.protocol.markers import DECISIONS_STREAM
from miapp.session import policy
from miapp.session.rig.arming import SHORTEST_S, Arming, Grounds
from miapp.session.rig.outlet import Outlet
from miapp.session.rig.pulse_log import PulseLog
from miapp.session.rig.serial_line import SerialLine
from miapp.storage.record.pulses import RECEIVER_TIMEOUT_S, Pulse
from miapp.storage.record.registry import Registry

_NOTE_EVERY_S = 0.5  # while a pulse lasts, so that a crash loses little of it
_STALL_S = 0.35  # by then a receiver may be timing out, and another ON would be a second pulse
_UNWATCHED_S = 3.0  # an operator's window that hangs for longer cannot disarm


@dataclass(frozen=True, eq=False)
class Decision:
    """What the feedback makes of this moment."""

    cued: str | None = None
    strength: float = 0.0  # the cued class's probability; 1 or 0 where a detector decides
    probabilities: np.ndarray | None = None  # for other equipment


UNDECIDED = Decision()


@dataclass(frozen=True)
class Armed:
    arming: Arming
    grounds: Grounds
    line: SerialLine | None

    @property
    def is_checked(self) -> bool:
        """Whether miapp would notice if the receiver failed."""
        return self.line is not None and self.line.is_answering

    def facts(self) -> dict[str, object]:
        """For the run's file."""
        return asdict(self.arming) | {"source": self.grounds.source}


@dataclass(frozen=True)
class Disarming:
    reason: str
    is_expected: bool  # the operator did it, or the runs were over

    @property
    def words(self) -> str:
        return sentences(tr("The trigger was disarmed."), self.reason)


@dataclass
class _Run:
    id: int
    grounds: Grounds | None
    n_classes: int
    outlet: Outlet
    log: Callable[..., None]
    n_pulses: int = 0


class Stimulator:
    def __init__(
        self, registry: Registry, source_id: str, clock: Callable[[], float] = local_clock
    ) -> None:
        self.armed: Armed | None = None
        self.disarmed: Disarming | None = None  # how the last arming ended
        self.pulses = PulseLog(registry)
        self._registry, self._source_id, self._clock = registry, source_id, clock
        self._lock = threading.RLock()
        self._run: _Run | None = None
        self._pulse: Pulse | None = None  # the one that is on, as last noted
        self._on_since = self._driven_at = -math.inf
        self._watched_until = math.inf  # until a window first says
        # The miapp before this one may have died in a pulse a moment ago.
        self._off_since = clock() + RECEIVER_TIMEOUT_S
        self._owed_rest_s = registry.settings().trigger_rest_s

    @property
    def firing(self) -> str | None:
        """The class for which the trigger is on."""
        pulse = self._pulse
        return pulse.label if pulse else None

    @property
    def operator_can_stop(self) -> bool:
        return self._clock() < self._watched_until

    def arm(self, arming: Arming, grounds: Grounds) -> None:
        policy.check_arming(arming, grounds)
        self.pulses.flush()
        with self._lock:
            self.disarm(tr("It was armed anew."), is_expected=True)
            line = SerialLine(arming.port, arming.baud) if arming.port else None
            self.armed, self.disarmed = Armed(arming, grounds, line), None
            if self._run is not None:
                self._run.log(ARMING, armed=self.armed.facts())
                self.confirm(self._run.grounds and replace(self._run.grounds, link=grounds.link))
            self._send(UNDECIDED)

    def disarm(self, reason: str, *, is_expected: bool = False) -> None:
        """The trigger is off by the time that this returns."""
        with self._lock:
            if (armed := self.armed) is None:
                return
            self.armed, self.disarmed = None, Disarming(reason, is_expected)
            if armed.line is not None:
                armed.line.close()
            self._switch_off()
            if self._run is not None:
                self._run.log(ARMING, armed=None, reason=reason)

    def confirm(self, grounds: Grounds | None) -> None:
        """Disarms unless the arming still stands on these. None: nothing may fire."""
        with self._lock:
            if grounds is None:
                self.disarm(tr("No feedback run is next."), is_expected=True)
            elif self.armed and (change := self.armed.grounds.change_to(grounds)):
                self.disarm(change)

    def begin_run(
        self,
        run_id: int,
        grounds: Grounds | None,
        classes: tuple[str, ...],
        log: Callable[..., None],
    ) -> None:
        """`log` writes to the run's file."""
        labels = [*classes, "trigger"]
        outlet = Outlet(DECISIONS_STREAM, "Decisions", labels, self._source_id)  # English
        with self._lock:
            self.confirm(grounds)
            self._run = _Run(run_id, grounds, len(classes), outlet, log)

    def end_run(self) -> None:
        with self._lock:
            self._switch_off()
            run, self._run = self._run, None
        del run  # closing its stream takes a moment, for which Disarm must not wait

    def drive(self, decision: Decision, *, safe: bool) -> None:
        """Call often during a run. What is not `safe` ends a pulse at once."""
        with self._lock:
            self._check()
            now, armed = self._clock(), self.armed
            if armed is not None and self._run is not None and safe and self.operator_can_stop:
                self._follow(decision, armed.arming, now)
            elif self._pulse is not None:
                self._switch_off()
            self._driven_at = now
            self._send(decision)

    def watch(self, *, operator_can_stop: bool) -> None:
        """Call often from the operator's window, in a run and out of one."""
        with self._lock:
            self._watched_until = self._clock() + _UNWATCHED_S if operator_can_stop else -math.inf
            self._check()
            if self._pulse is not None and not operator_can_stop:
                self._switch_off()
            elif self._run is None:  # so that a receiver is checked before the run, and in a rest
                self._send(UNDECIDED)

    def _check(self) -> None:
        if self._pulse is not None and self._clock() - self._driven_at > _STALL_S:
            self._switch_off()
        if (armed := self.armed) is not None:
            if armed.grounds.amplifier.link != armed.grounds.link:
                self.disarm(tr("The EEG broke off. Check that it is this patient's, and on time."))
            elif self.pulses.failure is not None:
                self.disarm(self.pulses.failure)

    def _follow(self, decision: Decision, arming: Arming, now: float) -> None:
        is_earned = decision.cued in arming.labels and decision.strength > arming.threshold
        if (pulse := self._pulse) is not None:
            on_s, goes_on = now - self._on_since, is_earned and decision.cued == pulse.label
            if on_s >= (arming.longest_s if goes_on else SHORTEST_S):
                self._switch_off()
            elif on_s - pulse.lasted_s >= _NOTE_EVERY_S:
                self._pulse = replace(pulse, lasted_s=on_s)
                self.pulses.note(self._pulse)
        elif is_earned and now - self._off_since >= max(arming.rest_s, self._owed_rest_s):
            self._switch_on(decision, arming, now)

    def _switch_on(self, decision: Decision, arming: Arming, now: float) -> None:
        assert self._run is not None and decision.cued is not None
        if not self._send_line(decision.cued):
            return
        self._run.n_pulses += 1
        self._on_since = self._driven_at = now
        self._owed_rest_s = arming.rest_s
        self._pulse = Pulse(
            run_id=self._run.id,
            number=self._run.n_pulses,
            label=decision.cued,
            began=self._registry.now(),
            lasted_s=0.0,
            ended=False,
            is_test=arming.is_test,
        )
        self.pulses.note(self._pulse)
        self._send_sample(decision)
        self._run.log(TRIGGER, on=decision.cued)

    def _switch_off(self) -> None:
        pulse, self._pulse = self._pulse, None
        self._send(UNDECIDED)
        if pulse is not None and self._run is not None:
            self._off_since = now = self._clock()
            lasted_s = min(now, self._driven_at + RECEIVER_TIMEOUT_S) - self._on_since
            self.pulses.note(replace(pulse, lasted_s=lasted_s, ended=True))
            self._run.log(TRIGGER, on=None, lasted_s=lasted_s)

    def _send(self, decision: Decision) -> None:
        self._send_line(self.firing)
        self._send_sample(decision)

    def _send_line(self, label: str | None) -> bool:
        if self.armed is not None and self.armed.line is not None:
            try:
                self.armed.line.send(self._clock(), label)
            except MiappError as error:
                self.disarm(str(error))
                return False
        return True

    def _send_sample(self, decision: Decision) -> None:
        if (run := self._run) is not None:
            shown, is_on = decision.probabilities, self._pulse is not None
            values = [math.nan] * run.n_classes if shown is None else list(shown)
            run.outlet.send(self._clock(), [*values, float(is_on)], (decision, is_on))
