"""The simulated board on the conformance suite's bench, in a world that the test imposes."""

import math

import numpy as np

from gearbench.protocol.messages import (
    THERMISTOR_FULL_SCALE,
    Channel,
    DriveState,
    Magnet,
    SensorType,
)
from gearbench.sim.device.board import SimulatedBoard
from gearbench.sim.device.world import Conversion, ShaftSignal, Signals
from gearbench.sim.settings import DeviceSettings
from gearbench.sim.slow import CELL_PERIOD_S, THERMISTOR_PERIOD_S
from tests.emulators.bench import ABSOLUTE_COUNTS_PER_REV, SHAFTS, Motor

MAGNETS = {"no_magnet": Magnet.MISSING, "weak_magnet": Magnet.WEAK, "strong_magnet": Magnet.STRONG}


class ImposedShaft:
    def __init__(self):
        self.sensor = "locked"
        self.fault = None
        self._times_s = np.array([-math.inf])
        self._counts = np.array([0])
        self._illegal_seen = 0

    def impose(self, now_s, track):
        self._times_s = np.append(self._times_s, max(now_s, self._times_s[-1]) + track.times_s)
        self._counts = np.append(self._counts, track.counts)

    def forget(self, now_s):
        """What happened before a session is none of its business."""
        first = np.searchsorted(self._times_s, now_s, side="right") - 1
        self._times_s, self._counts = self._times_s[first:], self._counts[first:]
        self._illegal_seen = 0

    def signal(self, times_s):
        kind = SensorType[self.sensor.upper()]
        rows = np.maximum(np.searchsorted(self._times_s, times_s, side="right") - 1, 0)
        if self.sensor in ABSOLUTE_COUNTS_PER_REV:
            counts = self._counts[rows] % ABSOLUTE_COUNTS_PER_REV[self.sensor]
            failed = self.fault is not None and self.fault not in MAGNETS
            magnet = Magnet.OK if kind == SensorType.MT6701 else MAGNETS.get(self.fault, Magnet.OK)
            return ShaftSignal(kind, counts, np.full_like(counts, failed), magnet)
        moves = np.diff(self._counts, prepend=self._counts[0])
        illegal = np.abs(moves) == 2
        illegal_so_far = np.cumsum(illegal)[rows]
        errors = np.diff(illegal_so_far, prepend=self._illegal_seen)
        self._illegal_seen = illegal_so_far[-1]
        return ShaftSignal(kind, np.cumsum(np.where(illegal, 0, moves))[rows], errors)


class SimBench:
    def __init__(self):
        self.time_s = 0.0
        self.motor = Motor()
        self._shafts = {shaft: ImposedShaft() for shaft in SHAFTS}
        self._values = dict.fromkeys((Channel.INPUT_TORQUE, Channel.OUTPUT_TORQUE))
        self._values |= dict.fromkeys((Channel.HOUSING_TEMP, Channel.AMBIENT_TEMP), 0)
        self._to_board = self._to_host = b""
        self.reset()

    # The bench

    def open(self):
        self._to_host = b""

    def close(self):
        """It holds nothing."""

    def reset(self):
        self._board = SimulatedBoard(self, DeviceSettings())
        self._booted_s = self.time_s
        self.motor.enabled = False

    def write(self, data):
        self._to_board += data

    def read(self):
        data, self._to_host = self._to_host, b""
        return data

    def wait(self, seconds, *, listening=True):
        sent, self._to_board = self._board.receive(self._to_board), b""
        self.time_s += seconds
        sent += self._board.run_until(self.time_s - self._booted_s)
        if listening:
            self._to_host += sent
        session = self._board.session
        self.motor.enabled = bool(session) and session.motor.state != DriveState.OFF

    def attach(self, shaft, sensor):
        self._shafts[shaft].sensor = sensor

    def impose(self, input=None, output=None):
        for shaft, track in zip(SHAFTS, (input, output), strict=True):
            if track is not None:
                self._shafts[shaft].impose(self.time_s, track)

    def set_fault(self, shaft, fault):
        self._shafts[shaft].fault = fault

    def set_load(self, shaft, reading):
        self._values[Channel[f"{shaft}_torque".upper()]] = reading

    def set_thermistor(self, place, fraction):
        self._values[Channel[f"{place}_temp".upper()]] = round(fraction * THERMISTOR_FULL_SCALE)

    # The board's world

    def begin(self, motor_on):
        self._started_s = self.time_s
        self._observed_s = self._last_steps = 0
        for shaft in self._shafts.values():
            shaft.forget(self.time_s)

    def observe(self, time_s, steps):
        self._count_steps(self._started_s + time_s, np.rint(steps).astype(int))
        since_s, self._observed_s = self._observed_s, time_s[-1]
        conversions = []
        for channel, value in self._values.items():
            period_s = CELL_PERIOD_S if "TORQUE" in channel.name else THERMISTOR_PERIOD_S
            ticks = range(int(since_s / period_s) + 1, int(time_s[-1] / period_s) + 1)
            conversions += [Conversion(tick * period_s, channel, value) for tick in ticks]
        signals = (shaft.signal(self._started_s + time_s) for shaft in self._shafts.values())
        return Signals(*signals, conversions)

    def _count_steps(self, times_s, steps):
        motor = self.motor
        pulses, self._last_steps = np.diff(steps, prepend=self._last_steps), steps[-1]
        positions = motor.position + np.cumsum(pulses)
        motor.position = int(positions[-1])
        motor.steps += int(np.abs(pulses).sum())
        motor.lowest = int(positions.min(initial=motor.lowest))
        motor.highest = int(positions.max(initial=motor.highest))
        if pulses.any():
            motor.last_step_s = float(times_s[pulses != 0][-1])
