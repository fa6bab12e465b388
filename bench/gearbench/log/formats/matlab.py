"""MAT-files: up to version 7 through SciPy, and 7.3, which is HDF5, through h5py.

A struct's fields are named `data.motor`. Tables and timeseries are MATLAB objects, which neither
library can decode.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gearbench.errors import InputError
from gearbench.extras import import_extra
from gearbench.log.table.arrays import Array, ArrayTable, check_count, table_of
from gearbench.log.table.source import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED, the type of an element that zlib packed
_DEEPEST = 8  # structs within structs
_MOST_ELEMENTS = 64  # of a struct array whose elements are signals, as in Simulink's logs


@contextmanager
def open_mat(path: Path, names: Collection[str]) -> Iterator[ArrayTable]:
    from scipy.io import loadmat  # slow to import

    check_size(_unpacked_bytes(path))
    with warnings.catch_warnings(action="ignore"):  # of objects that it cannot decode
        variables = loadmat(str(path), appendmat=False, simplify_cells=True)
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    yield _table(dict(_leaves("", own)), names)


def _unpacked_bytes(path: Path) -> int:
    """The first tag inside each packed variable gives its size, so nothing has to be unpacked."""
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = struct.unpack(order, zlib.decompressobj().decompress(file.read(1024), 8))[1]
            total += size
            file.seek(end)
    return total


def _leaves(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        return
    is_cell = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    if isinstance(value, dict):
        for field, each in value.items():
            yield from _leaves(f"{name}.{field}".lstrip("."), each, depth + 1)
    elif isinstance(value, list) and value and _are_records(value):
        for field in value[0]:
            yield f"{name}.{field}", np.array([record[field] for record in value])
    elif isinstance(value, list) or is_cell:
        for number, each in enumerate(value[:_MOST_ELEMENTS], 1):
            yield from _leaves(f"{name}({number})", each, depth + 1)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        yield name, value


def _are_records(elements: list[Any]) -> bool:
    """A struct array with one sample in each element."""
    return all(isinstance(e, dict) and all(map(np.isscalar, e.values())) for e in elements)


@contextmanager
def open_hdf5(path: Path, names: Collection[str]) -> Iterator[ArrayTable]:
    h5py = import_extra("h5py", extra="matlab", purpose="Reading MATLAB 7.3")
    datasets = {}

    def collect(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not item.size:
            return
        is_number = item.dtype.kind in "iuf" or (item.dtype.names and not item.dtype.hasobject)
        is_own = not (item.is_virtual or item.external)  # those read other files
        is_other = item.attrs.get("MATLAB_class") == b"char" or "MATLAB_object_decode" in item.attrs
        if is_number and is_own and not is_other:
            datasets[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(collect)
        check_count(
            sum(each.size * math.ceil(each.dtype.itemsize / 8) for each in datasets.values())
        )
        is_matlab = file.userblock_size > 0  # which stores its matrices transposed
        arrays = {
            n: np.asarray(each[()]).T if is_matlab else each[()] for n, each in datasets.items()
        }
    yield _table(arrays, names)


def _table(arrays: Mapping[str, Array], names: Collection[str]) -> ArrayTable:
    if all(np.size(array) < 2 for array in arrays.values()):
        raise InputError(
            "bad_log",
            "it holds no arrays of numbers. Only MATLAB can decode a table or a timeseries: "
            "export it with writetable, or save its columns as plain vectors.",
        )
    return table_of(arrays, names)
