"""From a column of stamps to a time that only increases.

A clock that steps back has done one of four things, which are tried in this order:

1. Wrapped. Adding a counter's span turns the step into an ordinary one.
2. Nothing: the rows are out of order. Sorting them then shortens the path that the shafts travel,
   whereas sorting two runs into each other lengthens it.
3. Stamped a row wrongly. That row is left out.
4. Restarted. How long it stood still is unknown, so it carries on one step later.
"""

import numpy as np

from gearbench.arrays import Bools, Floats, Indices
from gearbench.log.raw import RawLog

_SPANS_IN_TICKS = (2.0**16, 2.0**24, 2.0**31, 2.0**32)
_SPANS_S = (2**16 * 1e-3, 3600.0, 2**32 * 1e-6, 86_400.0)  # millis(), mm:ss, micros(), midnight
_FAR_STEPS = 20
_SAMPLE_ROWS = 20_000


def typical_step(time: Floats) -> float:
    """The usual distance between stamps that differ, or 0 if none do."""
    for part in (time[:_SAMPLE_ROWS], time):
        steps = np.abs(np.diff(part))
        if (steps > 0).any():
            return float(np.median(steps[steps > 0]))
    return 0.0


def put_in_order(rows: RawLog, tick_s: float) -> None:
    """Leave `time` in seconds from the first row, never falling."""
    time = rows.values["time"]
    first_steps = np.diff(time[:_SAMPLE_ROWS])
    if np.count_nonzero(first_steps < 0) > 9 * np.count_nonzero(first_steps > 0):
        rows.select(slice(None, None, -1))
        rows.notes.append("The rows run from last to first, and were turned round.")
    restarts = _mend(rows, tick_s) if len(_steps_back(rows.values["time"])) else np.empty(0)
    time = rows.values["time"]
    origin = time[0]
    time -= origin
    if tick_s != 1:
        time /= 1 / tick_s  # 9 / 1000 is the nearest number to 0.009; 9 * 0.001 is not
    if abs(origin * tick_s) > 1e8:
        time.round(6, out=time)  # a date has no finer digits left, only rounding error
    rows.first_stamp_s = float(origin * tick_s)
    rows.restarts_s = (restarts - origin) * tick_s


def drop_cut_first_row(rows: RawLog) -> None:
    """A capture that begins in mid-line loses the first digits of its first time."""
    time = rows.values["time"]
    if len(time) > _FAR_STEPS and abs(time[1] - time[0]) > _FAR_STEPS * typical_step(time[1:]) > 0:
        rows.select(slice(1, None))
        rows.skipped += 1
        rows.notes.append("The first row's time lies far from the others, so it was left out.")


def _steps_back(time: Floats) -> Indices:
    return np.flatnonzero(time[1:] < time[:-1])


def _mend(rows: RawLog, tick_s: float) -> Floats:
    step = typical_step(rows.values["time"])
    if _unwrap(rows.values["time"], step, tick_s):
        rows.notes.append("The clock wraps, and was unwrapped.")
    if _sort(rows, step):
        return np.empty(0)
    count = len(rows)
    rows.skip(_strays(rows.values["time"], step))
    restarts = np.empty(0)
    if len(rows) == count or not _sort(rows, step):
        time = rows.values["time"]
        back = _steps_back(time)
        back = back[time[back] - time[back + 1] > _FAR_STEPS * step]
        add_from(time, back + 1, time[back] - time[back + 1] + step)
        restarts = time[back + 1] - step / 2
        rows.skip(time < np.maximum.accumulate(time))
    if len(rows) < count:
        rows.notes.append(f"Rows whose time is out of line were left out: {count - len(rows):,}.")
    return restarts


def add_from(values: Floats, rows: Indices, amounts: Floats) -> None:
    """Add each amount to its row and to all that follow."""
    if len(rows):
        values[rows[0] :] += np.repeat(np.cumsum(amounts), np.diff(rows, append=len(values)))


def _unwrap(time: Floats, step: float, tick_s: float) -> bool:
    back = _steps_back(time)
    falls = time[back] - time[back + 1]
    for span in (*_SPANS_IN_TICKS, *(span_s / tick_s for span_s in _SPANS_S)):
        slack = max(10 * step, span / 1000)
        wraps = (falls <= span) & (span - falls <= slack) & (falls > span / 2)
        if wraps.any() and time[back[wraps]].max() <= span:
            # Once the clock is known to wrap, it can also have done so during a gap.
            wraps = (falls <= span) & (falls > 0.9 * span) | wraps
            add_from(time, back[wraps] + 1, np.full(np.count_nonzero(wraps), span))
            return True
    return False


def _sort(rows: RawLog, step: float) -> bool:
    """Sort the rows if that is what they need. Returns whether they are in order now."""
    time = rows.values["time"]
    back = _steps_back(time)
    if not len(back):
        return True
    order = np.argsort(time, kind="stable")
    is_local = (time[back] - time[back + 1]).max() <= _FAR_STEPS * step
    slack = 1.01 if is_local else 1 + 1e-9  # noise can favour either order of two neighbours
    opens_gap = np.diff(time[order]).max() > max(np.diff(time).max(), _FAR_STEPS * step)
    if opens_gap or any(_path(angle[order]) > slack * _path(angle) for angle in rows.angles):
        return False
    rows.select(order)
    rows.notes.append("Some rows were out of order, and were sorted by time.")
    return True


def _path(angle: Floats) -> float:
    steps = np.diff(angle[~np.isnan(angle)])
    return float(np.abs(steps, out=steps).sum())


def _strays(time: Floats, step: float) -> Bools:
    """Single rows that lie far from two neighbours which agree with each other."""
    strays = np.zeros(len(time), bool)
    back = _steps_back(time)
    suspects = np.union1d(back, back + 1)
    suspects = suspects[(suspects > 0) & (suspects < len(time) - 1)]
    before, own, after = time[suspects - 1], time[suspects], time[suspects + 1]
    beyond = np.maximum(before - own, own - after)
    strays[suspects] = (before <= after) & (beyond > _FAR_STEPS * step)
    strays[0] = time[0] - time[1] > _FAR_STEPS * step
    strays[-1] = time[-2] - time[-1] > _FAR_STEPS * step
    return strays


def spread_repeats(time_s: Floats) -> int:
    """Space rows that share a stamp evenly up to the next stamp. Returns how many were moved."""
    repeats = np.flatnonzero(time_s[1:] == time_s[:-1])
    if not len(repeats):
        return 0
    opens_run = np.append(True, np.diff(repeats) > 1)
    firsts = repeats[opens_run]
    sizes = np.diff(np.flatnonzero(opens_run), append=len(repeats)) + 1
    # Before a gap, and at the end, the rows keep the pace that they have elsewhere.
    interval = typical_step(time_s) or 1.0
    pace = interval * (1 - len(repeats) / len(time_s))
    room = time_s[np.minimum(firsts + sizes, len(time_s) - 1)] - time_s[firsts]
    room[room == 0] = np.inf
    steps = np.where(room > 4 * np.maximum(interval, pace * sizes), pace, room / sizes)
    repeats += 1
    shifts = np.repeat(steps, sizes - 1)
    shifts *= repeats - np.repeat(firsts, sizes - 1)
    time_s[repeats] += shifts
    return len(repeats)
