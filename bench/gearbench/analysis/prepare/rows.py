"""The rows that the estimator works on: a bounded number, with impossible jumps spliced out."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gearbench.analysis.prepare.track import Track, turning_rows
from gearbench.analysis.thresholds import (
    CLEAR_SDS,
    LEAST_SAMPLES,
    MOST,
    NEIGHBOURS,
    ZONES,
)
from gearbench.arrays import Bools, Floats, Ints
from gearbench.fixture.model import Side
from gearbench.log.model import Log, Shaft

MOST_ROWS = 200_000  # beyond this, more rows no longer narrow any interval
_BLOCK_ROWS = 64  # a long log is looked at once in so many rows, to see where it moves
_GLIMPSE_ROWS = 4096  # and for so many rows together in each zone, to see its noise and its strokes
_LEAST_ROWS_PER_STROKE = 24
_LEAP = 3  # times a fast step: no shaft speeds up by so much from one row to the next
_HOLE_ROWS = 20  # a busy computer misses fewer


@dataclass(frozen=True)
class Jump:
    """A move between two rows that no shaft could make, and that was not taken back."""

    side: Side
    time_s: float  # of the row after it
    size_rad: float
    doubt_rad: float  # of the size: the shaft also moved meanwhile
    to_zero: bool


@dataclass(frozen=True)
class Hole:
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Rows:
    time_s: Floats
    input: Track
    output: Track
    jumps: tuple[Jump, ...]
    holes: tuple[Hole, ...]

    def __getitem__(self, part: slice) -> "Rows":
        time_s = self.time_s[part]
        first, last = (replace(t, angle_rad=t.angle_rad[part]) for t in (self.input, self.output))
        jumps = tuple(jump for jump in self.jumps if time_s[0] < jump.time_s <= time_s[-1])
        holes = tuple(hole for hole in self.holes if time_s[0] <= hole.start_s < time_s[-1])
        return Rows(time_s, first, last, jumps, holes)

    @property
    def resumed(self) -> Ints:
        """The first row after each hole."""
        rows = np.searchsorted(self.time_s, [hole.end_s for hole in self.holes])
        return rows[rows < len(self.time_s)]


def prepare(log: Log, input_shaft: Shaft, output_shaft: Shaft) -> Rows:
    kept = thinned_rows(input_shaft, output_shaft)
    holes = () if log.on_change else _holes(log.time_s)
    for shaft in (input_shaft, output_shaft):
        kept = _without_stale_edges(kept, log.time_s, shaft, holes)
    time_s = log.time_s[kept]
    input_track, input_jumps = splice("input", input_shaft, kept, time_s)
    output_track, output_jumps = splice("output", output_shaft, kept, time_s)
    jumps = input_jumps + output_jumps
    if log.from_board:  # it never zeroes a count, so a jump that lands near zero is slip too
        jumps = tuple(replace(jump, to_zero=False) for jump in jumps)
    return Rows(time_s, input_track, output_track, jumps, holes)


def _without_stale_edges(kept: Ints, time_s: Floats, shaft: Shaft, holes: tuple[Hole, ...]) -> Ints:
    """Drops the first or last rows of a block where they are far from the rest of it.

    A logger that starts or stops often writes a stale or half-written reading.
    """
    angle_rad = shaft.angle_rad[kept]
    least_rad = _LEAP * _fast_step_rad(angle_rad)
    edges = [0, *np.searchsorted(time_s[kept], [hole.end_s for hole in holes]), len(kept)]
    good = np.ones(len(kept), dtype=bool)
    for start, stop in pairwise(edges):
        if stop - start > 2 * NEIGHBOURS:
            inward = np.arange(LEAST_SAMPLES + 1)
            for rows in (start + inward, stop - 1 - inward):
                leaps = np.flatnonzero(np.abs(np.diff(angle_rad[rows])) > least_rad)
                good[rows[: leaps.max(initial=-1) + 1]] = False
    return kept[good]


def _fast_step_rad(angle_rad: Floats) -> float:
    """From row to row. A channel that is updated less often than it is logged stands in between."""
    steps_rad = np.abs(np.diff(angle_rad))
    steps_rad = steps_rad[steps_rad > 0]
    return float(np.quantile(steps_rad, MOST, method="lower")) if len(steps_rad) else 0.0


def thinned_rows(*shafts: Shaft) -> Ints:
    """Evenly spaced rows, and few where nothing moves: a long wait must not crowd out the test.

    Quick strokes keep more than MOST_ROWS, or they would blur into each other.
    """
    count = len(shafts[0].angle_rad)
    if count <= MOST_ROWS:
        return np.arange(count)
    busy = np.zeros(len(range(0, count, _BLOCK_ROWS)), dtype=bool)
    stroke_rows = math.inf
    for shaft in shafts:
        glimpses = [
            Track.of(shaft.angle_rad[start : start + _GLIMPSE_ROWS], shaft.count_rad)
            for start in range(0, count - _GLIMPSE_ROWS, count // ZONES)
        ]
        marks = shaft.angle_rad[::_BLOCK_ROWS]
        noise_rad = float(np.median([glimpse.noise_rad for glimpse in glimpses]))
        busy |= np.abs(np.diff(marks, append=marks[-1])) > CLEAR_SDS * noise_rad
        stroke_rows = min(stroke_rows, _stroke_rows(glimpses))
    busy = np.convolve(busy, np.ones(2 * NEIGHBOURS + 1), "same") > 0
    stride = math.ceil(busy.sum() * _BLOCK_ROWS / MOST_ROWS)
    stride = max(int(min(stride, stroke_rows / _LEAST_ROWS_PER_STROKE)), 1)
    rows = np.arange(0, count, stride)
    kept: Bools = busy[rows // _BLOCK_ROWS] | (np.arange(len(rows)) % _BLOCK_ROWS == 0)
    return rows[kept]


def _stroke_rows(glimpses: list[Track]) -> float:
    """How long a stroke usually lasts, where the shaft moves most; infinite if it outlasts them."""
    widest_rad = max(glimpse.span_rad for glimpse in glimpses)
    turns = [
        len(turning_rows(glimpse.angle_rad, max(glimpse.span_rad / 2, glimpse.jitter_rad)))
        for glimpse in glimpses
        if glimpse.span_rad > widest_rad / 2
    ]
    usual = float(np.median(turns)) if turns else 0.0
    return _GLIMPSE_ROWS / usual if usual > LEAST_SAMPLES else math.inf


def _holes(time_s: Floats) -> tuple[Hole, ...]:
    if len(time_s) < LEAST_SAMPLES:
        return ()
    intervals_s = np.diff(time_s)
    usual_s = float(np.median(intervals_s[:: len(time_s) // MOST_ROWS + 1]))
    before = np.flatnonzero(intervals_s > _HOLE_ROWS * usual_s)
    return tuple(Hole(float(time_s[row]), float(time_s[row + 1])) for row in before)


def splice(side: Side, shaft: Shaft, kept: Ints, time_s: Floats) -> tuple[Track, tuple[Jump, ...]]:
    """The kept rows without garbled readings and jumps, and the jumps."""
    angle_rad = shaft.angle_rad[kept]
    track = Track.of(angle_rad, shaft.count_rad)
    if len(angle_rad) < 4 * NEIGHBOURS:
        return track, ()
    fast_rad = _fast_step_rad(angle_rad)
    _mend_spikes(angle_rad, fast_rad + track.jitter_rad)
    steps_rad, intervals_s = np.diff(angle_rad), np.diff(time_s)
    impossible, usual_rad = _impossible_steps(steps_rad, intervals_s, fast_rad, track.jitter_rad)
    excess_rad = np.where(impossible, steps_rad - usual_rad, 0.0)
    jumps = []
    rows = np.flatnonzero(impossible)
    # Steps close together are one event; a spike is one whose steps cancel.
    apart = np.diff(time_s[rows + 1]) > (NEIGHBOURS + 1) * np.median(intervals_s)
    for event in np.split(rows, np.flatnonzero(apart) + 1):
        size_rad = float(excess_rad[event].sum())
        if len(event) and abs(size_rad) > np.abs(excess_rad[event]).max() / _LEAP:
            landing = event[-1] + 1
            slack_rad = 2 * abs(usual_rad[event[-1]]) + 2 * track.jitter_rad
            to_zero = off_zero_rad(shaft, int(kept[landing])) <= slack_rad
            doubt_rad = float(np.abs(usual_rad[event]).sum()) + track.jitter_rad
            jumps.append(Jump(side, float(time_s[landing]), size_rad, doubt_rad, bool(to_zero)))
    angle_rad[1:] -= np.cumsum(excess_rad)
    return Track(angle_rad, track.count_rad, track.noise_rad), tuple(jumps)


def off_zero_rad(shaft: Shaft, row: int) -> float:
    """How far from zero the sensor read."""
    angle_rad = float(shaft.angle_rad[row])
    return abs(math.remainder(angle_rad, shaft.wrap_rad) if shaft.wrap_rad else angle_rad)


def _mend_spikes(angle_rad: Floats, least_rad: float) -> None:
    """A reading that is far beyond the two on each side of it gets their median, in place."""
    leaps = np.flatnonzero(np.abs(np.diff(angle_rad)) > least_rad)
    rows = np.clip(np.union1d(leaps, leaps + 1), 2, len(angle_rad) - 3)
    medians_rad = np.median(angle_rad[rows[:, None] + np.arange(-2, 3)], axis=1)
    wild = np.abs(angle_rad[rows] - medians_rad) > least_rad
    angle_rad[rows[wild]] = medians_rad[wild]


def _impossible_steps(
    steps_rad: Floats, intervals_s: Floats, fast_rad: float, jitter_rad: float
) -> tuple[Bools, Floats]:
    """Which steps are far faster than their neighbours, and what those would have given."""
    usual_rad = np.zeros(len(steps_rad))
    suspects = np.flatnonzero(np.abs(steps_rad) > _LEAP * (fast_rad + jitter_rad))
    offsets = np.arange(-2 * NEIGHBOURS, 2 * NEIGHBOURS + 1)
    around = np.clip(suspects[:, None] + offsets, 0, len(steps_rad) - 1)
    speeds = np.where(around == suspects[:, None], 0.0, steps_rad[around] / intervals_s[around])
    reach_rad = np.quantile(np.abs(speeds), 0.75, axis=1) * intervals_s[suspects]
    usual_rad[suspects] = np.median(speeds, axis=1) * intervals_s[suspects]
    # In a hole the shaft can have done anything that it was seen to do elsewhere.
    interval_s = float(np.median(intervals_s))
    unseen_s = intervals_s[suspects] - interval_s
    reach_rad = np.maximum(reach_rad, fast_rad / interval_s * unseen_s)
    impossible = np.zeros(len(steps_rad), dtype=bool)
    impossible[suspects] = np.abs(steps_rad[suspects]) > _LEAP * (reach_rad + jitter_rad)
    return impossible, usual_rad
