"""Every pulse of the trigger, noted while it lasts, so that a crash loses none."""

from dataclasses import asdict, dataclass
from datetime import datetime

from miapp.storage.record.records import from_plain
from miapp.storage.record.registry import Registry

RECEIVER_TIMEOUT_S = 0.5  # without a line, after which a receiver switches off by itself
_LATEST = (
    "SELECT run AS run_id, * FROM pulses WHERE id IN "
    "(SELECT max(id) FROM pulses WHERE run = ? GROUP BY number) ORDER BY number"
)


@dataclass(frozen=True)
class Pulse:
    run_id: int
    number: int
    label: str
    began: datetime
    lasted_s: float
    ended: bool
    is_test: bool = False  # of the device, with nobody attached

    @property
    def dose_s(self) -> float:
        return self.lasted_s if self.ended else self.lasted_s + RECEIVER_TIMEOUT_S


def note_pulse(registry: Registry, pulse: Pulse) -> None:
    """Adds a row. Of those with the same run and number, the latest counts."""
    values = asdict(pulse)
    registry.add("pulses", run=values.pop("run_id"), **values)


def pulses(registry: Registry, run_id: int) -> list[Pulse]:
    return [from_plain(Pulse, dict(row)) for row in registry.query(_LATEST, run_id)]
