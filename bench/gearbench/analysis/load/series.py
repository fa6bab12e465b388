"""A channel as a function of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gearbench.analysis.robust import running_mean, weighted_median
from gearbench.arrays import Bools, Floats

_POINTS_PER_MEAN = 8
_MOST_SAMPLED = 100_000


@dataclass(frozen=True)
class TimeSeries:
    time_s: Floats
    values: Floats

    def at(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.time_s, self.values)

    def means(self, centres_s: Floats, width_s: float) -> Floats:
        """Over short windows, at a cost that does not grow with the log."""
        offsets = (np.arange(_POINTS_PER_MEAN) + 0.5) / _POINTS_PER_MEAN - 0.5
        means: Floats = self.at(centres_s[..., None] + offsets * width_s).mean(axis=-1)
        return means

    def between(self, start_s: float, end_s: float) -> "TimeSeries":
        rows = slice(*np.searchsorted(self.time_s, [start_s, end_s], side="right"))
        return TimeSeries(self.time_s[rows], self.values[rows])

    def where(self, chosen: Bools) -> "TimeSeries":
        return self if chosen.all() else TimeSeries(self.time_s[chosen], self.values[chosen])

    def binned(self, edges_s: Floats) -> "TimeSeries":
        """The mean time and value of the readings in each bin that has any."""
        starts = np.unique(np.searchsorted(self.time_s, edges_s))
        counts, rows = np.diff(starts), slice(starts[-1])
        sums = (np.add.reduceat(x[rows], starts[:-1]) for x in (self.time_s, self.values))
        return TimeSeries(*(total / counts for total in sums))

    def smoothed(self, reach: int) -> "TimeSeries":
        """Over `reach` readings on either side, which need not be evenly spaced."""
        return TimeSeries(running_mean(self.time_s, reach), running_mean(self.values, reach))

    def scaled(self, factor: float) -> "TimeSeries":
        return TimeSeries(self.time_s, self.values * factor)

    @property
    def interval_s(self) -> float:
        """The usual time between readings, which need not be a whole number of rows."""
        steps_s = np.diff(self.time_s[:10_000])
        return float(steps_s[steps_s <= 2.5 * np.median(steps_s)].mean())

    @cached_property
    def usual_range(self) -> tuple[float, float]:
        """From the 5th to the 95th percentile."""
        sample = self.values[:: 1 + len(self.values) // _MOST_SAMPLED]
        low, high = np.quantile(sample, [0.05, 0.95]).tolist()
        return low, high

    @property
    def rows_per_swing(self) -> float:
        """The usual number of readings between two crossings of the middle of the usual range."""
        low, high = self.usual_range
        offsets = self.values - (low + high) / 2
        outer = np.flatnonzero(np.abs(offsets) > (high - low) / 4)
        lengths = np.diff(outer[1:][np.diff(offsets[outer] > 0)])
        # Weighted by length, since chatter and spikes make many short ones.
        return weighted_median(lengths * 1.0, lengths * 1.0) if len(lengths) else 0.0
