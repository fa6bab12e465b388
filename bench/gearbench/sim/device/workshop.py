"""The world of `sim://`: the fixture's unit, moved by the board's motor or else by a hand."""

import math
from dataclasses import replace

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Fixture, LoadCell, Side, Thermistor
from gearbench.protocol.messages import THERMISTOR_FULL_SCALE, Channel, Magnet, SensorType
from gearbench.sim.device.hands import Turns, cranking, fastest_output_deg_s
from gearbench.sim.device.world import Conversion, ShaftSignal, Signals
from gearbench.sim.rig import Rig
from gearbench.sim.settings import DeviceSettings

# For a cell that the fixture has not calibrated yet.
COUNTS_PER_NEWTON, TARE_COUNTS = 20_000, 8400
SATURATES_AT_SHARE = 0.6  # of the peak torque
SPIKE_SHARE = 0.03
HX711_NOISE_COUNTS = 30
NO_TORQUE_NM = 1e-6
KELVIN = 273.15


class Workshop:
    """Every session finds the same unit, and the hand begins afresh."""

    def __init__(self, fixture: Fixture, settings: DeviceSettings) -> None:
        if not settings.hand:
            settings = replace(settings, torque_nm=NO_TORQUE_NM)
        self._fixture, self._settings = fixture, settings
        self._cranking = cranking(fixture, settings) if settings.hand else None
        self._turns = Turns()
        self.weights_n = {"input": 0.0, "output": 0.0}
        self.begin(motor_on=False)

    def begin(self, motor_on: bool) -> None:
        self._rig = Rig(self._fixture, self._settings)
        self._random = np.random.default_rng([self._settings.seed, 5])
        self._motor = self._fixture.drive if motor_on and not self._fixture.locked else None
        self._jammed_at: float | None = None
        self._glitched = False

    def turn(self, shaft: Side, degrees: float) -> None:
        ratio = self._rig.ratio
        angle_rad = math.radians(degrees) / (ratio if shaft == "input" else 1)
        self._turns.add(angle_rad, fastest_output_deg_s(self._fixture, ratio))

    def observe(self, time_s: Floats, steps: Floats) -> Signals:
        readings = self._rig.advance(time_s, self._jam(time_s, self._drive(time_s, steps)))
        return Signals(
            self._shaft("input", time_s, readings.input_counts),
            self._shaft("output", time_s, readings.output_counts),
            [
                self._convert(name, float(time_s[row]), float(values[row]))
                for name, values in readings.slow.items()
                for row in np.flatnonzero(np.isfinite(values))
            ],
        )

    def _drive(self, time_s: Floats, steps: Floats) -> Floats:
        turned_rad = self._turns.at(time_s)
        if self._motor is None:
            if self._cranking:
                return self._cranking.at(time_s)
            return np.clip(turned_rad, -1, 1) if self._fixture.locked else turned_rad
        if self._settings.miss_at_s is not None:
            steps = steps - self._settings.missed_steps * (time_s >= self._settings.miss_at_s)
        turns = steps / self._motor.steps_per_rev * (-1 if self._motor.invert else 1)
        return turned_rad + math.tau * turns / self._rig.ratio

    def _jam(self, time_s: Floats, drive: Floats) -> Floats:
        at_s = self._settings.jam_at_s
        if at_s is None or time_s[-1] < at_s:
            return drive
        if self._jammed_at is None:
            self._jammed_at = float(drive[time_s >= at_s][0])
        return np.where(time_s >= at_s, self._jammed_at, drive)

    def _shaft(self, side: Side, time_s: Floats, counts: Ints) -> ShaftSignal:
        sensor, settings = getattr(self._fixture, side), self._settings
        kind, errors = SensorType[sensor.kind.upper()], np.zeros_like(counts)
        if not sensor.absolute:
            at_s = settings.glitch_at_s
            if side == "input" and at_s is not None and time_s[-1] >= at_s and not self._glitched:
                errors[time_s.searchsorted(at_s)] = self._glitched = True
            return ShaftSignal(kind, counts, errors)
        if settings.floating_dir == side:
            counts = np.where(self._random.random(len(counts)) < 0.5, counts, -counts)
        if settings.magnet == "missing":
            counts = self._random.integers(0, sensor.counts_per_rev, len(counts))
        errors += self._random.random(len(counts)) < settings.read_errors
        can_tell = settings.magnet and kind != SensorType.MT6701
        magnet = Magnet[str(settings.magnet).upper()] if can_tell else Magnet.OK
        return ShaftSignal(kind, counts % sensor.counts_per_rev, errors, magnet)

    def _convert(self, column: str, time_s: float, value: float) -> Conversion:
        name = column.rpartition("_")[0]  # less its unit, it names the channel and the sensor
        channel, sensor = Channel[name.upper()], getattr(self._fixture, name)
        if isinstance(sensor, Thermistor):
            return Conversion(time_s, channel, self._divider(sensor, value))
        side = name.removesuffix("_torque")
        gain = abs(self._rig.ratio) if side == "input" else 1
        value += self.weights_n[side] * sensor.arm_m
        return Conversion(
            time_s, channel, self._hx711(sensor, value, self._rig.peak_torque_nm / gain)
        )

    def _hx711(self, cell: LoadCell, torque_nm: float, peak_nm: float) -> int | None:
        newtons = torque_nm / cell.arm_m * (-1 if cell.invert else 1)
        match self._settings.load_cell:
            case "unplugged":
                return None
            case "saturated" if abs(torque_nm) > SATURATES_AT_SHARE * peak_nm:
                return int(math.copysign(2**24, newtons))
            case "spiking" if self._random.random() < SPIKE_SHARE:
                return (1 << int(self._random.integers(19, 23))) - 1
        tare_counts = TARE_COUNTS if cell.tare_counts is None else cell.tare_counts
        counts = newtons * (cell.counts_per_newton or COUNTS_PER_NEWTON)
        return tare_counts + round(self._random.normal(counts, HX711_NOISE_COUNTS))

    def _divider(self, ntc: Thermistor, temperature_c: float) -> int:
        if self._settings.thermistor:
            return THERMISTOR_FULL_SCALE if self._settings.thermistor == "unplugged" else 0
        colder = 1 / (temperature_c + KELVIN) - 1 / (25 + KELVIN)
        ohm = ntc.resistance_ohm * math.exp(ntc.beta_k * colder)
        return round(THERMISTOR_FULL_SCALE * ohm / (ohm + ntc.series_ohm))
