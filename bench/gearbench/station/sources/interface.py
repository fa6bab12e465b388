"""What the measuring routine needs from anything that gives live samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING

from gearbench.errors import InputError
from gearbench.fixture.model import Fixture
from gearbench.link.interface import Samples
from gearbench.log.writer import COUNT_COLUMNS, AngleColumns, LogRows
from gearbench.station.procedures.mover import Mover
from gearbench.station.procedures.procedure import Procedure
from gearbench.station.signals.channels import slow_channels
from gearbench.station.signals.tracker import SampleBatch

if TYPE_CHECKING:
    from gearbench.station.record import Record

_MOST_ROWS = 40_000_000  # over 1 GB
_LONGEST_H = 100  # at the lowest sample rate of a board


@dataclass(frozen=True)
class SourceOptions:
    """What the user asked for. Each source takes what applies to it."""

    port: str | None = None
    baud: int | None = None
    rate_hz: int | None = None
    duration_s: float | None = None
    driver: object | None = None
    stop: Event = field(default_factory=Event)


@dataclass(frozen=True)
class SourceInfo:
    """What a source knows of itself so far, for run.json and for warnings."""

    port: str = ""
    board_name: str | None = None
    firmware: str | None = None
    sample_rate_hz: int | None = None
    counters: dict[str, int] = field(default_factory=dict)  # "samples", at least
    magnets: dict[str, int] = field(default_factory=dict)  # each shaft's latest `Magnet` state


class LiveSource(ABC):
    """A run calls `open`, `start`, `read` until it has enough, and `close`.

    Making one checks the fixture and the options, and touches no hardware. Only `info` and `read`
    have to be written; the rest has defaults.
    """

    angle_columns: AngleColumns = COUNT_COLUMNS  # of log.csv
    has_raw_sensors = False  # the run opens with a check of them at standstill
    has_watchdog = False  # it stops its motor by itself if this program dies
    uses_terminal = False  # it asks for typed readings by itself, so observers get no updates

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        self.fixture = fixture  # as the live run sees it: a source may fill in sensors or a drive
        self.options = options
        self.mover: Mover | None = None  # for a source that can turn the input; known once open
        self.has_ended = False  # it has given all that it will, and the run is complete

    @property
    @abstractmethod
    def info(self) -> SourceInfo: ...

    def open(self) -> None:  # noqa: B027 (optional)
        """Connect, and change nothing."""

    def start(self, record: "Record") -> None:  # noqa: B027 (optional)
        """Begin sampling."""

    @abstractmethod
    def read(self) -> Samples:
        """What has arrived, after a short wait. Call it often: it also keeps a motor going.

        A fault is raised as BenchError, after the samples that came before it were returned.
        """

    def close(self) -> None:  # noqa: B027 (optional)
        """Stop any motion and let go. It is called on every way out, perhaps more than once.

        Raises BenchError, the first time only, if something may have been left running.
        """

    def can_wait(self) -> bool:
        """Whether its clock stands still while it is not read, as a simulation's does."""
        return False

    def logged(self, batch: SampleBatch) -> LogRows:
        """The rows for log.csv, in the units of `angle_columns`."""
        return batch.rows

    def procedure(self) -> Procedure | None:
        """A way of testing that suits only this source, in place of the usual coach."""
        return None


def highest_rate_hz(duration_s: float | None) -> int:
    """A long run is sampled more slowly, so that its log can still be read."""
    if duration_s and duration_s > _LONGEST_H * 3600:
        raise InputError(
            "bad_option",
            f"This run would last {duration_s / 3600:,.0f} h, and the longest is {_LONGEST_H} h. "
            "Shorten --duration or, in [drive], travel or cycles.",
        )
    return int(_MOST_ROWS / max(duration_s or 0, 1))


def require_angles_only(fixture: Fixture, source: str) -> None:
    if names := list(slow_channels(fixture)):
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: [{names[0]}] needs a board, and {source} gives only angles. "
            "Take that table out.",
        )
