"""The user's own driver: an object with `read()`, and perhaps `move_to(input_rad)` and `stop()`."""

import inspect
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from gearbench.errors import BenchError, InputError
from gearbench.fixture.model import SENSOR_KINDS, Drive, Fixture, Sensor
from gearbench.link.interface import NO_SAMPLES, Samples
from gearbench.link.timeouts import TIMEOUT_VARIABLE, timeout_s
from gearbench.log.writer import LogRows
from gearbench.station.procedures.drive_plan import plan_drive
from gearbench.station.signals.tracker import SampleBatch
from gearbench.station.sources.driver_thread import DriverThread, driver_fault
from gearbench.station.sources.interface import (
    LiveSource,
    SourceInfo,
    SourceOptions,
    highest_rate_hz,
    require_angles_only,
)
from gearbench.station.sources.setpoint import JAMMED_S, Setpoint

_DEFAULT_RATE_HZ = 1000
_BATCH_S = 0.025  # by either clock: how often the guards see the samples, as with a board
_DUE_SHARE = 0.9  # of the period, so that a driver at just that rate loses no row
_CLOCK_JITTER_S = 0.1
_LARGEST_NUMBER = 1e12
# Only the coach's idea of a small movement rests on this. The log holds radians.
_UNNAMED = Sensor("quadrature", 16384, math.radians(SENSOR_KINDS["quadrature"].accuracy_deg))


class _DriverSensor(Sensor):
    """Whatever sensor a driver's angles come from, they may lag, and they never wrap."""

    absolute = False


class DriverSource(LiveSource):
    angle_columns = ("input_rad", "output_rad")

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        self._driver: Any = options.driver
        _check_methods(self._driver)
        _check_fixture(fixture, options)
        input_sensor, output_sensor = _continuous(fixture.input), _continuous(fixture.output)
        self._can_move = hasattr(self._driver, "move_to")
        drive = (fixture.drive or Drive()) if self._can_move and not fixture.locked else None
        live = replace(fixture, input=input_sensor, output=output_sensor, drive=drive)
        super().__init__(live, options)
        self._counts_per_rad = [s.counts_per_rev / math.tau for s in (input_sensor, output_sensor)]
        self._motor = _Motor(drive, input_sensor) if drive else None
        self.mover = self._motor
        self._timeout_s = timeout_s()
        planned_s = plan_drive(live, drive).duration_s if drive else None
        highest_hz = highest_rate_hz(options.duration_s or planned_s)
        self._clock = _DriverClock(
            1 / min(options.rate_hz or _DEFAULT_RATE_HZ, highest_hz), self._timeout_s
        )
        self._thread = DriverThread(self._driver, self._timeout_s)
        self._rows: list[tuple[float, float, float, int]] = []
        self._fault: BenchError | None = None

    @property
    def info(self) -> SourceInfo:
        clock = self._clock
        rate_hz = round((clock.rows - 1) / clock.elapsed_s) if clock.elapsed_s else None
        name = type(self._driver).__name__
        return SourceInfo("", name, None, rate_hz, {"samples": clock.rows})

    def can_wait(self) -> bool:
        return self._clock.is_simulated

    def read(self) -> Samples:
        if self._fault:
            raise self._fault
        try:
            self._thread.run(self._gather)
        except BenchError as fault:
            self._fault = fault
        rows, self._rows = self._rows, []
        if not rows:
            return NO_SAMPLES
        table = np.array(rows)
        time_us, steps = np.round([table[:, 0] * 1e6, table[:, 3]]).astype(np.int64)
        input_counts, output_counts = (table[:, 1:3] * self._counts_per_rad).T
        return Samples(time_us, input_counts, output_counts, steps, np.zeros_like(steps))

    def close(self) -> None:
        self._thread.close(stop=self._can_move)

    def logged(self, batch: SampleBatch) -> LogRows:
        rows, (input_per_rad, output_per_rad) = batch.rows, self._counts_per_rad
        return replace(
            rows,
            input_counts=np.round(rows.input_counts / input_per_rad, 9),
            output_counts=np.round(rows.output_counts / output_per_rad, 9),
        )

    def _gather(self) -> None:
        """On the driver's thread: read and steer for one batch."""
        clock, motor = self._clock, self._motor
        until_s, wall_until_s = clock.elapsed_s + _BATCH_S, time.monotonic() + _BATCH_S
        while clock.elapsed_s < until_s and time.monotonic() < wall_until_s:
            time_s, input_rad, output_rad = _numbers(self._thread.call("read"))
            if not clock.is_due(time_s):
                continue
            goal_rad = motor.follow(clock.elapsed_s, input_rad) if motor else None
            self._rows.append((clock.elapsed_s, input_rad, output_rad, motor.steps if motor else 0))
            if goal_rad is not None:
                self._thread.call("move_to", goal_rad)


