"""A plot's axis: from values to pixels, with ticks at round numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gearbench.arrays import Floats
from gearbench.report.numbers import plain

# Ticks within a smaller range would all have the same label.
_FLAT_SHARE, _FLAT_SPAN = 1e-9, 1e-8


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start_px: float
    end_px: float
    logarithmic: bool = False
    whole: bool = False  # it counts things, so ticks fall on whole numbers

    def pixels(self, values: ArrayLike) -> Floats:
        scaled, low, high = np.asarray(values, dtype=np.float64), self.low, self.high
        if self.logarithmic:
            scaled, low, high = np.log(scaled), math.log(low), math.log(high)
        return (scaled - low) * ((self.end_px - self.start_px) / (high - low)) + self.start_px

    def pixel(self, value: float) -> float:
        return float(self.pixels(value))

    def ticks(self, spacing_px: float) -> list[tuple[float, str]]:
        """Pixel and label of each tick, no closer than about `spacing_px`."""
        most = max(abs(self.end_px - self.start_px) / spacing_px, 2)
        values = self._decades(most) if self.logarithmic else self._steps(most)
        if self.whole:
            values = [value for value in values if value == round(value)]
        return [(self.pixel(v), _tick_label(v)) for v in values if self.low <= v <= self.high]

    def _steps(self, most: float) -> list[float]:
        rough = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(m * decade for m in (1, 2, 5, 10) if m * decade >= 0.9 * rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        if last <= first:  # one tick gives no scale
            return self._steps(1.5 * most)
        return [n * step for n in range(first, last + 1)]

    def _decades(self, most: float) -> list[float]:
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)))
        multiples = (1, 2, 5) if 3 * math.log10(self.high / self.low) <= most else (1,)
        return [m * 10.0**power for power in powers for m in multiples]


def extent(arrays: Iterable[ArrayLike], margin: float) -> tuple[float, float]:
    """A range that holds every finite value, widened by `margin` of itself and never empty."""
    low, high = math.inf, -math.inf
    for array in arrays:
        values = np.asarray(array, dtype=np.float64)
        finite = np.isfinite(values)
        low = min(low, float(values.min(initial=math.inf, where=finite)))
        high = max(high, float(values.max(initial=-math.inf, where=finite)))
    if low > high:
        return 0.0, 1.0
    is_flat = high - low <= max(_FLAT_SHARE * max(abs(low), abs(high)), _FLAT_SPAN)
    room = max(1.0, 1e-3 * abs(low)) if is_flat else margin * (high - low)
    return low - room, high + room


def _tick_label(value: float) -> str:
    return plain(value, 11) if abs(value) < 1e7 else f"{value:.11g}"
