"""The play between settled points that were reached from opposite sides.

The sides are compared place by place, so the train's own error cancels. A place is a target that
was reached from both sides or, where targets do not repeat, a stretch of the travel.
"""

from dataclasses import dataclass, replace

import numpy as np

from gearbench.analysis.at_rest.line import FlankFit, weighted_sd
from gearbench.analysis.at_rest.play import (
    PlayAt,
    backlash_figures,
    repeats,
    reversals_of,
)
from gearbench.analysis.at_rest.readout import Readout
from gearbench.analysis.figures import Curve, Curves, Finding, Measurement, Reversal
from gearbench.analysis.findings import angle_text
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.arrays import Bools, Floats, Ints
from gearbench.units import ARCMIN_PER_RAD

_MOST_STRETCHES = 12
_POINTS_PER_STRETCH = 4  # on the side that has fewer
_FEWEST_DOF = 3
_CLEAR_U95S = 1.5
_STILL_TO_COME = 1.5  # of the take-up that was seen: it dies away only exponentially
_SCATTER = "scatter of the readings"
_REPEAT = "Visit each place more often, from both sides."


@dataclass(frozen=True)
class _Comparison:
    """An entry for each place, in order of position."""

    position_rad: Floats
    play_rad: Floats
    variance_share: Floats  # the variance of a play, over that of one reading
    weights: Floats  # for each point: its part in the mean play
    residual_rad: Floats  # for each point: from the mean of its place and side
    dof: int


def measure_backlash(
    fit: FlankFit, time_s: Floats, readout: Readout, *, commanded: bool
) -> Measurement | None:
    """None unless some place was reached from both sides. `commanded` is said of the input."""
    place = _places(fit)
    if place.max() < 0:
        return None
    places = _compare(fit, place)
    # An output that leads a measured input is the shaft that was turned.
    sense = -1 if places.play_rad.mean() < 0 and not commanded else 1
    places = replace(places, play_rad=sense * places.play_rad)
    mean_rad = float(places.play_rad.mean())
    scatter, each_sd_rad = _scatter(fit, places)
    shared = Budget.of(
        readout.rounding(float(np.std(fit.residual_rad))),
        Component(
            "gradual take-up",
            _STILL_TO_COME * fit.bedding_rad,
            "Go further past each target before turning.",
        ),
        *readout.scale(mean_rad),
    )
    mean = PlayAt(mean_rad, 0.0, shared.plus(scatter))
    if mean_rad < -_CLEAR_U95S * mean.budget.u95:
        return Measurement(findings=[_overshoots(mean_rad)])

    # Noise makes the extremes look further out than they are: shrink them (empirical Bayes).
    variation = max(float(np.var(places.play_rad) - np.mean(each_sd_rad**2)), 0.0)
    trust = variation / (variation + each_sd_rad**2 + 1e-30)
    plays_rad = mean_rad + trust * (places.play_rad - mean_rad)
    budgets = [
        shared.plus(replace(scatter, sd=max(sd_rad, scatter.sd)), _between(plays_rad))
        for sd_rad in each_sd_rad.tolist()
    ]
    tightest, loosest = (
        PlayAt(float(plays_rad[index]), float(places.position_rad[index]), budgets[index])
        for index in (plays_rad.argmin(), plays_rad.argmax())
    )
    reading_sd_rad = float(np.sqrt(np.mean(each_sd_rad**2 / places.variance_share)))
    backlash, named = backlash_figures(
        mean, tightest, loosest, _reversals(fit, time_s, sense), 2**0.5 * reading_sd_rad or None
    )
    position_deg = np.degrees(places.position_rad)
    u95_arcmin = np.array([budget.u95 for budget in budgets]) * ARCMIN_PER_RAD
    curves = Curves(
        backlash_arcmin_by_deg=Curve(position_deg, plays_rad * ARCMIN_PER_RAD),
        backlash_u95_arcmin_by_deg=Curve(position_deg, u95_arcmin),
    )
    return Measurement(backlash=backlash, budgets=named, curves=curves)


def _overshoots(play_rad: float) -> Finding:
    message = (
        f"The output ends {angle_text(play_rad)} further on when it comes from one side than from "
        "the other, where play would leave it behind, so there is no backlash figure. Turn off "
        "any backlash compensation, and approach each target more slowly."
    )
    return Finding("poor_fit", message)


