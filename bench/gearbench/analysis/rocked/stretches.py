"""Picks the stretches of a log in which a shaft is rocked, and the swings in them that count."""

import numpy as np

from gearbench.analysis.prepare.track import turning_rows
from gearbench.analysis.robust import runs
from gearbench.analysis.rocked.swings import Rocked, Swings
from gearbench.arrays import Bools, Floats, Ints

_FEWEST_ROWS = 8
_MOST_STRETCHES = 500
# How far under the usual swing a push can be, and still have reached the flank.
_SHORT_SHARE = 0.1
_SHORT_SHARE_WITH_GIVE = 0.3
_SMALL_SHARE = 0.45  # of the range
_ALIKE_SHARE = 0.35  # the interquartile range of swings of one kind, over their median
_TREMOR_SHARE = 0.03  # of the range
_QUICKEST_SWING_S = 0.15


def swings_while_standing(rocked: Rocked, starts: Ints, *, declared: bool) -> list[Swings]:
    """For each stretch in which the other shaft stands, given its first row."""
    # Smoothing lets the next move into the last rows.
    stops = np.append(starts[1:] - rocked.reach, len(rocked.time_s))
    longest = np.sort(np.argsort(starts - stops)[:_MOST_STRETCHES])
    found = []
    for start, stop in zip(starts[longest], stops[longest], strict=True):
        if stop - start < _FEWEST_ROWS:
            continue
        # Skip what is left of the move that led here.
        away_rad = np.abs(rocked.angle_rad[start:stop] - np.median(rocked.angle_rad[start:stop]))
        arrival = int(np.argmax(away_rad <= away_rad[len(away_rad) // 3 :].max()))
        if not declared:
            arrival += _first_rest(rocked, rocked.angle_rad[start + arrival : stop])
        if stop - start - arrival >= _FEWEST_ROWS:
            swings = rocked.swings(slice(start + arrival, stop))
            # Where a move ended is no flank.
            found.append(swings.where(slice(1, None)) if start or arrival else swings)
    return found


def _first_rest(rocked: Rocked, angle_rad: Floats) -> int:
    """An output that rings swings too, but unlike a rocked one it never rests before it does."""
    rows = round(2 * (rocked.held_rows or 2))
    count = len(angle_rad) - rows
    if count < 1:
        return len(angle_rad)
    offsets = np.linspace(0, rows, 8).astype(int)
    motion_rad = np.ptp([angle_rad[offset : offset + count] for offset in offsets], axis=0)
    backwards_rad = angle_rad[::-1]
    to_come_rad = np.maximum.accumulate(backwards_rad) - np.minimum.accumulate(backwards_rad)
    rests = motion_rad <= to_come_rad[::-1][:count] / 20 + rocked.least_swing_rad
    return int(np.argmax(np.append(rests, True)))


def whole(swings: Swings, rocked: Rocked, *, gives: bool = False) -> Bools:
    """Which swings went from flank to flank. Where the flank `gives`, they vary with the force."""
    sizes_rad = swings.pushed_rad
    inner_rad = sizes_rad[~swings.outer] if not swings.outer.all() else sizes_rad.max(keepdims=True)
    usual_rad = float(np.quantile(inner_rad, 0.7, method="lower"))
    gives |= bool(np.isfinite(swings.released_rad).mean() > 0.3)
    short_rad = (_SHORT_SHARE_WITH_GIVE if gives else _SHORT_SHARE) * usual_rad
    reached = sizes_rad >= usual_rad - max(1.01 * rocked.count_rad, short_rad)
    complete = ~swings.outer | (sizes_rad >= inner_rad.min() - rocked.noise_rad - 1e-12)
    return np.asarray(reached & complete)


def is_rocking(stands: list[Swings], rocked: Rocked) -> bool:
    """For a shaft that nobody said was rocked: flicker, ringing and hunting are not."""
    swings = Swings.joined(stands)
    return bool(
        len(swings) >= 3
        and max(map(len, stands)) >= 2  # there and back
        and np.median(swings.pushed_rad) > 2.5 * rocked.count_rad + 4 * rocked.wander_rad
        and np.median(np.diff(swings.time_s)) >= _QUICKEST_SWING_S
    )


def small_swings(rocked: Rocked) -> Swings:
    """Regular rocking between moves that are much larger, such as a servo's own."""
    range_rad = float(np.ptp(rocked.angle_rad))
    least_rad = max(2 * rocked.least_swing_rad + 1.5 * rocked.count_rad, range_rad / 500)
    if range_rad <= least_rad:
        return Swings.joined([])
    turns = turning_rows(rocked.angle_rad, least_rad)
    small = np.abs(np.diff(rocked.angle_rad[turns])) < _SMALL_SHARE * range_rad
    stretches = [(turns[a], turns[b]) for a, b in runs(small) if b - a >= 2][:_MOST_STRETCHES]
    swings = Swings.joined([rocked.swings(slice(a, b + 1)) for a, b in stretches])
    if len(swings) < 4:
        return Swings.joined([])
    low_rad, usual_rad, high_rad = np.quantile(swings.pushed_rad, [0.25, 0.5, 0.75])
    from_middle = np.abs(swings.middle_rad - rocked.angle_rad.min() - range_rad / 2) / range_rad
    # A hand that presses on a flank wavers, but only a little or irregularly.
    wavers = np.median(from_middle) > 0.3 and (
        usual_rad < _TREMOR_SHARE * range_rad or high_rad - low_rad > _ALIKE_SHARE * usual_rad
    )
    quick = rocked.held_rows and np.median(np.diff(swings.time_s)) < _QUICKEST_SWING_S
    return Swings.joined([]) if wavers or quick else swings
