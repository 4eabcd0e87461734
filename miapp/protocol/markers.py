"""The markers of a run, as published over LSL and stored. A cue's marker is its class name."""

from dataclasses import dataclass

STREAM_NAME = "miapp-markers"
TYPE = "Markers"  # English
DECISIONS_STREAM = "miapp-decisions"
ACTIVATION_STREAM = "miapp-activation"

RUN_START = "run_start"
READY = "ready"  # before the first trial, and again after a pause or a break
BASELINE_START = "baseline_start"
BASELINE_END = "baseline_end"
TRIAL_START = "trial_start"  # the fixation cross appears
BEEP = "beep"
WATCHED = "watched"  # in a cue's place: the limb moves by itself, and the patient goes along
RELAX = "relax"
TRIAL_END = "trial_end"
TRIAL_ABORTED = "trial_aborted"
BREAK = "break"
PAUSE = "pause"
RESUME = "resume"
RUN_END = "run_end"
NOTE_PREFIX = "note: "


@dataclass(frozen=True)
class Seek:
    """Tells a replayed amplifier to be `position_s` into file `run` at the marker's timestamp."""

    run: int
    position_s: float

    def __str__(self) -> str:
        return f"seek {self.run} {self.position_s!r}"  # English

    @classmethod
    def parse(cls, marker: str) -> "Seek | None":
        match marker.split():
            case ["seek", run, position]:
                try:
                    return cls(int(run), float(position))
                except ValueError:
                    return None
        return None
