"""Reading a log, from whatever holds it, into rows that have a time and both angles."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gearbench.errors import InputError
from gearbench.fixture.model import Fixture, Side
from gearbench.log.channels import keep_window, read_channels
from gearbench.log.clock import spread_repeats
from gearbench.log.columns import choose_columns, has_column
from gearbench.log.error_column import expand_error
from gearbench.log.fixtures import FixtureOrPath, TypedRatio, given_fixture
from gearbench.log.formats.registry import open_table
from gearbench.log.known import SHAFTS, Known
from gearbench.log.model import Log, Provenance
from gearbench.log.origin import Origin, find_origin
from gearbench.log.pairing import keep_one_run, pair_angles
from gearbench.log.raw import RawLog, check_enough
from gearbench.log.record.imported import read_imported
from gearbench.log.request import Request, UnclearLogError, errors_in_keywords, unclear_together
from gearbench.log.table.headings import parse_heading
from gearbench.log.table.long import widened
from gearbench.log.table.model import LogTable, Progress
from gearbench.log.two_files import join_files

if TYPE_CHECKING:
    from gearbench.log.table.frame import Data

    LogSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Data


def read_log(
    source: "LogSource",
    fixture: FixtureOrPath | None = None,
    *,
    time_column: str | int | None = None,
    input_column: str | int | None = None,
    output_column: str | int | None = None,
    torque_column: str | int | None = None,
    time_unit: str | None = None,
    input_unit: str | None = None,
    output_unit: str | None = None,
    torque_unit: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    input_counts_per_rev: float | None = None,
    output_counts_per_rev: float | None = None,
    locked: Side | None = None,
    radius: str | None = None,
) -> Log:
    """Read a file, a pair of files (input, output), a run folder, a DataFrame, or arrays.

    The fixture gives counts per turn, polarity, a dial's radius and which shaft is locked, unless
    a keyword does; a run folder brings its own. A column is a name, or a number from 1, and the
    torque is that at the output. `start_s` and `end_s` count from the first row. `radius` has a
    unit, as in "150 mm".

    Raises InputError, naming the cure, for a log that cannot be read without guessing.
    """
    with errors_in_keywords():
        request = Request.from_keywords(
            time_column=time_column,
            input_column=input_column,
            output_column=output_column,
            torque_column=torque_column,
            time_unit=time_unit,
            input_unit=input_unit,
            output_unit=output_unit,
            torque_unit=torque_unit,
            start_s=start_s,
            end_s=end_s,
            input_counts_per_rev=input_counts_per_rev,
            output_counts_per_rev=output_counts_per_rev,
            locked=locked,
            radius=radius,
        )
        return read_source(source, fixture, request=request)[0]


def read_source(
    source: "LogSource",
    fixture: FixtureOrPath | None = None,
    ratio: TypedRatio | None = None,
    request: Request | None = None,
    progress: Progress | None = None,
) -> tuple[Log, Fixture | None]:
    """The log, and the fixture to judge it by. `progress` gets the share that has been read."""
    fixture, request = given_fixture(fixture, ratio), request or Request()
    paths = _paths(source)
    if not paths:
        from gearbench.log.table.frame import frame_table  # imports pandas

        known = Known(request, fixture)
        with _errors_naming("The data"):
            table = widened(frame_table(cast("Data", source)), request.column_names)
            return _read_table(table, known, "data"), fixture
    origins = [find_origin(path, fixture) for path in paths]
    if len(origins) == 1:
        log = _read_one(origins[0], request, progress)
    else:
        log = _read_two(origins, request, progress)
    return replace(log, origin=origins[0]), origins[0].fixture


def _paths(source: Any) -> list[Path]:
    """Empty for data that is already in memory."""
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    is_list = isinstance(source, list | tuple)
    if not is_list or not all(isinstance(each, str | os.PathLike) for each in source):
        return []
    if len(source) > len(SHAFTS):
        raise InputError("bad_option", "A log is one file, or two: the input's and the output's.")
    return [Path(each) for each in source]


def _read_one(origin: Origin, request: Request, progress: Progress | None) -> Log:
    info = origin.info
    if info and info.imported:
        _refuse_column_options(origin, request)
        return read_imported(origin.log_path, info.imported, request.start_s, request.end_s)
    known = Known(request, origin.fixture, info.protocol if info else None)
    with _opened(origin.log_path, request, progress) as table:
        log = _read_table(table, known, origin.name)
    return replace(log, finished=info is None or info.finished)


def _refuse_column_options(origin: Origin, request: Request) -> None:
    if replace(request, start_s=None, end_s=None) != Request():
        raise InputError(
            "bad_option",
            f"{origin.name} keeps its log as it was read, so only --start and --end apply. "
            "For other columns or units, analyze the original file.",
        )


def _read_table(table: LogTable, known: Known, name: str) -> Log:
    if known.locked == "input":
        with_input = replace(known, has_input=True)
        known = with_input if "input" in choose_columns(table.columns, with_input) else known
    return _to_log(read_channels(table, known), known, name)


def _read_two(origins: Sequence[Origin], request: Request, progress: Progress | None) -> Log:
    known = Known(request, origins[0].fixture, has_input=True)
    if known.locked:
        raise InputError(
            "bad_option", f"The {known.locked} shaft is locked. Give only the other shaft's file."
        )
    parts: list[RawLog] = []
    unclear: list[UnclearLogError] = []
    for shaft, origin in zip(SHAFTS, origins, strict=True):
        # The time and the torque need be in only one file, so the second answers for both.
        optional = [c for c in ("time", "output_torque") if not parts or c in parts[0].values]
        try:
            parts.append(_read_shaft(origin.log_path, shaft, known, optional, progress))
        except UnclearLogError as error:
            unclear.append(error)
    if unclear:
        raise unclear_together(unclear)
    rows = join_files(*parts)
    keep_window(rows, request)
    return _to_log(rows, known, " and ".join(origin.name for origin in origins))


def _read_shaft(
    path: Path, shaft: Side, known: Known, optional: Sequence[str], progress: Progress | None
) -> RawLog:
    """The file need not have the columns that were named for the `optional` channels."""
    own = known.request.without_column("output" if shaft == "input" else "input")
    with _opened(path, own, progress) as table:
        for channel, wish in own.columns.items():
            if channel in optional and not has_column(table.columns, wish):
                own = own.without_column(channel)
        rows = read_channels(table, replace(known, request=own, only=shaft))
    keep_one_run(rows)
    if parse_heading(path.stem).is_command:
        rows.shafts[shaft] = replace(rows.shafts[shaft], commanded=True)
    return rows


@contextmanager
def _opened(path: Path, request: Request, progress: Progress | None) -> Iterator[LogTable]:
    with _errors_naming(str(path)), open_table(path, request.column_names, progress) as table:
        yield widened(table, request.column_names)


@contextmanager
def _errors_naming(log: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.message = f"{log}: {error.message}"
        raise
    except MemoryError:
        raise InputError(
            "too_large",
            f"{log}: it does not fit in memory. Split it, or export only the time and the angles.",
        ) from None


def _to_log(rows: RawLog, known: Known, name: str) -> Log:
    pair_angles(rows)
    check_enough(len(rows), "have both angles")
    keep_one_run(rows)
    if not rows.timed:
        rows.values["time"] = np.arange(len(rows), dtype=np.float64)
    elif moved := spread_repeats(rows.values["time"]):
        rows.notes.append(f"Rows that repeat a time were spaced evenly: {moved:,}.")
    if rows.error_column:
        expand_error(rows, *rows.error_column, known.ratio)
    shafts = {key: replace(shaft, angle_rad=rows.values[key]) for key, shaft in rows.shafts.items()}
    return Log(
        time_s=rows.values["time"],
        input=shafts.get("input"),
        output=shafts.get("output"),
        timed=rows.timed,
        input_torque_nm=rows.values.get("input_torque"),
        output_torque_nm=rows.values.get("output_torque"),
        housing_temp_c=rows.values.get("housing_temp"),
        ambient_temp_c=rows.values.get("ambient_temp"),
        flagged_rows=rows.flagged_rows,
        locked=known.locked,
        from_board=known.protocol == "binary",
        on_change=rows.on_change,
        lag_sd_s=rows.lag_sd_s,
        source=Provenance(name, rows.taken, rows.skipped, tuple(rows.notes)),
    )
