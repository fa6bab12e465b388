"""Hysteresis, lost motion and stiffness, from twist against torque with one shaft locked.

Within a swing both torque and twist move one way, so the twist at a given torque is the one that
has the same share of the swing's time before it. Matching the two by rank needs no model of the
loop, and noise and tremor average out. Each count of the encoder is placed in the middle of the
time that it was read, which resolves a fraction of a count.

Each swing gives its own values. A budget joins their scatter with what repeating cannot reduce:
the doubt in the cell's lag, zero and calibration, and the encoder's counts and accuracy.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gearbench.analysis.load.health import CALIBRATE
from gearbench.analysis.load.results import Estimate, from_u95
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.load.swings import Swing
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats, Ints

POINTS_PER_SWING = 6000
MOST_POINTS = 400_000  # over all swings: among many, the rounding to points averages out
MOST_SWINGS = 400
# The very tip is left out: there the ranks belong to noise, and to creep while the load is held.
LOADING_SHARES = np.linspace(0.5, 0.98, 25)
ZERO_DOUBT_SHARE = 0.002  # of the peak torque
SINGLE_CYCLE_DOUBT = 0.15  # stands in for a scatter that one cycle cannot show
FEWEST_COUNTS = 2  # of twist under load, for a stiffness
LAG_CURE = (
    "Mix slow and quick cycles, or state the lag in the fixture's [load] table, as in "
    'torque_lag = "25 ms".'
)

_FEW_ROWS = 100  # in a swing: the torque was raised in steps, each of several counts
_CHATTER_SHARE = 0.01  # of a swing, each way
_CHATTER_GAIN = 3.0  # so that intervals hold in stick-slip: tests/benchmarks/load_accuracy.py
_HYSTERESIS, _LOST_MOTION, _COMPLIANCE = range(3)


@dataclass(frozen=True)
class TorqueLag:
    """How late the torque is taken to be, and the limits within which it may be."""

    value_s: float
    low_s: float
    high_s: float

    @classmethod
    def around(cls, value_s: float, reach_s: float) -> "TorqueLag":
        return cls(value_s, value_s - reach_s, value_s + reach_s)


@dataclass(frozen=True)
class Instruments:
    lag: TorqueLag
    count_arcmin: float
    twist_accuracy: float  # shares of the reading
    torque_accuracy: float


@dataclass(frozen=True)
class LoopFigures:
    hysteresis_arcmin: Estimate
    lost_motion_arcmin: Estimate | None
    compliance_arcmin_per_nm: Estimate | None  # None where the twist is too few counts
    lag_doubt_arcmin: float  # the most that the lag can move the hysteresis
    each_hysteresis_arcmin: Floats  # an entry a loop
    each_compliance_arcmin_per_nm: Floats


class Branch:
    """One swing's twist as a function of torque, turned so that both rise."""

    def __init__(
        self, twist: TimeSeries, torque: TimeSeries, swing: Swing, lag_s: float, points: int
    ) -> None:
        self.side, self.ends_full = swing.end.side, swing.ends_full
        times_s = np.linspace(swing.start.time_s, swing.end.time_s, points)
        self._torques = np.sort(self.side * torque.at(times_s))
        readings = twist.between(swing.start.time_s, swing.end.time_s).values
        self._stepwise = len(readings) < _FEW_ROWS and 2 * len(np.unique(readings)) > len(readings)
        if self._stepwise:
            twists = twist.at(times_s - lag_s)
        else:  # the nearest row, since interpolating would blur the counts
            row_s = (times_s[-1] - times_s[0]) / max(len(readings), 1)
            rows = np.searchsorted(twist.time_s, times_s - lag_s - row_s / 2)
            twists = twist.values[np.minimum(rows, len(twist.values) - 1)]
        self._twists, self._dwells = np.unique(self.side * twists, return_counts=True)
        self._ranks = np.cumsum(self._dwells) - (self._dwells + 1) / 2
        self.peak_nm = abs(swing.end.torque_nm)

    def twist_at(self, torques_nm: Floats) -> Floats:
        return np.interp(self._rank(torques_nm), self._ranks, self._twists)

    def roughness_at(self, torque_nm: float) -> float:
        """0 where the counts pass evenly, so that fractions of one mean something; else up to 1."""
        count = int(np.abs(self._ranks - self._rank(np.array(torque_nm))).argmin())
        if self._stepwise or not 0 < count < len(self._dwells) - 1:
            return 1.0
        dwells = self._dwells[count - 1 : count + 2]
        return float(np.ptp(dwells) / (dwells.max() + dwells.min()))

    def compliance(self) -> float:
        """NaN for a swing that stops short."""
        if not self.ends_full:
            return math.nan
        torques_nm = LOADING_SHARES * self.peak_nm
        centred_nm = torques_nm - torques_nm.mean()
        return float(centred_nm @ self.twist_at(torques_nm) / (centred_nm @ centred_nm))

    def _rank(self, torques_nm: Floats) -> Floats:
        return np.interp(torques_nm, self._torques, np.arange(len(self._torques)))


