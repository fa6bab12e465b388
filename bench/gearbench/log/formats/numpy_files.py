"""`.npy` and `.npz`. An array of Python objects is a pickle, and is never loaded."""

import math
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from gearbench.errors import InputError
from gearbench.log.table.arrays import ArrayTable, check_count, table_of


@contextmanager
def open_npy(path: Path, names: Collection[str]) -> Iterator[ArrayTable]:
    with path.open("rb") as file:
        count = _count(file)
    if count is None:
        raise _pickled()
    check_count(count)
    yield table_of({"": np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))}, names)


@contextmanager
def open_npz(path: Path, names: Collection[str]) -> Iterator[ArrayTable]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        counts = {name: _count(archive.open(name)) for name in members}
        readable = [name for name, count in counts.items() if count is not None]
        if not readable:
            raise _pickled()
        check_count(sum(filter(None, counts.values())))
        arrays = {
            name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
            for name in readable
        }
    # Arrays saved without names are arr_0, arr_1 and so on.
    is_nameless = all(name.startswith("arr_") for name in arrays)
    yield table_of(arrays, names, is_nameless=is_nameless)


def _count(file: IO[bytes]) -> int | None:
    """How many numbers the array's header announces. None for Python objects."""
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    headers = np.lib.format
    read = headers.read_array_header_1_0 if is_first_version else headers.read_array_header_2_0
    shape, _, dtype = read(file)
    return None if dtype.hasobject else math.prod(shape) * math.ceil(dtype.itemsize / 8)


def _pickled() -> InputError:
    return InputError(
        "bad_log",
        "it holds Python objects, as a pickle, which can run any code as it is opened and so is "
        "never read. Save plain arrays, as in numpy.savez(path, time_s=t, input_deg=a, ...).",
    )
