"""A run's folder, from its first file to its report."""

import contextlib
import json
import platform
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from gearbench.files import sha256_of, write_atomically
from gearbench.fixture.model import Fixture
from gearbench.link.interface import Link
from gearbench.log import run_folder
from gearbench.log.reader import read_log
from gearbench.log.run_folder import RunInfo
from gearbench.log.writer import LogWriter, cannot_write
from gearbench.report.html import render_report
from gearbench.station.signals.channels import slow_channels
from gearbench.verdict.judge import analyze
from gearbench.verdict.result import Result
from gearbench.version import __version__


@dataclass(frozen=True)
class Run:
    """One measurement: its result, the folder that holds it, and what run.json says."""

    result: Result
    folder: Path
    info: RunInfo


def describe_run(
    link: Link, port: str, protocol: str, unit: str | None, operator: str | None
) -> RunInfo:
    return RunInfo(
        time=datetime.now().astimezone().isoformat(timespec="milliseconds"),
        unit=_trimmed(unit),
        operator=_trimmed(operator),
        computer=platform.node(),
        gearbench=__version__,
        port=port,
        protocol=protocol,
        board=link.board_name,
        firmware=link.firmware,
    )


def _trimmed(name: str | None) -> str | None:
    """A scanner or a list of serial numbers adds line ends, which would make one unit two."""
    return (name or "").strip() or None


class Record:
    """run.json says "unfinished" until `close`, so a run that is killed can never pass."""

    def __init__(self, out: Path, fixture: Fixture, info: RunInfo) -> None:
        self._fixture = fixture
        self._info = info
        self.folder = run_folder.create_run_folder(
            out, datetime.fromisoformat(info.time), info.unit
        )
        columns = [channel.column for channel in slow_channels(fixture).values()]
        try:
            with self._writing():
                write_atomically(self.folder / run_folder.FIXTURE_FILE, fixture.text)
                run_folder.write_run_info(self.folder, info)
            self.log = LogWriter(self.folder / run_folder.LOG_FILE, columns)
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    def discard(self) -> None:
        """For a run that got no sample."""
        self.log.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def close(self, link: Link, error: str | None) -> None:
        self._info = replace(
            self._info,
            sample_rate_hz=link.sample_rate_hz,
            link=link.counters,
            finished=error is None,
            error=error,
        )
        with contextlib.closing(self.log), self._writing():
            self.log.sync()
            run_folder.write_run_info(self.folder, self._info)

    def judge(self) -> Run:
        """From the files, just as `analyze` would later."""
        log = read_log(self.folder, self._fixture)
        result = analyze(log, self._fixture)
        with self._writing():
            document = json.dumps(result.to_dict(), indent=2, allow_nan=False)
            write_atomically(self.folder / run_folder.RESULT_FILE, document + "\n")
            checksum = sha256_of(self.folder / run_folder.LOG_FILE)
            report = render_report(result, log, self._fixture, self._info, checksum)
            write_atomically(self.folder / run_folder.REPORT_FILE, report)
        return Run(result, self.folder, self._info)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self.folder, error) from error
