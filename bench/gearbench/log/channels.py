"""From one table to its channels: columns and units, then time, then angles."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gearbench import units
from gearbench.arrays import Floats
from gearbench.errors import InputError
from gearbench.log.clock import drop_cut_first_row, put_in_order
from gearbench.log.columns import TEMPERATURES, TORQUES, choose_columns, only_temperatures
from gearbench.log.discovery.shafts import find_shafts
from gearbench.log.discovery.suggestions import unclear_units
from gearbench.log.known import SHAFTS, Known
from gearbench.log.model import Flag, Shaft
from gearbench.log.raw import FEWEST_ROWS, RawLog, check_enough
from gearbench.log.readings import are_far_apart, typed_resolution
from gearbench.log.request import Request
from gearbench.log.scales import Scale, evident_scale, likeliest_clock, stated_scale
from gearbench.log.table.model import Column, LogTable
from gearbench.log.wraps import COUNTER_SPANS, unwrap


def read_channels(table: LogTable, known: Known) -> RawLog:
    """Rows in the order of time, in s, rad, N·m and °C. A row can still lack an angle."""
    columns = choose_columns(table.columns, known)
    notes: list[str] = []
    if not all(shaft in columns for shaft in known.shafts):
        heat = only_temperatures(table.columns, columns)
        columns = heat or find_shafts(table, columns, known, notes)
    rows, scales = _read_numbers(table, columns, known)
    rows.notes[:0] = notes
    if "output_torque" not in columns and (known.locked or known.request.torque_unit):
        rows.notes += _unused_torque(table, columns)
    rows.taken = {key: f"{columns[key].title}, {scale.words}" for key, scale in scales.items()}

    if rows.timed:
        if not columns["time"].heading.name:  # under a header, the first row is whole
            drop_cut_first_row(rows)
        put_in_order(rows, scales["time"].factor)
    else:
        rows.values["time"] = np.arange(len(rows), dtype=np.float64)
    if not known.only:  # two files get their window once they share a clock
        keep_window(rows, known.request)
    rows.flagged_rows = _count_flags(rows)

    errors = [shaft for shaft in SHAFTS if shaft in columns and columns[shaft].heading.is_error]
    if len(errors) == 1 and not known.locked and not known.only:
        rows.error_column = (errors[0], columns[errors[0]].heading)
    for shaft in SHAFTS:
        if shaft in columns:
            rows.shafts[shaft] = _to_radians(rows, shaft, columns[shaft], scales[shaft], known)
    for channel in columns.keys() & {*TORQUES, *TEMPERATURES}:
        rows.values[channel] *= scales[channel].factor
        rows.values[channel] += scales[channel].offset
    return rows


def _read_numbers(
    table: LogTable, columns: Mapping[str, Column], known: Known
) -> tuple[RawLog, dict[str, Scale]]:
    """The rows that have a time, in the file's own units, and what those units are."""
    stated = {c: stated_scale(c, column, known) for c, column in columns.items() if c != "flags"}
    numbers = table.read(list(columns.values()))
    rows = RawLog(
        dict(zip(columns, numbers.values, strict=True)), numbers.skipped_rows, numbers.notes
    )
    for channel in [c for c in columns if c in (*SHAFTS, *known.request.columns)]:
        count = len(rows) - int(np.count_nonzero(np.isnan(rows.values[channel])))
        check_enough(count, f'have a number in "{columns[channel].title}"')
    _keep_timed_rows(rows)

    found = {
        channel: scale or evident_scale(channel, columns[channel], rows.values[channel], known)
        for channel, scale in stated.items()
        if channel in rows.values
    }
    if known.locked and known.locked in found and not found[known.locked]:
        # All that matters of a locked shaft is when it stands still.
        found[known.locked] = found[known.shafts[0]]
    guess = None
    if rows.timed and not found["time"]:
        at_rest = not rows.angles or are_far_apart(rows.angles)
        guess = likeliest_clock(rows.values["time"], at_rest=at_rest)
    # Ratio and backlash hardly depend on the clock's unit. A window, a lag and a warm-up do.
    is_slow = not columns.keys().isdisjoint(TORQUES + TEMPERATURES)
    if guess and not known.request.has_window and not is_slow:
        found["time"] = Scale(f"taken as {guess}", units.TIME.factor(guess) or 1.0)
        rows.notes.append("The time's unit was guessed from the rate of rows; --time-unit sets it.")
    if not all(found.values()):
        raise unclear_units(table.columns, columns, found, rows, guess, known)
    return rows, {channel: scale for channel, scale in found.items() if scale}


