"""A unit between its sensors. Give it the driven shaft's motion, and it gives their readings."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Fixture, Side
from gearbench.sim import slow
from gearbench.sim.follower import Follower
from gearbench.sim.gearing import Gearing
from gearbench.sim.locked import Lever, LockedTrain
from gearbench.sim.sensors import Delay, Encoder
from gearbench.sim.settings import Settings, refusal
from gearbench.sim.truth import Truth
from gearbench.sim.turning import Shafts, TurningTrain
from gearbench.sim.unit import AMBIENT_C, build_unit

FIRST_STEP_S = 0.001


@dataclass(frozen=True)
class Readings:
    """Counts as the sensors give them, and the fitted slow channels by their names in a log."""

    input_counts: Ints
    output_counts: Ints
    slow: dict[str, Floats]  # NaN where there is no fresh reading


class Rig:
    """Each call of `advance` carries on from the one before, so a run may come in any pieces."""

    def __init__(self, fixture: Fixture, settings: Settings, driven: Side = "input") -> None:
        if fixture.input is None or fixture.output is None:
            raise refusal("the fixture names no sensors. Add an [input] and an [output] table.")
        self._fixture, self._settings = fixture, settings
        self._unit = unit = build_unit(fixture, settings)
        gearing = Gearing(unit, settings)
        self.ratio, self.peak_torque_nm = gearing.ratio, unit.torque_nm
        self._train = self._mount(gearing, driven)
        self._input = Encoder("input", fixture.input, settings, unit.sensor_error_scale)
        self._output = Encoder("output", fixture.output, settings, unit.sensor_error_scale)
        self._rotor = Follower() if fixture.input.kind == "steps" and not fixture.locked else None
        self._slow = self._fit_slow_sensors()
        self._last_time_s: float | None = None

    def advance(self, time_s: Floats, drive: Floats) -> Readings:
        """`drive` is as in `MotionProfile`: an angle referred to the output, or an effort."""
        before_s = time_s[0] - FIRST_STEP_S if self._last_time_s is None else self._last_time_s
        step_s, self._last_time_s = np.diff(time_s, prepend=before_s), time_s[-1]
        if self._rotor:
            lag_rad = math.radians(self._settings.rotor_lag_deg) / abs(self.ratio)
            rotor_rad = self._rotor.follow(step_s, drive, drive - lag_rad, drive + lag_rad)
            shafts = self._train.move(time_s, step_s, rotor_rad)
            shafts = replace(shafts, input_rad=drive * self.ratio)
        else:
            shafts = self._train.move(time_s, step_s, drive)

        return Readings(
            self._input.read(time_s, shafts.input_rad),
            self._output.read(time_s, shafts.output_rad),
            self._read_slow(time_s, shafts),
        )

    def truth(self) -> Truth:
        """Of the run so far."""
        fixture, unit = self._fixture, self._unit
        if isinstance(self._train, LockedTrain):
            truth = self._train.truth()
        else:
            truth = self._train.truth(self._sensor_error)
            if fixture.input_torque and fixture.output_torque:
                truth = replace(truth, efficiency=unit.efficiency)
            if fixture.housing_temp:
                truth = replace(
                    truth,
                    temperature_rise_c=unit.temperature_rise_c,
                    time_constant_s=self._settings.time_constant_s,
                )
        return truth.less_play(fixture.bench_play_arcmin or 0)

    def _mount(self, gearing: Gearing, driven: Side) -> LockedTrain | TurningTrain:
        fixture, unit = self._fixture, self._unit
        if not fixture.locked:
            return TurningTrain(gearing, self._settings, driven, unit.torque_nm)
        lever = None
        if fixture.input_torque or fixture.output_torque:
            rated_nm = fixture.rated_torque_nm
            lost_motion_nm = rated_nm * fixture.lost_motion_share if rated_nm else None
            lever = Lever(unit.torque_nm, unit.stiffness_nm_per_rad, lost_motion_nm)
        return LockedTrain(gearing, fixture.locked, lever)

    def _sensor_error(self, input_rad: Floats, output_rad: Floats) -> Floats:
        return self._output.error(output_rad) - self._input.error(input_rad) / self.ratio

    def _fit_slow_sensors(self) -> dict[str, slow.SlowSensor]:
        fixture, lag_s = self._fixture, self._settings.cell_lag_ms / 1000
        noise_nm = slow.CELL_NOISE_SHARE * self._unit.torque_nm
        thermistor = slow.THERMISTOR_PERIOD_S, slow.THERMISTOR_NOISE_C, 0.0
        channels = {
            "input_torque_nm": (
                fixture.input_torque,
                (slow.CELL_PERIOD_S, noise_nm / abs(self.ratio), lag_s),
            ),
            "output_torque_nm": (fixture.output_torque, (slow.CELL_PERIOD_S, noise_nm, lag_s)),
            "housing_temp_c": (fixture.housing_temp, thermistor),
            "ambient_temp_c": (fixture.ambient_temp, thermistor),
        }
        return {
            name: slow.SlowSensor(
                period_s, noise, Delay(lag), np.random.default_rng([self._settings.seed, 4, index])
            )
            for index, (name, (fitted, (period_s, noise, lag))) in enumerate(channels.items())
            if fitted
        }

    def _read_slow(self, time_s: Floats, shafts: Shafts) -> dict[str, Floats]:
        if not self._slow:
            return {}
        turning = not self._fixture.locked
        efficiency = self._unit.efficiency if turning else 1
        warmed = turning * -np.expm1(-time_s / self._settings.time_constant_s)
        true_values = {
            "input_torque_nm": shafts.torque_nm / (self.ratio * efficiency),
            "output_torque_nm": shafts.torque_nm,
            "housing_temp_c": AMBIENT_C + self._unit.temperature_rise_c * warmed,
            "ambient_temp_c": np.full_like(time_s, AMBIENT_C),
        }
        return {name: sensor.read(time_s, true_values[name]) for name, sensor in self._slow.items()}
