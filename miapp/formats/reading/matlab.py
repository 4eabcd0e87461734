"""The variables of a MATLAB file, as plain arrays, lists and dictionaries. Nothing in it is run."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from miapp.formats.reading.limits import check_values


def load_variables(path: Path) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects and handles, which are not needed
        is_hdf5 = scipy.io.matlab.matfile_version(path)[0] == 2
        variables = _load_hdf5(path) if is_hdf5 else _load_classic(path)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def leaves(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every variable and every field of a structure, under its own name in lower case."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from leaves(value)
        else:
            yield name.lower(), value


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiub"


def texts(value: Any) -> list[str]:
    """A cell array or a character matrix."""
    return [str(item).strip() for item in np.ravel(np.asarray(value, object))]


def _load_classic(path: Path) -> dict[str, Any]:
    check_values(path.name, sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)))
    return scipy.io.loadmat(path, simplify_cells=True)


def _load_hdf5(path: Path) -> dict[str, Any]:
    import h5py
    from pymatreader import read_mat

    sizes = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    check_values(path.name, sum(map(int, sizes)))
    return read_mat(path)
