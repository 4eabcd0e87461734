"""A patient's plan: the visits of the course, and what one visit holds."""

from dataclasses import dataclass, fields

from miapp.language import tr
from miapp.protocol.protocol import Range, check_number, ranged


@dataclass(frozen=True)
class CoursePlan:
    visits: int = ranged(25, tr("Visits in the course"), 1, 200)
    runs: int = ranged(3, tr("Feedback runs in a visit"), 1, 20)
    rest_s: float = ranged(90.0, tr("Rest between runs"), 5, 900)
    minutes: int = ranged(45, tr("Minutes in a visit, at most"), 1, 180)
    asks: bool = True  # about tiredness and pain
    changes_movement: bool = False  # from one visit to the next
    lengthens_hold: bool = True  # for a patient who earns most tries

    def __post_init__(self) -> None:
        for name, limits in plan_ranges().items():
            check_number(name, getattr(self, name), limits)

    def runs_that_fit(self, run_s: float) -> int:
        """The first is begun whatever its length."""
        room = int((60 * self.minutes + self.rest_s) // (run_s + self.rest_s))
        return min(max(room, 1), self.runs)


def plan_ranges() -> dict[str, Range]:
    return {field.name: field.metadata["range"] for field in fields(CoursePlan) if field.metadata}
