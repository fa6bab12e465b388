"""Reduces the rows in which the train moves on to cells of equal travel.

Rows are averaged over a fixed grid of position, so that a pause counts for nothing, a slow stroke
for little more than a fast one, and rounding averages out. Which flank a cell is on is left to
the fit.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from gearbench.analysis.prepare.rows import Rows
from gearbench.analysis.prepare.strokes import Strokes
from gearbench.analysis.prepare.track import Track
from gearbench.analysis.robust import SD_PER_WIDTH, TINY, TURN_RAD, running_mean, weighted_median
from gearbench.analysis.thresholds import ENOUGH_SAMPLES, FEW, LEAST_SAMPLES, MOST, RARE
from gearbench.arrays import Bools, Floats, Ints

_WANTED_CELLS = 6000  # more cost time, and no longer narrow any interval
_LEAST_CELLS_PER_TURN = 480  # enough to follow a gear of 190 teeth
# Each derivative is taken over this many times the rows of the one before, or noise would swamp it.
_WIDENING = 3
_ONE_SPEED = 1.3  # fast over slow
_SETTLING_PLAYS = 3  # slow take-up is modelled as dying away over this much travel


@dataclass(frozen=True)
class Cells:
    """Means over the rows in each cell, in order of time. Angles are referred to the output."""

    time_s: Floats
    stroke: Ints
    direction: Floats  # +1 where the output angle rises, else -1
    commanded_rad: Floats  # the input angle times the rough slope
    error_rad: Floats  # the output angle less the commanded one
    speed_rad_s: Floats
    acceleration_rad_s2: Floats
    torque_nm: Floats  # zero throughout where none was logged
    path_rad: Floats  # distance travelled since the start
    unsettled: Floats  # falls from 1 to 0 as a stroke goes on, as slow take-up would
    weight: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Cells":
        return Cells(*(getattr(self, column.name)[chosen] for column in fields(self)))

    @cached_property
    def top_speed_rad_s(self) -> float:
        return float(np.quantile(np.abs(self.speed_rad_s), MOST))

    @cached_property
    def at_one_speed(self) -> bool:
        return bool(self.top_speed_rad_s < _ONE_SPEED * np.quantile(np.abs(self.speed_rad_s), 0.25))

    @cached_property
    def is_fast(self) -> Bools:
        """The faster strokes of a test at two speeds. At one speed, all but the ramps."""
        speeds = np.abs(self.speed_rad_s)
        return np.asarray(speeds > (speeds.mean() + np.median(speeds)) / 2)

    def changes_in_mid_stroke(self, flank: Floats) -> Bools:
        """Whether the next cell is of the same stroke, but on the other flank."""
        return np.append((np.diff(flank) != 0) & (np.diff(self.stroke) == 0), False)

    @property
    def reversals(self) -> int:
        return int(self.stroke[-1])


@dataclass(frozen=True)
class Travel:
    """The cells of a log, and the scales that they were made at."""

    cells: Cells
    slope: float  # roughly, output angle over input angle
    width_rad: float  # of a cell
    count_rad: float  # one count of the coarser sensor, at the output
    play_rad: float  # roughly, from the rows on either side of each reversal
    undithered_rad: float  # rounding error that averaging cannot have removed

    @property
    def rounding_rad(self) -> float:
        """The standard deviation of one reading's rounding."""
        return SD_PER_WIDTH * self.count_rad


