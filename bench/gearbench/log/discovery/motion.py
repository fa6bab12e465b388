"""How a column moves, before its unit or its meaning is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Bools, Floats
from gearbench.log.raw import around
from gearbench.log.readings import last_decimal_place

_MOST_ROWS = 200_000
_COMPARED_ROWS = 4000
_LEAST_FILLED_SHARE = 0.002
_LEAST_SPANNED_SHARE = 0.1  # of the rows; a spreadsheet's side table spans fewer
_STEADY_SHARE = 0.2  # of a step
_JUMP_STEPS = 8  # so many times the steps around it, and
_JUMP_SHARE = 0.02  # this share of the range, make a step a jump
_WRAP_SHARE = 0.5  # of the range
_FEWEST_STOPS = 4  # fewer jumps may be a zeroing of every channel at once
_SPARE_ROWS = 6  # with fewer rows to spare, columns fit each other exactly by chance
_FLOAT32 = 2e-7  # of a value


@dataclass(frozen=True, eq=False)
class Motion:
    values: Floats  # the latest in each row
    path: Floats  # the same, less its wraps and other jumps
    jumps: Bools  # for each step
    low: float
    high: float
    wrap_span: float | None  # roughly
    is_whole: bool
    rounding: float  # of the digits that were printed

    @property
    def only_rises(self) -> bool:
        return bool(np.diff(self.path).min() > 0)

    @property
    def is_even(self) -> bool:
        """Whether it rises by the same step in every row, as no reading does."""
        return self.only_rises and bool(np.ptp(np.diff(self.path)) <= 2 * self.rounding)

    @property
    def may_count(self) -> bool:
        """Whether it rises like a clock or a count of events, or like a shaft at a steady speed."""
        steps = np.diff(self.path)
        is_steady = steps.min() > 0 and np.ptp(steps) <= _STEADY_SHARE * np.median(steps)
        return bool(is_steady or self.is_even or (self.is_whole and np.isin(steps, (0, 1)).all()))

    @property
    def is_switch(self) -> bool:
        return len(np.unique(self.path)) <= 2 < len(self.path) - _SPARE_ROWS

    def lead_over(self, other: "Motion") -> float:
        """Positive where the other trails this one, as a driven shaft does."""
        own, others = self._beside(other)
        ahead = own - self.ratio_to(other) * others
        return float((ahead[1:] - ahead.mean()) @ np.sign(np.diff(own)))

    def fit_to(self, other: "Motion") -> float:
        """R² of a straight line."""
        return _r_squared(*self._beside(other))

    def ratio_to(self, other: "Motion") -> float:
        """This one's travel over the other's, with its sign."""
        covariance = np.cov(*self._beside(other))
        return float(np.copysign(np.sqrt(covariance[0, 0] / covariance[1, 1]), covariance[0, 1]))

    def _beside(self, other: "Motion") -> tuple[Floats, Floats]:
        """The two paths. Where a shaft moves from stop to stop, its jumps are the motion."""
        ways = [(_thinned(self.path), _thinned(other.path))]
        if max(np.count_nonzero(each.jumps) for each in (self, other)) >= _FEWEST_STOPS:
            ways.append((_thinned(self.values), _thinned(other.values)))
        return max(ways, key=lambda way: _r_squared(*way))


def _r_squared(a: Floats, b: Floats) -> float:
    return float(np.corrcoef(a, b)[0, 1] ** 2) if np.ptp(a) and np.ptp(b) else 0.0


def _thinned(values: Floats) -> Floats:
    """As means of blocks, so that a quick motion is not aliased."""
    if len(values) <= 10 * _COMPARED_ROWS:
        return values
    size = len(values) // _COMPARED_ROWS
    return np.asarray(np.add.reduceat(values, np.arange(0, len(values), size))[:-1] / size)


def find_motion(column: Floats) -> Motion | None:
    """None for a column that stands still, or that is all but empty."""
    column = column[:_MOST_ROWS]
    present = np.isfinite(column)
    if np.count_nonzero(present) < max(2, _LEAST_FILLED_SHARE * len(column)):
        return None
    if np.ptp(np.flatnonzero(present)) < _LEAST_SPANNED_SHARE * len(column):
        return None
    latest = np.maximum.accumulate(np.where(present, np.arange(len(column)), present.argmax()))
    values = column[present]
    low, high = float(values.min()), float(values.max())
    own_steps = np.diff(values)
    near = np.median(around(own_steps, np.arange(len(own_steps)), 2), axis=1)
    moving = np.abs(own_steps[own_steps != 0])
    if not len(moving):
        return None
    usual = np.maximum(np.abs(near), np.quantile(moving, 0.75))
    is_jump = np.abs(own_steps) > np.maximum(_JUMP_STEPS * usual, _JUMP_SHARE * (high - low))
    wraps = is_jump & (np.abs(own_steps) > _WRAP_SHARE * (high - low)) & (own_steps * near <= 0)
    span = float(np.median(np.abs(own_steps - near)[wraps])) if wraps.any() else None

    steps = np.diff(column[latest])
    jumps = np.zeros(len(steps), bool)
    jumps[np.flatnonzero(present)[1:][is_jump] - 1] = True
    steps[jumps] = near[is_jump]
    path = np.r_[0, np.cumsum(steps)]
    if not np.ptp(path) > 1e-12 * max(abs(low), abs(high), 1e-9):
        return None
    digit = last_decimal_place(values) or 0.0
    rounding = (digit if digit < 1 else 0.0) + _FLOAT32 * max(abs(low), abs(high))
    return Motion(column[latest], path, jumps, low, high, span, digit == 1, rounding)


def is_derived(motion: Motion, others: Sequence[Motion]) -> bool:
    """Whether it is a sum of multiples of the others, to within the digits that were printed."""
    if not others:
        return False
    sound = ~np.logical_or.reduce([each.jumps for each in (motion, *others)])
    own = np.diff(motion.path)
    moves = np.flatnonzero(sound & (own != 0))
    rows = moves[:: len(moves) // _COMPARED_ROWS + 1]
    if len(rows) < len(others) + _SPARE_ROWS:
        return False
    terms = np.column_stack([each.path[rows + 1] - each.path[rows] for each in others])
    factors = np.linalg.lstsq(terms, own[rows])[0]
    rounding = motion.rounding + np.abs(factors) @ [each.rounding for each in others]
    misses = np.abs(own[rows] - terms @ factors)
    if misses.max() > 1.01 * rounding or rounding > 0.5 * np.abs(own[rows]).mean():
        return False
    # Small differences in the steps of two sensors add up, and those of rounding do not.
    drift = np.cumsum(
        sound * (own - sum(f * np.diff(o.path) for f, o in zip(factors, others, strict=True)))
    )
    line = np.polyval(np.polyfit(motion.path[1:], drift, 1), motion.path[1:])
    return bool((drift - line).std() <= rounding * np.sqrt(1 + np.count_nonzero(~sound)) / 2)
