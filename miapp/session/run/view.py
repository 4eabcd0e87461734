"""A feedback run as the operator may see it while it goes."""

import numpy as np

from miapp.evaluation.outcomes import Outcome
from miapp.session.run.run import Run
from miapp.storage.record.purpose import is_concealed
from miapp.storage.record.registry import Registry


class RunView:
    """Of a concealed arm it gives only what the patient sees at this moment, and no result."""

    def __init__(self, registry: Registry, run: Run) -> None:
        assert run.live is not None
        self.is_concealed = is_concealed(registry, run.record.purpose)
        self.is_sham = run.live.feedback.is_sham and not self.is_concealed
        self._run, self._live = run, run.live

    @property
    def outcomes(self) -> list[Outcome]:
        return [] if self.is_concealed else list(self._run.outcomes)

    @property
    def cues_affected(self) -> bool:
        return self._run.record.purpose.affected_side in self._run.timeline.labels

    @property
    def tries(self) -> int:
        """Those finished, of the affected hand if it is cued. They are alike in both arms."""
        done, side = list(self._run.outcomes), self._run.record.purpose.affected_side
        return sum(o.label == side if self.cues_affected else not o.is_rest for o in done)

    @property
    def trace(self) -> list[tuple[float, np.ndarray]]:
        return [] if self.is_concealed else list(self._live.trace)

    @property
    def evidence(self) -> list[tuple[float, float, bool]]:
        points = list(self._live.evidence)
        if self.is_concealed:
            return [(time_s, 0.0, moving) for time_s, _, moving in points]
        return points
