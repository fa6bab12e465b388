"""The folder that one run leaves behind: its name, its files, and what run.json holds."""

import json
import os
import unicodedata
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cache
from itertools import count, groupby
from pathlib import Path
from types import UnionType
from typing import Any, TypedDict, Union, get_args, get_origin, get_type_hints, is_typeddict

from gearbench.errors import InputError
from gearbench.files import write_atomically

FIXTURE_FILE = "fixture.toml"
LOG_FILE = "log.csv"
INFO_FILE = "run.json"
RESULT_FILE = "result.json"
REPORT_FILE = "report.html"

FORMAT = 1

_UNIT_CHARACTERS_IN_NAME = 40  # Windows ends a whole path at 260


class EarlierRun(TypedDict):
    time: str
    verdict: str | None
    folder: str  # its name


class LastCheck(TypedDict):
    """What `gearbench check` last said of the bench."""

    time: str
    outcome: str  # "READY", "PARTLY CHECKED" or "NOT READY"
    faults: list[str]  # the codes of its findings
    same_sensors: bool  # False if the run's fixture describes the sensors otherwise


class FirstJudgement(TypedDict):
    verdict: str | None
    fixture: str  # its name
    differences: list[str]  # of the fixture that is used now


class ImportedLog(TypedDict):
    """Of a log that was recorded elsewhere."""

    files: dict[str, str | None]  # the SHA-256 of each, by its name
    log: dict[str, Any]  # all that was read from them, but for the rows


@dataclass(frozen=True)
class RunInfo:
    """run.json. It is written unfinished before the first sample, and again at the end."""

    time: str  # the start, in ISO 8601 with the bench's UTC offset
    unit: str | None = None
    operator: str | None = None
    computer: str = ""
    gearbench: str = ""  # the host's version
    port: str = ""
    protocol: str = "binary"
    board: str | None = None  # None for a sketch that speaks text, as are the next two
    firmware: str | None = None
    sample_rate_hz: int | None = None
    link: dict[str, int] = field(default_factory=dict)  # the link's counters
    finished: bool = False
    error: str | None = None  # the code of what cut it short: "stopped", "link_lost", ...
    fields: dict[str, str] = field(default_factory=dict)  # the user's own: lot, customer, ...
    attempt: int = 1  # among the finished runs of this unit id
    earlier: list[EarlierRun] = field(default_factory=list)  # the first and the latest of them
    check: LastCheck | None = None
    imported: ImportedLog | None = None
    first_judged: FirstJudgement | None = None  # where a finished run is analysed again
    sha256: dict[str, str] = field(default_factory=dict)  # of the folder's files, by name

    @property
    def simulated(self) -> bool:
        return self.port.lower().startswith("sim://")

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}


def write_run_info(folder: Path, info: RunInfo) -> None:
    write_atomically(folder / INFO_FILE, json.dumps(info.to_dict(), indent=2) + "\n")


def read_run_info(folder: Path) -> RunInfo:
    """Keys that a later version adds are passed over."""
    path = folder / INFO_FILE
    try:
        return _parse_info(json.loads(path.read_bytes()), path)
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(
            "bad_run", f"{path} cannot be read ({cause}). Restore it, or measure the unit again."
        ) from error


def _parse_info(document: Any, path: Path) -> RunInfo:
    version = document.get("format") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError("bad_run", f"{path} has the newer format {version}. Upgrade gearbench.")
    if version != FORMAT or "time" not in document:
        raise ValueError("it is not the record of a run")
    tests = _key_tests(RunInfo)
    known = {key: value for key, value in document.items() if key in tests}
    for key, value in known.items():
        if not tests[key](value):
            raise ValueError(f'"{key}" has the wrong type')
    datetime.fromisoformat(known["time"])
    return RunInfo(**known)


@cache
def _key_tests(kind: type) -> dict[str, Callable[[Any], bool]]:
    return {key: type_test(inner) for key, inner in get_type_hints(kind).items()}


def type_test(kind: Any) -> Callable[[Any], bool]:
    """A test of whether a value from JSON fits an annotation."""
    if is_typeddict(kind):
        return lambda value: (
            isinstance(value, dict)
            and all(key in value and fits(value[key]) for key, fits in _key_tests(kind).items())
        )
    outer, tests = get_origin(kind), [type_test(inner) for inner in get_args(kind)]
    if outer is None:
        return lambda value: kind is Any or isinstance(value, kind)
    if outer in (Union, UnionType):
        return lambda value: any(fits(value) for fits in tests)
    return lambda value: (
        isinstance(value, outer) and all(map(tests[-1], value.values() if outer is dict else value))
    )


def create_run_folder(parent: Path, started: datetime, unit: str | None) -> Path:
    """A new, empty folder. Only `mkdir` decides what is free, so two benches cannot collide."""
    name = folder_name(started, unit)
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in count(1):
            folder = parent / (name if attempt == 1 else f"{name}_{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(
            "bad_output",
            f"Cannot make a run folder in {parent}: {error.strerror}. "
            "Give a folder that you can write to, with --out.",
        ) from error
    return folder


def folder_name(started: datetime, unit: str | None) -> str:
    """Names sort by time. The date in front rules out `..`, `-rf` and Windows's `CON`."""
    return f"{started:%Y-%m-%d_%H%M%S}_{slug(unit or '')}".rstrip("_")


def slug(unit: str) -> str:
    """The letters and digits of a unit id, in any script, with a dash for whatever parts them."""
    runs = groupby(unicodedata.normalize("NFKC", unit), _suits_a_name)
    words = ["".join(characters) for suits, characters in runs if suits]
    return "-".join(words)[:_UNIT_CHARACTERS_IN_NAME].rstrip("-")


def _suits_a_name(character: str) -> bool:
    try:
        os.fsencode(character)
    except UnicodeEncodeError:  # the system names its files in a legacy encoding
        return False
    return unicodedata.category(character)[0] in "LMN"  # letters, their marks, and numbers
