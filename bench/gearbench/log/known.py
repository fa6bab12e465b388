"""What is known of a log before it is opened. An option comes before the fixture."""

import math
from dataclasses import dataclass

from gearbench.errors import InputError
from gearbench.fixture.model import Fixture, Sensor, Side
from gearbench.log.request import Request

SHAFTS: tuple[Side, Side] = ("input", "output")

SERVO_COUNTS_PER_REV = 4096  # of every model that `run` can drive
# Runs whose angles are continuous as they are written.
_CONTINUOUS_PROTOCOLS = ("dial", "servo", "driver")


@dataclass(frozen=True)
class Known:
    request: Request
    fixture: Fixture | None = None
    protocol: str | None = None  # of the run that wrote the log
    only: Side | None = None  # the shaft that this file holds, where each has its own
    has_input: bool = False  # the table has a column for it

    def __post_init__(self) -> None:
        own, asked = self.fixture and self.fixture.locked, self.request.locked
        if own and asked and own != asked:
            raise InputError(
                "bad_option",
                f"the fixture has the {own} shaft locked, and --locked {asked} would leave "
                "nothing to move. Leave one of them out.",
            )

    @property
    def locked(self) -> Side | None:
        """A dial's fixture need not say that the input is held, and then the log tells."""
        if self.request.locked or self.fixture is None:
            return self.request.locked
        is_implied = self.fixture.locked == "input" and self.fixture.input is None
        return None if is_implied and self.has_input else self.fixture.locked

    @property
    def shafts(self) -> list[Side]:
        """Those that need a column."""
        return [shaft for shaft in SHAFTS if shaft != self.locked and self.only in (None, shaft)]

    @property
    def ratio(self) -> float | None:
        return float(self.fixture.train.ratio) if self.fixture and self.fixture.train else None

    @property
    def may_wrap(self) -> bool:
        return self.protocol not in _CONTINUOUS_PROTOCOLS

    @property
    def radius_m(self) -> float | None:
        sensor = self.sensor("output")
        return self.request.radius or (sensor.radius_m if sensor else None)

    def sensor(self, shaft: str) -> Sensor | None:
        sensor: Sensor | None = getattr(self.fixture, shaft, None) if shaft in SHAFTS else None
        return None if sensor and sensor.locked else sensor

    def asked_counts_per_rev(self, shaft: str) -> float | None:
        counts: float | None = getattr(self.request, f"{shaft}_counts_per_rev", None)
        return counts

    def counts_per_rev(self, shaft: str) -> float | None:
        if asked := self.asked_counts_per_rev(shaft):
            return asked
        sensor = self.sensor(shaft)
        if sensor and sensor.resolution_m and self.radius_m:
            return math.tau * self.radius_m / sensor.resolution_m
        if sensor:
            return sensor.counts_per_rev
        is_servo = self.protocol == "servo" or (self.fixture and self.fixture.servo)
        return SERVO_COUNTS_PER_REV if is_servo else None
