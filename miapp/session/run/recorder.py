"""Puts a run on disk as it happens, from the amplifier's own thread."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pylsl import local_clock

from miapp.acquisition.amplifier import Amplifier, Chunk
from miapp.errors import MiappError
from miapp.formats.runfile.layout import BREAK
from miapp.formats.runfile.reader import BRIDGED
from miapp.formats.runfile.writer import RunWriter

_OFFSET_EVERY_S = 5.0


class Recorder:
    """No write raises: a failure is kept in `failure`, for the run to act on."""

    def __init__(
        self, amplifier: Amplifier, path: Path, classes: Sequence[str], metadata: dict[str, Any]
    ) -> None:
        self.failure: MiappError | None = None
        self._amplifier = amplifier
        source = {"speed": amplifier.speed, "device": amplifier.stream.device}
        self._writer = RunWriter(
            path,
            channels=amplifier.channels,
            sfreq=amplifier.sfreq,
            classes=classes,
            metadata=metadata | source | {"maker": amplifier.maker},
            others=amplifier.inputs.others,
        )
        self._offset_written = -np.inf
        self._closed = False
        self._lock = threading.Lock()  # or a late marker could meet a closed file, and fail the run
        self.first_sample: int | None = None  # the amplifier's number for the file's first
        amplifier.fix_unit()
        amplifier.subscribe(self._take)

    def marker(self, text: str, time: float) -> None:
        self._write(self._writer.write_marker, text, time)

    def decision(self, probabilities: np.ndarray, time: float) -> None:
        self._write(self._writer.write_decision, probabilities, time)

    def log(self, kind: str, **fields: Any) -> None:
        self._write(self._writer.write_log, kind, local_clock(), **fields)

    def close(self) -> None:
        self._amplifier.unsubscribe(self._take)
        with self._lock:
            self._closed = True
        try:
            self._writer.close()
        except MiappError as error:
            self.failure = self.failure or error

    def _take(self, chunk: Chunk) -> None:
        if self.first_sample is None:
            self.first_sample = chunk.first
        if chunk.gaps or local_clock() > self._offset_written + _OFFSET_EVERY_S:
            self._offset_written = local_clock()
            self._write(self._writer.write_clock_offset, chunk.stamps[-1], chunk.clock_offset)
        for gap in chunk.gaps:
            self.log(BREAK, sample=gap.sample - self.first_sample, lost=gap.lost)
        for gap in chunk.bridged:
            self.log(BRIDGED, sample=gap.sample - self.first_sample, count=gap.lost)
        self._write(self._writer.write_eeg, chunk.samples, chunk.stamps, chunk.auxiliary)

    def _write(self, write: Callable[..., None], *values: Any, **fields: Any) -> None:
        with self._lock:
            if self.failure is None and not self._closed:
                try:
                    write(*values, **fields)
                except MiappError as error:
                    self.failure = error
