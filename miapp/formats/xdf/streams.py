"""Loading the streams of an XDF file that may be cut off or damaged. pyxdf decodes the samples."""

import io
import logging
import mmap
import threading
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from miapp.formats.xdf.chunks import BOUNDARY_MARK, SIGNATURE, STAMP_BYTES, Tag
from miapp.language import tr

_STREAM_TAGS = (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER)
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}


@dataclass(frozen=True, eq=False)
class Samples:
    values: Any  # (n_samples, n_channels): an array, or lists of strings
    stamps: np.ndarray  # on the recorder's clock, their jitter left in


class XdfFile:
    """Walks the chunks, leaving out a cut-off last one and skipping damage to the next boundary."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header = ElementTree.Element("info")
        self.streams: dict[int, ElementTree.Element] = {}
        self._spans: list[tuple[int, int]] = []  # [start, stop) of each run of whole chunks
        self._cut_short = True
        self._damaged = False
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            self._size = len(view)
            self._walk(view)

    def load(self, ids: Collection[int], *, past_damage: bool) -> dict[int, Samples]:
        """The streams `ids`. Beyond damage, a sample's index no longer tells which it was."""
        complaints = _Complaints()
        logger = logging.getLogger("pyxdf")
        logger.addHandler(complaints)
        try:
            streams, _ = pyxdf.load_xdf(
                self._whole_chunks(self._spans if past_damage else self._spans[:1]),
                list(ids),
                on_chunk=complaints.count,
                dejitter_timestamps=False,
            )
        finally:
            logger.removeHandler(complaints)
        self._damaged |= complaints.heard
        loaded = {}
        for stream in streams:
            number = stream["info"]["stream_id"]
            keep = slice(None if past_damage else complaints.samples_before[number])
            loaded[number] = Samples(stream["time_series"][keep], stream["time_stamps"][keep])
        return loaded

    def losses(self, kept_s: float) -> list[str]:
        """Warnings about what could not be loaded."""
        if self._damaged:
            return [
                tr(
                    "Part of the file is damaged; {kept_s:.1f} s of EEG could be read.",
                    kept_s=kept_s,
                )
            ]
        if self._cut_short:
            return [
                tr(
                    "The file is cut short; the {kept_s:.1f} s of EEG before the cut are whole.",
                    kept_s=kept_s,
                )
            ]
        return []

    def _walk(self, view: mmap.mmap) -> None:
        start, at = 0, len(SIGNATURE)
        while at < len(view):
            if end := self._take_chunk(view, at):
                at = end
                continue
            self._spans.append((start, at))
            mark = view.find(BOUNDARY_MARK, at)
            if mark < 0:
                self._cut_short = True
                return
            self._damaged = True
            start = at = mark + len(BOUNDARY_MARK)
        self._spans.append((start, at))

    def _take_chunk(self, view: mmap.mmap, at: int) -> int | None:
        """Notes the chunk at `at` and tells where it ends; None if no whole chunk is there."""
        length, body = _read_count(view, at)
        end = body + length
        if length < 2 or end > len(view):
            return None
        tag = int.from_bytes(view[body : body + 2], "little")
        stream = int.from_bytes(view[body + 2 : body + 6], "little")
        if tag in _STREAM_TAGS and length <= 6:
            return None
        if tag == Tag.FILE_HEADER:
            self.header = _parse(view[body + 2 : end])
        elif tag == Tag.STREAM_HEADER:
            self.streams[stream] = _parse(view[body + 6 : end])
        elif tag == Tag.SAMPLES:
            if stream not in self.streams or not _fits(self.streams[stream], view, body + 6, end):
                return None
        elif tag == Tag.STREAM_FOOTER:
            self._cut_short = False
        elif tag not in (Tag.CLOCK_OFFSET, Tag.BOUNDARY):
            self._damaged = True
            return None
        return end

    def _whole_chunks(self, spans: list[tuple[int, int]]) -> io.BufferedIOBase:
        if spans == [(0, self._size)]:
            return self.path.open("rb")
        pieces = []
        with self.path.open("rb") as file:
            for start, stop in spans:
                file.seek(start)
                pieces.append(file.read(stop - start))
        return io.BytesIO(b"".join(pieces))


class _Complaints(logging.Handler):
    """pyxdf tells of the chunks that it skips only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.heard = False
        self.samples_before: Counter[int] = Counter()
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        self.heard |= record.thread == self._thread

    def count(self, values: Any, stamps: np.ndarray, header: Any, stream: int) -> tuple[Any, ...]:
        if not self.heard:
            self.samples_before[stream] += len(stamps)
        return values, stamps, header


def _fits(stream: ElementTree.Element, view: mmap.mmap, at: int, end: int) -> bool:
    """Whether a chunk of samples is as it claims; pyxdf would take it on trust."""
    n_samples, first = _read_count(view, at)
    n_channels = max(int(stream.findtext("channel_count", "1")), 1)
    if not 0 <= n_samples * n_channels <= end - first:
        return False
    # A power cut can leave zeros in a chunk. They show where every sample should have a stamp.
    width = _VALUE_BYTES.get(stream.findtext("channel_format", ""))
    stride = 1 + STAMP_BYTES + n_channels * (width or 0)
    if width and n_samples * stride == end - first:
        return view[first:end:stride].count(STAMP_BYTES) == n_samples
    return True


def _parse(xml: bytes) -> ElementTree.Element:
    return ElementTree.fromstring(xml.decode(errors="replace"))


def _read_count(view: mmap.mmap, at: int) -> tuple[int, int]:
    """A number of variable width, or -1 if that is not what is there, and where it ends."""
    width = view[at]
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(view):
        return -1, end
    return int.from_bytes(view[at + 1 : end], "little"), end
