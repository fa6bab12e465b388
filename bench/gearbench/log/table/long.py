"""Long tables: each row has a name, a time and a value, as EPICS and AdvantageScope write them.

Each name becomes a column, which is empty in the rows of the others.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gearbench.arrays import Floats
from gearbench.log.table.arrays import check_width
from gearbench.log.table.headings import TIME_WORDS, Heading, is_unit, parse_heading, word_set
from gearbench.log.table.model import Column, LogTable, Numbers
from gearbench.log.table.numerals import split_numeral

_NAME_WORDS = word_set(
    "name key channel signal pv variable var topic sensor encoder field tag shaft joint axis "
    "parameter measurement metric series source device entry id"
)
_VALUE_WORDS = word_set("value val reading data")
_SAMPLES = 200
_PREVIEW_ROWS = 100_000
_FEWEST_ROUNDS = 4  # of ids that take turns
_LEAST_SWITCHING = 0.3  # share of rows whose name differs from the one above


@dataclass(frozen=True)
class NamedSeries:
    heading: Heading
    time: Floats
    values: Floats

    @classmethod
    def of_parts(cls, heading: Heading, parts: Sequence[tuple[Floats, Floats]]) -> "NamedSeries":
        if len(parts) == 1:
            return cls(heading, *parts[0])
        time, values = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(time, kind="stable")
        return cls(heading, time[order], values[order])


class ChannelTable:
    """Channels that each have their own times, on one clock. The time is the first column."""

    def __init__(
        self, time: Heading, channels: Sequence[NamedSeries], *, stamps: bool = False
    ) -> None:
        check_width(len(channels))
        self._channels = dict(enumerate(channels, 2))
        self.columns = [Column(1, time, _samples(channels[0].time) if channels else (), stamps)]
        self.columns += [
            Column(n, c.heading, _samples(c.values)) for n, c in self._channels.items()
        ]
        self.skipped_rows = 0
        self.notes: list[str] = []

    def read(self, wanted: Sequence[Column]) -> Numbers:
        channels = [self._channels[column.number] for column in wanted if column.number > 1]
        if all(np.array_equal(each.time, channels[0].time) for each in channels):
            time = channels[0].time.copy() if channels else np.empty(0)
            filled = [each.values.copy() for each in channels]
        else:
            time, filled = _interleave(channels)
        others = iter(filled)
        values = [time if column.number == 1 else next(others) for column in wanted]
        return Numbers(values, self.skipped_rows, list(self.notes))

    def preview(self, wanted: Sequence[Column]) -> list[Floats]:
        """Each channel's latest value, at the times of the busiest."""
        channels = [self._channels[column.number] for column in wanted if column.number > 1]
        time = max((each.time for each in channels), key=len, default=np.empty(0))[:_PREVIEW_ROWS]
        latest = iter(
            each.values.take(np.searchsorted(each.time, time, side="right") - 1, mode="clip")
            for each in channels
        )
        return [time if column.number == 1 else next(latest) for column in wanted]


def _interleave(channels: Sequence[NamedSeries]) -> tuple[Floats, list[Floats]]:
    time = np.concatenate([each.time for each in channels])
    order = np.argsort(time, kind="stable")
    rows = np.empty_like(order)
    rows[order] = np.arange(len(order))
    filled, first = [], 0
    for each in channels:
        filled.append(np.full(len(time), np.nan))
        filled[-1][rows[first : first + len(each.time)]] = each.values
        first += len(each.time)
    return time.take(order), filled


def _samples(values: Floats) -> tuple[str, ...]:
    return tuple(f"{value:.15g}" for value in values[:_SAMPLES])


