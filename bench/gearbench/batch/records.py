"""Finds run folders, and reads from each the little that a summary needs."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

from gearbench.errors import InputError
from gearbench.files import decode_text
from gearbench.log.record.hashes import (
    EVERY_FILE,
    MISSING,
    alterations,
    in_words,
)
from gearbench.log.record.settings import FixtureSettings, lot_id, settings_of
from gearbench.log.run_folder import (
    FIXTURE_FILE,
    INFO_FILE,
    LOG_FILE,
    REPORT_FILE,
    RESULT_FILE,
    RunInfo,
    read_run_info,
)
from gearbench.verdict.result import FORMAT, Check, Verdict

_VERDICTS = get_args(Verdict)
_LARGEST_FIGURE = 1e50  # beyond any measurement, and safe to square
_RUN_FILES = {LOG_FILE, INFO_FILE, RESULT_FILE}  # a fixture.toml by itself is no run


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
    "backlash_arcmin": Quantity("Mean backlash", "arcmin", "backlash", "mean_arcmin", "u95_arcmin"),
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
    id: str  # the same for all fixtures of one lot


@dataclass(frozen=True)
class StoredRun:
    """One finished run."""

    folder: Path
    info: RunInfo
    timestamp_s: float
    fixture: FixtureKey
    settings: FixtureSettings
    verdict: Verdict | None = "inconclusive"
    figures: dict[str, Measured] = field(default_factory=dict)  # by the names of QUANTITIES
    checks: tuple[Check, ...] = ()
    judged: dict[str, Check] = field(default_factory=dict)  # the checks that have a value to use
    causes: tuple[str, ...] = ()  # the checks and findings that gave a verdict other than a pass
    changed_files: dict[str, str] = field(default_factory=dict)  # what happened to each

    @property
    def altered(self) -> bool:
        """A verdict still stands where only the report changed, or the log was cleared away."""
        return any(
            name != REPORT_FILE and (name, what) != (LOG_FILE, MISSING)
            for name, what in self.changed_files.items()
        )


@dataclass(frozen=True)
class Skipped:
    folder: str
    reason: str


class _UnusableError(Exception):
    """Why a folder is left out."""


def read_records(
    roots: Sequence[Path], *, verify_logs: bool = True
) -> tuple[list[StoredRun], list[Skipped]]:
    """The runs at any depth under `roots`, oldest first, and the folders that were left out.

    An altered run is in both lists. Its figures are left out, but it stays as an inconclusive run,
    or changing a failed unit's files would raise the yield.
    """
    hashed = [name for name in EVERY_FILE if verify_logs or name != LOG_FILE]
    found: list[StoredRun] = []
    skipped: list[Skipped] = []
    for folder in run_folders(roots, skipped):
        try:
            found.append(_read(folder, hashed))
        except _UnusableError as error:
            skipped.append(Skipped(str(folder), str(error)))
    records = _without_copies(_under_their_first_fixture(found), skipped)
    for record in records:
        if record.altered:
            reason = f"{in_words(record.changed_files)}, so the run counts as inconclusive"
            skipped.append(Skipped(str(record.folder), reason))
    return sorted(records, key=lambda record: record.timestamp_s), skipped


def _under_their_first_fixture(records: list[StoredRun]) -> Iterator[StoredRun]:
    """A run whose fixture.toml was changed stays in its lot, which the old hash points to."""
    intact = {r.info.sha256.get(FIXTURE_FILE): r for r in records if not r.altered}
    for record in records:
        twin = intact.get(record.info.sha256.get(FIXTURE_FILE)) if record.altered else None
        yield replace(record, fixture=twin.fixture, settings=twin.settings) if twin else record


def _without_copies(records: Iterable[StoredRun], skipped: list[Skipped]) -> list[StoredRun]:
    kept: dict[tuple[object, ...], StoredRun] = {}
    for record in sorted(records, key=lambda record: record.altered):
        # File managers name a second copy "name (2)" or "name - Copy".
        name, info = record.folder.name.split(" ")[0], record.info
        first = kept.setdefault((name, info.time, info.computer, info.unit, record.fixture), record)
        if first is not record and first.folder.resolve() != record.folder.resolve():
            change = f", and {in_words(record.changed_files)}" if record.altered else ""
            skipped.append(Skipped(str(record.folder), f"it is a copy of {first.folder}{change}"))
    return list(kept.values())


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
            if _RUN_FILES.intersection(files):
                yield Path(folder)


def _read(folder: Path, hashed: Sequence[str]) -> StoredRun:
    try:
        info = read_run_info(folder)
        timestamp_s = datetime.fromisoformat(info.time).timestamp()
    except (InputError, ValueError, OverflowError, OSError) as error:
        raise _UnusableError(damage_to(INFO_FILE, error.__cause__ or error)) from error
    if not info.finished:
        raise _UnusableError(f"the run did not finish ({info.error or 'no cause was recorded'})")
    try:
        fixture, settings = _fixture_of((folder / FIXTURE_FILE).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise _UnusableError(damage_to(FIXTURE_FILE, error)) from error
    changed_files = alterations(folder, info, hashed)
    run = StoredRun(folder, info, timestamp_s, fixture, settings, changed_files=changed_files)
    try:
        result = json.loads((folder / RESULT_FILE).read_bytes())
        judged_run = _with_result(run, result)
    except (OSError, ValueError, RecursionError, LookupError, TypeError, AttributeError) as error:
        raise _UnusableError(damage_to(RESULT_FILE, error)) from error
    return replace(run, causes=("altered_run",)) if run.altered else judged_run


def damage_to(file: str, error: BaseException) -> str:
    if isinstance(error, FileNotFoundError):
        return f"{file} is missing"
    if isinstance(error, OSError):
        return f"{file} cannot be read ({error.strerror})"
    return f"{file} is damaged" + (f" ({error})" if isinstance(error, ValueError) else "")


def fixture_key(settings: FixtureSettings) -> FixtureKey:
    return FixtureKey(str(settings.get("name", "unnamed fixture")), lot_id(settings))


@lru_cache(maxsize=256)
def _fixture_of(content: bytes) -> tuple[FixtureKey, FixtureSettings]:
    text = decode_text(content)
    if not text.strip():
        raise ValueError("it is empty")
    settings = settings_of(text)
    return fixture_key(settings), settings


def _with_result(run: StoredRun, result: Any) -> StoredRun:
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
        # A log that gives no figure is inconclusive by itself, and a note says why.
        causes = causes or [str(finding["code"]) for finding in result["findings"][:1]]
    judged = {check.name: check for check in checks if check.value is not None}
    if any(finding["code"] == "one_flank" for finding in result["findings"]):
        # The play was not seen, so its figure is only a lower bound.
        figures.pop("backlash_arcmin", None)
        judged = {n: c for n, c in judged.items() if "backlash" not in n or c.verdict == "fail"}
    causes = list(dict.fromkeys(causes))
    return replace(
        run, verdict=verdict, figures=figures, checks=checks, judged=judged, causes=tuple(causes)
    )


def _check(stored: Any) -> Check:
    value, u95, low, high = (_number(stored[key]) for key in ("value", "u95", "low", "high"))
    if stored["verdict"] not in _VERDICTS:
        raise ValueError("a check's verdict is unknown")
    return Check(str(stored["name"]), value, u95, low, high, str(stored["unit"]), stored["verdict"])


def _number(value: Any) -> float | None:
    if value is None:
        return None
    if type(value) not in (float, int) or not abs(value) < _LARGEST_FIGURE:
        raise ValueError("a figure is not a number")
    return float(value)
