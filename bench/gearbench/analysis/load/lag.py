"""How late the load cell's readings are, against the angle.

A late torque narrows the loop, just as less friction would. But it narrows a quick swing more than
a slow one, so swings at different paces give the lag whatever the law of friction.

At one pace the two differ only at the loop's tips: friction turns a corner there, and lag rounds
it. So around each peak the twist is fitted, for each trial lag, as

    an offset + a cubic in the torque + a curve in the torque given back since the peak

which can follow a spring, and friction that sticks or gives way gradually, but cannot round a tip.

This is weak evidence. What the fit misses, such as rounding to counts or the true law of friction,
is the same at every peak, so all the points together are weighed as only a few.

Stick-slip can pass for a lag in either test, so a lag that is not clearly shown moves no figure. It
only widens the interval. Until then the lag is as expected: an HX711 settles in four readings, and
so is late by two; any other torque is taken as prompt.
"""

import math

import numpy as np

from gearbench.analysis.load.loop import MOST_SWINGS, TorqueLag, branches_of
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.load.swings import Push, Swing
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats

LAG_READINGS = 2
HX711_U95_READINGS = 0.25
# The most lag that is allowed for where the log shows none: a filter over 40 readings, up to a
# tenth of a second.
FILTER_LAG_READINGS = 20
LONGEST_FILTER_LAG_S = 0.1
LAG_RANGE_S = (-0.02, 0.6)
MOST_PEAKS = 16
POINTS_PER_PEAK = 80
STICK_SHARES = np.geomspace(0.02, 0.5, 50)  # of the peak torque, given back before friction yields
# Set so that intervals hold over several laws of friction: tests/benchmarks/load_accuracy.py.
INDEPENDENT_POINTS = 20
SHAPE_DOUBT = 0.001  # of the twist's spread around a peak
TIMING_U95 = 0.0025  # of the time that a push takes
PACE_DOUBT = 0.01  # of the loop's width, which may itself change with the pace
LEAST_PACE_RATIO = 1.2  # of the slowest swing to the quickest

_TRIAL_S = 0.03
_MIDDLE_SHARE = 0.6  # of the peak torque
_CHI2_95 = 3.84
_CHI2_CLEAR = 25  # five standard deviations
_SMOOTH_MISFIT = (
    0.01  # of the twist's spread around a peak; public stick-slip loops leave over 0.05
)
_CLEAR_U95S = 1.5


def cell_lag(
    twist: TimeSeries, torque: TimeSeries, swings: list[Swing], *, hx711: bool
) -> TorqueLag:
    """From the paces where they tell more than the tips. The twist has the torque's sign."""
    expected_s = LAG_READINGS * torque.interval_s if hx711 else 0.0
    tips = _lag_from_tips(twist, torque, swings, expected_s, hx711)
    paces = _lag_from_paces(twist, torque, swings[:MOST_SWINGS], tips.value_s)
    if paces is None:
        return tips
    reach_s = paces.high_s - paces.value_s
    tips_reach_s = (tips.high_s - tips.low_s) / 2
    contradicts = abs(paces.value_s - tips.value_s) > _CLEAR_U95S * reach_s + tips_reach_s / 2
    if not contradicts and (hx711 or reach_s > tips_reach_s):
        return tips
    if abs(paces.value_s - expected_s) > _CLEAR_U95S * reach_s:
        return paces
    return TorqueLag(expected_s, min(paces.low_s, expected_s), max(paces.high_s, expected_s))


def _lag_from_paces(
    twist: TimeSeries, torque: TimeSeries, swings: list[Swing], guess_s: float
) -> TorqueLag | None:
    """The lag at which quick and slow swings run along the same branches."""
    dof = len(swings) - 3
    sides = np.array([swing.end.side for swing in swings])
    peaks_nm = np.abs([[swing.start.torque_nm, swing.end.torque_nm] for swing in swings])
    torques_nm = np.linspace(-1, 1, 49) * _MIDDLE_SHARE * peaks_nm.min()
    if dof < 2 or _pace_ratio(torque, swings, sides, torques_nm[-1]) < LEAST_PACE_RATIO:
        return None

    def levels(lag_s: float) -> Floats:
        branches = branches_of(twist, torque, swings, lag_s)
        return np.array([branch.twist_at(torques_nm).mean() for branch in branches])

    def varying(values: Floats) -> Floats:
        means: Floats = np.where(sides > 0, values[sides > 0].mean(), values[sides < 0].mean())
        return values - means

    level = levels(guess_s)
    pace = varying((levels(guess_s - _TRIAL_S) - levels(guess_s + _TRIAL_S)) / (2 * _TRIAL_S))
    power = float(pace @ pace) + 1e-30
    shift_s = float(pace @ varying(level)) / power
    variance = float(np.sum((varying(level) - shift_s * pace) ** 2)) / dof
    # A harder push is also a quicker one, and widens the loop by itself.
    half_width = abs(float(level[sides > 0].mean() + level[sides < 0].mean())) / 2
    widening = half_width * varying(peaks_nm[:, 0]) / peaks_nm.mean()
    budget = Budget.of(
        Component("scatter", (variance / power) ** 0.5, "", dof),
        Component("harder pushes", abs(float(pace @ widening)) / power, ""),
        Component.within("pace", PACE_DOUBT * half_width / (power / len(swings)) ** 0.5, ""),
    )
    # Viscous friction and creep widen the quick loops, as if the torque came early.
    possible = LAG_RANGE_S[0] <= guess_s + shift_s <= LAG_RANGE_S[1]
    return TorqueLag.around(guess_s + shift_s, budget.u95) if possible else None


