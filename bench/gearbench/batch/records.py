"""Finds run folders, and reads from each the little that a summary needs. Logs are not opened."""

import hashlib
import json
import os
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

from gearbench.errors import InputError
from gearbench.files import decode_text
from gearbench.log.run_folder import (
    FIXTURE_FILE,
    INFO_FILE,
    LOG_FILE,
    RESULT_FILE,
    RunInfo,
    read_run_info,
)
from gearbench.verdict.result import FORMAT, Check, Verdict

_VERDICTS = get_args(Verdict)
_LARGEST_FIGURE = 1e50  # beyond any measurement, and safe to square
_RUN_FILES = {FIXTURE_FILE, LOG_FILE, INFO_FILE, RESULT_FILE}


class Quantity(NamedTuple):
    """A figure that is followed from run to run, and its place in result.json."""

    title: str
    unit: str
    group: str
    key: str
    u95_key: str

    @property
    def u95_name(self) -> str:
        """As in result.json, with the group in front where the key alone names no figure."""
        return f"{self.group}_{self.u95_key}" if self.u95_key.startswith("u95") else self.u95_key


QUANTITIES = {
    "ratio": Quantity("Ratio", "", "ratio", "measured", "u95"),
    "backlash_arcmin": Quantity("Backlash", "arcmin", "backlash", "mean_arcmin", "u95_arcmin"),
    "hysteresis_arcmin": Quantity(
        "Hysteresis", "arcmin", "load", "hysteresis_arcmin", "hysteresis_u95_arcmin"
    ),
    "lost_motion_arcmin": Quantity(
        "Lost motion", "arcmin", "load", "lost_motion_arcmin", "lost_motion_u95_arcmin"
    ),
    "stiffness_nm_per_arcmin": Quantity(
        "Stiffness", "Nm/arcmin", "load", "stiffness_nm_per_arcmin", "stiffness_u95_nm_per_arcmin"
    ),
    "efficiency": Quantity("Efficiency", "", "load", "efficiency", "efficiency_u95"),
    "temperature_rise_c": Quantity(
        "Temperature rise", "°C", "load", "temperature_rise_c", "temperature_rise_u95_c"
    ),
    "transmission_error_arcmin": Quantity(
        "Transmission error", "arcmin", "transmission_error", "peak_to_peak_arcmin", "u95_arcmin"
    ),
}


class Measured(NamedTuple):
    value: float
    u95: float | None


class FixtureKey(NamedTuple):
    name: str
    id: str  # a digest of the settings: comments, spacing and the order of keys do not count


@dataclass(frozen=True)
class Record:
    """One finished run."""

    folder: Path
    info: RunInfo
    timestamp_s: float
    fixture: FixtureKey
    verdict: Verdict | None
    figures: dict[str, Measured]  # by the names of QUANTITIES
    checks: tuple[Check, ...]
    causes: tuple[str, ...]  # the checks and findings that gave a verdict other than a pass


@dataclass(frozen=True)
class Skipped:
    folder: str
    reason: str


class _UnusableError(Exception):
    """Why a folder is left out."""


def read_records(roots: Sequence[Path]) -> tuple[list[Record], list[Skipped]]:
    """The runs at any depth under `roots`, oldest first, and the folders that were left out."""
    records: dict[tuple[object, ...], Record] = {}
    skipped: list[Skipped] = []
    for folder in run_folders(roots, skipped):
        try:
            record = _read(folder)
        except _UnusableError as error:
            skipped.append(Skipped(str(folder), str(error)))
            continue
        # File managers name a second copy "name (2)" or "name - Copy".
        identity = (folder.name.split(" ")[0], record.info.time, record.info.computer)
        first = records.setdefault((*identity, record.info.unit, record.fixture), record)
        if first is not record and first.folder.resolve() != folder.resolve():
            skipped.append(Skipped(str(folder), f"it is a copy of {first.folder}"))
    return sorted(records.values(), key=lambda record: record.timestamp_s), skipped


