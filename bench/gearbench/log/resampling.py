"""Rows that hold both angles, from channels that were each written at times of their own.

The rows are those of the shaft with fewer samples, and the other is interpolated to them. A long
pause in a channel is one of two things. A logger that writes only changes pauses while the value
stands still, and the value is held. Any other pause is a gap, and gives no rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Bools, Floats, Indices
from gearbench.log.clock import spread_repeats, typical_step
from gearbench.log.known import SHAFTS
from gearbench.log.raw import RawLog, around

_GAP_STEPS = 4
_JUMP_STEPS = 20
_HOLD_SCANS = 1.5  # a longer pause has skipped at least one of the logger's scans
_MOST_REPEATS = 0.002  # share of equal neighbours in a channel that is written on change
_RESUMING_STEPS = 4  # after a hold, the first step is at most so many of those around it
_REACH = 3


@dataclass(frozen=True)
class Signal:
    time_s: Floats
    values: Floats


def signals_of(rows: RawLog) -> dict[str, Signal]:
    """Each channel in the rows where it has a value."""
    signals = {}
    for channel, values in rows.values.items():
        if channel != "time":
            present = np.flatnonzero(~np.isnan(values))
            signals[channel] = Signal(rows.values["time"].take(present), values.take(present))
            spread_repeats(signals[channel].time_s)
    return signals


def resample(rows: RawLog, signals: Mapping[str, Signal], *, same_logger: bool) -> str:
    """Give `rows` the signals as its values. Returns the shaft that was interpolated."""
    sparse, dense = sorted(SHAFTS, key=lambda shaft: len(signals[shaft].time_s))
    scan_s = _scan_interval_s(signals[dense].time_s)
    # A logger that still writes one channel would also have written a change of the other.
    end_s = max(signals[shaft].time_s[-1] for shaft in SHAFTS) if same_logger else -np.inf
    own, other = (
        _Curve(signals[shaft], scan_s, end_s, is_command=rows.shafts[shaft].commanded)
        for shaft in (sparse, dense)
    )
    time_s = own.time_s
    if own.held.any():
        time_s = np.sort(np.r_[time_s, other.time_s[own.holds_at(other.time_s, scan_s / 2)]])
    usable = other.covers(time_s)
    rows.skipped += int(np.count_nonzero(~usable))
    rows.on_change = bool(own.held.any() and other.held.any())
    if own.held.any() or other.held.any():
        rows.notes.append("A value that was written only when it changed was held in between.")
    time_s = time_s[usable]
    rows.values = {"time": time_s, sparse: own.at(time_s), dense: other.at(time_s)}
    for channel in signals.keys() - set(SHAFTS):
        rows.values[channel] = np.full(len(time_s), np.nan)
        if len(time_s):
            following = np.searchsorted(time_s, signals[channel].time_s)
            rows.values[channel][np.minimum(following, len(time_s) - 1)] = signals[channel].values
    return dense


def _scan_interval_s(time_s: Floats) -> float:
    """How often the logger looks. Holds lengthen intervals, so it is one of the shorter ones."""
    return float(np.quantile(np.diff(time_s[:100_000]), 0.25))


class _Curve:
    """A channel as straight lines between its samples, with a level one for each hold."""

    def __init__(self, signal: Signal, scan_s: float, end_s: float, *, is_command: bool) -> None:
        time_s, values = signal.time_s, signal.values
        intervals_s, steps = np.diff(time_s), np.abs(np.diff(values))
        largest_step = _JUMP_STEPS * np.quantile(steps[steps > 0], 0.9) if steps.any() else 0
        sound = (intervals_s <= _GAP_STEPS * typical_step(time_s)) & (steps <= largest_step)
        holds = np.empty(0, np.intp)
        on_change = np.count_nonzero(steps == 0) <= _MOST_REPEATS * len(steps)
        if on_change:
            if not (is_command and _moves_in_jumps(values)):
                scan_s = _scan_interval_s(time_s)
            holds = np.flatnonzero(intervals_s > _HOLD_SCANS * scan_s)
            if not is_command:
                holds = _resumed_gently(holds, steps, intervals_s / scan_s)
        sound[holds] = True
        self.time_s = np.insert(time_s, holds + 1, time_s[holds + 1] - scan_s)
        self.values = np.insert(values, holds + 1, values[holds])
        self.sound = np.insert(sound, holds, True)  # for each interval, as is `held`
        self.held = np.insert(np.zeros(len(sound), bool), holds, True)
        if len(holds) and end_s - time_s[-1] > _HOLD_SCANS * scan_s:
            self.time_s, self.values = np.r_[self.time_s, end_s], np.r_[self.values, values[-1]]
            self.sound, self.held = np.r_[self.sound, True], np.r_[self.held, True]

    def at(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.time_s, self.values)

    def covers(self, time_s: Floats) -> Bools:
        """Where interpolation bridges no gap and no jump."""
        after = np.searchsorted(self.time_s, time_s)
        exact = self.time_s.take(after, mode="clip") == time_s
        return np.asarray(exact | np.r_[False, self.sound, False][after])

    def holds_at(self, time_s: Floats, margin_s: float) -> Bools:
        first, last = (np.searchsorted(self.time_s, time_s + s) for s in (-margin_s, margin_s))
        return np.asarray((first == last) & np.r_[False, self.held, False][first])


def _moves_in_jumps(values: Floats) -> bool:
    return bool(np.median(np.abs(np.diff(values))) > np.ptp(values) / 50)


def _resumed_gently(pauses: Indices, steps: Floats, scans: Floats) -> Indices:
    """The pauses that are holds. Across rows that were lost, a shaft keeps its pace."""
    usual = around(steps, pauses, _REACH).max(axis=1)
    pace = around(steps / scans, pauses, 1).min(axis=1)
    kept_pace = steps[pauses] > 0.75 * pace * scans[pauses]
    # An encoder at a crawl also keeps its pace, but by single counts.
    is_one_count = steps[pauses] < 1.5 * steps[steps > 0].min(initial=np.inf)
    is_hold = (steps[pauses] <= _RESUMING_STEPS * usual) & (is_one_count | ~kept_pace)
    # A few odd intervals are a logger's jitter.
    is_habit = np.count_nonzero(is_hold) > len(pauses) / 2
    return pauses.compress(is_hold & (is_habit | (scans[pauses] > _GAP_STEPS)))
