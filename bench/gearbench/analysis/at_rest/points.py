"""Finds the settled points in a log: a table's rows, or the ends of the rests in a stream."""

from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.prepare.track import Track, turning_rows
from gearbench.analysis.robust import group_quantile, runs
from gearbench.arrays import Bools, Floats, Ints
from gearbench.log.model import Log, Shaft

MOST_POINTS = 20_000
SHORTEST_REST_S = 0.25  # nothing is moved, left to settle and read in less
_BY_HAND_S = 0.9  # and by hand it takes at least a second
_FEWEST_CLOCKED = 20
_SHORT_TABLE_ROWS = 60
_COARSE_STEPS = 40  # to a stroke: with fewer, too few rows are left for the turning method
_MOST_TARGETS = 720
_GLIMPSE_ROWS = 100_000
_JUMP_ROWS = 3
_SETTLED_SHARE = 0.05  # of a move, left for the last third of the rest after it
_GLANCES_PER_REST = 5


@dataclass(frozen=True)
class Points:
    """In the order taken."""

    time_s: Floats
    input_rad: Floats
    output_rad: Floats
    approach: Floats  # ±1: the way that the input last moved. 0: not known, or not settled.
    overrun: Bools  # reached by a move that the log does not show, from beyond the play
    may_move: bool = False  # the rows came so quickly that they may be a coarse stream


def target_indices(input_rad: Floats) -> Ints:
    """Numbers the places that the input stood at, from the lowest.

    An encoder reads one target a little differently each time. Such readings are joined where
    the gaps between them are ten times smaller than all other gaps, and than a usual move.
    """
    order = np.argsort(input_rad)
    gaps_rad = np.diff(input_rad[order])
    sizes_rad = np.unique(gaps_rad)
    move_rad = np.quantile(np.abs(np.diff(input_rad)), 0.75)
    breaks_rad = sizes_rad[:-1][10 * sizes_rad[:-1] < np.minimum(sizes_rad[1:], move_rad)]
    targets = np.empty(len(order), dtype=np.intp)
    targets[order] = np.append(0, np.cumsum(gaps_rad > breaks_rad.max(initial=0.0)))
    return targets


def is_slow(log: Log) -> bool:
    """Whether each row can have been taken at rest."""
    return not log.timed or bool(np.median(np.diff(log.time_s[:MOST_POINTS])) >= SHORTEST_REST_S)


def stand_starts(shaft: Shaft) -> Ints:
    """The first row of each stretch in which the shaft stands. A row in motion is one by itself."""
    steps_rad = np.abs(np.diff(shaft.angle_rad))
    if not shaft.commanded:
        flicker_rad = min(3 * (shaft.count_rad or np.inf), steps_rad.max() / 200)
        starts = np.append(0, np.flatnonzero(steps_rad > flicker_rad) + 1)
        ends = np.append(starts[1:], len(shaft.angle_rad)) - 1
        if np.abs(shaft.angle_rad[ends] - shaft.angle_rad[starts]).max() <= 3 * flicker_rad:
            return starts
    return np.append(0, np.flatnonzero(steps_rad) + 1)


def table_points(log: Log, input_shaft: Shaft, output_shaft: Shaft) -> Points | None:
    """The rows of a table of readings. None for what is plainly a stream, however slow."""
    rows = len(log.time_s)
    if rows > MOST_POINTS:
        return None
    starts = stand_starts(input_shaft)
    if len(starts) > 2:
        # A second reading of one target is no move, though its last digits differ.
        arrivals = starts[np.diff(target_indices(input_shaft.angle_rad[starts]), prepend=-1) != 0]
        starts = arrivals if np.quantile(np.diff(arrivals, append=rows), 0.75) <= 2 else starts
    lengths = np.diff(starts, append=rows)
    if len(starts) < 2 or np.quantile(lengths, 0.75) > 2:
        return None
    stands_rad = input_shaft.angle_rad[starts]
    move_rad = np.median(np.abs(np.diff(stands_rad)))
    targets = target_indices(stands_rad).max() + 1
    revisits = targets <= min(_MOST_TARGETS, 0.6 * len(starts))
    # An encoder's counts are revisited too, but a row at a time.
    aimed = input_shaft.commanded or (revisits and move_rad > 0.99 * np.ptp(stands_rad) / targets)
    coarse = move_rad * _COARSE_STEPS >= np.ptp(stands_rad)
    if not (rows <= _SHORT_TABLE_ROWS or coarse or (aimed and targets <= _MOST_TARGETS)):
        return None
    approach = np.repeat(_approaches(stands_rad), lengths)
    overrun = np.zeros(rows, dtype=bool)
    quick = log.timed and rows > _FEWEST_CLOCKED and np.median(np.diff(log.time_s)) < _BY_HAND_S
    may_move = not is_slow(log) or bool(quick and not aimed)
    angles_rad = (input_shaft.angle_rad, output_shaft.angle_rad)
    points = Points(log.time_s, *angles_rad, approach, overrun, may_move)
    return _with_overruns(points, starts[lengths == 2] + 1)