def no_runs_in(roots: Sequence[Path]) -> InputError:
    return InputError(
        "no_runs",
        f"There is no run in {', '.join(map(str, roots))}. "
        "Give the folder that `gearbench run` wrote to: `runs`, unless --out named another.",
    )


def run_folders(roots: Sequence[Path], skipped: list[Skipped]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        skipped.append(Skipped(str(error.filename), f"it cannot be opened ({error.strerror})"))

    visited = set()
    for root in roots:
        for folder, subfolders, files in os.walk(root, onerror=unreadable, followlinks=True):
            # A loop of links can only pass through folders that hold folders.
            if subfolders:
                real = os.path.realpath(folder)
                if real in visited:
                    subfolders.clear()
                visited.add(real)
            subfolders.sort()
            # A fixture.toml by itself is somebody's fixture, and no run.
            if _RUN_FILES.intersection(files) - {FIXTURE_FILE}:
                yield Path(folder)


def _read(folder: Path) -> Record:
    try:
        info = read_run_info(folder)
        timestamp_s = datetime.fromisoformat(info.time).timestamp()
    except (InputError, ValueError, OverflowError, OSError) as error:
        raise _UnusableError(damage_to(INFO_FILE, error.__cause__ or error)) from error
    if not info.finished:
        raise _UnusableError(f"the run did not finish ({info.error or 'no cause was recorded'})")
    try:
        fixture = fixture_key((folder / FIXTURE_FILE).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise _UnusableError(damage_to(FIXTURE_FILE, error)) from error
    try:
        result = json.loads((folder / RESULT_FILE).read_bytes())
        return _record(folder, info, timestamp_s, fixture, result)
    except (OSError, ValueError, RecursionError, LookupError, TypeError, AttributeError) as error:
        raise _UnusableError(damage_to(RESULT_FILE, error)) from error


def damage_to(file: str, error: BaseException) -> str:
    if isinstance(error, FileNotFoundError):
        return f"{file} is missing"
    if isinstance(error, OSError):
        return f"{file} cannot be read ({error.strerror})"
    return f"{file} is damaged" + (f" ({error})" if isinstance(error, ValueError) else "")


@lru_cache(maxsize=256)
def fixture_key(content: bytes) -> FixtureKey:
    settings = tomllib.loads(decode_text(content))
    if not settings:
        raise ValueError("it is empty")
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode())
    return FixtureKey(str(settings.get("name", "unnamed fixture")), digest.hexdigest()[:8])


def _record(
    folder: Path, info: RunInfo, timestamp_s: float, fixture: FixtureKey, result: Any
) -> Record:
    if result["format"] != FORMAT:
        raise ValueError(f"this gearbench reads format {FORMAT}, not {result['format']}")
    verdict = result["verdict"]
    if verdict is not None and verdict not in _VERDICTS:
        raise ValueError("its verdict is unknown")
    figures = {}
    for name, quantity in QUANTITIES.items():
        group = result.get(quantity.group)
        if group and (value := _number(group.get(quantity.key))) is not None:
            figures[name] = Measured(value, _number(group.get(quantity.u95_key)))
    checks = tuple(_check(check) for check in result["checks"])
    causes = []
    if verdict in ("fail", "inconclusive"):
        causes += [check.name for check in checks if check.verdict == verdict]
        causes += [str(f["code"]) for f in result["findings"] if f.get("verdict") == verdict]
    unique_causes = tuple(dict.fromkeys(causes))
    return Record(folder, info, timestamp_s, fixture, verdict, figures, checks, unique_causes)


def _check(stored: Any) -> Check:
    value, u95, low, high = (_number(stored[key]) for key in ("value", "u95", "low", "high"))
    return Check(str(stored["name"]), value, u95, low, high, str(stored["unit"]), stored["verdict"])


def _number(value: Any) -> float | None:
    if value is None:
        return None
    if type(value) not in (float, int) or not abs(value) < _LARGEST_FIGURE:
        raise ValueError("a figure is not a number")
    return float(value)
