"""Load cells and thermistors: what they sense, at their own slow rates."""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats
from gearbench.sim.sensors import Delay

CELL_PERIOD_S = 1 / 80
CELL_NOISE_SHARE = 0.001  # of the peak torque
THERMISTOR_PERIOD_S = 0.1
THERMISTOR_NOISE_C = 0.04


@dataclass
class SlowSensor:
    period_s: float
    noise: float
    delay: Delay
    random: np.random.Generator
    _last_tick: float = -1

    def read(self, time_s: Floats, true_values: Floats) -> Floats:
        """A value at each instant that has a fresh reading, and NaN at the rest."""
        ticks = np.floor(time_s / self.period_s)
        fresh = np.diff(ticks, prepend=self._last_tick) > 0
        self._last_tick = ticks[-1]
        noise = self.random.normal(0, self.noise, len(time_s))
        return np.where(fresh, self.delay(time_s, true_values) + noise, np.nan)
