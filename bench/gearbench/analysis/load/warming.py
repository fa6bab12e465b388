"""The temperature that a running unit is heading for.

A body that makes heat at a steady rate, and loses it in proportion to its rise, follows

    rise(t) = final − shortfall × exp(−t / time constant)

For a given time constant that is a linear fit. Every time constant that the data cannot reject is
tried (a profile likelihood), and the interval holds all the final values that they give, so it
grows without any special case as a run gets too short. A real unit has slower parts that have not
yet shown, so a share of whatever is extrapolated is added to the interval.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.load.results import Estimate, from_u95
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.uncertainty import Budget, Component, coverage_factor
from gearbench.arrays import Floats

BINS = 120
FEWEST_BINS = 8
LONGEST_TIME_CONSTANT_S = 3 * 3600
EXTRAPOLATION_DOUBT = 0.15
FINEST_C = 0.01  # no fit is believed to be closer than this

_TRIALS = 1500
_LONGER = "Run for four time constants."


@dataclass(frozen=True)
class Warming:
    final_c: Estimate
    time_constant_s: Estimate | None
    fitted: TimeSeries


def fit_warming(rise: TimeSeries, ambient_drift_c_per_s: float) -> Warming:
    """`rise` is in bins, and covers only the time that the unit ran."""
    elapsed_s = rise.time_s - rise.time_s[0]
    longest_s = max(LONGEST_TIME_CONSTANT_S, 10 * elapsed_s[-1])
    constants_s = np.geomspace(elapsed_s[-1] / 50, longest_s, _TRIALS)
    decays = np.exp(-elapsed_s / constants_s[:, None])
    finals_c, fits, leverages = _linear_fits(decays, rise.values)

    squares = np.sum((rise.values - fits) ** 2, axis=1)
    best = int(squares.argmin())
    dof = max(_effective_sample_size(rise.values - fits[best]) - 3, 2)
    variance = max(squares[best] / dof, FINEST_C**2)
    # What is left of the allowed misfit, once a time constant has used up its part.
    room = coverage_factor(dof) ** 2 * variance - (squares - squares[best])
    possible = room >= 0
    reach_c = np.abs(finals_c - finals_c[best])[possible]
    reach_c += np.sqrt(room[possible] * leverages[possible])

    def fitted(reach: float) -> Component:
        return Component("scatter about the fit", reach / coverage_factor(dof), _LONGER, dof)

    final_budget = Budget.of(
        fitted(float(reach_c.max())),
        from_u95(
            "the extrapolation", EXTRAPOLATION_DOUBT * (finals_c[best] - fits[best, -1]), _LONGER
        ),
        from_u95(
            "the room's drift",
            ambient_drift_c_per_s * constants_s[best],  # the housing follows it with a delay
            "Keep the room's temperature steady.",
        ),
    )
    time_constant = None
    if not possible[0] and not possible[-1]:
        # One trial further each way, since the true limit lies between two trials.
        trials = np.flatnonzero(possible)
        bounds_s = constants_s[[trials[0] - 1, trials[-1] + 1]]
        best_s = float(constants_s[best])
        time_constant = Estimate(best_s, Budget.of(fitted(float(np.abs(bounds_s - best_s).max()))))
    return Warming(
        Estimate(float(finals_c[best]), final_budget),
        time_constant,
        TimeSeries(rise.time_s, fits[best]),
    )


def _effective_sample_size(residuals: Floats) -> float:
    """How many independent values a series is worth, by its lag-1 autocorrelation."""
    power = float(residuals @ residuals)
    autocorrelation = float(residuals[1:] @ residuals[:-1]) / power if power else 0
    autocorrelation = min(max(autocorrelation, 0), 0.99)
    return len(residuals) * (1 - autocorrelation) / (1 + autocorrelation)


def _linear_fits(decays: Floats, rise_c: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row of decays: the final value, the fitted curve, and the former's unit variance."""
    means = decays.mean(axis=1)
    centred = decays - means[:, None]
    spreads = np.sum(centred**2, axis=1)
    slopes = centred @ rise_c / spreads
    fits = rise_c.mean() + slopes[:, None] * centred
    return rise_c.mean() - slopes * means, fits, 1 / len(rise_c) + means**2 / spreads
