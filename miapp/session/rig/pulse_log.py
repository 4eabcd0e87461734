"""Puts pulses into the registry from a thread of its own, so that no pulse waits for the disk."""

from collections import deque
from concurrent.futures import ThreadPoolExecutor

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.record.pulses import Pulse, note_pulse
from miapp.storage.record.registry import Registry


class PulseLog:
    """What cannot be written is kept, and tried again with the next."""

    def __init__(self, registry: Registry) -> None:
        self.failure: str | None = None  # while some pulse is not on disk for a fault
        self._registry = registry
        self._unwritten: deque[Pulse] = deque()
        self._writer = ThreadPoolExecutor(1, "pulses")

    def note(self, pulse: Pulse) -> None:
        self._unwritten.append(pulse)
        self._writer.submit(self._write)

    def flush(self) -> None:
        """Raises if a pulse is still not on disk."""
        if self._unwritten:
            self._writer.submit(self._write).result()
        if self.failure is not None:
            raise MiappError(self.failure, tr("Check that the data folder's disk is not full."))

    def _write(self) -> None:
        try:
            while self._unwritten:
                note_pulse(self._registry, self._unwritten[0])
                self._unwritten.popleft()
            self.failure = None
        except Exception as error:  # of any kind, since a thread's error would pass unseen
            self.failure = tr(
                "The stimulation cannot be recorded ({error}).", error=type(error).__name__
            )
