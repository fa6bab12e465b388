"""All that the simulated board can know of the world: what reaches its pins."""

from dataclasses import dataclass
from typing import Protocol

from gearbench.arrays import Floats, Ints
from gearbench.protocol.messages import Channel, Magnet, SensorType


@dataclass(frozen=True)
class ShaftSignal:
    """One value for each sample."""

    sensor: SensorType  # what is really fitted
    counts: Ints
    errors: Ints  # illegal transitions since the sample before, or 1 for a failed read
    magnet: Magnet = Magnet.OK


@dataclass(frozen=True)
class Conversion:
    time_s: float
    channel: Channel
    value: int | None  # None where no chip answers


@dataclass(frozen=True)
class Signals:
    input: ShaftSignal
    output: ShaftSignal
    conversions: list[Conversion]


class World(Protocol):
    def begin(self, motor_on: bool) -> None:
        """A session starts, and with it the clock of `observe`."""

    def observe(self, time_s: Floats, steps: Floats) -> Signals:
        """At the instants of the next samples, with the motor commanded to these positions."""
