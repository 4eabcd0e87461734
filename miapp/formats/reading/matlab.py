"""The variables of a MATLAB or NumPy file, as plain arrays, lists and dicts. Nothing is run."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from miapp.errors import MiappError
from miapp.formats.reading.limits import check_unpacked, check_values
from miapp.formats.reading.matlab_elements import check_elements
from miapp.language import tr


def load_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".npz", ".npy"):
        return _load_numpy(path)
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
    items = np.ravel(np.asarray(value, object))
    return [(i.decode("latin-1") if isinstance(i, bytes) else str(i)).strip() for i in items]


def _load_classic(path: Path) -> dict[str, Any]:
    check_elements(path)
    return _without_sparse(scipy.io.loadmat(path, simplify_cells=True))


def _without_sparse(value: Any) -> Any:
    """A sparse matrix is never EEG, and one with damaged indices crashes whatever looks into it."""
    if scipy.sparse.issparse(value):
        return None
    if hasattr(value, "_fieldnames"):  # SciPy leaves the structures of a matrix as objects
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        return {name: _without_sparse(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_sparse(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype == object:
        for place in np.ndindex(value.shape):
            value[place] = _without_sparse(value[place])
    return value


def _load_hdf5(path: Path) -> dict[str, Any]:
    import h5py
    from pymatreader import read_mat

    sizes = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    check_values(path.name, sum(map(int, sizes)))
    check_unpacked(path, sum(map(int, sizes)))
    return read_mat(path)


class Pickled:
    """In the place of an array of Python objects, which only a pickle could bring back."""


def _load_numpy(path: Path) -> dict[str, Any]:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            variables = {"array": _load_array(path, file, path.stat().st_size)}
    else:
        with zipfile.ZipFile(path) as archive:
            members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
            check_unpacked(path, sum(member.file_size for member in members))
            variables = {}
            for member in members:
                with archive.open(member) as file:
                    variables[member.filename[:-4]] = _load_array(path, file, member.file_size)
    if variables and all(isinstance(value, Pickled) for value in variables.values()):
        raise MiappError(
            tr(
                "{file} holds only pickled objects, which could run code and are never loaded.",
                file=path.name,
            ),
            tr("Save plain arrays, as in numpy.savez(file, X=X, y=y, fs=fs)."),
        )
    return variables


def _load_array(path: Path, file: IO[bytes], n_bytes: int) -> Any:
    npy = np.lib.format
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about headers that Python 2 wrote
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            return Pickled()
        check_values(path.name, math.prod(shape))
        if math.prod(shape) * max(dtype.itemsize, 1) > n_bytes:
            raise ValueError("an array is cut short")
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False).squeeze()
    return array if array.ndim else array.item()
