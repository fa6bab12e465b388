"""What a board gives the host, whichever protocol it speaks."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.errors import BenchError
from gearbench.link.ports import Port
from gearbench.protocol.messages import Channel, Reading, SensorType


@dataclass(frozen=True)
class ShaftSetup:
    sensor: SensorType
    wrap_counts: int | None = None  # an absolute sensor's counts per turn


@dataclass(frozen=True)
class SessionSetup:
    """What is wired to the board."""

    input: ShaftSetup
    output: ShaftSetup
    channels: Channel = Channel(0)  # noqa: RUF009 (a flag is immutable)
    min_steps: int = 0
    max_steps: int = 0
    highest_rate_hz: int = 10_000  # the board or the link may allow only less
    rate_hz: int | None = None  # as asked for; None lets the board choose

    def with_motor(self, min_steps: int, max_steps: int) -> "SessionSetup":
        channels = self.channels | Channel.DRIVE
        return replace(self, channels=channels, min_steps=min_steps, max_steps=max_steps)


@dataclass(frozen=True)
class Samples:
    """A stretch of the stream, possibly empty. Clock and counters no longer overflow."""

    time_us: Ints  # strictly increasing, from 0 at the stream's first sample
    input_counts: Ints | Floats  # an absolute sensor still wraps once a turn
    output_counts: Ints | Floats
    steps: Ints
    flags: Ints  # SampleFlag
    readings: tuple[tuple[int, Reading], ...] = ()  # each with the index of the sample after it

    def __len__(self) -> int:
        return len(self.time_us)

    def until(self, time_us: int) -> "Samples":
        """Those at or before that time."""
        end = int(np.searchsorted(self.time_us, time_us, side="right"))
        return Samples(
            self.time_us[:end],
            self.input_counts[:end],
            self.output_counts[:end],
            self.steps[:end],
            self.flags[:end],
            tuple((row, reading) for row, reading in self.readings if row < end),
        )


NO_SAMPLES = Samples(*np.empty((5, 0), np.int64))


class Link(Protocol):
    """A fault is raised as BenchError, after the samples that came before it were returned."""

    @property
    def port(self) -> Port: ...

    @property
    def board_name(self) -> str | None: ...

    @property
    def firmware(self) -> str | None: ...

    @property
    def sample_rate_hz(self) -> int | None: ...

    @property
    def counters(self) -> dict[str, int]: ...

    @property
    def magnets(self) -> dict[str, int]:
        """The latest `Magnet` state of "input" and "output"."""

    def start(self, setup: SessionSetup) -> None: ...

    def read(self) -> Samples:
        """What has arrived, after a short wait. Call it often: it also keeps the link alive."""

    def close(self) -> None:
        """Stop the motor and the stream, and let go of the port. Never raises BenchError."""


def board_reset(port: str) -> BenchError:
    return BenchError(
        "board_reset",
        f"The board on {port} restarted, so its counts are lost. That is usually a dip in its "
        "supply: give a motor its own supply, and try a shorter cable or another USB socket.",
    )


def stream_ended(port: str, seconds: float, detail: str = "") -> BenchError:
    return BenchError(
        "link_lost",
        f"The board on {port} has sent no sample for {seconds:g} s.{detail} Check its cable "
        "and its supply, and that no other program reads the port.",
    )


def stopped() -> BenchError:
    return BenchError("stopped", "The run was stopped before it had begun.")
