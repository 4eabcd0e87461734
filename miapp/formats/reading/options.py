"""What the user tells about a file that does not say it itself."""

from dataclasses import dataclass
from pathlib import Path

from miapp.errors import MiappError


class MissingRate(MiappError):
    """The app answers this by asking for the rate."""


@dataclass(frozen=True)
class ReadOptions:
    sfreq: float | None = None
    labels: Path | None = None

    def rate(self, name: str, stated: float | None) -> float:
        """The file's own rate if it has one, and otherwise the user's."""
        if rate := stated or self.sfreq:
            return rate
        raise MissingRate(f"{name} does not state its sampling rate.", "Give it with --sfreq HZ.")
