"""Dataclasses of arrays and plain values, to and from JSON with the arrays set aside.

Reading follows the type annotations in our own code. The data only ever picks among the
alternatives of an annotated union, so it cannot name a class or a module of its own.
"""

from collections.abc import Mapping
from dataclasses import Field, fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """`value` as JSON data; its arrays are added to `arrays` and referred to by name."""
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return name
    if is_dataclass(value):
        packed = {_key(field): pack(getattr(value, field.name), arrays) for field in fields(value)}
        return {"kind": type(value).__name__} | packed
    if isinstance(value, Mapping):
        return {key: pack(item, arrays) for key, item in value.items()}
    if isinstance(value, tuple):
        return [pack(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def unpack(kind: Any, data: Any, arrays: Mapping[str, np.ndarray], variable: Any = None) -> Any:
    """The inverse of `pack` for the type `kind`; `variable` stands for any type variable in it.

    Data of another shape raises KeyError, TypeError or ValueError.
    """
    if isinstance(kind, TypeVar):
        kind = variable
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin is UnionType:
        name = data["kind"] if isinstance(data, dict) else type(data).__name__
        alternatives = {"str" if k is np.ndarray else k.__name__: k for k in arguments}
        return unpack(alternatives[name], data, arrays, variable)  # an array is given by its name
    if origin is np.ndarray:
        array = arrays[data]
        if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
            raise ValueError(f"{data} does not hold finite numbers")
        return array
    if isinstance(origin, type) and is_dataclass(origin):
        hints = get_type_hints(origin)
        # A field that is added later needs a default, which older files then get.
        stored = {f.name: data[_key(f)] for f in fields(origin) if _key(f) in data}
        return origin(**{n: unpack(hints[n], item, arrays, variable) for n, item in stored.items()})
    if origin in (dict, Mapping) and isinstance(data, dict):
        return {key: unpack(arguments[1], item, arrays, variable) for key, item in data.items()}
    if origin is tuple and isinstance(data, list):
        return tuple(unpack(arguments[0], item, arrays, variable) for item in data)
    if type(data) is origin or (origin is float and type(data) is int):
        return data
    raise TypeError(f"expected {kind}, found {type(data).__name__}")


def _key(field: Field[Any]) -> str:
    """A field that is renamed keeps its old name in files."""
    return field.metadata.get("stored_as", field.name)
