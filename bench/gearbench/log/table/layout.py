"""Where the table lies in a file, found from its first lines.

The rows are found before the header, because they are the only part that is sure to be there:

1. The delimiter is the one that leaves the most digits in well-formed cells, in rows of one width,
   unless only a close rival cuts a header into familiar names.
2. The first row is the first line of that width with no text where the later rows have numbers.
3. The header is the line above it with the most distinct and familiar names, one for each column.
   A line between the two can give units. The rest is preamble.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gearbench.errors import InputError
from gearbench.log.table.headings import TIME_WORDS, parse_heading, unit_in_cell
from gearbench.log.table.labels import ARROW, Labels, find_labels
from gearbench.log.table.model import Column
from gearbench.log.table.numerals import split_numeral, unit_after
from gearbench.log.table.stamps import is_stamp

MOST_COLUMNS = 2000
HEAD_LINES = 2000
SPACES = " "
DATE_THEN_TIME = r"(?<=\d[-/.]\d\d) (?=\d\d?:\d\d)|(?<=[-/.]\d{4}) (?=\d\d?:\d\d)"

_DELIMITERS = ("\t", ";", "|", SPACES, ",")  # a comma is last: it can also be a decimal mark
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 40_000
_FAMILIAR_NAMES = 2  # one can be a word in a title
_STALE_LINES = 50  # rows that can come before the header, from before a board's reset
_MONITOR_CLOCK = re.compile(rf"^\d\d:\d\d:\d\d[.:]\d{{3}}{ARROW.rstrip()} ?")
# A printed tuple or list, a row that a spreadsheet took for one cell, and a row's own terminator.
_WRAPPINGS = (("(", ")"), ("[", "]"), ('"', '"'), ("'", "'"), ("", ";"))
_NO_VALUE = frozenset(["", "nan", "na", "n/a", "null", "none", "inf", "-inf", "-"])


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: tuple[Column, ...]
    widths: range  # how many cells a row can have
    first_line: int  # of the rows, from 0
    stale_rows: int  # rows above the header
    monitored: bool  # each line begins with the serial monitor's clock
    wrapping: str  # the marks that stand around each row, as in (1, 2, 3)
    labels: Labels | None


def find_layout(head: bytes) -> Layout:
    lines = [line.decode() for line in head.split(b"\n", HEAD_LINES)[:HEAD_LINES]]
    if not head.strip():
        raise InputError("bad_log", "the file is empty. Export the log again.")
    clocks = [line.partition(ARROW)[0] for line in _sample(lines) if _MONITOR_CLOCK.match(line)]
    monitored = 2 * len(clocks) > len(_sample(lines))
    if monitored:
        lines = [_MONITOR_CLOCK.sub("", line) for line in lines]
    if wrapping := _find_wrapping(_sample(lines)):
        lines = [line.translate(dict.fromkeys(map(ord, wrapping))) for line in lines]
    labels = find_labels(_sample(lines))
    if labels:
        lines = labels.rewrite("\n".join(lines).encode()).decode().split("\n")

    grid = _best_grid(lines, ["\t"] if labels else _DELIMITERS)
    header = None if labels else grid.header
    names = list(labels.names) if labels else [] if header is None else grid.names(header)
    first_line = grid.first_row(after=header)
    if grid.delimiter == ",":
        grid.check_names_suffice(first_line - 1 if header is None else header)
    units = [] if header is None else grid.units(range(header + 1, first_line))
    columns = list(grid.columns(names, units))
    if monitored:
        clock = parse_heading("the serial monitor's clock")
        columns.insert(0, Column(0, clock, tuple(clocks), stamps=True))
    widths = range(min(grid.widths), max(len(names), *grid.widths) + 1)
    stale_rows = sum(map(grid.is_row, range(header or 0)))
    return Layout(
        grid.delimiter, tuple(columns), widths, first_line, stale_rows, monitored, wrapping, labels
    )


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        line = re.sub(DATE_THEN_TIME, "T", " ".join(line.split()))
    if '"' not in line or line.count('"') % 2:
        return [cell.strip() for cell in line.split(delimiter)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _sample(lines: Sequence[str]) -> list[str]:
    """The last lines of the head, since they are the least likely to be preamble."""
    filled = [line for line in lines if line.strip(" \t,;")][-_SAMPLE_LINES:]
    longest = max(map(len, filled), default=1)
    return filled[-max(_SAMPLE_CHARACTERS // longest, 10) :]


def _find_wrapping(sample: Sequence[str]) -> str:
    """The marks that most of these lines have at their ends, and nowhere else."""
    for opening, closing in _WRAPPINGS:
        marks = re.escape(opening + closing)
        wrapped = re.compile(rf"{re.escape(opening)}[^{marks}]+{re.escape(closing)}\s*")
        if 2 * sum(bool(wrapped.fullmatch(line)) for line in sample) > len(sample):
            return opening + closing
    return ""


def is_empty(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


def is_value(cell: str) -> bool:
    return split_numeral(cell) is not None or is_stamp(cell)


def _best_grid(lines: Sequence[str], delimiters: Sequence[str]) -> "_Grid":
    sample = _sample(lines)
    present = [d for d in delimiters if any(len(split_line(line, d)) > 1 for line in sample)]
    grids = [_Grid(lines, sample, delimiter, fewest_cells=2) for delimiter in present]
    if not any(grid.score for grid in grids):
        grids = [_Grid(lines, sample, ";", fewest_cells=1)]
    best = max(grid.score for grid in grids)
    if best == 0:
        raise InputError(
            "bad_log",
            f"no rows of numbers were found in the first {HEAD_LINES:,} lines. "
            "A log has one sample on each line, as in 0.002,1200,-67.",
        )
    rivals = [grid for grid in grids if 2 * grid.score >= best]
    return max(rivals, key=lambda g: (g.is_familiar(g.header), g.score, g.header is not None))


class _Grid:
    """The head of a file, as one delimiter cuts it."""

    def __init__(
        self, lines: Sequence[str], sample: Sequence[str], delimiter: str, fewest_cells: int
    ) -> None:
        self.lines = lines
        self.delimiter = delimiter
        rows = [split_line(line, delimiter) for line in sample]
        scored = [(row, _digits_in_values(row)) for row in rows if len(row) >= fewest_cells]
        seen = Counter(len(row) for row, digits in scored if digits)
        self.width = seen.most_common(1)[0][0] if seen else 0
        # Cells at the end can be left out, but between spaces nothing shows which are missing.
        least = max(3, seen.total() / 10) if delimiter != SPACES else seen.total()
        self.widths = {self.width, *(width for width, count in seen.items() if count >= least)}
        self.rows = [row for row, digits in scored if digits and len(row) in self.widths]
        self.score = sum(digits for row, digits in scored if len(row) in self.widths)
        if self.score and max(self.widths) > MOST_COLUMNS:
            raise InputError(
                "too_large",
                f"its rows have {max(self.widths):,} columns, and the limit is {MOST_COLUMNS:,}. "
                "Export only the time and the two angles, with one sample on each line.",
            )
        self.numeric = [
            index
            for index in range(max(self.widths))
            if 2 * sum(map(is_value, self._cells(index))) > len(self._cells(index))
        ]

    def _cells(self, index: int) -> list[str]:
        cells = (row[index] for row in self.rows if index < len(row))
        return [cell for cell in cells if not is_empty(cell)]

    def is_row(self, line: int) -> bool:
        cells = split_line(self.lines[line], self.delimiter)
        if len(cells) not in self.widths:
            return False
        filled = [c for i in self.numeric for c in cells[i : i + 1] if not is_empty(c)]
        return bool(filled) and all(map(is_value, filled))

    def first_row(self, after: int | None) -> int:
        start = 0 if after is None else after + 1
        first = next(filter(self.is_row, range(start, len(self.lines))), start)
        # A damaged first row is still a row, and has to be counted.
        while first > start and _digits_in_values(
            split_line(self.lines[first - 1], self.delimiter)
        ):
            first -= 1
        return first

    def is_familiar(self, line: int | None) -> bool:
        return line is not None and _count_familiar(self.names(line)) >= _FAMILIAR_NAMES

    @cached_property
    def header(self) -> int | None:
        first = next(filter(self.is_row, range(len(self.lines))), len(self.lines))
        best, best_score = None, 0
        for line in range(min(first + _STALE_LINES, len(self.lines))):
            names = [name for name in self.names(line) if name and not is_value(name)]
            is_late = line > first and not self.is_familiar(line)
            if 2 * len(names) <= len(self.numeric) or is_late:
                continue
            score = len(set(names)) + _count_familiar(names)
            starts_paragraph = line < first and not self.lines[line - 1].strip()
            if score > best_score or (score == best_score and starts_paragraph):
                best, best_score = line, score
        return best

    def names(self, line: int) -> list[str]:
        """The line as one name for each column, or nothing if it cannot be cut that way."""
        text = self.lines[line].lstrip("#%/ \ufeff")
        cuts = [split_line(text, self.delimiter)]
        if self.delimiter == SPACES:
            for gap in (r"\s*\t\s*|\s{2,}", r"\s+(?![\s\[(])", r"(?<=[\])])\s+", r"\s*,\s*"):
                cuts.append(re.split(gap, text.strip()))
            cuts.append(_cut_after_units(text))
            return next((cut for cut in cuts if len(cut) == self.width), [])
        return cuts[0] if len(cuts[0]) > max(self.numeric, default=0) else []

    def check_names_suffice(self, line: int) -> None:
        """Rows that are wider than their header may have commas inside their numbers."""
        names = split_line(self.lines[line], self.delimiter) if line >= 0 else []
        widest = max((len(row) for row in self.rows if any(row[len(names) :])), default=0)
        if widest and _count_familiar(names) >= _FAMILIAR_NAMES:
            raise InputError(
                "bad_log",
                f"line {line + 1} names {len(names)} columns, but rows have {widest} cells. "
                "If numbers hold commas, export the log with semicolons or decimal points; "
                "if not, add the missing names.",
            )

    def units(self, lines: range) -> list[str | None]:
        rows = ([unit_in_cell(cell) for cell in self.names(line)] for line in lines)
        return max(rows, key=lambda row: sum(map(bool, row)), default=[])

    def columns(self, names: Sequence[str], units: Sequence[str | None]) -> Iterator[Column]:
        for index in range(min(max(len(names), *self.widths), MOST_COLUMNS)):
            cells = self._cells(index)
            name = names[index] if index < len(names) else ""
            unit = unit_after(cells) or (units[index] if index < len(units) else None)
            stamps = 2 * sum(map(is_stamp, cells)) > len(cells)
            if name or cells or index < len(names) - 1:
                samples = tuple(filter(is_value, cells)) or tuple(cells)
                yield Column(index + 1, parse_heading(name, unit), samples, stamps)


def _cut_after_units(text: str) -> list[str]:
    """`Time Motor angle deg Load angle deg` is three names."""
    names, ended = [""], False
    for word in text.split():
        if ended and not unit_in_cell(word):
            names.append("")
        names[-1] = f"{names[-1]} {word}".strip()
        ended = word.lower() in TIME_WORDS or parse_heading(word).unit is not None
    return names


def _count_familiar(names: Sequence[str]) -> int:
    words = (name for name in set(names) if not is_value(name) and not unit_in_cell(name))
    return sum(parse_heading(name).is_familiar for name in words)


def _digits_in_values(cells: Sequence[str]) -> int:
    return sum(map(str.isdigit, "".join(filter(is_value, cells))))
