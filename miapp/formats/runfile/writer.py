"""Writing a run to an XDF file as it happens."""

# English: the words of a file's header.

import json
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from miapp import __version__
from miapp.eeg.roles import Role
from miapp.formats.runfile import auxiliary
from miapp.formats.runfile.append_only import AppendOnlyFile
from miapp.formats.runfile.layout import FORMAT_VERSION, HEADER_ELEMENT, StreamId
from miapp.formats.xdf import chunks
from miapp.formats.xdf.chunks import Tag
from miapp.protocol import markers


@dataclass
class _Tally:
    """What a stream's footer says."""

    first_timestamp: float = 0.0
    last_timestamp: float = 0.0
    sample_count: int = 0


class RunWriter:
    """A new run file, readable at every moment. Any thread may call any method.

    Times are on this computer's LSL clock, except those of the EEG, which are the amplifier's.
    A failed write raises `MiappError`, as does every write after it.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        channels: Sequence[str],
        sfreq: float,
        classes: Sequence[str],
        metadata: dict[str, Any],
        others: Sequence[Role] = (),
    ) -> None:
        self.path = Path(path)
        self._n_channels, self._n_classes, self._sfreq = len(channels), len(classes), sfreq
        streams = _stream_headers(channels, sfreq, classes, metadata.get("speed", 1) != 1)
        self._n_others = len(others)
        self._sampled: list[int] = [StreamId.EEG]  # the streams on the amplifier's clock
        if others:
            self._sampled.append(auxiliary.STREAM_ID)
            streams[auxiliary.STREAM_ID] = auxiliary.stream_header(others, sfreq)
        file_header = _file_header(channels, classes, metadata, others)
        headers = [
            chunks.xml_chunk(Tag.FILE_HEADER, None, file_header),
            *(chunks.xml_chunk(Tag.STREAM_HEADER, *stream) for stream in streams.items()),
        ]
        self._tallies = {stream: _Tally() for stream in streams}
        self._has_clock_offset = False
        self._since_boundary = 0
        self._lock = threading.Lock()
        self._file = AppendOnlyFile(self.path)
        try:
            self._file.append(chunks.SIGNATURE + b"".join(headers))
        except BaseException:
            self._file.close()
            self.path.unlink(missing_ok=True)
            raise

    def write_eeg(
        self, samples: np.ndarray, timestamps: np.ndarray, others: np.ndarray | None = None
    ) -> None:
        """`samples` (n_channels, n) in microvolts, their n timestamps, and the other channels."""
        if samples.shape != (self._n_channels, len(timestamps)):
            raise ValueError(
                f"Samples of shape {samples.shape} are not {self._n_channels} channels "
                f"by {len(timestamps)} timestamps."
            )
        if len(timestamps):
            chunk = chunks.numbers_chunk(StreamId.EEG, samples, timestamps)
            self._append(StreamId.EEG, chunk, timestamps)
            if self._n_others:
                if others is None or others.shape != (self._n_others, len(timestamps)):
                    raise ValueError(f"The samples of {self._n_others} other channels are wanted.")
                chunk = chunks.numbers_chunk(auxiliary.STREAM_ID, others, timestamps)
                self._append(auxiliary.STREAM_ID, chunk, timestamps)

    def write_clock_offset(self, collection_time: float, offset: float) -> None:
        """At `collection_time` on the amplifier's clock, this computer's was `offset` ahead."""
        with self._lock:
            self._file.append(self._clock_offsets(collection_time, offset))
            self._has_clock_offset = True

    def write_marker(self, text: str, timestamp: float) -> None:
        self._write_text(StreamId.MARKERS, text, timestamp)

    def write_decision(self, probabilities: ArrayLike, timestamp: float) -> None:
        """One probability for each of `classes`."""
        values = np.asarray(probabilities)
        if not self._n_classes or values.shape != (self._n_classes,):
            raise ValueError(f"{values.size} probabilities for {self._n_classes} classes.")
        chunk = chunks.numbers_chunk(StreamId.DECISIONS, values[:, None], np.array([timestamp]))
        self._append(StreamId.DECISIONS, chunk, [timestamp])

    def write_log(self, kind: str, timestamp: float, **fields: Any) -> None:
        self._write_text(StreamId.LOG, _json({"kind": kind, **fields}), timestamp)

    def close(self) -> None:
        """Adds the footers and waits for the disk. Closing again does nothing."""
        with self._lock:
            try:
                if not (self._file.closed or self._file.failed):
                    self._file.append(self._ending())
            finally:
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write_text(self, stream: StreamId, text: str, timestamp: float) -> None:
        self._append(stream, chunks.text_chunk(stream, text, timestamp), [timestamp])

    def _clock_offsets(self, time: float, offset: float) -> bytes:
        return b"".join(chunks.clock_offset_chunk(one, time, offset) for one in self._sampled)

    def _append(self, stream: int, chunk: bytes, stamps: np.ndarray | list[float]) -> None:
        with self._lock:
            tally = self._tallies[stream]
            if stream is StreamId.EEG:
                self._since_boundary += len(stamps)
                if self._since_boundary >= self._sfreq:
                    self._since_boundary = 0
                    chunk += chunks.boundary_chunk()
            elif not tally.sample_count and stream not in self._sampled:
                # Readers expect every stream to say how its clock stands to the recorder's.
                chunk = chunks.clock_offset_chunk(stream, stamps[0], 0.0) + chunk
            self._file.append(chunk)
            if not tally.sample_count:
                tally.first_timestamp = float(stamps[0])
            tally.last_timestamp = float(stamps[-1])
            tally.sample_count += len(stamps)

    def _ending(self) -> bytes:
        pieces = [
            chunks.xml_chunk(Tag.STREAM_FOOTER, stream, vars(tally))
            for stream, tally in self._tallies.items()
        ]
        if not self._has_clock_offset:
            start = self._tallies[StreamId.EEG].first_timestamp
            pieces.insert(0, self._clock_offsets(start, 0.0))
        return b"".join(pieces)


def _file_header(
    channels: Sequence[str],
    classes: Sequence[str],
    metadata: dict[str, Any],
    others: Sequence[Role],
) -> dict[str, Any]:
    # The names are repeated here because escaped JSON holds characters that XML cannot.
    run: dict[str, Any] = {
        "channels": list(channels),
        "classes": list(classes),
        "metadata": metadata,
    }
    if others:
        run["auxiliary"] = auxiliary.described(others)
    return {
        "version": "1.0",
        "datetime": datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z"),
        HEADER_ELEMENT: {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "run": _json(run),
        },
    }


def _stream_headers(
    channels: Sequence[str], sfreq: float, classes: Sequence[str], sped_up: bool
) -> dict[int, dict[str, Any]]:
    def header(name: str, kind: str, labels: Sequence[str], unit: str = "") -> dict[str, Any]:
        described = [{"label": label, "unit": unit, "type": kind} for label in labels]
        return {
            "name": name,
            "type": kind,
            "channel_count": len(labels),
            "nominal_srate": float(sfreq) if kind == "EEG" else 0,
            "channel_format": "float32" if unit else "string",
            "desc": {"channels": {"channel": described}},
        }

    streams: dict[int, dict[str, Any]] = {
        StreamId.EEG: header("miapp-eeg", "EEG", channels, "microvolts"),
        StreamId.MARKERS: header(markers.STREAM_NAME, "Markers", ["marker"]),
        StreamId.LOG: header("miapp-log", "Log", ["json"]),
    }
    if classes:
        streams[StreamId.DECISIONS] = header("miapp-decisions", "Decisions", classes, "probability")
    if sped_up:
        # XDF's way to tell a reader to go by the timestamps and not by the nominal rate.
        streams[StreamId.EEG]["desc"]["synchronization"] = {"can_drop_samples": "true"}
    return streams


def _json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"A {type(value).__name__} cannot be stored as JSON.")
