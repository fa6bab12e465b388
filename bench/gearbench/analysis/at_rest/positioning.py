"""Reversal, repeatability and accuracy of positioning, after ISO 230-2.

A deviation is the output less input / ratio. Each target has a mean deviation and a sample
standard deviation s for each direction. The figures are the worst of these over all targets, so
they move with the scatter of a few visits: their doubt is found by drawing the test again from
what it showed (a parametric bootstrap).
"""

import math

import numpy as np

from gearbench.analysis.at_rest.points import Points, target_indices
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Curve, Curves, Measurement, Positioning
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Floats
from gearbench.units import ARCMIN_PER_RAD

_FEWEST_VISITS = 2  # from each side
_DRAWS = 400
_FIGURES = ("reversal_max", "repeatability", "accuracy")


def measure_positioning(
    points: Points, ratio: float, first: Readout, last: Readout
) -> Measurement | None:
    """None unless most points are at targets that were reached repeatedly from both sides."""
    target = target_indices(points.input_rad)
    way = points.approach * math.copysign(1, ratio)
    visits = np.array([np.bincount(target, way == each) for each in (1, -1)], dtype=float)
    targets = np.flatnonzero(visits.min(axis=0) >= _FEWEST_VISITS)[:: 1 if ratio > 0 else -1]
    visits = visits[:, targets]
    if visits.sum() < 0.4 * len(target):
        return None

    def means(values: Floats) -> Floats:
        """A row for going up and one for going down; a column for each target."""
        sums = [np.bincount(target, values * (way == each))[targets] for each in (1, -1)]
        return np.asarray(sums / visits)

    deviation_rad = points.output_rad - points.input_rad / ratio
    deviation_rad -= np.median(deviation_rad)
    mean_rad = means(deviation_rad)
    sd_rad = np.sqrt(np.maximum(means(deviation_rad**2) - mean_rad**2, 0) * visits / (visits - 1))
    values_rad = _worst(mean_rad, sd_rad)
    position_rad = means(points.output_rad).mean(axis=0)

    pooled_rad = float(np.sqrt(np.mean(sd_rad**2)))
    sensors_rad = last.accuracy_rad * min(np.ptp(position_rad), 2) + 2 * first.accuracy_rad / abs(
        ratio
    )
    budgets = {
        name: Budget.of(
            Component("few visits", sd, "Run more cycles.", float((visits - 1).sum())),
            last.rounding(pooled_rad),
            *last.scale(value_rad),
        )
        for name, value_rad, sd in zip(
            _FIGURES, values_rad.tolist(), _bootstrap(mean_rad, sd_rad, visits), strict=True
        )
    }
    budgets["accuracy"] = budgets["accuracy"].plus(
        Component(
            "the sensors' error over the travel",
            sensors_rad / 2,
            "Use a more accurate sensor, and state its accuracy in the fixture.",
            systematic=True,
        )
    )
    budgets = {name: budget.scaled(ARCMIN_PER_RAD) for name, budget in budgets.items()}
    up, down = mean_rad * ARCMIN_PER_RAD
    reversal, repeatability, accuracy = (values_rad * ARCMIN_PER_RAD).tolist()
    positioning = Positioning(
        reversal_max_arcmin=reversal,
        reversal_max_u95_arcmin=budgets["reversal_max"].u95,
        reversal_mean_arcmin=float(np.mean(up - down)),
        repeatability_arcmin=repeatability,
        repeatability_u95_arcmin=budgets["repeatability"].u95,
        accuracy_arcmin=accuracy,
        accuracy_u95_arcmin=budgets["accuracy"].u95,
        mean_range_arcmin=float(np.ptp(up + down)) / 2,
    )
    position_deg = np.degrees(position_rad)
    curves = Curves(
        up_deviation_arcmin_by_deg=Curve(position_deg, up),
        down_deviation_arcmin_by_deg=Curve(position_deg, down),
        up_sd_arcmin_by_deg=Curve(position_deg, sd_rad[0] * ARCMIN_PER_RAD),
        down_sd_arcmin_by_deg=Curve(position_deg, sd_rad[1] * ARCMIN_PER_RAD),
    )
    return Measurement(positioning=positioning, budgets=budgets, curves=curves)


def _worst(mean: Floats, sd: Floats) -> Floats:
    """The standard's B, R and A. The last two axes are the direction and the target."""
    reversal = np.abs(mean[..., 0, :] - mean[..., 1, :])
    repeatability = np.maximum(2 * sd.sum(axis=-2) + reversal, 4 * sd.max(axis=-2))
    accuracy = (mean + 2 * sd).max(axis=(-2, -1)) - (mean - 2 * sd).min(axis=(-2, -1))
    return np.array([reversal.max(axis=-1), repeatability.max(axis=-1), accuracy])


def _bootstrap(mean: Floats, sd: Floats, visits: Floats) -> list[float]:
    """The rms error of B, R and A. It includes their bias: the worst of many is partly chance."""
    random = np.random.default_rng(0)
    shape = (_DRAWS, *mean.shape)
    # Each s rests on few visits, so the truth is put halfway to the pooled one, in variance.
    sd = np.sqrt((sd**2 + np.mean(sd**2)) / 2)
    # The least favourable truth has the same reversal at every target: any can then seem worst.
    mean = mean.mean(axis=0) + np.array([[0.5], [-0.5]]) * np.abs(mean[0] - mean[1]).max()
    drawn = _worst(
        mean + random.normal(size=shape) * sd / np.sqrt(visits),
        sd * np.sqrt(random.chisquare(visits - 1, shape) / (visits - 1)),
    )
    errors = drawn - _worst(mean, sd)[:, None]
    return [float(rms) for rms in np.sqrt(np.mean(errors**2, axis=1))]