def _keep_timed_rows(rows: RawLog) -> None:
    """Or keep all rows and drop the time, if it is of no use."""
    time = rows.values.get("time")
    if time is not None and np.fmin.reduce(time) < np.fmax.reduce(time):
        rows.skip(np.isnan(time))
        return
    why = "No time column was found" if time is None else "The time never changes"
    rows.notes.append(f"{why}, so rows were taken as evenly spaced; --time-column names one.")
    rows.values.pop("time", None)
    rows.timed = False


def _unused_torque(table: LogTable, columns: Mapping[str, Column]) -> list[str]:
    """With a locked shaft, a torque column is probably the point of the log."""
    unused = [c for c in table.columns if c not in columns.values()]
    torques = [c for c in unused if c.heading.words & {"torque", "effort"}]
    cure = "If it is at the output, give --torque-column."
    return [f'"{column.title}" was not read. {cure}' for column in torques[:1]]


def keep_window(rows: RawLog, request: Request) -> None:
    if not request.has_window:
        return
    if not rows.timed:
        raise InputError("bad_option", "--start and --end need a time. Give --time-column.")
    time_s = rows.values["time"]
    start_s = -math.inf if request.start_s is None else request.start_s
    end_s = math.inf if request.end_s is None else request.end_s
    rounding_s = 1e-9
    first, end = np.searchsorted(time_s, [start_s - rounding_s, end_s + rounding_s]).tolist()
    if end - first < FEWEST_ROWS or not start_s < end_s:
        raise InputError(
            "bad_option",
            f"--start and --end leave nothing of a log that runs from 0 to {time_s[-1]:.6g} s. "
            "Give seconds from the first row.",
        )
    rows.notes.append(f"Only {time_s[first]:.6g} to {time_s[end - 1]:.6g} s was read.")
    rows.select(slice(first, end))


def _count_flags(rows: RawLog) -> dict[Flag, int]:
    flags = rows.values.pop("flags", np.empty(0))
    raised = flags[(flags > 0) & (flags < 2**32)].astype(np.int64)
    counts = {flag: int(np.count_nonzero(raised & flag.value)) for flag in Flag}
    return {flag: count for flag, count in counts.items() if count}


def _to_radians(rows: RawLog, shaft: str, column: Column, scale: Scale, known: Known) -> Shaft:
    """Unwrap and scale a shaft's column in place, in the rows that lack the other angle too."""
    angle, sensor = rows.values[shaft], known.sensor(shaft)
    counts_per_rev = known.counts_per_rev(shaft)
    count_rad = math.tau / counts_per_rev if counts_per_rev else None
    is_servo = shaft == "input" and not sensor and known.fixture and known.fixture.servo
    found = Shaft(
        np.empty(0),
        count_rad,
        commanded=column.heading.is_command or bool(is_servo),
        radius_m=scale.radius_m,
    )
    if not count_rad and (
        digit := typed_resolution(angle, column.samples, is_dial=bool(scale.radius_m))
    ):
        found = replace(found, count_rad=digit * scale.factor)
    if known.may_wrap and not scale.radius_m and not column.heading.is_error:
        absolute = sensor is not None and sensor.absolute
        spans_rad = [math.tau, *(span * count_rad for span in COUNTER_SPANS if count_rad)]
        spans = [float(f"{span_rad / scale.factor:.14g}") for span_rad in spans_rad]
        if span := _unwrap_present(angle, rows.values["time"], spans, absolute=absolute):
            found = replace(found, wrap_rad=span * scale.factor)
            if not (absolute and span == spans[0]):
                rows.notes.append(f"The {shaft} angle wraps every {span:,.10g}, and was unwrapped.")
    angle *= -scale.factor if sensor and sensor.invert else scale.factor
    return found


def _unwrap_present(
    angle: Floats, time_s: Floats, spans: list[float], *, absolute: bool
) -> float | None:
    absent = np.isnan(angle)
    if not absent.any():
        return unwrap(angle, time_s, spans, absolute=absolute)
    present = np.flatnonzero(~absent)
    values = angle.take(present)
    if span := unwrap(values, time_s.take(present), spans, absolute=absolute):
        angle[present] = values
    return span
