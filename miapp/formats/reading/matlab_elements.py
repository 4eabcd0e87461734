"""Checking a classic MATLAB file's elements first: SciPy believes them, and can crash on a lie."""

import math
import struct
import zlib
from pathlib import Path

from miapp.formats.reading.limits import check_unpacked, check_values

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX = 0x800
_MOST_EMPTY = 10**6  # elements of an array that stores nothing for them

_Element = tuple[int, memoryview]  # its type and content


def check_elements(path: Path) -> None:
    """Raises ValueError on damage, and MiappError on what is too large."""
    content = memoryview(path.read_bytes())
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    elements = _elements(content[_HEADER:], order, padded=False)
    sizes = [_unpacked_size(body, order) if kind == _COMPRESSED else 0 for kind, body in elements]
    check_unpacked(path, sum(sizes))
    n_values = 0
    for (kind, body), size in zip(elements, sizes, strict=True):
        if kind == _COMPRESSED:
            unpacked = memoryview(zlib.decompressobj().decompress(body, size))
            kind, body = _elements(unpacked, order)[0]
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        check_values(path.name, n_values := n_values + _check_matrix(path.name, body, order))


def _unpacked_size(body: memoryview, order: str) -> int:
    return 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[:4096], 8))[1]


def _elements(content: memoryview, order: str, padded: bool = True) -> list[_Element]:
    elements, at = [], 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # a small element, whose content shares the tag's eight bytes
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, end = at + 8, at + 8 + size + (-size % 8 if padded else 0)
        if start + size > min(end, len(content)):
            raise ValueError("it is cut short")
        if kind not in _PLAIN_TYPES and kind not in (_MATRIX, _COMPRESSED):
            raise ValueError(f"an element has the unknown type {kind}")
        elements.append((kind, content[start : start + size]))
        at = end
    return elements


def _check_matrix(name: str, body: memoryview, order: str) -> int:
    """How many values it holds."""
    if not len(body):
        return 0
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    inner = [content for kind, content in parts if kind == _MATRIX]
    array_class, count = flags & 0xFF, 0
    if len(parts[0][1]) != 8 or any(kind == _COMPRESSED for kind, _ in parts):
        raise ValueError("an array's header is damaged")
    if array_class <= _LAST_NUMERIC:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        count = 0 if array_class == _SPARSE else math.prod(shape)
        check_values(name, count)
        if array_class in (_CELL, _STRUCT, _OBJECT):
            fits = count <= len(inner) or (
                not inner and array_class != _CELL and count < _MOST_EMPTY
            )
        else:
            needed = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX)
            stored = len(parts[3][1]) if len(parts) == needed and not inner else -1
            fits = stored >= count or (stored == 0 and array_class == _CHAR and count < _MOST_EMPTY)
        if not fits or len(shape) < 2 or min(shape) < 0:
            raise ValueError("an array holds less than it claims")
    return count + sum(_check_matrix(name, content, order) for content in inner)
