"""Lost samples, as told by a channel that counts them."""

import re
from collections.abc import Mapping

import numpy as np

from miapp.eeg.kinds import counts_up

_COUNTER = re.compile(r"count|cnt|packe?t|package|sample.?(index|num)|^Ch\d+$", re.IGNORECASE)
_EXACT_UP_TO = 2**24  # in a 32-bit float


class PacketCounter:
    def __init__(self, row: int, values: np.ndarray) -> None:
        self.row = row
        self._step = float(np.median(np.diff(values)))
        self._least, self._most = float(values.min()), float(values.max())
        self._last: float | None = None

    @classmethod
    def among(cls, names: Mapping[int, str], data: np.ndarray) -> "PacketCounter | None":
        """The first of these rows of `data` that is named like a counter and behaves like one."""
        for row, name in names.items():
            values = data[row].astype(np.float64)
            if _COUNTER.search(name) and counts_up(values, 0.7) and (values % 1 == 0).all():
                return cls(row, values)
        return None

    def missing_before(self, values: np.ndarray) -> np.ndarray:
        """How many samples were lost just before each of these."""
        if not (np.abs(values) < _EXACT_UP_TO).all():
            self.forget()
            return np.zeros(len(values), int)
        self._least = min(self._least, float(values.min()))
        self._most = max(self._most, float(values.max()))
        steps = np.diff(values, prepend=values[0] if self._last is None else self._last)
        self._last = float(values[-1])
        steps[steps < 0] += self._most - self._least + self._step  # it has wrapped
        return np.maximum(np.round(steps / self._step) - 1, 0).astype(int)

    def forget(self) -> None:
        self._last = None
