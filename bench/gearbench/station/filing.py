"""Filing a measurement: the first files of its folder, and then its result and report."""

import contextlib
import json
import platform
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from gearbench.files import sha256_of, write_atomically
from gearbench.fixture.loader import parse_fixture
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log
from gearbench.log.record.hashes import seal
from gearbench.log.record.history import earlier_runs
from gearbench.log.record.imported import write_imported
from gearbench.log.record.last_check import last_check
from gearbench.log.run_folder import (
    FIXTURE_FILE,
    LOG_FILE,
    REPORT_FILE,
    RESULT_FILE,
    ImportedLog,
    RunInfo,
    create_run_folder,
)
from gearbench.log.writer import cannot_write
from gearbench.report.html import render_report
from gearbench.verdict.judge import analyze
from gearbench.verdict.result import Result
from gearbench.version import __version__

_EARLIER_RUNS_KEPT = 10  # a wear test measures one unit thousands of times
_NO_FIXTURE = 'name = "imported log"\n'


@dataclass(frozen=True)
class Run:
    """One measurement: its result, the folder that holds it, and what run.json says."""

    result: Result
    folder: Path
    info: RunInfo


def new_run(
    unit: str | None, operator: str | None, fields: Mapping[str, object] | None = None
) -> RunInfo:
    """A run that starts now, on this computer."""
    return RunInfo(
        time=datetime.now().astimezone().isoformat(timespec="milliseconds"),
        unit=_trimmed(unit),
        operator=_trimmed(operator),
        computer=platform.node(),
        gearbench=__version__,
        fields={str(key): str(value) for key, value in (fields or {}).items()},
    )


def open_folder(out: Path, fixture: Fixture, info: RunInfo) -> tuple[Path, RunInfo]:
    """A new folder with the fixture and run.json, which gains what is known before the run."""
    info = replace(info, fields=fixture.record | info.fields)
    if not info.first_judged:  # a run that is judged again keeps its place in the unit's history
        earlier = earlier_runs(out, info.unit, simulated=info.simulated)
        kept = earlier[:1] + earlier[1:][1 - _EARLIER_RUNS_KEPT :]
        info = replace(info, attempt=len(earlier) + 1, earlier=kept)
    if not info.imported:
        info = replace(info, check=last_check(fixture, info.port))
    folder = create_run_folder(out, datetime.fromisoformat(info.time), info.unit)
    with removed_on_error(folder), writing_to(folder):
        write_atomically(folder / FIXTURE_FILE, fixture.text)
        return folder, seal(folder, info, FIXTURE_FILE)


def file_result(folder: Path, info: RunInfo, log: Log, fixture: Fixture) -> Run:
    result = analyze(log, fixture)
    document = json.dumps(result.to_dict(), indent=2, allow_nan=False)
    report = render_report(result, log, fixture, info, info.sha256.get(LOG_FILE))
    with writing_to(folder):
        write_atomically(folder / RESULT_FILE, document + "\n")
        info = seal(folder, info, RESULT_FILE)
        write_atomically(folder / REPORT_FILE, report)
        return Run(result, folder, seal(folder, info, REPORT_FILE))


def file_log(
    out: Path,
    log: Log,
    fixture: Fixture | None,
    *,
    sources: Sequence[Path],
    earlier: RunInfo | None = None,
    unit: str | None = None,
    operator: str | None = None,
) -> Run:
    """Make a run folder of a log that was read from `sources`.

    `earlier` is the record of the run that the log belongs to, if it does. That is carried over.
    """
    fixture = fixture or parse_fixture(_NO_FIXTURE)
    info = new_run(unit, operator)
    if earlier:
        unit, operator = info.unit or earlier.unit, info.operator or earlier.operator
        info = replace(earlier, unit=unit, operator=operator, sha256={})
    else:
        info = replace(info, protocol="imported")
    imported = ImportedLog(files={str(path): sha256_of(path) for path in sources}, log={})
    folder, info = open_folder(out, fixture, replace(info, imported=imported, finished=False))
    with removed_on_error(folder):
        with writing_to(folder):
            imported = imported | {"log": write_imported(folder / LOG_FILE, log)}
            info = seal(folder, replace(info, imported=imported, finished=log.finished), LOG_FILE)
        return file_result(folder, info, log, fixture)


@contextlib.contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(folder, error) from error


@contextlib.contextmanager
def removed_on_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _trimmed(name: str | None) -> str | None:
    """A scanner or a list of serial numbers adds line ends, which would make one unit two."""
    return (name or "").strip() or None