def branches_of(
    twist: TimeSeries, torque: TimeSeries, swings: list[Swing], lag_s: float
) -> list[Branch]:
    points = min(POINTS_PER_SWING, MOST_POINTS // len(swings))
    return [Branch(twist, torque, swing, lag_s, points) for swing in swings]


def loop_figures(
    twist: TimeSeries,
    torque: TimeSeries,
    swings: list[Swing],
    tools: Instruments,
    lost_nm: float | None,
) -> LoopFigures:
    """The twist has the torque's sign, and there is a swing to each side."""
    swings = swings[:MOST_SWINGS]
    branches = branches_of(twist, torque, swings, tools.lag.value_s)
    peak_nm = float(np.mean([branch.peak_nm for branch in branches if branch.ends_full]))
    reach_nm = lost_nm or 0.0
    each = _values(branches, reach_nm)
    sides = np.array([branch.side for branch in branches])
    firsts = _loop_starts(swings)
    values = _balanced_mean(each, sides, firsts)

    def change(*trials: Floats) -> Floats:
        changes = [_balanced_mean(trial, sides, firsts) - values for trial in trials]
        return np.asarray(np.abs(changes).max(axis=0))

    zero_nm = ZERO_DOUBT_SHARE * peak_nm
    limits = (branches_of(twist, torque, swings, s) for s in (tools.lag.low_s, tools.lag.high_s))
    lag = change(*(_values(limit, reach_nm) for limit in limits))
    zero = change(*(_values(branches, reach_nm, offset_nm) for offset_nm in (-zero_nm, zero_nm)))
    # Chatter blurs the torque's ranks. Smoothing undoes part of that, and so shows its size.
    smoothed = torque.smoothed(int(_CHATTER_SHARE * torque.rows_per_swing))
    calm = branches_of(twist, smoothed, swings, tools.lag.value_s)
    chatter = _CHATTER_GAIN * change(_values(calm, reach_nm))
    calibration = change(_values(branches, reach_nm * (1 + tools.torque_accuracy)))
    calibration[_COMPLIANCE] = values[_COMPLIANCE] * tools.torque_accuracy
    counts = _count_doubt(branches, reach_nm, peak_nm, values[_COMPLIANCE], tools.count_arcmin)

    def estimate(figure: int) -> Estimate:
        budget = Budget.of(
            _scatter(each[:, figure], sides, values[figure]),
            from_u95("the torque's lag", lag[figure], LAG_CURE),
            from_u95(
                "noise in the torque", chatter[figure], "Change the torque more slowly near zero."
            ),
            from_u95("the load cell's zero", zero[figure], "Tare the cell before the run."),
            from_u95("the load cell's accuracy", calibration[figure], CALIBRATE, systematic=True),
            from_u95(
                "the sensor's accuracy",
                values[figure] * tools.twist_accuracy,
                "Use a more accurate sensor, and state its accuracy in the fixture.",
                systematic=True,
            ),
            from_u95(
                "the encoder's counts",
                counts[figure],
                "Use a finer encoder, or lock the output and measure at the input.",
            ),
        )
        return Estimate(float(values[figure]), budget)

    resolved = values[_COMPLIANCE] * peak_nm / 2 > FEWEST_COUNTS * tools.count_arcmin
    loaded = lost_nm and lost_nm < min(b.peak_nm for b in branches) * LOADING_SHARES[-1]
    loops = _loops(each, firsts)
    return LoopFigures(
        estimate(_HYSTERESIS),
        estimate(_LOST_MOTION) if loaded else None,
        estimate(_COMPLIANCE) if resolved else None,
        float(lag[_HYSTERESIS]),
        loops[:, _HYSTERESIS],
        loops[np.isfinite(loops[:, _COMPLIANCE]), _COMPLIANCE],
    )


def _values(branches: list[Branch], reach_nm: float, zero_nm: float = 0) -> Floats:
    """A row a swing. Averaged over both sides: hysteresis, lost motion and compliance."""
    rows = []
    for branch in branches:
        below, zero, above = branch.twist_at(
            np.array([-1, 0, 1]) * reach_nm + branch.side * zero_nm
        )
        rows.append((-2 * zero, above - below, branch.compliance()))
    return np.array(rows)


def _loop_starts(swings: list[Swing]) -> Ints:
    """The swings that the next one follows back, with no break between them if there are such."""
    joined = [first.end is second.start for first, second in pairwise(swings)]
    opposed = [first.end.side != second.end.side for first, second in pairwise(swings)]
    return np.flatnonzero(joined if any(joined) else opposed)


def _loops(each: Floats, firsts: Ints) -> Floats:
    return _known_mean(np.array([each[firsts], each[firsts + 1]]))


def _balanced_mean(each: Floats, sides: Floats, firsts: Ints) -> Floats:
    """Loops that begin on either side weigh the same, so that a steady drift cancels."""
    groups = sorted((firsts[sides[firsts] == side] for side in (-1, 1)), key=len)
    if 2 * len(groups[0]) < len(groups[1]):  # an odd loop must not outweigh all the others
        groups = [firsts]
    return _known_mean(np.array([_known_mean(_loops(each, group)) for group in groups]))


def _known_mean(values: Floats) -> Floats:
    """Over the first axis, without NaN; NaN where there is nothing else."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def _scatter(each: Floats, sides: Floats, value: float) -> Component:
    """Of one figure. The swings to each side are a sample of their own."""
    groups = [each[(sides == side) & np.isfinite(each)] for side in (-1, 1)]
    groups = [group for group in groups if len(group)]
    dof = sum(len(group) - 1 for group in groups)
    if dof == 0:
        return from_u95("a single cycle", SINGLE_CYCLE_DOUBT * value, "Run three cycles.")
    variance = sum(len(group) * np.var(group) for group in groups) / dof
    weight = sum(1 / len(group) for group in groups) / len(groups) ** 2
    cure = "Run more cycles, to the same torque each time."
    return Component("differences between the loops", math.sqrt(variance * weight), cure, dof)


def _count_doubt(
    branches: list[Branch], reach_nm: float, peak_nm: float, compliance: float, count_arcmin: float
) -> Floats:
    """Every cycle meets the same counts, so their rounding does not average out."""

    def at(*torques_nm: float) -> float:
        roughness = np.mean([b.roughness_at(torque) for b in branches for torque in torques_nm])
        return count_arcmin * (0.1 + 0.7 * float(roughness) ** 2)

    counts = abs(compliance) * peak_nm / 2 / count_arcmin
    loading = 0.6 * count_arcmin / (peak_nm / 2) / math.sqrt(1 + counts)
    return np.array([at(0), at(-reach_nm, reach_nm), loading])
