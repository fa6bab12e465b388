"""What sets a table of single readings apart from a stream of samples."""

import re
from collections.abc import Sequence

import numpy as np

from gearbench.arrays import Floats

_MOST_TYPED_ROWS = 1000
_MOST_DECIMALS = 8
_ENOUGH_VALUES = 6  # so many different values hardly all end in a zero by chance
_FAR_SHARE = 0.05  # of the whole travel, in one step
_SAMPLE_ROWS = 20_000


def are_far_apart(angles: Sequence[Floats]) -> bool:
    """Whether each shaft goes a good part of its whole travel from one row to the next."""
    heads = (angle[:_SAMPLE_ROWS] for angle in angles)
    present = [head[~np.isnan(head)] for head in heads]
    return bool(present) and all(
        len(each) > 1 and np.median(np.abs(np.diff(each))) > _FAR_SHARE * np.ptp(each) > 0
        for each in present
    )


def typed_resolution(values: Floats, cells: Sequence[str], *, is_dial: bool) -> float | None:
    """The last decimal place of a short table's numbers, or of a dial's."""
    if len(values) > _MOST_TYPED_ROWS and not is_dial:
        return None
    digit = last_decimal_place(values)
    if digit and len(np.unique(values)) < _ENOUGH_VALUES:  # then the zeros of "20.00" count
        typed = filter(None, (re.search(r"[.,](\d+)", cell) for cell in cells))
        return min([digit, *(10.0 ** -len(decimals[1]) for decimals in typed)])
    return digit


def last_decimal_place(values: Floats) -> float | None:
    """0.01 for values such as 1.25 and 3.7. None for those that were not rounded."""
    sample = values[:: len(values) // _SAMPLE_ROWS + 1]
    sample = sample[~np.isnan(sample)]
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = sample * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=0):
            return 10.0**-decimals
    return None
