"""The person at the simulated bench."""

import math

import numpy as np

from gearbench.arrays import Floats
from gearbench.fixture.model import Fixture
from gearbench.sim import motion
from gearbench.sim.settings import DeviceSettings
from gearbench.sim.unit import planned_train

STANDSTILL_S = 1.2  # the host checks the sensors before anyone touches the crank
STROKE_DEG = 440
LONGEST_STROKE_S = 50
FAST_STROKE_DEG_S = 150
FASTEST_ABSOLUTE_REV_S = 50  # a high ratio is driven by a motor, as fast as its sensor can follow
FASTEST_EDGES_PER_S = 500_000
SLOW_SHARE = 0.4
TREMOR_ARCMIN = 60  # at the crank
LEVER_PERIOD_S = 6
TURN_S = 2.0


def cranking(fixture: Fixture, settings: DeviceSettings) -> motion.MotionProfile:
    """It cannot hear the coach, so it does all that a coach could ask for, again and again."""
    if fixture.locked and (fixture.input_torque or fixture.output_torque):
        return motion.rocking(period_s=LEVER_PERIOD_S, wait_s=STANDSTILL_S)
    if fixture.locked:
        return motion.rocking(cycles=40, wait_s=STANDSTILL_S)
    ratio = abs(settings.ratio or float(planned_train(fixture, settings).ratio))
    step_up = max(1 / ratio, 1)  # strokes are those of the slower shaft
    fast = min(math.sqrt(step_up) * FAST_STROKE_DEG_S, fastest_output_deg_s(fixture, ratio))
    stroke_deg = min(step_up * STROKE_DEG, LONGEST_STROKE_S * SLOW_SHARE * fast)
    speeds_deg_s = (SLOW_SHARE * fast, SLOW_SHARE * fast, fast, fast)
    tremor_arcmin = TREMOR_ARCMIN / max(ratio, 20)
    return motion.hand(settings.seed, stroke_deg, 6, speeds_deg_s, tremor_arcmin, STANDSTILL_S)


def fastest_output_deg_s(fixture: Fixture, ratio: float) -> float:
    """At which both sensors can follow."""
    return min(
        360
        / abs(gain)
        * (
            FASTEST_ABSOLUTE_REV_S
            if sensor.absolute
            else FASTEST_EDGES_PER_S / sensor.counts_per_rev
        )
        for sensor, gain in ((fixture.input, ratio), (fixture.output, 1))
        if sensor
    )


class Turns:
    """Single turns that were asked for. Where they leave the shaft outlasts a session."""

    def __init__(self) -> None:
        self._from_rad = self._to_rad = self._start_s = self._now_s = 0.0
        self._duration_s = TURN_S

    def add(self, angle_rad: float, fastest_deg_s: float) -> None:
        self._from_rad = float(self.at(np.array([self._now_s]))[0])
        self._to_rad += angle_rad
        self._start_s = self._now_s
        self._duration_s = max(TURN_S, abs(math.degrees(angle_rad)) / fastest_deg_s)

    def at(self, time_s: Floats) -> Floats:
        if time_s[0] < self._now_s:  # a new session's clock
            self._start_s -= self._now_s
        self._now_s = time_s[-1]
        share = np.clip((time_s - self._start_s) / self._duration_s, 0, 1)
        eased: Floats = np.sin(share * math.pi / 2) ** 2
        return self._from_rad + (self._to_rad - self._from_rad) * eased