def _places(fit: FlankFit) -> Ints:
    """Each point's place, numbered as the output rises; −1 where it has no other side."""
    forward, reverse = fit.side > 0, fit.side < 0
    if not (fit.play_rad or _shared(fit.target, fit).any()):
        return np.full(len(fit.side), -1)
    group = fit.target
    low, high = (
        outer(inner(fit.input_rad[forward]), inner(fit.input_rad[reverse]))
        for outer, inner in ((max, np.min), (min, np.max))
    )
    overlap = (fit.input_rad >= low) & (fit.input_rad <= high)
    if _shared(group, fit).sum() < overlap.sum() / 2:
        fewer_rad = min(fit.input_rad[overlap & forward], fit.input_rad[overlap & reverse], key=len)
        count = int(np.clip(len(fewer_rad) // _POINTS_PER_STRETCH, 1, _MOST_STRETCHES))
        edges_rad = np.quantile(fit.input_rad[overlap], np.arange(1, count) / count)
        group = np.searchsorted(edges_rad, fit.input_rad)
    shared = _shared(group, fit)
    place = np.full(len(group), -1)
    place[shared] = np.unique(group[shared] * np.sign(fit.slope), return_inverse=True)[1]
    return place


def _shared(group: Ints, fit: FlankFit) -> Bools:
    both = np.intersect1d(group[fit.side > 0], group[fit.side < 0])
    return np.asarray(np.isin(group, both) & (fit.side != 0))


def _compare(fit: FlankFit, place: Ints) -> _Comparison:
    inside = place >= 0
    cell = (2 * place + (fit.side > 0))[inside]
    counts = np.bincount(cell)
    means_rad = np.bincount(cell, fit.flanks_rad[inside]) / counts
    weights, residual_rad = np.zeros((2, len(place)))
    weights[inside] = -fit.side[inside] / counts[cell] / (len(counts) / 2)
    residual_rad[inside] = fit.flanks_rad[inside] - means_rad[cell]
    return _Comparison(
        np.bincount(place[inside], fit.output_rad[inside]) / np.bincount(place[inside]),
        means_rad[::2] - means_rad[1::2],
        1 / counts[::2] + 1 / counts[1::2],
        fit.weights_on_outputs(weights),
        residual_rad,
        len(cell) - len(counts) - 1,  # one for the drift, or the slope within a stretch
    )


def _scatter(fit: FlankFit, places: _Comparison) -> tuple[Component, Floats]:
    """The doubt in the mean play, and the standard deviation of each place's."""
    dof, count = min(places.dof, fit.dof), len(places.play_rad)
    if dof >= _FEWEST_DOF or (dof > 0 and count <= _FEWEST_DOF):
        sd_rad = weighted_sd(places.weights, places.residual_rad, dof)
        variance = places.residual_rad @ places.residual_rad / dof
        return Component(_SCATTER, sd_rad, _REPEAT, dof), np.sqrt(variance * places.variance_share)
    # With one visit from each side, scatter shows only in how neighbouring places differ.
    scatter = repeats(places.play_rad, count)
    if count > 2 * _FEWEST_DOF:
        sd_rad = float(np.sqrt(np.mean(np.diff(places.play_rad, 2) ** 2) / 6 / count))
        scatter = Component(_SCATTER, sd_rad, _REPEAT, (count - 2) / 2)
    return scatter, np.full(count, scatter.sd * count**0.5)


def _between(plays_rad: Floats) -> Component:
    """A peak between two places is missed by about an eighth of the second difference."""
    bend_rad = np.abs(np.diff(plays_rad, min(len(plays_rad) - 1, 2))).max() * (len(plays_rad) > 1)
    return Component("play between the places", bend_rad / 8, "Use more targets, closer together.")


def _reversals(fit: FlankFit, time_s: Floats, sense: int) -> list[Reversal]:
    """From the last point on one flank to the first on the other."""
    after = np.flatnonzero(fit.side[1:] * fit.side[:-1] < 0) + 1
    plays_rad = -sense * fit.side[after] * np.diff(fit.flanks_rad)[after - 1]
    return reversals_of(time_s[fit.used[after]], fit.output_rad[after - 1], plays_rad)
