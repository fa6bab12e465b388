"""A block of lines, reduced to the rows of the table, with one delimiter and no quotes.

pandas fills a short row with empty cells, so a lost delimiter would move numbers to the wrong
column unseen. Cells are therefore counted here, on whole blocks at once: only lines of the wrong
width are looked at one by one.
"""

import re
from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Bools, Bytes, Indices
from gearbench.log.table.labels import ARROW
from gearbench.log.table.layout import SPACES, Layout

SEPARATOR = "\x1f"  # ASCII's own, which no cell holds

NEWLINE = ord("\n")
_WORD = re.compile(rb"[A-Za-z]{3}")


@dataclass(frozen=True)
class SelectedRows:
    text: bytes
    places: Indices  # where each row lay in the block, from 0
    messages: int  # lines of text that were left out
    garbled: list[int]  # lines of numbers that were left out


def select_rows(block: bytes, layout: Layout) -> SelectedRows:
    """`block` is `rewritten`, and ends with a line's end."""
    data = np.frombuffer(block, np.uint8).copy()
    breaks = cell_ends(data, layout.delimiter)
    if b'"' in block:
        breaks = _outside_quotes(data, breaks)
    last_cells = np.flatnonzero(data[breaks] == NEWLINE)
    line_ends = breaks[last_cells]
    data[breaks] = ord(SEPARATOR)
    data[line_ends] = NEWLINE

    widths = np.diff(last_cells, prepend=-1) - layout.monitored
    lengths = np.diff(line_ends, prepend=-1)
    filled = lengths > widths + layout.monitored
    keep = filled & (widths >= layout.widths.start) & (widths < layout.widths.stop)
    messages, garbled = 0, []
    for line in np.flatnonzero(filled & ~keep).tolist():
        text = data[line_ends[line] + 1 - lengths[line] : line_ends[line]].tobytes()
        cells = text.rstrip(b' \t"\x1f').split(SEPARATOR.encode())[layout.monitored :]
        if not any(cells):
            continue
        if widths[line] >= layout.widths.stop > len(cells):
            keep[line] = True  # only empty cells are in excess
        elif _WORD.search(text) or not re.search(rb"\d", b"".join(cells)):
            messages += 1
        else:
            garbled.append(line)
    text = (data if keep.all() else data[np.repeat(keep, lengths)]).tobytes()
    if b'"' in block:
        text = text.translate(None, b'"')
    return SelectedRows(text, np.flatnonzero(keep), messages, garbled)


def rewritten(block: bytes, layout: Layout) -> bytes:
    """The same lines, with nothing but the delimiter between their cells."""
    if layout.wrapping:
        block = block.translate(None, layout.wrapping.encode())
    if layout.labels:
        block = layout.labels.rewrite(block)
    if layout.monitored:
        block = block.replace(ARROW.encode(), layout.delimiter.encode())
    if layout.delimiter == SPACES and any(c.stamps and c.number for c in layout.columns):
        block = _join_dates_and_times(block)
    return block


def _join_dates_and_times(block: bytes) -> bytes:
    """As `DATE_THEN_TIME` does, which as a regular expression takes longer than all the rest."""
    data = np.frombuffer(b" " * 8 + block, np.uint8).copy()
    is_colon = data == ord(":")
    spaces = np.flatnonzero((data[:-3] == ord(" ")) & (is_colon[2:-1] | is_colon[3:]))
    after, *before = (data.take(spaces + step) for step in (1, -1, -2, -3, -4, -5))
    digits = [each - np.uint8(ord("0")) < 10 for each in (after, *before[:4])]
    after_day = _is_date_mark(before[2]) & digits[4]
    after_year = digits[3] & digits[4] & _is_date_mark(before[4])
    between_digits = digits[0] & digits[1] & digits[2]
    data[spaces[between_digits & (after_day | after_year)]] = ord("T")
    return data[8:].tobytes()


def _is_date_mark(characters: Bytes) -> Bools:
    return characters - np.uint8(ord("-")) < 3  # `-`, `.` and `/` are neighbours in ASCII


def cell_ends(data: Bytes, delimiter: str) -> Indices:
    """The place of the delimiter, or of the line's end, after each cell."""
    ends = data == NEWLINE
    if delimiter != SPACES:
        ends |= data == ord(delimiter)
        return np.flatnonzero(ends)
    blank = data <= ord(" ")
    ends[1:] |= blank[1:] > blank[:-1]
    places = np.flatnonzero(ends)
    # Spaces at the end of a line start no further cell.
    is_newline = data[places] == NEWLINE
    trailing = ~is_newline[:-1] & is_newline[1:] & blank[places[1:] - 1]
    return np.delete(places, np.flatnonzero(trailing))


def _outside_quotes(data: Bytes, breaks: Indices) -> Indices:
    """Quotes count only in lines where they pair up, so a stray one cannot swallow rows."""
    inside = np.logical_xor.accumulate(data == ord('"'))[breaks]
    if not inside.any():
        return breaks
    is_newline = data[breaks] == NEWLINE
    line = np.cumsum(is_newline) - is_newline
    at_end = inside[is_newline]
    at_start = np.append(False, at_end[:-1])
    return breaks.compress((inside == at_start[line]) | (at_start != at_end)[line])
