"""A table of arrays: those of a binary file, or those that a program passes."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Floats
from gearbench.errors import GearbenchError, InputError
from gearbench.log.table.cells import LARGEST, CellReader
from gearbench.log.table.headings import parse_heading
from gearbench.log.table.layout import MOST_COLUMNS
from gearbench.log.table.model import Column, Numbers
from gearbench.log.table.numerals import unit_after
from gearbench.log.table.stamps import is_stamp

MOST_NUMBERS = 250_000_000  # 2 GB in memory

Array = NDArray[Any]
Loader = Callable[[int | None], Array]  # gives so many of a column's first rows, or all

_SAMPLE_ROWS = 200
_PREVIEW_CELLS = 4_000_000


def check_count(numbers: int) -> None:
    if numbers > MOST_NUMBERS:
        raise InputError(
            "too_large",
            f"a log can hold {MOST_NUMBERS / 1e6:g} million numbers, and this holds more. "
            "Split it, or export only the time and the two angles.",
        )


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            "too_large",
            f"it has over {MOST_COLUMNS:,} columns. Export only the time and the two angles.",
        )


@contextmanager
def damage_reported(format_name: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and none lists them all."""
    try:
        yield
    except (GearbenchError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            "bad_log",
            f"this {format_name} file is damaged or cut short ({str(error)[:200] or repr(error)}). "
            "Copy it again, or export the log as CSV.",
        ) from None


class ArrayTable:
    def __init__(self, columns: Sequence[tuple[str, Loader]], first_number: int = 1) -> None:
        check_width(len(columns))
        self._loaders = dict(enumerate((load for _, load in columns), first_number))
        self.columns = [
            _column(number, name, load(_SAMPLE_ROWS))
            for number, (name, load) in enumerate(columns, first_number)
        ]
        self.skipped_rows = 0
        self.notes: list[str] = []

    def read(self, wanted: Sequence[Column]) -> Numbers:
        values = [_values(column, self._loaders[column.number](None)) for column in wanted]
        return Numbers(values, self.skipped_rows, list(self.notes))

    def preview(self, wanted: Sequence[Column]) -> list[Floats]:
        rows = _PREVIEW_CELLS // len(wanted)
        return [_values(column, self._loaders[column.number](rows)) for column in wanted]


def loader(array: Array) -> Loader:
    return partial(lambda values, rows: values[:rows], array)


def table_of(
    arrays: Mapping[str, Array], asked: Collection[str], *, is_nameless: bool = False
) -> ArrayTable:
    """The vectors, and the columns of the matrices, that have one length.

    That is the length of a column that was `asked` for, or else the one with the most numbers.
    """
    vectors = [vector for name, array in arrays.items() for vector in _vectors(name, array)]
    vectors = [(name, values) for name, values in vectors if len(values) > 1]
    if not vectors:
        raise InputError("bad_log", "it holds no column of two or more numbers. Export it again.")
    check_count(sum(len(values) for _, values in vectors))
    sizes: Counter[int] = Counter()
    for _, values in vectors:
        sizes[len(values)] += len(values)
    named = (len(v) for n, v in vectors if n in asked or n.rpartition(".")[2] in asked)
    length = next(named, sizes.most_common(1)[0][0])
    kept = [(name, values) for name, values in vectors if len(values) == length]
    is_one_matrix = (
        all(name.endswith("]") for name, _ in kept) and not set(asked) & dict(kept).keys()
    )
    is_nameless |= is_one_matrix and len({name.partition("[")[0] for name, _ in kept}) == 1
    names = _without_common_parent([name for name, _ in kept], asked)
    table = ArrayTable(
        [("" if is_nameless else n, loader(v)) for n, (_, v) in zip(names, kept, strict=True)]
    )
    if others := [name for name, values in vectors if len(values) != length]:
        listed = ", ".join(others[:5]) + (" and more" if others[5:] else "")
        table.notes.append(f"Arrays of another length than {length:,} were left out: {listed}.")
    return table


def _without_common_parent(names: list[str], asked: Collection[str]) -> list[str]:
    """Simulink calls its struct `out`, which would make every field look like the output."""
    parents = {name.partition(".")[0] for name in names}
    if len(parents) > 1 or not all("." in name for name in names) or set(asked) & set(names):
        return names
    return [name.partition(".")[2] for name in names]


def _vectors(name: str, array: Array) -> Iterator[tuple[str, Array]]:
    array = np.squeeze(array)
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _vectors(f"{name}.{field}".lstrip("."), array[field])
    elif array.ndim == 1:
        yield name, array
    elif array.ndim == 2:
        check_width(min(array.shape))
        matrix = array.T if array.shape[0] >= array.shape[1] else array  # longer than it is wide
        yield from ((f"{name}[{number}]", each) for number, each in enumerate(matrix, 1))


def _column(number: int, name: str, head: Array) -> Column:
    if head.dtype.kind == "S":
        head = head.astype(str)
    cells = (cell for cell in map(str, head) if cell not in ("nan", "None", "NaT", "<NA>", ""))
    samples = tuple(cells)
    stamps = head.dtype.kind in "mM" or 2 * sum(map(is_stamp, samples)) > len(samples)
    return Column(number, parse_heading(name.strip(), unit_after(samples)), samples, stamps)


def _values(column: Column, array: Array) -> Floats:
    kind = array.dtype.kind
    if kind in "mM":
        since = array - np.datetime64(0, "s") if kind == "M" else array
        return np.asarray(since / np.timedelta64(1, "s"))
    if kind in "iufb" and column.names is None:
        values = array.astype(np.float64)
        if (
            kind == "f"
            and not -LARGEST <= values.min(initial=0) <= values.max(initial=0) <= LARGEST
        ):
            values[np.abs(values) > LARGEST] = np.nan
        return values
    import pandas as pd  # slow to import, and numbers do without

    cells = pd.Series(array.astype(str) if kind == "S" else array, dtype=object)
    return CellReader(column, delimiter=",").read(cells)[0]
