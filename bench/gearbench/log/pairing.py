"""Rows in which both shafts have an angle, from one unbroken stretch of the log."""

import numpy as np

from gearbench.arrays import Bools
from gearbench.log.raw import RawLog, around
from gearbench.log.resampling import resample, signals_of

_LEAST_PAIRED_SHARE = 0.2  # below it, the angles share a row only by chance
_REACH = 16
_LEAST_JUMP_RAD = 0.01


def pair_angles(rows: RawLog) -> None:
    """Leave out rows that lack an angle, unless the shafts take turns at being logged."""
    present = [~np.isnan(angle) for angle in rows.angles]
    if all(each.all() for each in present):
        return
    paired = np.logical_and.reduce(present)
    if np.count_nonzero(paired) < _LEAST_PAIRED_SHARE * min(map(np.count_nonzero, present)):
        del present, paired
        signals = signals_of(rows)
        rows.values.clear()  # to make room
        dense = resample(rows, signals, same_logger=True)
        rows.notes.append(
            f"The angles are on alternate rows, so the {dense} angle was interpolated."
        )
        return
    rows.skipped += int(np.count_nonzero(~(paired | _carry_readings(rows, paired))))
    rows.select(paired)


def _carry_readings(rows: RawLog, kept: Bools) -> Bools:
    """Move readings that have rows of their own to the next kept row. Returns where they were."""
    carried = np.zeros(len(rows), bool)
    for channel, values in rows.values.items():
        if channel.endswith(("torque", "temp")) and kept.any() and np.isnan(values[kept]).all():
            targets, sources = np.flatnonzero(kept), np.flatnonzero(~np.isnan(values))
            following = np.minimum(np.searchsorted(targets, sources), len(targets) - 1)
            values[targets[following]] = values[sources]
            carried[sources] = True
    return carried


def keep_one_run(rows: RawLog) -> None:
    """Where the angles jump as the clock restarts, another run begins: keep the longest."""
    time_s = rows.values["time"]
    starts = np.searchsorted(time_s, rows.restarts_s)
    starts = starts[(starts > 0) & (starts < len(rows))]
    if not len(starts):
        return
    jumped = np.zeros(len(starts), bool)
    for angle in rows.angles:
        steps = np.abs(np.diff(angle))
        usual = np.sort(around(steps, starts - 1, _REACH))[:, -_REACH // 4]
        jumped |= steps[starts - 1] > 4 * usual + _LEAST_JUMP_RAD
    if not jumped.any():
        rows.notes.append(
            f"The clock restarts {time_s[starts[0]]:.6g} s in while the angles carry on, "
            "so its parts were joined."
        )
        return
    edges = np.r_[0, starts[jumped], len(rows)]
    longest = int(np.diff(edges).argmax())
    first, end = edges[longest : longest + 2].tolist()
    rows.notes.append(
        f"The clock restarts and the angles jump, so the file holds {len(edges) - 1} runs. Only "
        f"the longest was read, from {time_s[first]:.6g} to {time_s[end - 1]:.6g} s; "
        "--start and --end choose another."
    )
    rows.skipped += len(rows) - (end - first)
    rows.select(slice(first, end))
