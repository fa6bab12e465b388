"""A log from elsewhere, as a run folder keeps it.

What is kept is the log as it was read: its rows go into log.csv in SI units with every digit, and
the rest into run.json. So reading it back takes no option and no guess, whatever the original's
format and columns were.
"""

import math
import os
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gearbench.arrays import Floats
from gearbench.errors import InputError
from gearbench.fixture.model import Fixture
from gearbench.log.model import Flag, Log, Provenance, Shaft
from gearbench.log.run_folder import ImportedLog

_SHAFTS = ("input", "output")
_ROWS_AT_A_TIME = 50_000
_ROUNDING_S = 1e-9


def write_imported(path: Path, log: Log) -> dict[str, Any]:
    """Write the rows, and return the rest of the log as JSON values. Raises OSError."""
    columns: dict[str, Floats] = {}
    rest = _set_arrays_aside(replace(log, origin=None), "", columns)
    rest["flagged_rows"] = {flag.name: rows for flag, rows in log.flagged_rows.items()}
    row = ",".join(["%r"] * len(columns)) + "\n"
    with path.open("x", encoding="ascii", newline="") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(log.time_s), _ROWS_AT_A_TIME):
            block = np.column_stack([c[start : start + _ROWS_AT_A_TIME] for c in columns.values()])
            file.write(row * len(block) % tuple(block.ravel().tolist()))
        file.flush()
        os.fsync(file.fileno())
    return rest


def read_imported(
    path: Path, imported: ImportedLog, start_s: float | None = None, end_s: float | None = None
) -> Log:
    try:
        with path.open(encoding="ascii") as file:
            names = file.readline().strip().split(",")
            table = np.loadtxt(file, delimiter=",", ndmin=2)
        kept = _window(table[:, 0], start_s, end_s)
        columns = {name: table[kept, n].copy() for n, name in enumerate(names)}
        log = _assemble(imported["log"], columns)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            "bad_run", f"{path} cannot be read ({error}). Analyse the original log again."
        ) from error
    if len(log.time_s) == len(table):
        return log
    note = f"Only {log.time_s[0]:.6g} to {log.time_s[-1]:.6g} s was read."
    return replace(log, source=replace(log.source, notes=(*log.source.notes, note)))


def require_same_scale(imported: ImportedLog, own: Fixture, given: Fixture) -> None:
    """The rows are angles already, so other counts per turn or polarity would be ignored."""
    for side, then, now in (
        ("input", own.input, given.input),
        ("output", own.output, given.output),
    ):
        shaft = imported["log"][side]
        if not (now and shaft):
            continue
        was_in_counts = "counts of" in imported["log"]["source"]["columns"].get(side, "")
        if now.invert != bool(then and then.invert) or (
            was_in_counts and not math.isclose(shaft["count_rad"] * now.counts_per_rev, math.tau)
        ):
            raise InputError(
                "bad_fixture",
                f"{given.source}: [{side}] has other counts per turn or another invert than this "
                "run was imported with. Analyse the original with it: "
                f"{' '.join(imported['files'])}.",
            )


def _set_arrays_aside(part: Any, prefix: str, columns: dict[str, Floats]) -> dict[str, Any]:
    rest = {}
    for name, value in ((each.name, getattr(part, each.name)) for each in fields(part)):
        if isinstance(value, np.ndarray):
            columns[prefix + name] = value
        elif is_dataclass(value):
            rest[name] = _set_arrays_aside(value, f"{name}_", columns)
        else:
            rest[name] = value.item() if isinstance(value, np.generic) else value
    return rest


def _assemble(rest: dict[str, Any], columns: dict[str, Floats]) -> Log:
    def values_of(kind: type, stored: dict[str, Any], prefix: str = "") -> dict[str, Any]:
        known = stored | {name.removeprefix(prefix): column for name, column in columns.items()}
        return {each.name: known[each.name] for each in fields(kind) if each.name in known}

    values = values_of(Log, rest)
    for side in _SHAFTS:
        values[side] = rest[side] and Shaft(**values_of(Shaft, rest[side], f"{side}_"))
    source = Provenance(**values_of(Provenance, rest["source"]))
    values["source"] = replace(source, notes=tuple(source.notes))
    values["flagged_rows"] = {Flag[name]: rows for name, rows in rest["flagged_rows"].items()}
    return Log(**values)


def _window(time_s: Floats, start_s: float | None, end_s: float | None) -> slice:
    low = -math.inf if start_s is None else start_s - _ROUNDING_S
    high = math.inf if end_s is None else end_s + _ROUNDING_S
    first, end = np.searchsorted(time_s, [low, high]).tolist()
    if end - first < min(2, len(time_s)):
        raise InputError(
            "bad_option",
            f"--start and --end leave nothing of a log that runs from {time_s[0]:.6g} to "
            f"{time_s[-1]:.6g} s.",
        )
    return slice(first, end)
