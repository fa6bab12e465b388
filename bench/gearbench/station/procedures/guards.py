"""What stops the motor: a jam, a travel limit, torque or heat. Each raises BenchError."""

import math

import numpy as np

from gearbench.errors import BenchError
from gearbench.fixture.model import Drive, Fixture, LoadCell, Sensor, Side
from gearbench.log.model import Flag
from gearbench.protocol.messages import Fault
from gearbench.station.signals.channels import SlowChannel
from gearbench.station.signals.sensors import count_deg, sensors_of
from gearbench.station.signals.tracker import SampleBatch

_FOLLOWING_SHARE = 0.1  # a shaft that turns less than this share of what it should has jammed
_INPUT_WINDOW_DEG = 30.0
_OUTPUT_WINDOW_DEG = 2.0
_WINDOW_COUNTS = 30
_UNKNOWN_PLAY_DEG = 10.0
# A 200-step motor lags by up to one full step, 1.8°, and then slips by four.
_MOST_ROTOR_LAG_DEG = 2.7
_SENSOR_LAG_S = 0.002
_FAULTS_IN_A_ROW = 3
_LONGEST_UNREAD_S = 1.5
_DRIVER_TRAVEL_CURE = (
    "Check the stages, invert in [input] and [output], and that read() gives the input and then "
    "the output, in radians that never wrap."
)
_STEPPER_TRAVEL_CURE = (
    "Check the stages, and steps_per_rev and invert in [drive]. `gearbench check` can help."
)


class Guards:
    """All that apply to one bench."""

    def __init__(
        self, fixture: Fixture, drive: Drive, channels: dict[str, SlowChannel], *, closed_loop: bool
    ) -> None:
        sensors = sensors_of(fixture)
        has_encoder = sensors["input"].kind != "steps"
        self._drive, self._output = drive, sensors["output"]
        self._travel_cure = _DRIVER_TRAVEL_CURE if closed_loop else _STEPPER_TRAVEL_CURE
        self._jam = None if closed_loop else JamGuard(fixture, drive)
        self._missed = None
        if has_encoder and not closed_loop:
            self._missed = StepGuard(sensors["input"], drive)
        self._loads = _load_guards(fixture, drive, channels)

    @property
    def are_ready(self) -> bool:
        return all(load.channel.value is not None for load in self._loads)

    def begin_leg(self, steps_per_deg: float) -> None:
        if self._jam:
            self._jam.begin_leg(steps_per_deg)

    def check(self, batch: SampleBatch) -> None:
        if self._missed:
            self._missed.check(batch)
        for load in self._loads:
            load.check(batch)
        _check_travel(batch, self._drive, self._output, self._travel_cure)
        if self._jam:
            self._jam.check(batch)


class JamGuard:
    """Watches the input's encoder or, without one, the output, which may first cross its play."""

    def __init__(self, fixture: Fixture, drive: Drive) -> None:
        sensors = sensors_of(fixture)
        self._shaft: Side = "output" if sensors["input"].kind == "steps" else "input"
        self._deg_per_step = 360 / drive.steps_per_rev
        window_deg, self._play_deg = _INPUT_WINDOW_DEG, 0.0
        if self._shaft == "output":
            self._deg_per_step = 0.0  # until a leg begins, and the ratio is known
            window_deg = _OUTPUT_WINDOW_DEG
            stated_arcmin = fixture.train.backlash_arcmin if fixture.train else None
            self._play_deg = _UNKNOWN_PLAY_DEG + 3 * (stated_arcmin or 0) / 60
        self._window_deg = max(window_deg, _WINDOW_COUNTS * count_deg(sensors[self._shaft]))
        self._steps = 0
        self._owed_deg = 0.0  # commanded since the shaft was last seen to move
        self._angle_deg = self._seen_at_deg = self._reversed_at_deg = 0.0

    def begin_leg(self, steps_per_deg: float) -> None:
        self._reversed_at_deg = self._angle_deg
        if self._shaft == "output":
            self._deg_per_step = 1 / abs(steps_per_deg)

    def check(self, batch: SampleBatch) -> None:
        angle_deg = batch.input_deg if self._shaft == "input" else batch.output_deg
        self._angle_deg = float(angle_deg[-1])
        self._owed_deg += abs(int(batch.steps[-1]) - self._steps) * self._deg_per_step
        self._steps = int(batch.steps[-1])
        if abs(self._angle_deg - self._seen_at_deg) >= _FOLLOWING_SHARE * self._window_deg:
            self._seen_at_deg, self._owed_deg = self._angle_deg, 0.0
        engaged = abs(self._angle_deg - self._reversed_at_deg) >= self._window_deg
        if self._owed_deg > self._window_deg + (0 if engaged else self._play_deg):
            raise BenchError(
                "jam",
                f"The motor was stopped: it stepped, but the {self._shaft} did not turn. Look for "
                "a jam, a loose coupling or an unplugged sensor, and check the driver's supply "
                "and current.",
            )


