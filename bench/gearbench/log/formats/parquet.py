"""Parquet, of which only the columns in use are read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gearbench.extras import import_extra
from gearbench.log.table.arrays import Array, ArrayTable, check_count, damage_reported
from gearbench.log.table.source import check_size

_FEWEST_COLUMNS = 3  # time and two angles


@contextmanager
def open_parquet(path: Path, names: Collection[str]) -> Iterator[ArrayTable]:
    parquet = import_extra("pyarrow.parquet", extra="parquet", purpose="Reading Parquet")
    with parquet.ParquetFile(path) as file:
        about = file.metadata
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        check_size(sum(group.total_byte_size for group in groups))
        check_count(about.num_rows * _FEWEST_COLUMNS)
        # A list in each row counts with all its elements.
        for column in range(about.num_columns):
            check_count(sum(group.column(column).num_values for group in groups))
        columns = []
        for name in _leaf_names(file.schema_arrow):
            head = _read(file, name, rows=1)
            if head.ndim == 2:
                places = range(head.shape[1])
                columns += [(f"{name}[{n + 1}]", partial(_element, file, name, n)) for n in places]
            else:
                title = "" if name.startswith("__index_level_") else name
                columns.append((title, partial(_read, file, name)))
        yield ArrayTable(columns)


def _leaf_names(fields: Any, prefix: str = "") -> Iterator[str]:
    """A struct's fields are named `state.motor`."""
    for field in fields:
        if str(field.type).startswith("struct<"):
            yield from _leaf_names(field.type, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name


def _read(file: Any, name: str, rows: int | None) -> Array:
    """A column of lists of one length, such as a robot's joints, comes as a matrix."""
    with damage_reported("Parquet"):
        if rows is None or not file.metadata.num_rows:
            cells = file.read([name], use_threads=False).column(0).combine_chunks()
        else:
            cells = next(file.iter_batches(rows, columns=[name], use_threads=False)).column(0)
        while str(cells.type).startswith("struct<"):
            cells = cells.flatten()[0]
        if "list<" in str(cells.type) and len(cells) and not cells.null_count:
            lengths = cells.value_lengths().to_numpy()
            if not np.ptp(lengths):
                return _to_numpy(cells.flatten()).reshape(len(cells), lengths[0])
        return _to_numpy(cells)


def _to_numpy(cells: Any) -> Array:
    if str(cells.type).startswith("decimal"):
        cells = cells.cast("float64")
    return np.asarray(cells.to_numpy(zero_copy_only=False))


def _element(file: Any, name: str, place: int, rows: int | None) -> Array:
    with damage_reported("Parquet"):
        return _read(file, name, rows)[:, place]