def reduce_to_cells(rows: Rows, strokes: Strokes, torque_nm: Floats) -> Travel | None:
    """None where the shafts never turned together for long enough to tell anything."""
    first, direction = _joined(rows, strokes)
    guide, commanded = strokes.guide, rows.input.scaled(strokes.slope)
    count_rad = max(commanded, rows.output, key=lambda track: track.jitter_rad).count_rad
    stroke = np.maximum(np.searchsorted(first, np.arange(len(rows.time_s)), "right") - 1, 0)
    reach = _smoothing_reach(guide)
    # Windows are symmetric, so that noise favours neither flank.
    position_rad = running_mean(guide.angle_rad, reach - 1)
    speed_rad_s = _rate(position_rad, rows.time_s, reach)
    error_rad = rows.output.angle_rad - commanded.angle_rad
    advance_rad = direction[stroke] * (position_rad - position_rad[first][stroke])
    advance_rad[: first[0]] = -1.0
    moving = _moving_on(stroke, advance_rad, direction[stroke] * speed_rad_s)
    lengths_rad = np.maximum.reduceat(np.where(moving, advance_rad, 0.0), first)
    play_rad = _rough_play_rad(error_rad[moving], stroke[moving])
    # The load comes on over the first two plays of a stroke.
    loading_rad = 2 * np.minimum(play_rad, FEW * lengths_rad)
    moving &= advance_rad > loading_rad[stroke]
    # A speed that is taken across a sudden stop is not the row's own.
    for shift in (-_WIDENING * reach, _WIDENING * reach):
        moving &= direction[stroke] * np.roll(speed_rad_s, shift) > 0
    if moving.sum() < LEAST_SAMPLES:
        return None
    settling_rad = _SETTLING_PLAYS * play_rad + guide.count_rad
    can_settle = lengths_rad.max() > 5 * settling_rad
    smooth_rad_s = _rate(position_rad, rows.time_s, _WIDENING * reach)
    each_row = Cells(
        time_s=rows.time_s,
        stroke=stroke,
        direction=direction[stroke],
        commanded_rad=commanded.angle_rad,
        error_rad=error_rad,
        speed_rad_s=smooth_rad_s,
        acceleration_rad_s2=_acceleration(smooth_rad_s, rows.time_s, reach, guide.count_rad),
        torque_nm=torque_nm,
        path_rad=(np.cumsum(lengths_rad) - lengths_rad)[stroke] + advance_rad,
        unsettled=np.exp(-np.maximum(advance_rad, 0.0) / settling_rad) * can_settle,
        weight=np.abs(speed_rad_s),
    )[moving]
    width_rad = _cell_width_rad(lengths_rad, count_rad, np.gradient(position_rad)[moving])
    cells = _averaged(each_row, np.floor(position_rad[moving] / width_rad))
    cells = _thinned(_whole_strokes(cells))
    if len(cells) == 0:
        return None
    undithered_rad = _undithered_rad(each_row.error_rad, count_rad)
    return Travel(cells, strokes.slope, width_rad, count_rad, play_rad, undithered_rad)


def _joined(rows: Rows, strokes: Strokes) -> tuple[Ints, Floats]:
    """Stretches that follow on in one direction are one stroke, unless a hole parts them."""
    begins = np.diff(strokes.direction, prepend=0) != 0
    begins |= np.diff(np.searchsorted(rows.resumed, strokes.first, "right"), prepend=0) != 0
    return strokes.first[begins], strokes.direction[begins]


def _averaged(each_row: Cells, place: Floats) -> Cells:
    """The weighted mean of each run of rows that share a stroke and a place on the grid."""
    moves_on = np.diff(place, prepend=np.nan) != 0
    edges = np.flatnonzero(moves_on | (np.diff(each_row.stroke, prepend=0) != 0))
    sizes = np.diff(edges, append=len(place))
    totals = np.add.reduceat(each_row.weight, edges)
    means = {
        name: np.add.reduceat(values * each_row.weight, edges) / totals
        for name, values in vars(each_row).items()
        if name not in ("stroke", "direction", "weight")
    }
    # Noise falls with the rows in a cell, but only until what they have in common is left.
    weight = sizes / (sizes + 2 * np.median(sizes))
    stroke, direction = each_row.stroke[edges], each_row.direction[edges]
    return Cells(stroke=stroke, direction=direction, weight=weight / np.median(weight), **means)


def _smoothing_reach(track: Track) -> int:
    """The rows that it takes, at the usual speed, to move clear of the sensor's jitter."""
    stride = 10
    moves_rad = np.abs(np.diff(track.angle_rad[::stride], append=track.angle_rad[-1])) + TINY
    usual_step_rad = weighted_median(moves_rad, moves_rad**2) / stride
    return int(np.clip(2 * track.jitter_rad / usual_step_rad, 1, FEW * len(track.angle_rad) + 1))


