"""A live run's folder, from its first file to its report."""

import contextlib
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gearbench.fixture.model import Fixture
from gearbench.log.reader import read_log
from gearbench.log.record.hashes import seal
from gearbench.log.run_folder import LOG_FILE, RunInfo
from gearbench.log.writer import COUNT_COLUMNS, AngleColumns, LogWriter
from gearbench.report.cautions import cautions_before_run
from gearbench.station import filing
from gearbench.station.filing import Run
from gearbench.station.procedures.interim import judge_so_far
from gearbench.station.signals.channels import slow_channels
from gearbench.station.sources.interface import SourceInfo
from gearbench.verdict.result import Result

__all__ = ["Record", "Run", "describe_run"]


def describe_run(
    source: SourceInfo,
    protocol: str,
    unit: str | None,
    operator: str | None,
    fields: Mapping[str, object] | None = None,
) -> RunInfo:
    info = filing.new_run(unit, operator, fields)
    return replace(
        info, port=source.port, protocol=protocol, board=source.board_name, firmware=source.firmware
    )


class Record:
    """run.json says "unfinished" until `close`, so a run that is killed can never pass."""

    def __init__(
        self,
        out: Path,
        fixture: Fixture,
        info: RunInfo,
        angle_columns: AngleColumns = COUNT_COLUMNS,
    ) -> None:
        self._fixture = fixture
        self.folder, self._info = filing.open_folder(out, fixture, info)
        slow_columns = [channel.column for channel in slow_channels(fixture).values()]
        with filing.removed_on_error(self.folder):
            self.log = LogWriter(self.folder / LOG_FILE, slow_columns, angle_columns)

    @property
    def cautions(self) -> tuple[str, ...]:
        """To be shown before the run: a serial measured before, a calibration overdue, no check."""
        return tuple(cautions_before_run(self._info))

    def discard(self) -> None:
        """For a run that got no sample."""
        self.log.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def preview(self) -> Result | None:
        """The result if the run ended now. Nothing is written."""
        return judge_so_far(self._fixture, self.folder)

    def close(self, source: SourceInfo, error: str | None) -> None:
        info = replace(
            self._info,
            sample_rate_hz=source.sample_rate_hz,
            link=source.counters,
            finished=error is None,
            error=error,
        )
        with contextlib.closing(self.log), filing.writing_to(self.folder):
            self.log.sync()
            self._info = seal(self.folder, info, LOG_FILE)

    def judge(self) -> Run:
        """From the files, just as `analyze` would later."""
        log = read_log(self.folder, self._fixture)
        return filing.file_result(self.folder, self._info, log, self._fixture)
