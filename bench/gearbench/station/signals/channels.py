"""Load cells and thermistors: from a board's Readings to a log's columns."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from gearbench.errors import InputError
from gearbench.fixture.model import Fixture, LoadCell, Thermistor
from gearbench.log.model import Flag
from gearbench.protocol.messages import THERMISTOR_FULL_SCALE, Channel, Fault, Reading

# Each is named as its table in the fixture. The order is that of the log's columns.
_KINDS = {
    "input_torque": (Channel.INPUT_TORQUE, Flag.INPUT_TORQUE_FAULT),
    "output_torque": (Channel.OUTPUT_TORQUE, Flag.OUTPUT_TORQUE_FAULT),
    "housing_temp": (Channel.HOUSING_TEMP, Flag.HOUSING_TEMP_FAULT),
    "ambient_temp": (Channel.AMBIENT_TEMP, Flag.AMBIENT_TEMP_FAULT),
}

_SPIKE_ONES = 0xFFF  # a read that goes wrong part-way ends in ones
_SPIKE_IN_STEPS = 8
_CELL_NOISE_COUNTS = 200


@dataclass
class SlowChannel:
    """One sensor, and its latest state."""

    name: str
    sensor: LoadCell | Thermistor
    value: float | None = None  # the latest good one, in Nm or °C
    value_at_s: float = 0.0
    fault: Fault = Fault.NONE  # of the latest reading
    faults_in_a_row: int = 0

    def __post_init__(self) -> None:
        self.channel, self.flag = _KINDS[self.name]
        self.column = self.name + ("_nm" if isinstance(self.sensor, LoadCell) else "_c")
        self.recent_counts: deque[int] = deque(maxlen=5)
        self.fresh_counts: list[int] = []  # the good readings of the latest batch

    def accepts(self, reading: Reading) -> bool:
        """Whether the reading can be believed."""
        if isinstance(self.sensor, LoadCell):
            odd = self._is_spike(reading.value)
        else:
            odd = not 0 < reading.value < THERMISTOR_FULL_SCALE
        self.fault = Fault.SATURATED if reading.fault == Fault.SATURATED else Fault.NONE
        if reading.fault or odd:
            self.fault = self.fault or Fault.NO_ANSWER
            self.faults_in_a_row += 1
            return False
        self.faults_in_a_row = 0
        self.recent_counts.append(reading.value)
        self.fresh_counts.append(reading.value)
        return True

    def convert(self, counts: int, time_s: float) -> float | None:
        """None for a cell that is not calibrated yet."""
        if isinstance(self.sensor, Thermistor):
            self.value = self.sensor.temperature_c(counts / THERMISTOR_FULL_SCALE)
        elif self.sensor.tare_counts is not None:
            self.value = self.sensor.torque_nm(counts - self.sensor.tare_counts)
        self.value_at_s = time_s
        return self.value

    def _is_spike(self, counts: int) -> bool:
        """An HX711's spikes are 2ⁿ − 1. A true reading may be too, but then it follows the rest."""
        if counts & (counts + 1) and counts & _SPIKE_ONES != _SPIKE_ONES:
            return False
        if not self.recent_counts:
            return True
        step = max((abs(b - a) for a, b in pairwise(self.recent_counts)), default=0)
        return abs(counts - self.recent_counts[-1]) > _SPIKE_IN_STEPS * step + _CELL_NOISE_COUNTS


def slow_channels(fixture: Fixture) -> dict[str, SlowChannel]:
    """Those that are fitted, by name."""
    return {
        name: SlowChannel(name, sensor) for name in _KINDS if (sensor := getattr(fixture, name))
    }


def require_calibration(fixture: Fixture) -> None:
    for name, channel in slow_channels(fixture).items():
        cell = channel.sensor
        if isinstance(cell, LoadCell) and None in (cell.tare_counts, cell.counts_per_newton):
            raise InputError(
                "bad_fixture",
                f"{fixture.source}: [{name}] needs tare and counts_per_newton. Measure them with "
                '`gearbench check FIXTURE --weight "500 g"`, and a weight that you know.',
            )
