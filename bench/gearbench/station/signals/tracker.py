"""From a source's samples to the log's rows, and to the angles that steer a run.

The live angles only coach a person or guard a motor. No figure comes from them: the result is
computed from the log, which holds the counts as the sensors gave them.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats, Ints
from gearbench.fixture.model import Fixture, Sensor
from gearbench.link.interface import Samples
from gearbench.log.wraps import shortest
from gearbench.log.writer import LogRows
from gearbench.station.signals.channels import slow_channels
from gearbench.station.signals.sensors import SHAFT_FLAGS, ShaftFlags, count_deg, sensors_of

# At half a turn between samples, an absolute sensor seems to run backwards.
_FASTEST_TURNS_PER_SAMPLE = 0.25


@dataclass(frozen=True)
class SampleBatch:
    """At least one sample. Angles are from 0 at the start, unwrapped, with `invert` applied."""

    rows: LogRows
    input_deg: Floats
    output_deg: Floats
    steps: Ints

    @property
    def end_s(self) -> float:
        return float(self.rows.time_s[-1])


class Tracker:
    def __init__(self, fixture: Fixture, sample_rate_hz: int | None) -> None:
        sensors = sensors_of(fixture)
        period_s = 1 / (sample_rate_hz or 1)
        self.channels = slow_channels(fixture)
        self._by_code = {int(channel.channel): channel for channel in self.channels.values()}
        self._input = _ShaftTracker(sensors["input"], SHAFT_FLAGS["input"], period_s)
        self._output = _ShaftTracker(sensors["output"], SHAFT_FLAGS["output"], period_s)
        backwards = sensors["input"].kind == "steps" and fixture.drive and fixture.drive.invert
        self._input_sign = -1 if backwards else 1

    def follow(self, samples: Samples) -> SampleBatch:
        time_s = samples.time_us / 1e6
        flags = samples.flags.copy()
        commanded = self._input_sign * samples.input_counts
        input_counts, input_deg = self._input.follow(time_s, commanded, flags)
        output_counts, output_deg = self._output.follow(time_s, samples.output_counts, flags)
        slow = {channel.column: np.full(len(samples), np.nan) for channel in self.channels.values()}
        for fitted in self.channels.values():
            fitted.fresh_counts = []
        for row, reading in samples.readings:
            if not (channel := self._by_code.get(reading.channel)):
                continue
            if channel.accepts(reading):
                slow[channel.column][row] = channel.convert(reading.value, float(time_s[row]))
            else:
                flags[row] |= channel.flag
        rows = LogRows(time_s, input_counts, output_counts, flags, slow)
        return SampleBatch(rows, input_deg, output_deg, samples.steps)


class _ShaftTracker:
    def __init__(self, sensor: Sensor, flags: ShaftFlags, period_s: float) -> None:
        self._sensor = sensor
        self._flags = flags
        self._period_s = period_s
        self._deg_per_count = -count_deg(sensor) if sensor.invert else count_deg(sensor)
        self._last: tuple[float, float] | None = None  # time and counts of the last valid reading
        self._moved_counts = 0.0

    def follow(self, time_s: Floats, counts: Ints | Floats, flags: Ints) -> tuple[Floats, Floats]:
        """The log's cells, and the angle, which holds still over an unread row. Adds to `flags`."""
        valid = flags & int(self._flags.read_error) == 0
        cells = np.where(valid, 0 if self._sensor.locked else counts, np.nan)
        changes = np.zeros(len(cells))
        if valid.any():
            read, read_s = cells[valid], time_s[valid]
            last_s, last_counts = self._last or (read_s[0], read[0])
            self._last = (read_s[-1], read[-1])
            change = np.diff(read, prepend=last_counts)
            if self._sensor.absolute:
                change = shortest(change, self._sensor.counts_per_rev)
                periods = np.maximum(np.diff(read_s, prepend=last_s) / self._period_s, 1)
                turns = np.abs(change) / periods / self._sensor.counts_per_rev
                flags[valid] |= (turns > _FASTEST_TURNS_PER_SAMPLE) * int(self._flags.too_fast)
            changes[valid] = change
        moved_counts = self._moved_counts + np.cumsum(changes)
        self._moved_counts = float(moved_counts[-1])
        return cells, moved_counts * self._deg_per_count
