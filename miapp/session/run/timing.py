"""How punctual a run was."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Timing:
    late_frames: int = 0
    cue_errors_s: list[float] = field(default_factory=list)  # shown minus planned
    feedback_delays_s: list[float] = field(default_factory=list)  # newest sample to drawn bar

    def summary(self) -> dict[str, float | None]:
        return {
            "late_frames": self.late_frames,
            "feedback_frames": len(self.feedback_delays_s),
            "cue_error_p95_ms": _percentile_ms(self.cue_errors_s, 95),
            "feedback_delay_median_ms": _percentile_ms(self.feedback_delays_s, 50),
            "feedback_delay_p95_ms": _percentile_ms(self.feedback_delays_s, 95),
        }


def _percentile_ms(seconds: list[float], percent: float) -> float | None:
    return round(1000 * float(np.percentile(np.abs(seconds), percent)), 1) if seconds else None
