"""What stands in for the equipment and the run's thread when a visit goes by a fake clock."""

from dataclasses import asdict

import numpy as np

from miapp.evaluation.outcomes import Outcome
from miapp.formats.runfile.writer import RunWriter
from miapp.session.rig.rig import Rig
from miapp.session.rig.stimulator import UNDECIDED, Decision, Stimulator

TRY_S, TRIAL_S = 2.5, 3.0


class Device:
    """In pyserial's place: a receiver that obeys each line, and goes off after 0.5 s of none."""

    out_waiting = 0

    def __init__(self, clock, on_line):
        self.answers, self.is_plugged_in = True, True
        self.pulses = []  # [on, off]; the last one's end moves on with each ON
        self._clock, self._on_line, self._unread = clock, on_line, b""

    def __call__(self, *arguments, **options):
        return self

    @property
    def is_on(self):
        return bool(self.pulses) and self._clock() < self.pulses[-1][1]

    def write(self, line):
        if not self.is_plugged_in:
            raise OSError("unplugged")
        now, is_on = self._clock(), line.startswith(b"ON ")
        if is_on and not self.is_on:
            self.pulses.append([now, now + 0.5])
        elif self.is_on:
            self.pulses[-1][1] = now + 0.5 if is_on else now
        if self.answers:
            self._unread += b"ACK ON\n" if is_on else b"ACK OFF\n"
        self._on_line(line.decode().strip())

    def read(self, size):
        unread, self._unread = self._unread, b""
        return unread

    def open(self):
        self._unread = b""

    def fileno(self):
        return 10**6  # no terminal

    def close(self):
        pass


class Window:
    failure = appearance = watcher = None

    def send(self, order):
        pass


class BedsideRig(Rig):
    replayed = ()

    def __init__(self, registry, clock):
        super().__init__(registry, Window())
        self.stimulator = Stimulator(registry, self.source_id, clock)

    def connect(self, source):
        self.disconnect()
        self.amplifier = source


class SteppedRun:
    """Makes a real file, and drives the stimulator by the patient's luck or the sham's script."""

    failure = None

    def __init__(self, rng, rig, record, timeline, metadata, feedback=None, grounds=None, **rest):
        self.record, self.grounds, self.amplifier = record, grounds, rig.amplifier
        self.outcomes, self.paused, self.finished = [], False, False
        self.cued = self.moved = None  # the try that is on the screen, and whether its hand has
        self.script = getattr(feedback, "_yoke", None)
        self._rng, self._stimulator, self._trials = rng, rig.stimulator, timeline.trials
        self._has_feedback, self._stopping = feedback is not None, False
        self._samples = self._tries = 0
        source = rig.amplifier
        self.writer = RunWriter(
            record.path,
            channels=source.channels,
            sfreq=source.sfreq,
            classes=(),
            metadata=metadata | {"speed": 1.0, "device": source.stream.device},
        )
        self._record_eeg(2.5)
        self._begin_trial()
        if feedback is not None:
            self._stimulator.begin_run(record.id, grounds, feedback.classes, self._log)

    def pause(self):
        self.paused = True

    def resume(self):
        self.paused = False

    def stop(self, wait=False):
        self._stopping = True
        if wait and not self.finished:
            self._end()

    def step(self, seconds):
        if self._stopping or len(self.outcomes) == len(self._trials):
            self._end()
            return
        self._time_s = 0.0 if self.paused else self._time_s + seconds
        label = self._trials[len(self.outcomes)].label
        self.cued = label if 0 < self._time_s < TRY_S else None
        is_moving = bool(self.cued) and any(a <= self._time_s < b for a, b in self._spans)
        self.moved = label if is_moving else self.moved
        if self._has_feedback:
            decision = Decision(label, float(is_moving)) if self.cued else UNDECIDED
            self._stimulator.drive(decision, safe=not self.paused)
        if self._time_s >= TRIAL_S:
            self._complete(label)

    def _begin_trial(self):
        self._time_s, self._spans, self.moved = 0.0, (), None
        index = len(self.outcomes)
        if index < len(self._trials) and self._trials[index].label != "rest":
            if self.script is not None:
                self._spans = self.script[self._tries % len(self.script)]
            elif self._rng.random() < 0.8:
                start = self._rng.uniform(0.2, 1.5)
                self._spans = ((start, start + self._rng.uniform(0.1, 3)),)
            self._tries += 1

    def _complete(self, label):
        shown = tuple((a, min(b, TRY_S)) for a, b in self._spans if a < TRY_S)
        outcome = Outcome(label)
        if self._has_feedback:
            start = shown[0][0] if shown else None
            outcome = Outcome(
                label, movement="left", activated=bool(shown), activation_s=start, shown=shown
            )
        cue = self._samples
        self.writer.write_marker(label, cue / self.amplifier.sfreq)
        self._record_eeg(TRIAL_S + 2)
        self._log("trial", cue_sample=cue, duration_s=TRY_S, **asdict(outcome))
        self.outcomes.append(outcome)
        self._begin_trial()

    def _record_eeg(self, seconds):
        count, source = round(seconds * self.amplifier.sfreq), self.amplifier
        eeg = np.random.default_rng(self._samples).normal(0, 10, (len(source.channels), count))
        self.writer.write_eeg(eeg, (self._samples + np.arange(count)) / source.sfreq)
        self._samples += count

    def _log(self, kind, **fields):
        self.writer.write_log(kind, self._samples / self.amplifier.sfreq, **fields)

    def _end(self):
        self._stimulator.end_run()
        self.writer.close()
        self.cued, self.finished = None, True
