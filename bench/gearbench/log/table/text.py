"""A table in a file, read a block at a time.

Only the wanted columns are parsed: a tidy block by `plain`, and any other by pandas. A column that
pandas leaves as text is read cell by cell, for that block alone, so a blemish costs little and
memory holds only results.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from gearbench.arrays import Floats
from gearbench.errors import InputError
from gearbench.log.table.cells import CellReader
from gearbench.log.table.footer import split_footer
from gearbench.log.table.layout import SPACES, find_layout
from gearbench.log.table.lines import SEPARATOR, rewritten, select_rows
from gearbench.log.table.model import Column, Numbers
from gearbench.log.table.plain import looks_plain, read_plain

if TYPE_CHECKING:
    import pandas as pd

_MOST_GARBLED_SHARE = 0.25
_FEW_ROWS = 3
_ROWS_TO_COMPARE = 8
_PREVIEW_BLOCKS = 6
_FOOTER_BYTES = 10_000  # a shorter block may be all footer
_ALARM_WORDS = 2  # EPICS adds a status and a severity


class DelimitedTable:
    def __init__(self, head: bytes, rest: Iterator[bytes], notes: list[str]) -> None:
        self._notes = notes
        self._layout = find_layout(head)
        self._blocks: Iterator[bytes] = chain(
            [head.split(b"\n", self._layout.first_line)[-1]], rest
        )
        self.columns = self._layout.columns

    def preview(self, wanted: Sequence[Column]) -> list[Floats]:
        first = list(islice(self._blocks, _PREVIEW_BLOCKS))
        self._blocks = chain(first, self._blocks)
        text = b"".join(first)
        block = rewritten(text if text.endswith(b"\n") else text + b"\n", self._layout)
        rows = select_rows(split_footer(block, self._layout)[0], self._layout)
        readers = [CellReader(column, self._layout.delimiter) for column in wanted]
        frame = self._frame(rows.text, readers)
        values = []
        for reader in readers:
            try:
                values.append(reader.read(frame[str(self._place(reader))])[0])
            except InputError:  # it matters only if the column is chosen
                values.append(np.full(len(frame), np.nan))
        return values

    def read(self, wanted: Sequence[Column]) -> Numbers:
        # In a long table a value can be any text, and have an alarm's words after it.
        is_long = any(column.names is not None for column in wanted)
        if is_long and self._layout.delimiter == SPACES:
            widths = range(max(c.number for c in wanted), self._layout.widths.stop + _ALARM_WORDS)
            self._layout = replace(self._layout, widths=widths)
        layout = self._layout
        names = [column.heading.name for column in self.columns if not is_long]
        readers = [CellReader(column, layout.delimiter, names) for column in wanted]
        by_place = {self._place(reader): reader for reader in readers}
        stores = [bytearray() for _ in wanted]  # these grow in place, unlike arrays
        numbers = Numbers([], layout.stale_rows, self._notes)
        garbled: list[int] = []
        line = layout.first_line + 1
        before = b""
        is_plain = all(map(looks_plain, wanted))
        for block, is_whole in self._table_blocks(numbers):
            if not is_whole and self._is_cut(before, block, stores, readers):
                numbers.skipped_rows += 1
                numbers.notes.append(f"Line {line}, the last, seems cut short and was left out.")
                break
            if values := is_plain and read_plain(block, layout, by_place):
                line += len(values[0])
            else:
                values, left_out, bad_lines = self._parse(block, readers)
                numbers.skipped_rows += left_out
                garbled += [line + place for place in bad_lines if not is_long]
                line += block.count(b"\n")
            for store, column_values in zip(stores, values, strict=True):
                store += column_values.data
            before = block
            _check_garbled(garbled, line - layout.first_line)
        if garbled:
            others = f", and so are {len(garbled) - 1:,} more" if garbled[1:] else ""
            numbers.notes.append(f"Line {garbled[0]} is garbled{others}.")
        if any(reader.decimal == "," for reader in readers):
            numbers.notes.append("Numbers were read with a decimal comma.")
        numbers.values = [np.frombuffer(store) for store in stores]
        return numbers

    def _table_blocks(self, numbers: Numbers) -> Iterator[tuple[bytes, bool]]:
        """Rewritten blocks up to the footer, and whether each had an end to its last line."""
        held = b""
        for raw in self._blocks:
            if held and len(raw) > _FOOTER_BYTES and raw.endswith(b"\n"):
                yield rewritten(held, self._layout), True
                held = b""
            held = held + raw if held else raw
        if not held:
            return
        is_whole = held.endswith(b"\n")
        block = rewritten(held if is_whole else held + b"\n", self._layout)
        block, footer_lines = split_footer(block, self._layout)
        if footer_lines:
            numbers.skipped_rows += footer_lines
            numbers.notes.append(f"Lines below the table were left out: {footer_lines}.")
        last = len(block) if is_whole or footer_lines else block.rfind(b"\n", 0, -1) + 1
        parts = ((block[:last], True), (block[last:], False))
        yield from (part for part in parts if part[0])

    def _place(self, reader: CellReader) -> int:
        return reader.column.number - 1 + self._layout.monitored

    def _parse(
        self, block: bytes, readers: Sequence[CellReader]
    ) -> tuple[list[Floats], int, list[int]]:
        """The columns, how many lines were left out of them, and which lines are garbled."""
        rows = select_rows(block, self._layout)
        frame = self._frame(rows.text, readers)
        values, garbled = [], set(rows.garbled)
        for reader in readers:
            cells = frame[str(self._place(reader))]
            if reader.needs_text(cells):
                cells = self._frame(rows.text, [reader], as_text=True).iloc[:, 0]
            elsewhere = next((other.decimal for other in readers if other.decimal), None)
            column_values, bad_rows = reader.read(cells, elsewhere)
            values.append(column_values)
            garbled.update(rows.places[bad_rows].tolist())
        return values, rows.messages + len(rows.garbled), sorted(garbled)

    def _frame(
        self, text: bytes, readers: Sequence[CellReader], *, as_text: bool = False
    ) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and a tidy log does without

        width = self._layout.widths.stop + self._layout.monitored
        header = SEPARATOR.join(map(str, range(width))) + "\n"
        named = {str(self._place(reader)): reader for reader in readers}
        return pd.read_csv(
            io.BytesIO(header.encode() + text),
            sep=SEPARATOR,
            usecols=list(named),
            index_col=False,
            dtype={name: object for name, each in named.items() if as_text or each.column.stamps}
            | {name: "category" for name, each in named.items() if each.column.names is not None},
            na_values={name: list(reader.words) for name, reader in named.items()},
            decimal="," if any(reader.decimal == "," for reader in readers) else ".",
            quoting=csv.QUOTE_NONE,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )

    def _is_cut(
        self, before: bytes, last: bytes, stores: Sequence[bytearray], readers: Sequence[CellReader]
    ) -> bool:
        """Whether a last line without an end has lost digits. Many whole files also end so."""
        before, last = (select_rows(b, self._layout).text if b else b for b in (before, last))
        cells = last.decode().rstrip("\n").split(SEPARATOR)
        places = [self._place(reader) for reader in readers]
        if not last or len(cells) - 1 not in places:
            return False
        lines = before.rsplit(b"\n", _ROWS_TO_COMPARE + 1)[-_ROWS_TO_COMPARE - 1 : -1]
        above = [line.decode().split(SEPARATOR)[len(cells) - 1 :] for line in lines]
        lengths = [len(row[0].strip()) for row in above if row]
        if len(cells[-1].strip()) < min(lengths, default=0):
            return True
        # 100 cut to 10 is as long as the 99 before it, but lies far from it.
        index = places.index(len(cells) - 1)
        recent = np.frombuffer(stores[index][-8 * _ROWS_TO_COMPARE :])
        [value] = readers[index].parse(cells[-1:])
        if len(recent) < 2 or len(cells[-1].strip()) > max(lengths, default=0):
            return False
        return bool(abs(value - recent[-1]) > 3 * np.abs(np.diff(recent)).max() > 0)


def _check_garbled(garbled: Sequence[int], lines: int) -> None:
    """What is left of a file that is mostly unreadable is not a fair sample of it."""
    if len(garbled) > max(_MOST_GARBLED_SHARE * lines, _FEW_ROWS):
        raise InputError(
            "bad_log",
            f"line {garbled[0]} and {len(garbled) - 1:,} more have the wrong number of cells, or "
            "a cell that is not a plain number. Export the log with numbers such as -1234.5.",
        )
