"""One shaft's motion: how finely it was seen, and where it turned back."""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.robust import SD_PER_WIDTH, mad_sd
from gearbench.analysis.thresholds import CLEAR_SDS, FEW, MOST
from gearbench.arrays import Floats, Ints

_FINEST_RAD = 1e-9  # stands in for the resolution of noiseless, unrounded numbers
_JITTER_COUNTS = 2.5  # a shaft that stands on an edge can flicker by a count to either side
_MOST_COUNTS = 20  # in a longer step, rounding in the file hides whether they are whole


@dataclass(frozen=True)
class Track:
    angle_rad: Floats
    count_rad: float
    noise_rad: float  # standard deviation from row to row, beyond what rounding explains

    @classmethod
    def of(cls, angle_rad: Floats, count_rad: float | None) -> "Track":
        steps_rad = np.diff(angle_rad)
        count_rad = count_rad or _apparent_count_rad(steps_rad)
        # A third difference is blind to speed and acceleration; its variance is 20 times a row's.
        scatter_rad = mad_sd(np.diff(steps_rad, 2)) / np.sqrt(20)
        noise_rad = float(np.sqrt(max(scatter_rad**2 - (SD_PER_WIDTH * count_rad) ** 2, 0.0)))
        return cls(angle_rad, count_rad, noise_rad)

    def scaled(self, factor: float) -> "Track":
        size = abs(factor)
        return Track(self.angle_rad * factor, self.count_rad * size, self.noise_rad * size)

    @property
    def jitter_rad(self) -> float:
        """The most that the reading can wander while the shaft stands."""
        return _JITTER_COUNTS * self.count_rad + 2 * CLEAR_SDS * self.noise_rad

    @property
    def span_rad(self) -> float:
        return float(np.ptp(self.angle_rad))

    @property
    def moved(self) -> bool:
        return self.span_rad > 2 * self.jitter_rad


def turning_rows(angle_rad: Floats, swing_rad: float) -> Ints:
    """The extremes between which the angle swings by more than `swing_rad`, first and last too."""
    changed = np.concatenate([[0], np.flatnonzero(np.diff(angle_rad)) + 1])
    rising = np.diff(angle_rad[changed]) > 0
    rows = changed[np.concatenate([[0], np.flatnonzero(np.diff(rising)) + 1, [-1]])]
    values = angle_rad[rows].tolist()
    turns: list[int] = []
    low = high = heading = 0
    for index, value in enumerate(values):
        if value > values[high]:
            high = index
        elif value < values[low]:
            low = index
        if heading <= 0 and value - values[low] > swing_rad:
            turns.append(low)
            heading, high = 1, index
        elif heading >= 0 and values[high] - value > swing_rad:
            turns.append(high)
            heading, low = -1, index
    if heading:
        turns.append(high if heading > 0 else low)
    return np.asarray(rows[turns], dtype=np.intp)


def _apparent_count_rad(steps_rad: Floats) -> float:
    """The size of a count in a log that gives angles, where the readings show one."""
    if unit_rad := _unit_rad(steps_rad):
        return unit_rad
    # A shaft that passes many counts a row shows their size in how its steps differ.
    unit_rad = _unit_rad(np.diff(steps_rad))
    return unit_rad if unit_rad and unit_rad < FEW * mad_sd(steps_rad) else _FINEST_RAD


def _unit_rad(steps_rad: Floats) -> float | None:
    """The unit of which the steps are whole multiples, if there is one."""
    steps = np.abs(steps_rad)
    moves = steps[steps > _FINEST_RAD]
    if len(moves) == 0:
        return None
    smallest = float(np.quantile(moves, 0.002, method="lower"))  # but for a few garbled rows
    counts = moves[moves < _MOST_COUNTS * smallest] / smallest
    is_whole = np.abs(counts - np.round(counts)) < 0.15
    whole = is_whole.mean() > MOST and len(counts) > len(moves) / _MOST_COUNTS
    # A steady speed also moves by whole multiples of one step, but it does not stutter.
    stutters = np.sum(np.abs(np.diff(steps)) > smallest / 2) > FEW * len(moves)
    return smallest if whole and stutters else None
