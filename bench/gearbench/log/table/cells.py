"""One column's cells as numbers, a block at a time. It remembers how the column is written."""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from gearbench.arrays import Floats, Indices
from gearbench.errors import InputError
from gearbench.log.table.headings import COUNTS, parse_heading
from gearbench.log.table.model import Column
from gearbench.log.table.numerals import evident_decimal, settle_decimal, to_numbers, unit_after
from gearbench.log.table.stamps import stamps_to_seconds

if TYPE_CHECKING:
    import pandas as pd

LARGEST = 1e19  # above nanoseconds since 1970: beyond it lie only infinity and damage
_MOST_WORDS = 200
_MESSAGE = re.compile(r"\W*[^\W\d]{3}")


class CellReader:
    def __init__(self, column: Column, delimiter: str, other_names: Collection[str] = ()) -> None:
        self.column = column
        self.decimal = None if column.stamps else evident_decimal(column.samples)
        if delimiter == "," and any("." in cell for cell in column.samples):
            self.decimal = self.decimal or "."
        self.words = {""}  # text met so far, which pandas can skip at full speed in later blocks
        self._unit = unit_after(column.samples)
        self._delimiter = delimiter
        self._other_names = set(other_names) - {"", column.heading.name}

    def needs_text(self, cells: "pd.Series[Any]") -> bool:
        """Whether pandas took 1.234 for a decimal before the column showed its decimal mark."""
        return self.decimal is None and cells.dtype.kind == "f" and bool((cells % 1 > 0).any())

    def read(
        self, cells: "pd.Series[Any]", decimal_elsewhere: str | None = None
    ) -> tuple[Floats, Indices]:
        """The numbers, and the rows whose cells have digits and yet are no number."""
        garbled = np.empty(0, np.intp)
        if self.column.names is not None:
            return _numbered(cells, self.column.names), garbled
        if self.column.stamps:
            return stamps_to_seconds(cells.astype(object), self.column.samples), garbled
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64, copy=True, na_value=np.nan)
        else:
            texts = list(map(str, cells.to_numpy(object, na_value="")))
            values = self.parse(texts, decimal_elsewhere)
            unread = np.flatnonzero(np.isnan(values))
            garbled = unread[[not self._is_word(texts[row]) for row in unread]]
        if cells.dtype.kind != "i":
            values[np.abs(values) > LARGEST] = np.nan
        return values, garbled

    def parse(self, texts: list[str], decimal_elsewhere: str | None = None) -> Floats:
        self.decimal = self.decimal or settle_decimal(
            texts,
            elsewhere=decimal_elsewhere,
            counts=(self.column.heading.unit or "").casefold() in COUNTS,
            delimiter=self._delimiter,
        )
        return np.array(to_numbers(texts, self.decimal or ".", self._unit), np.float64)

    def _is_word(self, text: str) -> bool:
        if text in self.words:
            return True
        name = text.strip()
        is_text = name == self.column.heading.name or _MESSAGE.match(name)
        if not is_text and any(map(str.isdigit, name)):
            return False
        if len(self.words) < _MOST_WORDS:
            self._check_repeated_header(name)
            self.words.add(text)
        return True

    def _check_repeated_header(self, name: str) -> None:
        own, met = self.column.heading, parse_heading(name)
        if name.casefold() == own.name.casefold():
            return
        is_same_quantity = bool(own.words) and own.words == met.words
        has_new_unit = own.unit and met.unit and own.unit.casefold() != met.unit.casefold()
        if name in self._other_names or (is_same_quantity and has_new_unit):
            raise InputError(
                "bad_log",
                f'a second header has "{name}" where the first has "{own.name}". '
                "Split the file there, and analyze each part alone.",
            )


def _numbered(cells: "pd.Series[Any]", names: dict[str, int]) -> Floats:
    places, texts = cells.factorize()
    numbers = [names.setdefault(str(text).strip(), len(names)) for text in texts]
    return np.array([*numbers, np.nan]).take(places)  # an empty cell has the place -1