class StepGuard:
    """Flags the rows where the input's encoder falls behind the steps. The run goes on."""

    def __init__(self, sensor: Sensor, drive: Drive) -> None:
        self._deg_per_step = 360 / drive.steps_per_rev
        self._allowed_deg = (
            max(_MOST_ROTOR_LAG_DEG, 1.5 * self._deg_per_step)
            + 2 * math.degrees(sensor.accuracy_rad)
            + count_deg(sensor)
            + sensor.absolute * _SENSOR_LAG_S * 6 * drive.speed_rpm
        )
        self._sense = 0.0  # which way the encoder counts for a positive step
        self._lost_deg = 0.0
        self._origin_deg: float | None = None  # a rotor jumps to a pole as it is powered

    def check(self, batch: SampleBatch) -> None:
        if self._origin_deg is None:
            self._origin_deg = float(batch.input_deg[-1])
        commanded_deg = batch.steps * self._deg_per_step
        turned_deg = batch.input_deg - self._origin_deg
        if not self._sense:
            if min(abs(commanded_deg[-1]), abs(turned_deg[-1])) < self._allowed_deg:
                return
            self._sense = math.copysign(1, commanded_deg[-1] * turned_deg[-1])
        behind_deg = commanded_deg - self._sense * turned_deg
        missed = np.abs(behind_deg - self._lost_deg) > self._allowed_deg
        missed &= np.isfinite(batch.rows.input_counts)
        if missed.any():
            batch.rows.flags[missed.argmax()] |= Flag.MISSED_STEPS
            self._lost_deg = float(behind_deg[-1])


def _check_travel(batch: SampleBatch, drive: Drive, sensor: Sensor, cure: str) -> None:
    """The plan rests on the predicted ratio and direction; this does not."""
    doubt_deg = math.degrees(sensor.accuracy_rad) + 2 * count_deg(sensor)
    for name, limit_deg, sense in (
        ("travel_min", drive.travel_min_deg, -1),
        ("travel_max", drive.travel_max_deg, 1),
    ):
        if limit_deg is not None and np.max(sense * (batch.output_deg - limit_deg)) > doubt_deg:
            raise BenchError(
                "travel_limit",
                f"The motor was stopped: the output passed {name} ({limit_deg:g}°). It turns "
                f"further than predicted, or the other way. {cure}",
            )


class LoadGuard:
    """Holds one channel under its limit. A channel that cannot be read cannot guard."""

    def __init__(self, channel: SlowChannel, limit: float, key: str) -> None:
        self.channel = channel
        self._limit = limit
        self._key = key

    def check(self, batch: SampleBatch) -> None:
        channel = self.channel
        is_cell = isinstance(channel.sensor, LoadCell)
        values = batch.rows.slow[channel.column]
        highest = np.nanmax(np.abs(values) if is_cell else values, initial=-np.inf)
        if highest >= self._limit:
            code, unit = ("overload", "Nm") if is_cell else ("overheat", "°C")
            raise BenchError(
                code,
                f"The motor was stopped: [{channel.name}] read {highest:.3g} {unit}, and "
                f"{self._key} allows {self._limit:.3g} {unit}. Lighten the load.",
            )
        unread = batch.end_s - channel.value_at_s > _LONGEST_UNREAD_S
        if unread or (
            channel.fault == Fault.SATURATED and channel.faults_in_a_row >= _FAULTS_IN_A_ROW
        ):
            raise BenchError(
                "sensor_fault",
                f"The motor was stopped: [{channel.name}] is out of range or unplugged, so "
                f"{self._key} cannot be kept. Check its wiring and its load.",
            )


def _load_guards(
    fixture: Fixture, drive: Drive, channels: dict[str, SlowChannel]
) -> list[LoadGuard]:
    guards = [
        LoadGuard(channel, channel.sensor.overload_nm, "its overload")
        for channel in channels.values()
        if isinstance(channel.sensor, LoadCell) and channel.sensor.overload_nm
    ]
    if drive.stop_torque_nm and "output_torque" in channels:
        guards.append(LoadGuard(channels["output_torque"], drive.stop_torque_nm, "stop_torque"))
    elif drive.stop_torque_nm and fixture.train:
        limit_nm = drive.stop_torque_nm / abs(float(fixture.train.ratio))
        guards.append(LoadGuard(channels["input_torque"], limit_nm, "stop_torque"))
    if drive.stop_temperature_c is not None:
        housing = channels["housing_temp"]
        guards.append(LoadGuard(housing, drive.stop_temperature_c, "stop_temperature"))
    return guards
