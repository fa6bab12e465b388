"""What the measuring routine needs from anything that gives live samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import Protocol

from gearbench.fixture.model import Fixture
from gearbench.link.interface import Samples
from gearbench.station.procedures.procedure import Procedure
from gearbench.verdict.result import Result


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
    counters: dict[str, int] = field(default_factory=dict)
    magnets: dict[str, int] = field(default_factory=dict)  # each shaft's latest `Magnet` state


class Motion(Protocol):
    """A motor on the input. It has arrived when `Samples.steps` equals its target."""

    @property
    def max_step_rate_hz(self) -> float: ...

    @property
    def closed_loop(self) -> bool:
        """Such a motor misses no steps, and its source reports a jam by itself."""

    def move(self, target_steps: int, speed: int, acceleration: int) -> None:
        """Returns at once. Steps count from the start; the rates are in steps/s and steps/s²."""


class LiveSource(ABC):
    """Making one checks the fixture and the options, and touches no hardware."""

    angle_columns = ("input_counts", "output_counts")  # of log.csv
    uses_terminal = False  # it asks for typed readings, so nothing else may draw there

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        self.fixture = fixture  # as the live run sees it: a source may fill in sensors or a drive
        self.options = options
        self.motion: Motion | None = None  # known once it is open

    @property
    @abstractmethod
    def info(self) -> SourceInfo: ...

    def open(self) -> None:  # noqa: B027 (optional)
        """Connect, and change nothing."""

    def start(self) -> None:  # noqa: B027 (optional)
        """Begin sampling. The run's folder exists by now."""

    @abstractmethod
    def read(self) -> Samples:
        """What has arrived, after a short wait. Call it often: it also keeps a motor going.

        A fault is raised as BenchError, after the samples that came before it were returned.
        """

    def close(self) -> None:  # noqa: B027 (optional)
        """Stop any motion and let go. It is called on every way out, perhaps more than once."""

    def procedure(self, judge: Callable[[], Result]) -> Procedure | None:
        """A way of testing that only suits this source. `judge` analyses the log so far."""
        return None