def _pace_ratio(torque: TimeSeries, swings: list[Swing], sides: Floats, middle_nm: float) -> float:
    """How much longer one swing takes to cross the middle than another to the same side."""
    each = (torque.between(swing.start.time_s, swing.end.time_s) for swing in swings)
    rows = np.array([np.sum(np.abs(readings.values) < middle_nm) for readings in each])
    groups = (rows[sides == side] for side in (-1, 1))
    return max(float(group.max() / (group.min() + 1)) for group in groups)


def _lag_from_tips(
    twist: TimeSeries, torque: TimeSeries, swings: list[Swing], expected_s: float, hx711: bool
) -> TorqueLag:
    pushes = list(dict.fromkeys(push for swing in swings for push in (swing.start, swing.end)))
    tips = _Tips(twist, torque, pushes[:MOST_PEAKS])
    coarse_s = np.linspace(*LAG_RANGE_S, 63)
    fine_s = coarse_s[tips.misfits(coarse_s).argmin()] + np.linspace(-0.03, 0.03, 61)
    lags_s = np.concatenate([[expected_s], coarse_s, np.clip(fine_s, *LAG_RANGE_S)])
    misfits = tips.misfits(lags_s)
    delta_chi2 = INDEPENDENT_POINTS * (misfits - misfits.min()) / (misfits.min() + SHAPE_DOUBT**2)
    # The mean of the likelihood: its peak is ragged, since each lag has its own law of friction.
    fine = slice(-len(fine_s), None)
    fitted_s = float(np.average(lags_s[fine], weights=np.exp(-delta_chi2[fine] / 2) + 1e-300))
    allowed_s = lags_s[delta_chi2 <= _CHI2_95]
    timing_s = TIMING_U95 * float(np.mean([push.end_s - push.start_s for push in pushes]))
    low_s = fitted_s - math.hypot(fitted_s - allowed_s.min(), timing_s)
    high_s = fitted_s + math.hypot(allowed_s.max() - fitted_s, timing_s)

    departure_s = abs(fitted_s - expected_s)
    contradicted = delta_chi2[0] > _CHI2_CLEAR and departure_s > timing_s
    if not hx711:
        # A loop that the fit follows closely has no stick-slip, so less evidence will do.
        smooth = misfits.min() < _SMOOTH_MISFIT**2
        shown = smooth and delta_chi2[0] > _CHI2_95 and departure_s > 2 * timing_s
        contradicted = (contradicted or shown) and fitted_s > 0
    if contradicted and (not hx711 or departure_s > 3 * timing_s):
        return TorqueLag(fitted_s, low_s, high_s)
    if hx711 and not contradicted:
        return TorqueLag.around(expected_s, HX711_U95_READINGS * torque.interval_s)
    filter_s = min(FILTER_LAG_READINGS * torque.interval_s, LONGEST_FILTER_LAG_S)
    usual_s = max(filter_s, LAG_READINGS * torque.interval_s)
    high_s = min(high_s, max(low_s, 0) + usual_s)
    low_s = max(low_s, LAG_RANGE_S[0])
    return TorqueLag(expected_s, min(low_s, expected_s), max(high_s, expected_s))


def _past_top(sizes: Floats) -> Floats:
    """Friction that changes sides at once: 0 before each peak's top, and 1 after it."""
    points = np.arange(sizes.shape[1])
    weights = (sizes / sizes.max(axis=1, keepdims=True)).clip(0) ** 16
    tops = weights @ points / weights.sum(axis=1)
    return np.asarray(np.clip(points - tops[:, None] + 0.5, 0, 1))


class _Tips:
    """The loop's tips, all turned to the positive side, on a grid of times: one row a peak."""

    def __init__(self, twist: TimeSeries, torque: TimeSeries, peaks: list[Push]) -> None:
        self._twist, self._peaks = twist, peaks
        self._grids = [
            np.linspace(peak.start_s, peak.end_s, POINTS_PER_PEAK, retstep=True) for peak in peaks
        ]
        sizes = self._sample(torque, np.zeros(1))[..., 0]
        sizes /= sizes.max()
        given_back = np.maximum.accumulate(sizes, axis=1) - sizes
        smooth = [sizes, sizes**2, sizes**3, given_back, given_back**2]
        frictions = [
            friction
            for share in STICK_SHARES
            for friction in (np.minimum(given_back, share), np.exp(-given_back / share))
        ]
        self._bases = [self._basis([*smooth, each]) for each in (*frictions, _past_top(sizes))]

    def misfits(self, lags_s: Floats) -> Floats:
        """The share of the twist's variance left at each lag, by the law that suits it best."""
        twists = self._sample(self._twist, lags_s)
        twists = (twists - twists.mean(axis=1, keepdims=True)).reshape(-1, len(lags_s))
        total = np.sum(twists**2, axis=0)
        explained = np.max(
            [np.sum((basis.T @ twists) ** 2, axis=0) for basis in self._bases], axis=0
        )
        return np.asarray((total - explained) / (total.max() + 1e-18))

    def _sample(self, series: TimeSeries, lags_s: Floats) -> Floats:
        return np.array(
            [
                peak.side * series.means(times_s[:, None] - lags_s, float(step_s))
                for peak, (times_s, step_s) in zip(self._peaks, self._grids, strict=True)
            ]
        )

    def _basis(self, terms: list[Floats]) -> Floats:
        """Orthonormal. Each side of the loop has its own shape, and each peak its own offset."""
        sides = np.array([[peak.side] for peak in self._peaks])
        centred = [term - term.mean(axis=1, keepdims=True) for term in terms]
        columns = [(term * (sides == side)).ravel() for side in (-1, 1) for term in centred]
        basis, weights, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
        return np.asarray(basis[:, weights > 1e-9 * weights[0]], dtype=np.float64)