def _rate(values: Floats, time_s: Floats, reach: int) -> Floats:
    index = np.arange(len(time_s))
    ahead, behind = np.minimum(index + reach, index[-1]), np.maximum(index - reach, 0)
    rates: Floats = (values[ahead] - values[behind]) / (time_s[ahead] - time_s[behind])
    return rates


def _acceleration(speed_rad_s: Floats, time_s: Floats, reach: int, count_rad: float) -> Floats:
    """Zero where rounding alone can explain it: that is also in the error, and would be fitted."""
    rates = _rate(speed_rad_s, time_s, _WIDENING**2 * reach)
    window_s = 2 * reach * float(np.median(np.diff(time_s)))
    least = 2 * count_rad / (_WIDENING**3 * window_s**2)
    return np.where(np.abs(rates) > least, rates, 0.0)


def _moving_on(stroke: Ints, advance_rad: Floats, pace_rad_s: Floats) -> Bools:
    """Rows that go beyond the farthest point of their stroke, at more than a creep."""
    # Lifting each stroke above the last makes one running maximum serve for all of them.
    lifted = advance_rad + stroke * 2 * float(np.ptp(advance_rad))
    moving: Bools = (lifted >= np.maximum.accumulate(lifted)) & (advance_rad >= 0)
    moving &= pace_rad_s > 0
    if moving.any():
        paces = pace_rad_s[moving]
        moving &= pace_rad_s > RARE * weighted_median(paces, paces)
    return moving


def _rough_play_rad(error_rad: Floats, stroke: Ints) -> float:
    changes = np.flatnonzero(np.diff(stroke))
    if len(changes) == 0:
        return 0.0
    smooth_rad = running_mean(error_rad, 2)
    before, after = np.maximum(changes - 2, 0), np.minimum(changes + 3, len(error_rad) - 1)
    return float(np.median(np.abs(smooth_rad[after] - smooth_rad[before])))


def _cell_width_rad(lengths_rad: Floats, count_rad: float, row_steps_rad: Floats) -> float:
    widest_rad = min(float(lengths_rad.max()), TURN_RAD) / _LEAST_CELLS_PER_TURN
    width_rad = min(float(lengths_rad.sum()) / _WANTED_CELLS, widest_rad)
    # Cells finer than the rows would let the rate of sampling pass for a wave.
    steps_rad = np.abs(row_steps_rad) + TINY
    width_rad = max(width_rad, weighted_median(steps_rad, np.sqrt(steps_rad)))
    # Rounding error is a sawtooth of one count, which averages out over whole counts.
    return max(round(width_rad / count_rad), 1) * count_rad


def _whole_strokes(cells: Cells) -> Cells:
    """Without strokes too short to mean anything, and numbered by changes of direction."""
    cells = cells[np.bincount(cells.stroke)[cells.stroke] >= LEAST_SAMPLES]
    changes = np.diff(cells.direction, prepend=cells.direction[:1]) != 0
    return replace(cells, stroke=np.cumsum(changes))


def _thinned(cells: Cells) -> Cells:
    """A bounded number of cells, a few of every stroke, at spacings that alias no order."""
    if len(cells) <= 2 * _WANTED_CELLS:
        return cells
    least_share = (LEAST_SAMPLES + 1) / np.bincount(cells.stroke)[cells.stroke]
    share = np.maximum(_WANTED_CELLS / len(cells), least_share)
    slot = np.floor(np.cumsum(np.minimum(share, 1.0))).astype(np.intp)
    starts = np.flatnonzero(np.diff(slot, prepend=-1))
    sizes = np.diff(starts, append=len(slot))
    return cells[starts + np.random.default_rng(0).integers(sizes)]


def _undithered_rad(error_rad: Floats, count_rad: float) -> float:
    """Rounding averages out only as far as the rows fall on all parts of a count.

    Sampling in step with the counts shows as less scatter than rounding must have.
    """
    size = min(len(error_rad), ENOUGH_SAMPLES)
    scatter = float(np.median(error_rad[len(error_rad) % size :].reshape(-1, size).var(axis=1)))
    return float(np.sqrt(max((SD_PER_WIDTH * count_rad) ** 2 - 1.5 * scatter, 0.0)))
