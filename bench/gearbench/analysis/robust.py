"""Small array tools that the parts of the analysis share."""

import math

import numpy as np

from gearbench.arrays import Bools, Floats, Ints

TURN_RAD = 2 * np.pi
SD_PER_MAD = 1.4826
SD_PER_WIDTH = 12**-0.5  # of a uniform distribution, such as that of rounding to one count
TINY = 1e-30  # keeps a divisor off zero


def median(values: Floats) -> float:
    """Several times as fast as `np.median`, for what a search calls thousands of times."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return float(parted[middle] + parted[: len(values) - middle].max()) / 2


def mad_sd(values: Floats) -> float:
    """The standard deviation about zero, from the median absolute deviation (MAD)."""
    return SD_PER_MAD * median(np.abs(values)) if len(values) else 0.0


def white_sd(values: Floats) -> float:
    """The standard deviation of the part that is independent from one value to the next."""
    return mad_sd(np.diff(values)) / math.sqrt(2)


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(total, total[-1] / 2)])


def running_mean(values: Floats, reach: int) -> Floats:
    """The mean over `reach` neighbours on either side, and over fewer near the ends."""
    index = np.arange(len(values))
    reaches = np.minimum(reach, np.minimum(index, index[::-1]))
    total = np.concatenate([[0.0], np.cumsum(values - values[0])])
    means: Floats = (total[index + reaches + 1] - total[index - reaches]) / (2 * reaches + 1)
    return means + float(values[0])


def group_quantile(groups: Ints, values: Floats, count: int, quantile: float = 0.5) -> Floats:
    """A quantile of the values in each of `count` groups; zero for an empty group."""
    ordered = values[np.lexsort((values, groups))]
    sizes = np.bincount(groups, minlength=count)
    filled = sizes > 0
    place = (np.cumsum(sizes) - sizes + quantile * (sizes - 1))[filled]
    result = np.zeros(count)
    result[filled] = np.interp(place, np.arange(len(ordered)), ordered) if len(place) else 0.0
    return result


def runs(mask: Bools) -> list[tuple[int, int]]:
    """Start and stop of each stretch in which the mask holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
