"""Few points that look like many. Nothing is averaged, so a spike of one row survives."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Floats, Indices


def extremes(x: Floats, y: Floats, buckets: int) -> Indices:
    """The rows, in order, that hold the ends and each bucket's lowest and highest y.

    In every bucket x travels equally far, whichever way it goes. A bucket with a NaN keeps one,
    so that a hole in a curve stays a hole.
    """
    count = len(y)
    if count <= 2 * buckets:
        return np.arange(count)
    travel = np.nancumsum(np.abs(np.diff(x, prepend=x[0])))
    starts = np.unique(np.searchsorted(travel, np.linspace(0, travel[-1], buckets, endpoint=False)))
    holes = np.isnan(y)
    lows, highs = np.where(holes, np.inf, y), np.where(holes, -np.inf, y)
    kept: list[int | np.intp] = [0, count - 1]
    for start, end in pairwise([*starts.tolist(), count]):
        kept += [start + lows[start:end].argmin(), start + highs[start:end].argmax()]
        if holes[start:end].any():
            kept.append(start + holes[start:end].argmax())
    return np.unique(np.array(kept, dtype=np.intp))


def crowded(x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which points lie in the busiest pixels: about two thirds of them."""
    pixels = (x // 2 * (y.max() // 2 + 1) + y // 2).astype(np.intp)
    neighbours: Indices = np.bincount(pixels)[pixels]
    return neighbours >= float(np.quantile(neighbours, 1 / 3))


def footprint(x: Floats, y: Floats, most: int) -> tuple[int, Floats, Floats, Floats]:
    """Where a cloud of points lies, as at most `most` upright bars: their width, x, top, bottom.

    The points are in pixels, from 0. Each lies in a bar, however many passes overlap.
    """
    cell = 1
    covered = np.zeros((int(x.max()) + 1, int(y.max()) + 1), dtype=bool)
    covered[x.astype(np.intp), y.astype(np.intp)] = True
    pixel_x, pixel_y = np.nonzero(covered)
    while True:
        # An empty row at each end, so that every bar starts and stops within its column.
        grid = np.zeros((len(covered) // cell + 1, covered.shape[1] // cell + 3), dtype=np.int8)
        grid[pixel_x // cell, pixel_y // cell + 1] = 1
        columns, rows = np.nonzero(np.diff(grid, axis=1))
        if len(rows) <= 2 * most:
            edges = (rows * cell).astype(np.float64)
            return cell, (columns[::2] + 0.5) * cell, edges[::2], edges[1::2]
        cell += 1
