"""The trains of spur pairs that come nearest to a ratio, by meeting in the middle.

A train is split into a head and a tail, whose factors multiply to its ratio. All heads and tails
are listed, the tails are sorted, and a binary search finds each head's best tail. That takes about
the square root of the steps of brute force, and skips nothing that could win. There are two splits:

- Where any driver may mesh with any driven gear, the head is all the drivers and the tail all the
  driven gears. Many sets of teeth have one product, so these lists are short.
- Where only some pairs are allowed, the stages are put in rising order of ratio. The head is the
  first half of them and the tail the rest, and only those that can end near the ratio are listed.

Products of teeth are exact in a float, so equal ratios give equal floats, and ties are true ties.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Bools, Floats
from gearbench.errors import InputError

AnyInts = NDArray[np.signedinteger[Any]]

MOST_ROWS = 20_000_000  # of any one list
_ROUNDING = 1e-14


class SearchTooLargeError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "too_large",
            "There are too many trains to compare. Use fewer --stages, a narrower range of "
            "--teeth, or a lower --max-stage-ratio.",
        )


@dataclass(frozen=True)
class Query:
    ratio: float
    stages: int
    at_least: bool  # a smaller ratio will not do
    # Where gears are limited, which of some trains can be had. Without it, only the smallest of the
    # pairs or tails that have one ratio needs to be kept.
    in_stock: Callable[[AnyInts], Bools] | None = None


@dataclass(frozen=True)
class _Split:
    head_factors: Floats
    tail_factors: Floats  # rising
    trains: Callable[
        [AnyInts, AnyInts], AnyInts
    ]  # from rows of the two: (train, stage, driver or driven)


def nearest_first(pairs: AnyInts, query: Query) -> Iterator[AnyInts]:
    """Trains of these (driver, driven) pairs: by error, then teeth, then evenness of the stages.

    The band of ratios is widened for as long as the caller goes on asking.
    """
    ratios = pairs[:, 1] / pairs[:, 0]
    least, most = ratios.min() ** query.stages, ratios.max() ** query.stages
    if query.at_least and query.ratio > most * (1 + _ROUNDING):
        return
    by_gears = _split_by_gears(pairs, query)
    out_of_reach = max(least - query.ratio, query.ratio - most, 0)
    covered, width = -1.0, 1e-3 * min(max(query.ratio, least), most)
    while covered < max(most - query.ratio, query.ratio - least) + _ROUNDING * most:
        band = out_of_reach + width
        yield from _meet(by_gears or _split_by_stages(pairs, query, band), query, covered, band)
        covered, width = band, width * 4


def _split_by_gears(pairs: AnyInts, query: Query) -> _Split | None:
    """None where it does not apply, or would be too long."""
    counts = np.unique(pairs).astype(np.int16)
    if query.in_stock or len(pairs) < len(counts) ** 2:
        return None
    sets, products = counts[:, None], counts.astype(np.float64)
    for _ in range(query.stages - 1):
        try:
            owners, added = _ranges(np.searchsorted(counts, sets[:, -1]), np.array(len(counts)))
        except SearchTooLargeError:
            return None
        products = products[owners] * counts[added]
        # Of the sets with one product and the fewest teeth, keep that which can grow in most ways.
        kept = _least_of_each(products, (sets.sum(axis=1)[owners] + counts[added]) * 1000 + added)
        sets, products = np.column_stack([sets[owners[kept]], counts[added[kept]]]), products[kept]
    return _Split(1 / products, products, lambda a, b: np.stack([sets[a], sets[b]], axis=-1))


def _split_by_stages(pairs: AnyInts, query: Query, band: float) -> _Split:
    def rising(trains: AnyInts) -> AnyInts:
        ratios, teeth = _ratios(trains), trains.sum(axis=(1, 2))
        return trains[np.argsort(ratios) if query.in_stock else _least_of_each(ratios, teeth)]

    pairs = rising(pairs.astype(np.int16)[:, None])[:, 0]
    high = (query.ratio + band) * (1 + 1e-9)
    low = max(query.ratio - (0 if query.at_least else band), 1e-30) * (1 - 1e-9)
    ratios, in_tail = pairs[:, 1] / pairs[:, 0], query.stages // 2
    heads, head_factors = _starts(ratios, query.stages - in_tail, in_tail, low, high)
    # Tails are the heads of the train run backwards.
    backwards, _ = _starts(1 / ratios[::-1], in_tail, query.stages - in_tail, 1 / high, 1 / low)
    tails = rising(pairs[::-1][backwards])
    return _Split(head_factors, _ratios(tails), lambda a, b: np.hstack([pairs[heads[a]], tails[b]]))


def _starts(
    ratios: Floats, length: int, rest: int, low: float, high: float
) -> tuple[AnyInts, Floats]:
    """The first stages, with their product, of each rising train that can end from low to high."""
    starts, products = np.zeros((1, 0), dtype=np.int32), np.ones(1)
    for after in range(length + rest - 1, rest - 1, -1):
        # Each stage after this one is at least as great as it, and at most the greatest there is.
        first = np.searchsorted(ratios, low / products / ratios[-1] ** after)
        end = np.searchsorted(ratios, (high / products) ** (1 / (after + 1)), side="right")
        owners, stages = _ranges(np.maximum(first, starts[:, -1]) if starts.size else first, end)
        starts = np.column_stack([starts[owners], stages])
        products = products[owners] * ratios[stages]
    return starts, products


def _meet(split: _Split, query: Query, covered: float, band: float) -> Iterator[AnyInts]:
    """The trains whose error is over `covered` and within `band`, in ever larger batches."""
    errors = _least_errors(split, query)
    slack, batch = _ROUNDING * query.ratio, 64
    while covered < band:
        limit = float(np.partition(errors, batch)[batch]) if batch < len(errors) else band
        limit = min(limit + 4 * slack, band)
        if limit > covered:
            heads = np.flatnonzero(errors <= limit + slack)
            low = query.ratio - (0 if query.at_least else limit)
            bounds = np.array([[low * (1 - _ROUNDING)], [(query.ratio + limit) * (1 + _ROUNDING)]])
            first, end = np.searchsorted(split.tail_factors, bounds / split.head_factors[heads])
            owners, tails = _ranges(first, end)
            yield from _ranked(split.trains(heads[owners], tails), query, covered, limit)
        covered, batch = max(covered, limit), batch * 8


def _least_errors(split: _Split, query: Query) -> Floats:
    """Each head's, with the tails on either side of the one that it would need."""
    needed = query.ratio / split.head_factors
    above = np.searchsorted(split.tail_factors, needed * (1 - _ROUNDING))
    tails = np.concatenate([[-np.inf], split.tail_factors, [np.inf]])
    misses = np.abs(tails[above + 1] - needed)
    if not query.at_least:
        np.minimum(misses, needed - tails[above], out=misses)
    errors: Floats = misses * split.head_factors
    return errors


