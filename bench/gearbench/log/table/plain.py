"""The quick way through a tidy block: rows of one width, with plain numbers, dates and names.

Most blocks are tidy. A column of one is read for all rows at once, in half the time that pandas
takes and without the wait for importing it. Any other block is declined.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gearbench.arrays import Bytes, Floats, Indices
from gearbench.log.table.cells import CellReader
from gearbench.log.table.layout import SPACES, Layout
from gearbench.log.table.lines import NEWLINE, cell_ends
from gearbench.log.table.model import Column

_LONGEST = 23  # as Python prints -0.00012345678901234567
_MOST_DIGITS = 19  # after leading zeros: so many fit in 64 bits
_PLAIN = re.compile(rf"[-\d.,]{{1,{_LONGEST}}}([eE][-+]\d\d)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?", re.ASCII)
_POWERS_OF_TEN = 10.0 ** np.arange(100)
_LONGEST_NAME = 128
_HASH_WEIGHTS = np.cumprod(np.full(_LONGEST_NAME // 8, 0x9E3779B97F4A7C15, np.uint64))  # Fibonacci


def looks_plain(column: Column) -> bool:
    form = _DATE if column.stamps else _PLAIN
    return column.names is not None or all(map(form.fullmatch, column.samples))


def read_plain(
    block: bytes, layout: Layout, readers: Mapping[int, CellReader]
) -> list[Floats] | None:
    """`readers` are by the place of their cells in a row."""
    if b'"' in block:
        delimiter = layout.delimiter.encode()
        if block.count(delimiter) != block.count(b'"%b"' % delimiter):
            return None  # one may lie inside a cell
        block = block.translate(None, b'"')
    data = np.frombuffer(b" " * _LONGEST_NAME + block, np.uint8)  # room to look back from a cell
    line_ends = np.flatnonzero(data == NEWLINE)
    is_spaced = layout.delimiter == SPACES
    ends = _word_ends(data) if is_spaced else cell_ends(data, layout.delimiter)
    width, spare = divmod(len(ends), len(line_ends))
    if spare or width - layout.monitored not in layout.widths or max(readers) >= width:
        return None
    before_lines = np.append(_LONGEST_NAME - 1, line_ends[:-1])
    are_even = (ends[::width] > before_lines) & (ends[width - 1 :: width] <= line_ends)
    if not are_even.all() or (line_ends - before_lines == width).any():
        return None  # rows of several widths, or a blank one
    may_have_exponents = b"e" in block or b"E" in block
    columns = []
    for place, reader in readers.items():
        own_ends = ends[place::width]
        cells = (
            data,
            own_ends,
            own_ends - (ends[place - 1 :: width] if place else before_lines) - 1,
        )
        if reader.column.names is not None:
            values = _names(*cells, reader.column.names)
        elif reader.column.stamps:
            values = _dates(*cells)
        else:
            values = _numbers(*cells, reader.decimal)
            if values is None and may_have_exponents:
                values = _with_exponents(*cells, reader.decimal)
        if values is None:
            return None
        columns.append(values)
    return columns


def _word_ends(data: Bytes) -> Indices:
    blank = data <= ord(" ")
    return np.flatnonzero(blank[1:] > blank[:-1]) + 1


def _last_bytes(data: Bytes, ends: Indices, count: int) -> NDArray[np.bytes_]:
    """So many bytes before each end, as one string."""
    windows: NDArray[np.bytes_] = np.ndarray(len(data) - count + 1, f"S{count}", data, strides=1)
    return windows[ends - count]


def _dates(data: Bytes, ends: Indices, lengths: Indices) -> Floats | None:
    """ISO 8601 without a time zone. Spaces can stand in front."""
    first = data[ends[0] - lengths[0] : ends[0]].tobytes().lstrip(b" ").decode()
    if not _DATE.fullmatch(first) or lengths.min() < len(first):
        return None
    if (data[ends - len(first) - 1][lengths > len(first)] != ord(" ")).any():
        return None
    try:
        with warnings.catch_warnings(action="error"):  # as for a time zone
            moments = _last_bytes(data, ends, len(first)).astype("datetime64[us]")
    except (ValueError, Warning):
        return None
    return np.asarray((moments - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _names(data: Bytes, ends: Indices, lengths: Indices, names: dict[str, int]) -> Floats | None:
    """Each cell's number in `names`. Cells are grouped by a hash, and then compared whole."""
    size = -(-int(lengths.max()) // 8) * 8
    if size > _LONGEST_NAME or not lengths.all():
        return None
    keep_last = np.tri(size + 1, size, -1, np.uint8)[:, ::-1] * np.uint8(0xFF)  # by length
    words = _last_bytes(data, ends, size).view(np.uint64).reshape(len(ends), -1)
    words &= keep_last.view(np.uint64).take(lengths, axis=0)
    hashes = words @ _HASH_WEIGHTS[: size // 8]
    ordered = np.sort(hashes)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]  # quicker than np.unique
    groups = np.searchsorted(distinct, hashes)
    firsts = np.full(len(distinct), len(groups))
    np.minimum.at(firsts, groups, np.arange(len(groups)))
    if not np.array_equal(words, words.take(firsts.take(groups), axis=0)):
        return None
    numbers = np.empty(len(firsts))
    for row in np.sort(firsts):
        name = words[row].tobytes().lstrip(b"\0").decode().strip()
        numbers[groups[row]] = names.setdefault(name, len(names))
    return numbers.take(groups)


def _with_exponents(
    data: Bytes, ends: Indices, lengths: Indices, decimal: str | None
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


def _numbers(data: Bytes, ends: Indices, lengths: Indices, decimal: str | None) -> Floats | None:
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
