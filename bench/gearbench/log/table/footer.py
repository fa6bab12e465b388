"""What follows a table's last row: totals, means, or a block of settings."""

import re
from collections.abc import Sequence

from gearbench.log.table.layout import Layout, is_empty, is_value, split_line

_MOST_LINES = 40
_MOST_UNLABELLED = 4
_SUMMARY = re.compile(
    r"\W*(summary|statistics|stats|results?|metadata|totals?|sum|mean|average|avg|median|"
    r"st(andar)?d\.? ?(dev\w*)?|stdev|min(imum)?|max(imum)?|range)(?![a-z])",
    re.IGNORECASE,
)


def split_footer(block: bytes, layout: Layout) -> tuple[bytes, int]:
    """The file's last block without its footer, and how many filled lines that has."""
    lines = block.removesuffix(b"\n").rsplit(b"\n", _MOST_LINES)
    kept = [lines.pop(0)]  # all that lies above, or the first row
    rows = [
        split_line(line.decode(errors="replace"), layout.delimiter)[layout.monitored :]
        for line in lines
    ]
    end = _table_end(rows, layout)
    if not (count := sum(map(any, rows[end:]))):
        return block, 0
    return b"\n".join([*kept, *lines[:end], b""]), count


def _table_end(rows: Sequence[Sequence[str]], layout: Layout) -> int:
    numeric = [c.number - 1 for c in layout.columns if c.number and _holds_values(c.samples)]
    labels = {cell for c in layout.columns for cell in c.samples if c.samples.count(cell) > 1}
    labels |= {column.heading.name for column in layout.columns}

    def has_text(row: Sequence[str]) -> bool:
        cells = (cell for place in numeric for cell in row[place : place + 1])
        return any(not is_empty(cell) and not is_value(cell) for cell in cells)

    def is_summary(row: Sequence[str]) -> bool:
        first = next(filter(None, row), "")
        return first not in labels and _SUMMARY.match(first) is not None

    # A summary's heading ends the table, unless it is a message with rows of the table after it.
    end = len(rows)
    for place, row in enumerate(rows):
        is_set_off = place and not any(rows[place - 1])
        full_rows = sum(
            not has_text(each) and not is_summary(each) and any(each) for each in rows[place:]
        )
        if is_summary(row) and (is_set_off or full_rows <= _MOST_UNLABELLED):
            end = place
            break
        # A spreadsheet's formulas stand below a blank row, and not below the first column.
        if (
            is_set_off
            and not any(each[0] for each in rows[place:] if each)
            and all(each[:1] != [""] for each in rows[: place - 1])
        ):
            end = place
            break
    while end and (has_text(rows[end - 1][:1]) or not any(rows[end - 1])):
        end -= 1
    return end


def _holds_values(samples: Sequence[str]) -> bool:
    return bool(samples) and is_value(samples[0])
