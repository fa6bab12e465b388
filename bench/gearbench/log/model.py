"""A log as the analysis sees it, whatever file or board it came from."""

from dataclasses import dataclass, field
from enum import IntFlag
from typing import TYPE_CHECKING

from gearbench.arrays import Floats
from gearbench.fixture.model import Side

if TYPE_CHECKING:
    from gearbench.log.origin import Origin


class Flag(IntFlag):
    """What the bench noticed since the row before: the `flags` column of a run's log.csv.

    The values are stored in users' logs, so they never change.
    """

    INPUT_COUNT_ERROR = 1  # an illegal quadrature transition
    OUTPUT_COUNT_ERROR = 2
    INPUT_TOO_FAST = 4  # so near the sensor's or the board's limit that counts can vanish unseen
    OUTPUT_TOO_FAST = 8
    INPUT_READ_ERROR = 16  # an absolute sensor gave no valid angle; the cell is empty
    OUTPUT_READ_ERROR = 32
    INPUT_MAGNET = 64  # missing, too weak or too strong
    OUTPUT_MAGNET = 128
    MISSED_STEPS = 256
    INPUT_TORQUE_FAULT = 512  # saturated, unplugged or spiking; the cell is empty
    OUTPUT_TORQUE_FAULT = 1024
    HOUSING_TEMP_FAULT = 2048  # open or shorted; the cell is empty
    AMBIENT_TEMP_FAULT = 4096


@dataclass(frozen=True)
class Shaft:
    """One shaft's angle in each row: finite, unwrapped, with `invert` applied.

    Zero stays where the sensor had it, and a channel that was zeroed part-way keeps its step:
    telling that from slip takes both shafts, so it is left to the analysis.
    """

    angle_rad: Floats
    count_rad: float | None = None  # one count, or the last digit of typed readings
    wrap_rad: float | None = None  # the span of the raw value, where it wraps
    commanded: bool = False  # the column is a target or a goal, not a reading
    radius_m: float | None = None  # where the readings were lengths, on an arm of this radius


@dataclass(frozen=True)
class Provenance:
    """Where a log came from and how it was read, to be shown with the result."""

    name: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # {"input": "FC1Position, in deg"}
    skipped_rows: int = 0
    notes: tuple[str, ...] = ()  # anything else that was decided while reading


@dataclass(frozen=True)
class Log:
    """Rows of a measurement. All arrays have the same length."""

    time_s: Floats  # strictly increasing, from 0 at the file's first row
    input: Shaft | None  # None for a locked shaft without a column, and in a log of temperatures
    output: Shaft | None
    timed: bool = True  # False where the file has no time: `time_s` then counts rows
    # NaN in rows without a valid reading.
    input_torque_nm: Floats | None = None
    output_torque_nm: Floats | None = None
    housing_temp_c: Floats | None = None
    ambient_temp_c: Floats | None = None
    flagged_rows: dict[Flag, int] = field(default_factory=dict)  # rows that were left out count too
    finished: bool = True  # False for a run that was cut short
    locked: Side | None = None  # as the fixture or an option declares
    from_board: bool = False  # written by a run on our firmware, whose counts are never zeroed
    on_change: bool = False  # values were written only as they changed, so a pause is no gap
    lag_sd_s: float | None = (
        None  # how well the shafts' clocks were aligned, where each had its own
    )
    source: Provenance = Provenance()
    origin: "Origin | None" = field(default=None, repr=False)  # where it was read from a path
