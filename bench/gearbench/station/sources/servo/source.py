"""Polls a servo that holds its position, and moves it only where the fixture asks."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from gearbench.errors import BenchError, InputError
from gearbench.fixture.model import Fixture, Sensor
from gearbench.link.interface import NO_SAMPLES, Samples
from gearbench.log.writer import LogRows
from gearbench.protocol.servos import COUNTS_PER_REV, FAMILIES
from gearbench.station.procedures.procedure import Procedure
from gearbench.station.procedures.servo_rocking import ServoRocking
from gearbench.station.record import Record
from gearbench.station.signals.tracker import SampleBatch
from gearbench.station.sources.interface import (
    LiveSource,
    SourceInfo,
    SourceOptions,
    highest_rate_hz,
    require_angles_only,
)
from gearbench.station.sources.servo.bus import ServoBus, bauds_to_try, open_bus, usable_bauds
from gearbench.station.sources.servo.unit import ServoUnit, ask_model
from gearbench.station.sources.setpoint import Setpoint

_DEFAULT_RATE_HZ = 50
_LOWEST_RATE_HZ = 10  # to tell a hold from a swing
_TORQUE_CHECK_EVERY_S = 0.5
_SPEED_DEG_PER_S = 30.0  # slow, since a hand is near
_ACCELERATION_DEG_PER_S2 = 120.0
_DEG_PER_COUNT = 360 / COUNTS_PER_REV


class ServoSource(LiveSource):
    """To the live run this is a locked input, and an output that reads position less goal.

    The goal itself travels as `Samples.steps`, and `logged` puts the two together again.
    """

    angle_columns = ("goal_counts", "output_counts")

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        assert fixture.servo
        require_angles_only(fixture, "a servo")
        rate_hz = min(options.rate_hz or _DEFAULT_RATE_HZ, highest_rate_hz(options.duration_s))
        if rate_hz < _LOWEST_RATE_HZ:
            raise InputError("bad_option", f"A servo needs a --rate of {_LOWEST_RATE_HZ} or more.")
        encoder = Sensor("quadrature", COUNTS_PER_REV, 0.0)
        super().__init__(replace(fixture, input=Sensor("locked", 1, 0.0), output=encoder), options)
        self._servo = fixture.servo
        self._period_s = 1 / rate_hz
        self._setpoint = Setpoint(0.0, _SPEED_DEG_PER_S)
        self._bus: ServoBus
        self._unit: ServoUnit
        self._closing = contextlib.ExitStack()
        self._samples = 0
        self._started_at_s = self._time_s = self._torque_checked_at_s = 0.0

    @property
    def info(self) -> SourceInfo:
        rate_hz = round((self._samples - 1) / self._time_s) if self._samples > 1 else None
        counters = {"samples": self._samples, **self._bus.counters}
        return SourceInfo(self._bus.port_name, self._unit.model, None, rate_hz, counters)

    @property
    def has_arrived(self) -> bool:
        return self._setpoint.has_arrived

    def open(self) -> None:
        servo, family = self._servo, FAMILIES[self._servo.bus]
        bauds = bauds_to_try(servo, self.options.baud)
        self._bus = open_bus(servo, self.options.port, bauds[0])
        self._closing.callback(self._bus.close)
        answers = (ask_model(self._bus, family, servo.id) for _ in usable_bauds(self._bus, bauds))
        model = next((number for number in answers if number is not None), None)
        if model is None:
            rates = f"at {bauds[0]} baud" if len(bauds) == 1 else "at any baud rate"
            raise BenchError(
                "no_servo",
                f"No {family.name} servo with id {servo.id} answers on {self._bus.port_name} "
                f"{rates}. Check its supply and its cable. `gearbench check FIXTURE` lists the "
                "ids on the bus.",
            )
        self._unit = ServoUnit(self._bus, family, servo.id, model)
        self._closing.callback(self._unit.release)
        self._check_reach()

    def start(self, record: Record) -> None:
        self._unit.hold()
        self._start_counts = self._unit.goal

    def read(self) -> Samples:
        unit, bus = self._unit, self._bus
        if self._time_s - self._torque_checked_at_s >= _TORQUE_CHECK_EVERY_S:
            self._torque_checked_at_s = self._time_s
            unit.check_torque()
        if self._samples:
            bus.sleep(max(self._started_at_s + self._time_s + self._period_s - bus.monotonic(), 0))
            self._time_s = bus.monotonic() - self._started_at_s
        else:
            self._started_at_s = bus.monotonic()
        goal, position = unit.goal, unit.position()
        if position is None:
            return NO_SAMPLES
        self._samples += 1
        self._steer(position)
        row = (round(self._time_s * 1e6), 0, position - goal, goal, 0)
        return Samples(*np.array(row, np.int64)[:, np.newaxis])

    def close(self) -> None:
        self._closing.close()

    def logged(self, batch: SampleBatch) -> LogRows:
        goal = batch.steps.astype(np.float64)
        return replace(batch.rows, input_counts=goal, output_counts=batch.rows.output_counts + goal)

    def procedure(self) -> Procedure:
        return ServoRocking(self._servo.positions_deg, self)

    def move_to(self, position_deg: float) -> None:
        self._setpoint.move(position_deg, _SPEED_DEG_PER_S, _ACCELERATION_DEG_PER_S2)

    def _steer(self, position: int) -> None:
        position_deg = (position - self._start_counts) * _DEG_PER_COUNT
        if self._setpoint.follow(self._time_s, position_deg):
            self._unit.send_to(self._start_counts + _counts(self._setpoint.angle_deg))
        if self._setpoint.is_jammed:
            self._unit.send_to(position)
            raise BenchError(
                "jam",
                f"The servo was stopped: it stuck {position_deg:+.0f}° from its start. Free it, or "
                "change positions in [servo].",
            )

    def _check_reach(self) -> None:
        start, reach = self._unit.goal, self._unit.reach
        for position_deg in self._servo.positions_deg:
            if start in reach and start + _counts(position_deg) not in reach:
                low, high = ((end - start) * _DEG_PER_COUNT for end in (reach[0], reach[-1]))
                raise InputError(
                    "bad_fixture",
                    f"{self.fixture.source}: from where it stands, the servo's own limits allow "
                    f"{low:+.0f}° to {high:+.0f}°, and [servo] asks for {position_deg:+g}°. Change "
                    "positions, or turn the horn first.",
                )


def _counts(angle_deg: float) -> int:
    """Towards the start, so that a position at a travel limit is not rounded past it."""
    return math.trunc(angle_deg / _DEG_PER_COUNT)
