"""A log while it is being read: arrays of one length, and an account of what was done to them."""

from dataclasses import dataclass, field

import numpy as np

from gearbench.arrays import Bools, Floats, Indices
from gearbench.errors import InputError
from gearbench.log.model import Flag, Shaft
from gearbench.log.table.headings import Heading

FEWEST_ROWS = 2


@dataclass
class RawLog:
    values: dict[str, Floats]  # by channel
    skipped: int
    notes: list[str]
    taken: dict[str, str] = field(default_factory=dict)  # each channel's column and unit, in words
    shafts: dict[str, Shaft] = field(default_factory=dict)  # all but their angles
    flagged_rows: dict[Flag, int] = field(default_factory=dict)
    timed: bool = True
    first_stamp_s: float = 0.0  # what the clock read in the first row
    restarts_s: Floats = field(default_factory=lambda: np.empty(0))
    on_change: bool = False  # a value was written only when it changed
    lag_sd_s: float | None = None
    error_column: tuple[str, Heading] | None = None  # and the shaft that it stands in for

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @property
    def angles(self) -> list[Floats]:
        return [self.values[shaft] for shaft in ("input", "output") if shaft in self.values]

    def select(self, rows: Bools | Indices | slice) -> None:
        for channel in self.values:  # one at a time, so that only one is held twice
            self.values[channel] = np.ascontiguousarray(self.values[channel][rows])

    def skip(self, unwanted: Bools) -> None:
        if count := int(np.count_nonzero(unwanted)):
            self.skipped += count
            self.select(~unwanted)


def check_enough(count: int, which: str) -> None:
    if count < FEWEST_ROWS:
        cure = (
            "If it is a count of turns, put a first row of zeros above it."
            if count
            else "Check the columns, or record the log again."
        )
        raise InputError("bad_log", f"fewer than {FEWEST_ROWS} rows {which}. {cure}")


def around(values: Floats, places: Indices, reach: int) -> Floats:
    """For each place, the `reach` values before it and after it, mirrored at either end."""
    offsets = np.r_[-reach:0, 1 : reach + 1]
    near = places[:, None] + offsets
    near = np.where((near < 0) | (near >= len(values)), places[:, None] - offsets, near)
    return np.asarray(values.take(near, mode="clip"))