def _ranked(trains: AnyInts, query: Query, covered: float, limit: float) -> Iterator[AnyInts]:
    misses = _ratios(trains) - query.ratio
    wanted = (covered < np.abs(misses)) & (np.abs(misses) <= limit)
    if query.at_least:
        wanted &= misses >= 0
    if query.in_stock:
        wanted[wanted] = query.in_stock(trains[wanted])
    trains = trains[wanted]
    # A ratio that is too high ties with one that is as much too low.
    errors = np.round(np.abs(misses[wanted]) / query.ratio, 14)
    stage_ratios = trains[..., 1] / trains[..., 0]
    for row in np.lexsort((np.ptp(stage_ratios, axis=1), trains.sum(axis=(1, 2)), errors)):
        yield trains[row, np.argsort(stage_ratios[row], kind="stable")]


def _ratios(trains: AnyInts) -> Floats:
    drivers, driven = np.ones((2, len(trains)))
    for stage in range(trains.shape[1]):
        drivers *= trains[:, stage, 0]
        driven *= trains[:, stage, 1]
    ratios: Floats = driven / drivers
    return ratios


def _ranges(first: AnyInts, end: AnyInts) -> tuple[AnyInts, AnyInts]:
    """All of many ranges at once: which range each number is from, and the numbers."""
    counts = np.maximum(end - first, 0)
    if counts.sum() > MOST_ROWS:
        raise SearchTooLargeError
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    offsets = (first - np.cumsum(counts) + counts).astype(np.int32)
    return owners, np.arange(len(owners), dtype=np.int32) + offsets[owners]


def _least_of_each(values: Floats, sizes: AnyInts) -> AnyInts:
    """For each value, in rising order, the row that has it with the least size."""
    rows = np.argsort(values)
    groups = np.flatnonzero(np.diff(values[rows], prepend=-1))
    # The row number rides in the low bits, so that the least of a group names its row.
    least = np.minimum.reduceat(sizes[rows].astype(np.int64) << 32 | rows, groups)
    return np.asarray(least & 0xFFFF_FFFF, dtype=np.intp)