def step_points(log: Log, input_shaft: Shaft, output_shaft: Shaft) -> Points | None:
    """Where the input jumps and the output then settles: the end of each rest."""
    if _is_long_sweep(input_shaft):
        return None
    bounds = np.append(stand_starts(input_shaft), len(log.time_s))
    rests = np.diff(bounds) >= 3
    if log.timed:
        rests &= np.diff(log.time_s.take(bounds, mode="clip")) >= SHORTEST_REST_S
    if not 2 <= rests.sum() <= MOST_POINTS or len(rests) > _JUMP_ROWS * rests.sum():
        return None
    starts, stops = bounds[:-1][rests], bounds[1:][rests]
    late = stops - (stops - starts + 2) // 3
    # Behind a coarse or seldom read input, the output moves on while the input seems to stand.
    output_rad = output_shaft.angle_rad
    moves_rad = np.diff(output_rad[stops - 1])
    onward_rad = (output_rad[stops - 1] - output_rad[late - 1])[1:] * np.sign(moves_rad)
    small_rad, usual_rad = (
        _SETTLED_SHARE * np.median(np.abs(moves_rad)),
        np.median(np.abs(onward_rad)),
    )
    # Noise goes both ways, so more of it is allowed.
    if abs(np.median(onward_rad)) >= small_rad or usual_rad >= 3 * small_rad:
        return None
    points = _read_rests(log, input_shaft, output_shaft, late, stops)
    # A rest that was cut short gives no reading, though the input's path still goes through it.
    settled = np.append(True, np.abs(onward_rad) <= max(small_rad, 4 * usual_rad))
    settled[-1] &= stops[-1] - starts[-1] >= np.min(stops[:-1] - starts[:-1]) / 2
    return replace(points, approach=points.approach * settled)


def _is_long_sweep(shaft: Shaft) -> bool:
    """Spares a long log a pass over every row: a shaft that jumps seldom moves thrice one way."""
    if len(shaft.angle_rad) < 2 * _GLIMPSE_ROWS:
        return False
    middle = len(shaft.angle_rad) // 2
    ways = np.sign(np.diff(shaft.angle_rad[middle : middle + _GLIMPSE_ROWS]))
    return bool(np.mean(np.abs(ways[2:] + ways[1:-1] + ways[:-2]) == 3) > 1 / 2)


