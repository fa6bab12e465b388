"""Finds the swings from flank to flank, and the level at which the shaft was held at each end."""

from dataclasses import dataclass, fields, replace

import numpy as np

from gearbench.analysis.prepare.track import Track, turning_rows
from gearbench.analysis.robust import running_mean
from gearbench.arrays import Bools, Floats, Ints

_HELD_S = 0.15  # a knock or an overshoot is over sooner
_HELD_SHARE = 0.1  # of a swing's rows, for a log without a time
_BAND_SHARE = 0.05  # of the range: readings this close are one level
_NEAR_SHARE = 0.4  # of the range: how far from the extreme a flank can lie
_HALF_NORMAL_QUARTILE = 0.3186


@dataclass(frozen=True)
class Swings:
    """An entry for each swing, in the angles of the rocked shaft."""

    time_s: Floats
    middle_rad: Floats
    pushed_rad: Floats  # from one push to the next
    released_rad: Floats  # between where it came to rest after each; NaN if it was not let go
    outer: Bools  # the first or the last of its stretch, which may begin or end inside the gap

    def __len__(self) -> int:
        return len(self.time_s)

    def where(self, chosen: Bools | slice) -> "Swings":
        return Swings(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @classmethod
    def joined(cls, parts: list["Swings"]) -> "Swings":
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        return cls(*map(np.concatenate, columns)) if parts else _NONE


_NONE = Swings(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@dataclass(frozen=True)
class Rocked:
    """The rocked shaft's angle, smoothed where it is noisy."""

    time_s: Floats
    angle_rad: Floats
    count_rad: float
    noise_rad: float
    held_rows: float | None  # the fewest that a push lasts; None without a time
    reach: int  # of the smoothing, in rows each way

    @classmethod
    def of(cls, time_s: Floats, track: Track, *, timed: bool) -> "Rocked":
        held_rows = _HELD_S / float(np.median(np.diff(time_s))) if timed else None
        at_rest_rad = _noise_at_rest_rad(track.angle_rad, track.count_rad, 1)
        track = replace(track, noise_rad=min(track.noise_rad, at_rest_rad))
        reach = 0
        if track.noise_rad:
            # More rows where the noise is a good part of the swing, but never a whole push.
            reach = int(np.clip(40 * track.noise_rad / np.std(track.angle_rad), 2, 12))
            reach = min(reach, int((held_rows or len(time_s) / 50) / 2))
        noise_rad = track.noise_rad / (2 * reach + 1) ** 0.5 if reach or timed else 0.0
        angle_rad = running_mean(track.angle_rad, reach)
        return cls(time_s, angle_rad, track.count_rad, noise_rad, held_rows, reach)

    @property
    def least_swing_rad(self) -> float:
        return 0.5 * self.count_rad + 6 * self.noise_rad

    @property
    def wander_rad(self) -> float:
        """The standard deviation of the reading over the length of a push, slow noise included."""
        rows = int(np.clip(self.held_rows or 1, 1, len(self.angle_rad) - 1))
        return _noise_at_rest_rad(self.angle_rad, self.count_rad, rows)

    def swings(self, rows: slice) -> Swings:
        """Those that cross at least half of the range of these rows."""
        angle_rad = self.angle_rad[rows]
        range_rad = float(np.ptp(np.quantile(angle_rad, [0.005, 0.995])))
        if range_rad <= self.least_swing_rad:
            return _NONE
        turns = turning_rows(angle_rad, max(range_rad / 2, self.least_swing_rad))
        if len(turns) < 3:
            return _NONE
        pushed_rad, released_rad = self._levels(angle_rad, turns, range_rad)
        ways = np.sign(np.diff(pushed_rad))
        return Swings(
            self.time_s[rows][turns[1:]],
            (pushed_rad[:-1] + pushed_rad[1:]) / 2,
            np.abs(np.diff(pushed_rad)),
            ways * np.diff(released_rad),
            np.isin(np.arange(len(ways)), [0, len(ways) - 1]),
        )

    def _levels(self, angle_rad: Floats, turns: Ints, range_rad: float) -> tuple[Floats, Floats]:
        """At each turn: where the shaft was pushed to, and where it came to rest afterwards."""
        band_rad = max(5 * self.noise_rad, _BAND_SHARE * range_rad)
        apart_rad = max(band_rad, 1.01 * self.count_rad)
        held_rows = max(self.held_rows or _HELD_SHARE * float(np.median(np.diff(turns))), 2)
        bounds = np.concatenate([[0], turns, [len(angle_rad) - 1]])
        pushed_rad = np.zeros(len(turns))
        for index, turn in enumerate(turns):
            visit_rad = angle_rad[bounds[index] : bounds[index + 2] + 1]
            depth_rad = np.abs(visit_rad - angle_rad[turn])
            level_rad, _ = _mode(visit_rad[depth_rad <= _NEAR_SHARE * range_rad], band_rad)
            # The longest stay may be the rest after the push, and not the push.
            beyond = depth_rad < abs(level_rad - angle_rad[turn]) - apart_rad
            further_rad, rows = _mode(visit_rad[beyond], apart_rad)
            pushed_rad[index] = further_rad if rows >= held_rows else level_rad
        released_rad = np.full(len(turns), np.nan)
        for index, turn in enumerate(turns):
            after_rad = angle_rad[turn : bounds[index + 2] + 1]
            flanks_rad = pushed_rad[[index, index + 1 if index + 1 < len(turns) else index - 1]]
            free_rad = after_rad[
                (after_rad > flanks_rad.min() + apart_rad)
                & (after_rad < flanks_rad.max() - apart_rad)
            ]
            level_rad, rows = _mode(free_rad, band_rad)
            if rows >= max(2 * held_rows, len(free_rad) / 2):
                released_rad[index] = level_rad
        return pushed_rad, released_rad


def _noise_at_rest_rad(angle_rad: Floats, count_rad: float, rows: int) -> float:
    """From the smallest quarter of the changes over so many rows: the others may be swings."""
    steps_rad = angle_rad[rows:] - angle_rad[:-rows]
    dither_rad = count_rad * np.random.default_rng(0).uniform(-0.5, 0.5, len(steps_rad))
    sd_rad = float(np.quantile(np.abs(steps_rad + dither_rad), 0.25)) / _HALF_NORMAL_QUARTILE
    # Two roundings and the dither each add a twelfth of a count squared.
    return float(np.sqrt(max(sd_rad**2 - count_rad**2 / 4, 0) / 2))


def _mode(angle_rad: Floats, band_rad: float) -> tuple[float, int]:
    """The middle of the band that holds the most readings, and how many it holds."""
    if len(angle_rad) == 0:
        return np.nan, 0
    ordered_rad = np.sort(angle_rad)
    ends = np.searchsorted(ordered_rad, ordered_rad + band_rad, "right")
    start = int(np.argmax(ends - np.arange(len(ends))))
    return float(np.median(ordered_rad[start : ends[start]])), int(ends[start]) - start
