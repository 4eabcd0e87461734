"""The most recent EEG, addressed by each sample's number since the connection began."""

import threading

import numpy as np

Rows = slice | list[int]


class RingBuffer:
    """One thread appends while others read copies."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self._samples = np.zeros((n_channels, capacity), np.float32)
        self._times = np.zeros(capacity)
        self._capacity = capacity
        self._lock = threading.RLock()
        self.total = 0

    @property
    def oldest(self) -> int:
        return max(0, self.total - self._capacity)

    def append(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Add `samples` (n_channels, n), taken at `times` on this computer's clock."""
        with self._lock:
            stop = self.total + len(times)
            kept = min(len(times), self._capacity)
            slots = np.arange(stop - kept, stop) % self._capacity
            self._samples[:, slots] = samples[:, len(times) - kept :]
            self._times[slots] = times[len(times) - kept :]
            self.total = stop

    def rescale(self, factors: np.ndarray) -> None:
        """Multiply each channel's samples, once its unit is better known."""
        with self._lock:
            self._samples *= factors[:, None].astype(np.float32)

    def samples(self, start: int, stop: int, rows: Rows = slice(None)) -> np.ndarray:
        return self._copy(self._samples, rows, start, stop)

    def times(self, start: int, stop: int) -> np.ndarray:
        return self._copy(self._times[None], slice(None), start, stop)[0]

    def latest(self, count: int, rows: Rows = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` of the newest samples of these channels, and their times."""
        with self._lock:
            start = max(self.oldest, self.total - count)
            return self.samples(start, self.total, rows), self.times(start, self.total)

    def _copy(self, ring: np.ndarray, rows: Rows, start: int, stop: int) -> np.ndarray:
        with self._lock:
            if not self.oldest <= start <= stop <= self.total:
                raise IndexError(f"{start}:{stop} is outside {self.oldest}:{self.total}")
            first = start % self._capacity
            head = ring[rows, first : first + stop - start]
            return np.concatenate([head, ring[rows, : stop - start - head.shape[-1]]], axis=-1)