def dwell_points(log: Log, input_shaft: Shaft, output_shaft: Shaft) -> Points | None:
    """The rests between the moves of a continuous log."""
    glance_s = SHORTEST_REST_S / _GLANCES_PER_REST
    if not log.timed or log.time_s[-1] - log.time_s[0] > glance_s * MOST_POINTS * 100:
        return None
    times_s = np.arange(log.time_s[0], log.time_s[-1], glance_s)
    rows = np.unique(np.searchsorted(log.time_s, times_s))
    glances_rad = input_shaft.angle_rad[rows]
    jitter_rad = Track.of(input_shaft.angle_rad[:MOST_POINTS], input_shaft.count_rad).jitter_rad
    rests = [
        (start, stop)
        for start, stop in runs(np.abs(np.diff(glances_rad)) <= jitter_rad)
        if stop - start >= _GLANCES_PER_REST
        and np.ptp(glances_rad[(start + stop) // 2 : stop]) <= jitter_rad
    ]
    if not 2 <= len(rests) <= MOST_POINTS or np.ptp(glances_rad) <= 8 * jitter_rad:
        return None
    starts, stops = np.array(rests).T
    points = _read_rests(
        log, input_shaft, output_shaft, rows[(starts + stops) // 2], rows[stops - 1]
    )
    # An overrun has no rest, so the way in is taken from the last turn before the rest.
    turns = turning_rows(glances_rad, max(np.ptp(glances_rad) / 500, 4 * jitter_rad))
    marks = np.union1d(turns, starts)
    from_rad = glances_rad[marks[np.maximum(np.searchsorted(marks, starts) - 1, 0)]]
    moves_rad = points.input_rad - from_rad
    for index in np.flatnonzero(np.abs(moves_rad) <= 4 * jitter_rad):
        # The turn was the rest's own overshoot.
        earlier = marks[marks < starts[index]]
        away_rad = points.input_rad[index] - glances_rad[earlier]
        moves_rad[index] = np.append(0, away_rad[np.abs(away_rad) > 4 * jitter_rad])[-1]
    return replace(points, approach=np.sign(moves_rad))


def _read_rests(
    log: Log, input_shaft: Shaft, output_shaft: Shaft, starts: Ints, stops: Ints
) -> Points:
    rests = list(map(slice, starts, stops))
    input_rad = np.array([np.median(input_shaft.angle_rad[rest]) for rest in rests])
    output_rad = np.array([output_shaft.angle_rad[rest].mean() for rest in rests])
    overrun = np.zeros(len(starts), dtype=bool)
    return Points(log.time_s[stops - 1], input_rad, output_rad, _approaches(input_rad), overrun)


def _approaches(input_rad: Floats) -> Floats:
    return np.append(0.0, np.sign(np.diff(input_rad)))


def _with_overruns(points: Points, repeats: Ints) -> Points:
    """A row that repeats a target was reached from the other side, after running past it.

    It may also be a second look at the same reading. Where the table turns, that is believed only
    if the output clearly stayed on its flank; elsewhere, unless it clearly crossed the play.
    """
    repeats = repeats[points.approach[repeats] != 0]
    if len(repeats) == 0:
        return points
    approach, overrun = points.approach.copy(), points.overrun.copy()
    sense = np.sign(np.cov(points.input_rad, points.output_rad)[0, 1])
    # The output trails the input by half the play, so from the other side it reads further on.
    crossings_rad = sense * approach[repeats] * np.diff(points.output_rad)[repeats - 1]
    crossing_rad = float(crossings_rad.mean())
    error_rad = float(crossings_rad.std()) / np.sqrt(max(len(repeats) - 1, 1))
    play_rad = _rough_play_rad(points, repeats, sense)
    turned = np.mean(approach.take(repeats + 1, mode="clip") != approach[repeats]) > 0.5
    # A test runs past its ends as a rule. An odd repeat is where a row is missing.
    ways = approach[approach != 0]
    if turned and len(repeats) >= np.count_nonzero(np.diff(ways)) / 3:
        crossed = abs(crossing_rad) + 3 * error_rad > abs(play_rad) / 4
    else:
        clear = abs(crossing_rad) > max(abs(play_rad) / 2, 3 * error_rad)
        crossed = clear and not (turned and play_rad == 0)
    if crossed:
        approach[repeats] *= -1
        overrun[repeats] = True
        # Such a test also begins with a run-up to its first target.
        first = np.flatnonzero(approach)[0]
        approach[0], overrun[0] = points.approach[first], True
        if first == 2:
            approach[1], overrun[1] = -approach[0], True
    return replace(points, approach=approach, overrun=overrun)


def _rough_play_rad(points: Points, left_out: Ints, sense: float) -> float:
    """From the targets that were reached from both sides by moves that the log shows, or 0."""
    targets = target_indices(points.input_rad)
    count, shown = targets.max() + 1, np.isin(np.arange(len(targets)), left_out, invert=True)
    ups, downs = (shown & (points.approach == way) for way in (1, -1))
    both = np.intersect1d(targets[ups], targets[downs])
    if len(both) == 0:
        return 0.0
    up_rad, down_rad = (
        group_quantile(targets[rows], points.output_rad[rows], count) for rows in (ups, downs)
    )
    return sense * float(np.median((down_rad - up_rad)[both]))
