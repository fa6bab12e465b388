"""Imperfect angle sensors: late, eccentric, noisy and quantised."""

import math

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Sensor, Side
from gearbench.sim.angles import ARCMIN
from gearbench.sim.gearing import Waves
from gearbench.sim.settings import Settings

MAGNETIC_LAG_MS = 0.3
MAGNETIC_NOISE_RAD = 1.5 * ARCMIN


class Delay:
    """A signal as it was `lag_s` ago, carrying on from one call to the next."""

    def __init__(self, lag_s: float) -> None:
        self._lag_s = lag_s
        self._times_s: Floats = np.empty(0)
        self._values: Floats = np.empty(0)

    def __call__(self, time_s: Floats, values: Floats) -> Floats:
        if not self._lag_s:
            return values
        times_s, values = np.append(self._times_s, time_s), np.append(self._values, values)
        still_needed = max(int(np.searchsorted(times_s, time_s[-1] - self._lag_s)) - 1, 0)
        self._times_s, self._values = times_s[still_needed:], values[still_needed:]
        return np.interp(time_s - self._lag_s, times_s, values)


class Encoder:
    """The sensor on one shaft. Unless the settings say otherwise, it counts as the fixture says."""

    def __init__(self, side: Side, sensor: Sensor, settings: Settings, error_scale: float) -> None:
        is_input = side == "input"
        random = self._random = np.random.default_rng([settings.seed, 3, is_input])
        lag_ms = settings.input_lag_ms if is_input else settings.output_lag_ms
        peak_arcmin = settings.input_error_arcmin if is_input else settings.output_error_arcmin

        peak_rad = sensor.accuracy_rad * error_scale * random.uniform(0.2, 0.6)
        if peak_arcmin is not None:
            peak_rad = peak_arcmin * ARCMIN
        if sensor.kind == "steps":
            peak_rad = 0
        twice = random.uniform(0.2, 0.5) if sensor.absolute else 0
        self.error = Waves([(1, peak_rad * (1 - twice)), (2, peak_rad * twice)], random)

        if lag_ms is None:
            lag_ms = MAGNETIC_LAG_MS if sensor.absolute else 0
        self._delay = Delay(lag_ms / 1000)
        self._wrap = sensor.counts_per_rev if sensor.absolute else None
        as_mounted = settings.counts_down == side if settings.counts_down else sensor.invert
        backwards = as_mounted != (settings.reversed == side)
        self._counts_per_rad = sensor.counts_per_rev / math.tau * (-1 if backwards else 1)
        self._zero = random.uniform(0, self._wrap or 1)
        self._frozen = sensor.locked or settings.frozen == side
        self._rezero_at_s = settings.rezero_at_s if settings.rezeroed in (side, "both") else None
        self._lose_at_s = settings.lose_at_s if is_input else None
        self._lost_counts = settings.lost_counts
        self._origin = 0

    def read(self, time_s: Floats, angle_rad: Floats) -> Ints:
        seen_rad = 0 * angle_rad if self._frozen else self._delay(time_s, angle_rad)
        seen_rad = seen_rad + self.error(seen_rad)
        if self._wrap:
            seen_rad += self._random.normal(0, MAGNETIC_NOISE_RAD, len(time_s))
        counts = np.floor(seen_rad * self._counts_per_rad + self._zero).astype(np.int64)
        counts -= self._origin
        if self._lose_at_s is not None:
            counts -= self._lost_counts * (time_s >= self._lose_at_s)
        if self._rezero_at_s is not None and time_s[-1] >= self._rezero_at_s:
            first = np.searchsorted(time_s, self._rezero_at_s)
            self._origin, self._rezero_at_s = int(counts[first]), None
            counts[first:] -= self._origin
        return counts % self._wrap if self._wrap else counts
