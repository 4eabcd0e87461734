"""XDF's container: a signature, then chunks of (length, tag, content), all little-endian."""

# English: the format's own words.

import re
import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import Any
from xml.etree import ElementTree

import numpy as np

SIGNATURE = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STAMP_BYTES = 8
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def xml_chunk(tag: Tag, stream: int | None, fields: Mapping[str, Any]) -> bytes:
    """A header or footer. In `fields`, a mapping nests and a list repeats its element."""
    info = ElementTree.Element("info")
    _add_elements(info, fields)
    text = '<?xml version="1.0"?>' + ElementTree.tostring(info, encoding="unicode")
    return _chunk(tag, stream, text.encode())


def numbers_chunk(stream: int, samples: np.ndarray, timestamps: np.ndarray) -> bytes:
    """`samples` (n_channels, n) as float32, each with its own timestamp."""
    layout = [("stamp_bytes", "u1"), ("stamp", "<f8"), ("values", "<f4", (len(samples),))]
    rows = np.empty(len(timestamps), layout)
    rows["stamp_bytes"] = STAMP_BYTES
    rows["stamp"] = timestamps
    rows["values"] = samples.T
    return _chunk(Tag.SAMPLES, stream, _count(len(rows)) + rows.tobytes())


def text_chunk(stream: int, text: str, timestamp: float) -> bytes:
    value = text.encode(errors="backslashreplace")
    sample = struct.pack("<Bd", STAMP_BYTES, timestamp) + _count(len(value)) + value
    return _chunk(Tag.SAMPLES, stream, _count(1) + sample)


def clock_offset_chunk(stream: int, collection_time: float, offset: float) -> bytes:
    return _chunk(Tag.CLOCK_OFFSET, stream, struct.pack("<dd", collection_time, offset))


def boundary_chunk() -> bytes:
    """Where a reader can take up again after damage."""
    return _chunk(Tag.BOUNDARY, None, BOUNDARY_MARK)


def _add_elements(parent: ElementTree.Element, fields: Mapping[str, Any]) -> None:
    for name, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            element = ElementTree.SubElement(parent, name)
            if isinstance(value, Mapping):
                _add_elements(element, value)
            else:
                element.text = _NOT_XML.sub("\ufffd", str(value))


def _chunk(tag: Tag, stream: int | None, content: bytes) -> bytes:
    head = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream))
    return _count(len(head) + len(content)) + head + content


def _count(number: int) -> bytes:
    width = 1 if number < 2**8 else 4 if number < 2**32 else 8
    return bytes([width]) + number.to_bytes(width, "little")
