"""What is known of a bench before its log is read: the sensors, and the waves to expect."""

import math
from dataclasses import dataclass

from gearbench.analysis.thresholds import RARE
from gearbench.fixture.model import SENSOR_KINDS, Fixture, Sensor
from gearbench.gears.orders import Source, orders

# Standard deviations of a sensor's lag, where the log cannot tell.
_LAG_S = {"quadrature": 0.0, "steps": 0.001}
_MAGNETIC_LAG_S = 0.0015  # an AS5600's slowest filter takes 2.2 ms
_UNKNOWN_LAG_S = 0.0025
_LONGEST_LAG_S = 0.1
_USUAL_ROW_S = 0.002  # stands in for the clock of a log that has none

_UNKNOWN_ACCURACY_RAD = math.radians(SENSOR_KINDS["quadrature"].accuracy_deg)
WORST_ACCURACY_RAD = math.radians(max(kind.accuracy_deg for kind in SENSOR_KINDS.values()))
SAME_ORDER = 2e-3  # orders nearer than this share are one
# The share of its accuracy that a sensor can be off by, once to four times a turn.
SENSOR_HARMONICS = {1: 1.0, 2: 0.6, 3: 0.1, 4: 0.1}


@dataclass(frozen=True)
class Setup:
    fixture: Fixture | None
    timed: bool
    clock_sd_s: float = 0.0  # how well the clocks of two files were aligned
    commanded: bool = False  # the input column is a command, and not a reading

    @property
    def follows_a_loop(self) -> bool:
        """The input is a servo's goal, which its motor trails by far more than a sensor would."""
        return self.commanded and not (self.sensors[0] and self.sensors[0].kind == "steps")

    @property
    def sensors(self) -> tuple[Sensor | None, Sensor | None]:
        return (self.fixture.input, self.fixture.output) if self.fixture else (None, None)

    @property
    def accuracies_rad(self) -> tuple[float, float]:
        """Of the input and the output sensor, each at its own shaft."""
        first, last = (s.accuracy_rad if s else _UNKNOWN_ACCURACY_RAD for s in self.sensors)
        return first, last

    @property
    def worst_accuracies_rad(self) -> tuple[float, float]:
        """The same, but a sensor that the fixture does not name gets the benefit of the doubt."""
        first, last = (s.accuracy_rad if s else WORST_ACCURACY_RAD for s in self.sensors)
        return first, last

    @property
    def lag_sd(self) -> float:
        """In the log's unit of time. Zero for two quadrature channels, which are latched as one."""
        if self.follows_a_loop:
            return self.longest_lag
        return max(self.clock_sd_s, *map(_lag_s, self.sensors)) / self._time_unit_s

    @property
    def longest_lag(self) -> float:
        """A `lag_sd` that leaves the lag to the log."""
        return _LONGEST_LAG_S / self._time_unit_s

    @property
    def _time_unit_s(self) -> float:
        return 1.0 if self.timed else _USUAL_ROW_S

    def sources(self, ratio: float) -> list[Source]:
        """The shafts and meshes, input first and output last.

        The fixture's train is believed only if the measured ratio bears it out.
        """
        train = self.fixture.train if self.fixture else None
        if train and abs(abs(train.ratio / ratio) - 1) < RARE:
            return orders(train)
        return [
            Source(abs(ratio), "shaft", "the input shaft"),
            Source(1.0, "shaft", "the output shaft"),
        ]

    def sensor_error_rad(
        self, order: float, input_order: float, tolerance: float = SAME_ORDER
    ) -> float:
        """The amplitude that the sensors can explain at this order, referred to the output."""
        return sum(
            share * accuracy_rad / turns
            for turns, accuracy_rad in zip((input_order, 1), self.worst_accuracies_rad, strict=True)
            for multiple, share in SENSOR_HARMONICS.items()
            if abs(multiple * turns / order - 1) < tolerance
        )


def _lag_s(sensor: Sensor | None) -> float:
    return _LAG_S.get(sensor.kind, _MAGNETIC_LAG_S) if sensor else _UNKNOWN_LAG_S