class _DriverClock:
    """Keeps one reading a period, by the driver's own clock."""

    def __init__(self, period_s: float, timeout_s: float) -> None:
        self.rows = 0
        self.elapsed_s = 0.0  # from the first reading to the latest that was kept
        self._period_s = period_s
        self._timeout_s = timeout_s
        self._first_s = self._latest_s = self._tick_s = 0.0
        self._wall_first_s = self._wall_latest_s = 0.0

    @property
    def is_simulated(self) -> bool:
        """No real clock runs at twice the wall's pace for long."""
        return self.elapsed_s > max(2 * (self._wall_latest_s - self._wall_first_s), 1.0)

    def is_due(self, time_s: float) -> bool:
        wall_s = time.monotonic()
        if not self.rows:
            self._first_s = self._latest_s = time_s
            self._wall_first_s = self._wall_latest_s = wall_s
        tick_s = time_s - self._latest_s
        if tick_s < -_CLOCK_JITTER_S:
            raise driver_fault(
                f"read() gave a time that went back by {-tick_s:.3g} s. Give a clock that only "
                "rises, such as time.monotonic()."
            )
        if tick_s > 0:
            self._latest_s, self._wall_latest_s = time_s, wall_s
        elif wall_s - self._wall_latest_s > self._timeout_s:
            raise driver_fault(
                f"read() has given the same time for {self._timeout_s:g} s. Check that the drive "
                f"still sends readings. If it is that slow, raise {TIMEOUT_VARIABLE}."
            )
        # A clock that ticks once a reading is not helped along by sleeping.
        is_stepped = tick_s > 0 and math.isclose(tick_s, self._tick_s, rel_tol=1e-4)
        self._tick_s = tick_s
        since_s = time_s - self._first_s - self.elapsed_s
        if self.rows and since_s < _DUE_SHARE * self._period_s:
            if not is_stepped:
                time.sleep(min(self._period_s - since_s, _BATCH_S))
            return False
        self.rows, self.elapsed_s = self.rows + 1, time_s - self._first_s
        return True


class _Motor:
    """The driver as a `Mover`: steps are only a unit here, counted from the first reading."""

    closed_loop = True
    max_step_rate_hz = math.inf

    def __init__(self, drive: Drive, sensor: Sensor) -> None:
        self.steps = 0
        self._deg_per_step = 360 / drive.steps_per_rev
        self._sense = -1 if drive.invert != sensor.invert else 1
        self._setpoint = Setpoint(0.0, drive.speed_rpm * 360 / 60)
        self._start_rad: float | None = None
        self._target_steps = 0

    def move(self, target_steps: int, speed: int, acceleration: int) -> None:
        self._target_steps = target_steps
        self._setpoint.move(*(n * self._deg_per_step for n in (target_steps, speed, acceleration)))

    def follow(self, time_s: float, input_rad: float) -> float | None:
        """Where to send the input now, if that has changed."""
        if self._start_rad is None:
            self._start_rad = input_rad
        setpoint = self._setpoint
        input_deg = self._sense * math.degrees(input_rad - self._start_rad)
        has_changed = setpoint.follow(time_s, input_deg)
        if setpoint.is_jammed:
            raise BenchError(
                "jam",
                f"The drive was stopped: the input stayed {abs(setpoint.angle_deg - input_deg):.0f}"
                f"° from where move_to() had sent it, for {JAMMED_S:g} s. Look for a jam, check "
                "that the drive is enabled, and that move_to() takes the angle that read() gives "
                "as the input's.",
            )
        steps = round(input_deg / self._deg_per_step)
        if setpoint.has_arrived:
            self.steps = self._target_steps
        elif steps != self._target_steps:  # passing the target is not arriving
            self.steps = steps
        goal_rad = self._start_rad + self._sense * math.radians(setpoint.angle_deg)
        return goal_rad if has_changed else None


def _numbers(reading: Any) -> tuple[float, float, float]:
    try:
        time_s, input_rad, output_rad = numbers = tuple(map(float, reading))
        if all(abs(number) < _LARGEST_NUMBER for number in numbers):
            return time_s, input_rad, output_rad
    except (TypeError, ValueError, OverflowError):
        pass
    raise driver_fault(
        f"read() gave {reading!r:.100}. It has to give three finite numbers: the time in seconds, "
        "and the input's and the output's angle in radians."
    )


def _continuous(sensor: Sensor | None) -> Sensor:
    sensor = sensor or _UNNAMED
    if sensor.locked:
        return sensor
    return _DriverSensor("driver", sensor.counts_per_rev, sensor.accuracy_rad, sensor.invert)


def _check_methods(driver: object) -> None:
    if isinstance(driver, type):
        name = driver.__name__
        raise InputError("bad_option", f"{name} is a class. Give an instance: source={name}().")
    needed = ("read", "move_to", "stop") if hasattr(driver, "move_to") else ("read",)
    for name in needed:
        method = getattr(driver, name, None)
        if not callable(method):
            raise InputError(
                "bad_option",
                f"The source, a {type(driver).__name__}, has no method {name}(). It needs read(), "
                "which returns (time_s, input_rad, output_rad), and to turn by itself both "
                "move_to(input_rad) and stop().",
            )
        if inspect.iscoroutinefunction(method):
            raise InputError(
                "bad_option",
                f"The source's {name}() is async. Wrap it in a plain method that waits for it.",
            )


def _check_fixture(fixture: Fixture, options: SourceOptions) -> None:
    if options.port:
        raise InputError("bad_option", "Give a port or a source, not both.")
    if fixture.servo or (fixture.output and fixture.output.kind == "dial"):
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: this fixture is for a {'servo' if fixture.servo else 'dial'}. "
            "Take that out of it, or give no source.",
        )
    require_angles_only(fixture, "your own driver")
