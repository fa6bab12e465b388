"""Cuts a hysteresis test into swings: from the peak of torque on one side to that on the other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.robust import running_mean

PUSH_SHARE = 0.3  # of a side's greatest torque: anything less is not a push to that side
FULL_SHARE = 0.75  # of a side's usual full push: lighter cycles make a narrower loop
LEAST_SIDE_SHARE = 0.1  # of the other side's torque: less may be the cell's offset or a rebound
_SMOOTHING_SHARE = 0.01  # of a swing, each way: it takes as much off the sharpest peak


@dataclass(frozen=True)
class Push:
    """It lasts for as long as the torque stays over PUSH_SHARE, and peaks at `time_s`."""

    start_s: float
    time_s: float
    end_s: float
    torque_nm: float

    @property
    def side(self) -> int:
        return 1 if self.torque_nm > 0 else -1


@dataclass(frozen=True)
class Swing:
    start: Push
    end: Push
    ends_full: bool  # False where it stops well short of the other swings to that side


def find_swings(torque: TimeSeries) -> list[Swing]:
    """The swings of full and of lopsided cycles, with no hole in their readings.

    A branch of the loop is set by where it starts. So a swing from a full push counts however
    short it stops, and one from a short push counts only between two full ones.
    """
    pushes = _pushes(torque)
    full = _are_full(pushes)
    pairs: list[tuple[Push, Push]] = []
    for index, (start, end) in enumerate(pairwise(pushes)):
        returns = bool(pairs) and pairs[-1][1] is start and full[index + 1]
        counts = start.side != end.side and (full[index] or returns)
        if counts and _unbroken(torque.between(start.time_s, end.time_s)):
            pairs.append((start, end))
    ends_full = _are_full([end for _, end in pairs])
    return [Swing(*pair, full) for pair, full in zip(pairs, ends_full, strict=True)]


def _pushes(torque: TimeSeries) -> list[Push]:
    # A drive's own torque chatters while it slips, which must not cut a push in two.
    reach = int(_SMOOTHING_SHARE * torque.rows_per_swing)
    values_nm = running_mean(torque.values, reach)
    high_nm, low_nm = float(values_nm.max()), -float(values_nm.min())
    if min(high_nm, low_nm) <= LEAST_SIDE_SHARE * max(high_nm, low_nm):
        return []
    shares = values_nm / np.where(values_nm > 0, high_nm, -low_nm)
    rows = np.flatnonzero(shares > PUSH_SHARE)
    # A push ends where the torque changes side or falls well back; tremor does not end it.
    releases = np.searchsorted(np.flatnonzero(shares < PUSH_SHARE / 2), rows)
    breaks = (np.diff(releases) > 0) | np.diff(values_nm[rows] > 0)
    pushes = []
    for push in np.split(rows, np.flatnonzero(breaks) + 1):
        top = push[shares[push].argmax()]
        # Smoothing blunts a sharp peak, so the readings give its height, unless they chatter.
        gains = torque.values[max(top - reach, 0) : top + reach + 1] / values_nm[top]
        peak_nm = float(values_nm[top] * min(gains.max(), 1 + _SMOOTHING_SHARE))
        start_s, time_s, end_s = torque.time_s[[push[0], top, push[-1]]].tolist()
        pushes.append(Push(start_s, time_s, end_s, peak_nm))
    return pushes


def _are_full(pushes: list[Push]) -> list[bool]:
    """Beside the second greatest to each side, so that one push too hard does not set the mark."""
    sizes = {side: sorted(abs(p.torque_nm) for p in pushes if p.side == side) for side in (-1, 1)}
    usual_nm = {side: each[-2 if len(each) > 2 else -1] for side, each in sizes.items() if each}
    return [abs(push.torque_nm) >= FULL_SHARE * usual_nm[push.side] for push in pushes]


def _unbroken(readings: TimeSeries) -> bool:
    """Whether no hole hides a tenth of the swing's time, or a quarter of its torque."""
    gaps_s = np.diff(readings.time_s)
    if len(gaps_s) < 3:
        return False
    unseen_nm = np.abs(np.diff(readings.values))[gaps_s > 3 * np.median(gaps_s)]
    long = gaps_s.max() > 0.1 * gaps_s.sum() and gaps_s.max() > 5 * np.median(gaps_s)
    return not long and bool(unseen_nm.max(initial=0) < np.ptp(readings.values) / 4)
