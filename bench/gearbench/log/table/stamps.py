"""Dates and times of day, as seconds.

ISO 8601 is read whole. Of any other date only the time of day is read: the clock then wraps at
midnight like any counter, and 01/02/2025 need not be told from 02/01/2025.
"""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Bools, Bytes, Floats

if TYPE_CHECKING:
    import pandas as pd

_STAMP = re.compile(
    r"\[?(?:(?:[\w ./-]|, ){0,40}[ T_-])?\d{1,2}:\d\d(?::\d\d)?(?:[.,:]\d+)?[\w :+\]-]*"
)
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-][\d:]+)?")
_LONGEST_STAMP = 64


def is_stamp(cell: str) -> bool:
    return ":" in cell and _STAMP.fullmatch(cell.strip()) is not None


def stamps_to_seconds(cells: "pd.Series[str]", samples: Sequence[str]) -> Floats:
    """NaN where a cell is no time. `samples` keep every part of a column on the same clock."""
    if samples and _ISO_DATE.fullmatch(samples[len(samples) // 2]):
        import pandas as pd

        epoch = pd.Timestamp(0, tz="UTC").as_unit("s")
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce", cache=False)
        return np.array((moments - epoch).dt.total_seconds(), np.float64)
    text = cells.to_numpy(object, na_value="").astype(f"U{_LONGEST_STAMP}")
    return _time_of_day_s(text)


def _time_of_day_s(text: NDArray[np.str_]) -> Floats:
    """`h:mm`, `h:mm:ss.fff` or a spreadsheet's `mm:ss.f`, found by its first colon.

    strptime would take several times as long as reading the file.
    """
    width = int(np.strings.str_len(text).max(initial=1))
    characters = np.zeros((len(text), width + 20), np.uint8)  # with room on both sides
    characters[:, 2 : width + 2] = text.view(np.uint32).reshape(-1, _LONGEST_STAMP)[:, :width]
    colon = (characters == ord(":")).argmax(axis=1)
    windows = np.lib.stride_tricks.sliding_window_view(characters, 18, axis=1)
    clock = windows[np.arange(len(text)), np.maximum(colon - 2, 0)].T.copy()  # hh:mm:ss.fffffffff
    is_digit = clock - ord("0") < 10
    digits = np.where(is_digit, clock - ord("0"), 0)

    first, second, third = (digits[at] * 10.0 + digits[at + 1] for at in (0, 3, 6))
    has_seconds = clock[5] == ord(":")
    afternoon, morning = (_has_meridiem(characters, letter) for letter in "pa")
    hours = np.where(afternoon | morning, first % 12 + 12 * afternoon, first)
    seconds = 3600 * hours + 60 * second
    seconds += has_seconds * (third + _fraction(clock[8], digits[9:], is_digit[9:]))
    short = ~has_seconds & np.isin(clock[5], list(b".,"))
    if short.any():
        seconds[short] = (60 * first + second + _fraction(clock[5], digits[6:], is_digit[6:]))[
            short
        ]
    valid = (
        (colon > 0) & is_digit[[1, 3, 4]].all(axis=0) & (~has_seconds | is_digit[6:8].all(axis=0))
    )
    return np.where(valid, seconds, np.nan)


def _fraction(mark: Bytes, digits: Bytes, valid: Bools) -> Floats:
    fraction = np.zeros(len(mark))
    going = np.isin(mark, list(b".,:"))
    for place, (digit, is_digit) in enumerate(zip(digits, valid, strict=True), 1):
        going &= is_digit
        fraction += going * digit / 10**place
    return fraction


def _has_meridiem(characters: Bytes, letter: str) -> Bools:
    lower = characters | 0x20
    return np.asarray(((lower[:, :-1] == ord(letter)) & (lower[:, 1:] == ord("m"))).any(axis=1))
