"""The simulated board between Start and Stop: signals in, samples and readings out."""

import math

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.protocol.framing import encode
from gearbench.protocol.messages import (
    THERMISTOR_FULL_SCALE,
    Channel,
    Fault,
    Magnet,
    Reading,
    Sample,
    SampleFlag,
    SensorType,
    Start,
)
from gearbench.sim.device.motor import StepGenerator
from gearbench.sim.device.world import Conversion, ShaftSignal, World
from gearbench.sim.settings import DeviceSettings

ABSOLUTE_SENSORS = (SensorType.AS5600, SensorType.MT6701, SensorType.AS5047P, SensorType.AS5048A)
LOAD_CELLS = (Channel.INPUT_TORQUE, Channel.OUTPUT_TORQUE)
HX711_LOWEST, HX711_HIGHEST = -0x800000, 0x7FFFFF
NO_ANSWER_EVERY_S = 0.6
TOO_FAST_HELD_S = 0.1
THERMISTOR_RAIL_SHARE = 0.01


class ShaftReader:
    """One shaft's part of each sample. Its flags are in the input's bits."""

    def __init__(self, sensor: SensorType) -> None:
        self.sensor = sensor
        self.errors = 0
        self.magnet = Magnet.OK
        self._origin: int | None = None
        self._last_count = 0

    def read(self, signal: ShaftSignal, steps: Ints) -> tuple[Ints, Ints, Ints]:
        """Counts, the running number of errors, and flags."""
        fitted = signal.sensor == self.sensor
        counts = errors = flags = np.zeros_like(steps)
        if self.sensor in ABSOLUTE_SENSORS:
            errors = signal.errors if fitted else np.ones_like(steps)
            self.magnet = signal.magnet if fitted else Magnet.OK
            counts = np.where(errors, 0, signal.counts)
            magnet_flag = int(SampleFlag.INPUT_MAGNET) if self.magnet else 0
            flags = np.where(errors, int(SampleFlag.INPUT_READ_ERROR), magnet_flag)
        elif self.sensor == SensorType.QUADRATURE and fitted:
            if self._origin is None:
                self._origin = int(signal.counts[0])
            counts, errors = signal.counts - self._origin, signal.errors
            flags = np.where(errors, int(SampleFlag.INPUT_COUNT_ERROR), 0)
        elif self.sensor == SensorType.STEPS:
            counts = steps
        running_errors = self.errors + np.cumsum(errors)
        self.errors = int(running_errors[-1])
        return counts, running_errors, flags

    def edges(self, counts: Ints) -> Ints:
        """Quadrature edges before each sample."""
        moved = np.abs(np.diff(counts, prepend=self._last_count))
        self._last_count = counts[-1]
        return moved * (self.sensor == SensorType.QUADRATURE)


class Session:
    """Its clock starts with it. `origin_us` is the board's clock at that moment."""

    def __init__(
        self, start: Start, world: World, settings: DeviceSettings, origin_us: int
    ) -> None:
        self.start, self._world, self._settings = start, world, settings
        self._origin_us = origin_us
        self.has_drive = bool(start.channels & Channel.DRIVE)
        self.motor = StepGenerator(start.min_steps, start.max_steps, powered=self.has_drive)
        self.input = ShaftReader(SensorType(start.input_sensor))
        self.output = ShaftReader(SensorType(start.output_sensor))
        self.dropped_samples = 0
        self.period_s = start.period_us / 1e6
        self._sequence = 0
        self._too_fast_until_s = [-math.inf, -math.inf]
        self._answered_s = dict.fromkeys(LOAD_CELLS, 0.0)
        world.begin(self.has_drive)

    def run_until(self, time_s: float, carried_share: float) -> bytes:
        """The frames up to then. The link has room for `carried_share` of the samples."""
        end = math.floor(time_s / self.period_s + 1e-6) + 1
        if end <= self._sequence:
            return b""
        sequence, self._sequence = np.arange(self._sequence, end), end
        times_s = sequence.astype(np.float64) * self.period_s
        positions = self.motor.advance(times_s, self.period_s)
        signals = self._world.observe(times_s, positions)
        steps = np.rint(positions).astype(np.int64)
        in_counts, in_errors, in_flags = self.input.read(signals.input, steps)
        out_counts, out_errors, out_flags = self.output.read(signals.output, steps)
        too_fast = self._too_fast(
            times_s, self.input.edges(in_counts), self.output.edges(out_counts)
        )
        columns = np.array(
            [
                sequence % 2**32,
                (self._origin_us + sequence * self.start.period_us) % 2**32,
                in_counts.astype(np.int32),
                out_counts.astype(np.int32),
                steps,
                in_errors % 256,
                out_errors % 256,
                in_flags | out_flags << 1 | too_fast,
            ]
        )
        has_room = np.ceil((sequence + 1) * carried_share) > np.ceil(sequence * carried_share)
        sent = has_room & self._settings.outside_hole(times_s)
        self.dropped_samples += int(np.count_nonzero(~sent))
        frames = [encode(Sample(*fields)) for fields in columns[:, sent].T.tolist()]
        return self._with_readings(frames, times_s[sent], signals.conversions)

    def _with_readings(
        self, frames: list[bytes], times_s: Floats, conversions: list[Conversion]
    ) -> bytes:
        """Each reading goes out just before the first sample that is not older than it."""
        frames.append(b"")
        for conversion in conversions:
            if reading := self._reading(conversion):
                place = times_s.searchsorted(conversion.time_s)
                frames[place] = encode(reading) + frames[place]
        return b"".join(frames)

    def _too_fast(self, times_s: Floats, *edges: Ints) -> Ints:
        beyond = sum(edges) > self._settings.max_edge_rate_hz * self.period_s + 1
        flags = np.zeros(len(times_s), dtype=np.int64)
        for shaft, shaft_edges in enumerate(edges):
            blamed = beyond & (2 * shaft_edges >= sum(edges))
            until_s = np.where(blamed, times_s + TOO_FAST_HELD_S, self._too_fast_until_s[shaft])
            until_s = np.maximum.accumulate(until_s)
            self._too_fast_until_s[shaft] = until_s[-1]
            flags |= (times_s < until_s) * (int(SampleFlag.INPUT_TOO_FAST) << shaft)
        return flags

    def _reading(self, conversion: Conversion) -> Reading | None:
        channel, value = conversion.channel, conversion.value
        if not self.start.channels & channel:
            return None
        if value is None and conversion.time_s < self._answered_s[channel] + NO_ANSWER_EVERY_S:
            return None
        self._answered_s[channel] = conversion.time_s
        time_us = (self._origin_us + round(conversion.time_s * 1e6)) % 2**32
        if value is None:
            return Reading(time_us, channel, Fault.NO_ANSWER, 0)
        if channel in LOAD_CELLS:
            value = min(max(value, HX711_LOWEST), HX711_HIGHEST)
            saturated = value in (HX711_LOWEST, HX711_HIGHEST)
        else:
            value = min(max(value, 0), THERMISTOR_FULL_SCALE - 1)
            saturated = abs(value / THERMISTOR_FULL_SCALE - 0.5) > 0.5 - THERMISTOR_RAIL_SHARE
        return Reading(time_us, channel, Fault.SATURATED if saturated else Fault.NONE, value)
