"""Cuts a signal that goes to and fro into strokes, as it arrives."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gearbench.station.signals.tracker import SampleBatch

_LOOK_EVERY_S = 0.01
_REVERSAL_SHARE = 0.04  # of the stroke: a hand that trembles or takes a new grip has not reversed
_LONGEST_CREEP_S = 0.25  # a longer wait for the next count is a pause
_STROKES_KEPT = 100


@dataclass
class Stroke:
    """From one turning point to the furthest point since."""

    start: float
    end: float
    output_start_deg: float
    output_end_deg: float
    moving_s: float = 0.0

    @property
    def direction(self) -> int:
        return 1 if self.end > self.start else -1

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def output_deg(self) -> float:
        return abs(self.output_end_deg - self.output_start_deg)

    @property
    def slower_deg(self) -> float:
        """For a stroke of an angle: how far the slower shaft went, which may be the input."""
        return min(self.length, self.output_deg)


class StrokeTracker:
    """`noise` is the largest change that is not yet a movement. The last stroke is under way."""

    def __init__(self, noise: float) -> None:
        self.all: deque[Stroke] = deque(maxlen=_STROKES_KEPT)
        self.moved_at_s: float | None = None
        self._noise = noise
        self._rest: tuple[float, float] | None = None  # the value and the output when it last moved
        self._advanced_at_s = 0.0

    def add(self, time_s: float, value: float, output_deg: float) -> None:
        rest, rest_output_deg = self._rest = self._rest or (value, output_deg)
        if abs(value - rest) > self._noise:
            self._rest, self.moved_at_s = (value, output_deg), time_s
            if not self.all:
                self.all.append(Stroke(rest, value, rest_output_deg, output_deg))
                self._advanced_at_s = time_s
        if not self.all:
            return
        stroke = self.all[-1]
        gain = (value - stroke.end) * stroke.direction
        if gain > 0:
            stroke.end, stroke.output_end_deg = value, output_deg
            stroke.moving_s += min(time_s - self._advanced_at_s, _LONGEST_CREEP_S)
            self._advanced_at_s = time_s
        elif -gain > self._noise + _REVERSAL_SHARE * self._scale(stroke):
            self.all.append(Stroke(stroke.end, value, stroke.output_end_deg, output_deg))
            self._advanced_at_s = time_s

    @staticmethod
    def _scale(stroke: Stroke) -> float:
        """Its length, but no more than one turn of the slower shaft takes."""
        return stroke.length * 360 / max(stroke.slower_deg, 360)


def glances(batch: SampleBatch) -> Iterator[tuple[float, float, float]]:
    """Time, input and output, only as often as it takes to follow a hand."""
    time_s = batch.rows.time_s
    ticks = np.floor(time_s / _LOOK_EVERY_S)
    rows = np.flatnonzero(np.diff(ticks, append=np.inf))
    columns = (time_s, batch.input_deg, batch.output_deg)
    return zip(*(column[rows].tolist() for column in columns), strict=True)