def widened(table: LogTable, asked: Collection[str]) -> LogTable:
    """The table with a column for each name if it is a long one, and otherwise as it is."""
    parts = _find_parts(table.columns, asked)
    if parts is None:
        return table
    name, time, quantities, unit = parts
    names: dict[str, int] = {}
    units: dict[str, int] = {}
    wanted = [replace(name, names=names), time, *quantities]
    numbers = table.read([*wanted, replace(unit, names=units)] if unit else wanted)
    check_width(len(names))
    codes, times, *columns = numbers.values
    codes[np.isnan(codes) | np.isnan(times)] = len(names)
    short_codes = codes.astype(np.int16)  # these sort by radix
    order = np.argsort(short_codes, kind="stable")
    ends = np.bincount(short_codes, minlength=len(names)).cumsum()
    channels = []
    for text, rows in zip(names, np.split(order, ends), strict=False):
        is_number = split_numeral(text) is not None
        label = f"{name.title} {text.removesuffix('.0')}" if is_number else text
        own_unit = _unit_in(columns[-1][rows[:1]], list(units)) if unit else None
        for quantity, values in zip(quantities, columns, strict=False):
            heading = _heading(label, quantity, own_unit, is_only=len(quantities) == 1)
            own = values.take(rows)
            kept = np.flatnonzero(~np.isnan(own)) if np.isnan(own).any() else slice(None)
            if len(own[kept]):
                channels.append(NamedSeries(heading, times.take(rows[kept]), own[kept]))
    clock = time.heading if time.heading.name else parse_heading("time")
    wide = ChannelTable(clock, channels, stamps=time.stamps)
    wide.skipped_rows = numbers.skipped_rows
    wide.notes = [*numbers.notes, f'Each name in "{name.title}" was read as a column of its own.']
    return wide


def _unit_in(codes: Floats, units: Sequence[str]) -> str | None:
    unit = units[int(codes[0])] if len(codes) and codes[0] >= 0 else ""
    return unit if is_unit(unit) else None


def _heading(name: str, quantity: Column, unit: str | None, *, is_only: bool) -> Heading:
    both = parse_heading(f"{name} {quantity.heading.name}".strip(), unit or quantity.heading.unit)
    own = parse_heading(name, unit or quantity.heading.unit)
    if not is_only:
        return both
    return replace(own, words=own.words | (quantity.heading.words - _VALUE_WORDS))


def _find_parts(
    columns: Sequence[Column], asked: Collection[str]
) -> tuple[Column, Column, list[Column], Column | None] | None:
    """The columns with the name, the time, the values and the unit."""
    texts = [c for c in columns if c.samples and not c.stamps and not _has_numbers(c)]
    texts += filter(_cycles_through_ids, columns)
    is_nameless = not any(column.heading.name for column in columns if column.number)
    numeric = [
        column
        for column in columns
        if column.samples and column not in texts and not column.stamps
        if is_nameless or column.heading.name  # else it is a DataFrame's index
    ]
    clocks = [c for c in columns if c.stamps or (c in numeric and c.heading.words & TIME_WORDS)]
    if is_nameless and not clocks and len(numeric) == 2:
        clocks = numeric[:1]
    quantities = [column for column in numeric if column not in clocks]
    named = [c for c in texts if is_nameless or c.heading.words & _NAME_WORDS]
    if len(quantities) == 1 and quantities[0].heading.words & _VALUE_WORDS:
        named = named or texts
    quantities = quantities or [c for c in texts if c.heading.words & _VALUE_WORDS]
    if not (named and clocks and quantities) or any(c.heading.name in asked for c in quantities):
        return None
    cells = named[0].samples
    switches = sum(a != b for a, b in pairwise(cells))
    # A monitor log may be sorted by name, and then its first rows show only one.
    is_monitor_log = clocks[0].stamps and not any(map(str.isdigit, asked))
    has_names = not is_nameless or switches or is_monitor_log or set(asked) & set(cells)
    is_plain = len(quantities) == 1 and has_names
    is_mixed = switches > _LEAST_SWITCHING * len(cells) and not is_nameless
    if not is_plain and not is_mixed:
        return None
    unit = next((c for c in texts if c.heading.words & {"unit", "units"}), None)
    return named[0], clocks[0], quantities, unit


def _cycles_through_ids(column: Column) -> bool:
    """As when each servo of a bus has a row of its own."""
    cells = [cell.removesuffix(".0") for cell in column.samples]
    is_id = not column.heading.words.isdisjoint({"id", "channel"}) and all(map(str.isdigit, cells))
    switches = sum(a != b for a, b in pairwise(cells))
    return is_id and 2 * switches > len(cells) > _FEWEST_ROUNDS * len(set(cells))


def _has_numbers(column: Column) -> bool:
    return any(map(split_numeral, column.samples))
