"""The quick way through a tidy block: rows of one width, and numbers such as `-1234.5`, or none.

Most blocks are tidy. A column of one is read a digit place at a time, for all rows at once, in half
the time that pandas takes and without the wait for importing it. Any other block is declined.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Floats
from gearbench.log.table.layout import Layout
from gearbench.log.table.lines import NEWLINE, Bytes, Places, cell_ends
from gearbench.log.table.model import Column

_LONGEST = 23  # as Python prints -0.00012345678901234567
_MOST_DIGITS = 19  # after leading zeros: so many fit in 64 bits
_PLAIN = re.compile(rf"[-\d.,]{{1,{_LONGEST}}}([eE][-+]\d\d)?", re.ASCII)
_POWERS_OF_TEN = 10.0 ** np.arange(100)


def looks_plain(column: Column) -> bool:
    return all(map(_PLAIN.fullmatch, column.samples))


def read_plain(
    block: bytes, layout: Layout, decimals: Mapping[int, str | None]
) -> list[Floats] | None:
    """`decimals` has the place of each wanted cell in a row, and its decimal mark if known."""
    if b'"' in block:
        delimiter = layout.delimiter.encode()
        if block.count(delimiter) != block.count(b'"%b"' % delimiter):
            return None  # one may lie inside a cell
        block = block.translate(None, b'"')
    data = np.frombuffer(b" " * _LONGEST + block, np.uint8)  # room to look back from the first cell
    ends = cell_ends(data, layout.delimiter)
    rows = int(np.count_nonzero(data == NEWLINE))
    width = len(ends) // rows
    if len(ends) % rows or width - layout.monitored not in layout.widths or max(decimals) >= width:
        return None
    line_ends = ends[width - 1 :: width]
    before_lines = np.append(_LONGEST - 1, line_ends[:-1])
    if (data[line_ends] != NEWLINE).any() or (line_ends - before_lines == width).any():
        return None  # rows of several widths, or a blank one
    read = _with_exponents if b"e" in block or b"E" in block else _numbers
    columns = []
    for place, decimal in decimals.items():
        before = ends[place - 1 :: width] if place else before_lines
        values = read(data, ends[place::width], ends[place::width] - before - 1, decimal)
        if values is None:
            return None
        columns.append(values)
    return columns


def _with_exponents(
    data: Bytes, ends: Places, lengths: Places, decimal: str | None
) -> Floats | None:
    """Cells can end as printf ends them, in `e-05`. Other exponents are declined."""
    letter, sign, tens, ones = (data.take(ends - place) for place in (4, 3, 2, 1))
    tens, ones = tens - np.uint8(ord("0")), ones - np.uint8(ord("0"))
    falls, rises = sign == ord("-"), sign == ord("+")
    has_one = (letter | 0x20 == ord("e")) & (falls | rises) & (tens < 10) & (ones < 10)
    has_one &= lengths > 4
    values = _numbers(data, ends - 4 * has_one, lengths - 4 * has_one, decimal)
    if values is None:
        return None
    exponents = (10 * tens + ones) * has_one
    values *= _POWERS_OF_TEN.take(exponents * rises)
    values /= _POWERS_OF_TEN.take(exponents * falls)
    return None if (np.abs(values) > 10**_MOST_DIGITS).any() else values


def _numbers(data: Bytes, ends: Places, lengths: Places, decimal: str | None) -> Floats | None:
    longest = int(lengths.max())
    if longest > _LONGEST:
        return None
    count, sizes, starts = len(ends), lengths.astype(np.uint8), ends - _LONGEST
    # All the digits, as one number. The narrower type is quicker.
    whole: NDArray[Any] = np.zeros(count, np.uint32 if longest < 10 else np.uint64)
    negative = np.zeros(count, bool)
    digit_counts, mark_counts, decimal_places = np.zeros((3, count), np.uint8)
    for place in range(longest, 0, -1):  # from the cell's end
        characters = data[_LONGEST - place :].take(starts)
        sizes -= (characters == ord(" ")) & (sizes == place)  # a space in front
        characters *= sizes >= place
        digits = characters - np.uint8(ord("0"))
        is_digit = digits < 10
        is_mark = characters == ord(decimal or "\n")
        if longest - place >= _MOST_DIGITS and whole.max() >= 10 ** (_MOST_DIGITS - 1):
            return None
        whole *= np.uint8(10) - np.uint8(9) * is_mark
        whole += digits * is_digit
        negative |= (characters == ord("-")) & (sizes == place)
        digit_counts += is_digit
        mark_counts += is_mark
        decimal_places += is_mark * np.uint8(place - 1)
    is_number = (digit_counts > 0) & (digit_counts + mark_counts + negative == sizes)
    if mark_counts.max() > 1 or (is_number != (sizes > 0)).any():
        return None
    values = whole.astype(np.float64)
    if decimal_places.any():
        values /= _POWERS_OF_TEN.take(decimal_places)
    np.negative(values, out=values, where=negative)
    values[sizes == 0] = np.nan
    return values
