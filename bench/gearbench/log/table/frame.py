"""A table that is already in memory: a DataFrame, a mapping of arrays, or arrays alone."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gearbench.errors import InputError
from gearbench.log.table.arrays import Array, ArrayTable, Loader

Data = pd.DataFrame | Mapping[str, ArrayLike] | Sequence[ArrayLike] | NDArray[Any]


def frame_table(data: Data) -> ArrayTable:
    try:
        frame = _frame(data)
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(
            "bad_log",
            f"this is not a table ({error}). Give a path, a DataFrame, or arrays of one "
            'length, as in {"time_s": t, "input_deg": a, "output_deg": b}.',
        ) from None
    series = [frame.iloc[:, place] for place in range(frame.shape[1])]
    has_index = frame.index.name is not None or frame.index.dtype.kind in "mM"
    if has_index:
        series.insert(0, pd.Series(frame.index, name=frame.index.name or "the index"))
    columns: list[tuple[str, Loader]] = [
        (each.name if isinstance(each.name, str) else "", partial(_array, each)) for each in series
    ]
    return ArrayTable(columns, first_number=0 if has_index else 1)


def _frame(data: Data) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        return pd.DataFrame(dict(data), copy=False)
    if len(data) and np.size(data[0]) > len(data) and not isinstance(data[0], Mapping):
        return pd.DataFrame(dict(enumerate(data)), copy=False)  # a log is longer than it is wide
    return pd.DataFrame(data, copy=False)


def _array(series: "pd.Series[Any]", rows: int | None) -> Array:
    series = series.iloc[:rows]
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_convert(None)
    if series.dtype.kind in "iuf" and series.hasnans:
        return series.to_numpy(np.float64, na_value=np.nan)
    return series.to_numpy()
