"""Which flank each cell is on: the E-step of expectation-maximisation.

A mesh rests on the flank that its torque presses it to. That torque is drag, plus inertia, plus
weight, and direction of travel stands in for it only while drag is the largest. So the state of a
cell is hidden: one flank, the other, or the gap between them. Three things tell it.

1. The cell's error. It is Gaussian about a flank, and uniform across the gap.
2. Its neighbours. States last, as in a hidden Markov model.
3. The torque. A logistic regression learns each flank's odds from direction, acceleration, the
   sine and cosine of position, and the logged torque.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import expit, ndtr

from gearbench.analysis.prepare.cells import SPEED_GROUPS, Cells
from gearbench.analysis.robust import mad_sd, running_mean, runs
from gearbench.analysis.turning import markov
from gearbench.analysis.turning.fit import NEIGHBOURS, Contact, Fit
from gearbench.arrays import Bools, Floats

OUTLIER_SDS = 4.5  # fewer than one cell in 100,000 is so far out by chance
# These three were set on logs from a physics engine. Halving or doubling one changes little.
_SWITCH_CHANCES = 0.01, 0.25  # from a cell to the next, into each other state
_GAP_ODDS = 0.2  # against the flank that the torque favours
_MOST_LOG_ODDS = 3.0  # the torque is only estimated, so the cells can overrule it
_MID_GAP = 0.7  # of the way from the middle to a flank
_MOST_TRIMMED = 0.4  # of a stay on a flank, at each end
_TAKE_OFF, _BOUNCES = 0.7, 1.0  # as shares of the flight that was seen
_SOME_FLIGHT = 0.01  # of the cells
_HOP_SDS = 2.0
_BRIEF_STAY = 4  # times the hops beside it
LONGEST_FLIGHT_S = 1.0  # a drag of 0.05 rad/s² stops an output within a gap of 20′ in this time
_LOGISTIC_CELLS = 1500
_LOGISTIC_RIDGE = 0.01
_NEWTON_STEPS = 8


def find_contact(fit: Fit) -> Contact:
    if not fit.contact.on_both_flanks:
        return without_outliers(fit)
    forward, _, reverse = chances = markov.posteriors(
        _transition(fit), _densities(fit) * _priors(fit)
    )
    flank = np.where(forward >= reverse, 1.0, -1.0)
    in_gap = chances[1] > np.maximum(forward, reverse)
    flying = in_gap
    if fit.contact.reach > NEIGHBOURS / 2:  # else the cells are too far apart to follow a flight
        flying = _with_approaches(_crossings(fit, flank, in_gap), fit.cells)
        flying |= _impacts(flank, in_gap)
    seated = ~flying & ~_outliers(fit, fit.residual_on(flank), ~flying)
    return Contact(flank, in_gap, seated) if seated.mean() > 0.1 else fit.contact


def without_outliers(fit: Fit) -> Contact:
    """The same flanks, less the cells that are far from them."""
    everywhere = np.ones(len(fit.cells), dtype=bool)
    seated = ~_outliers(fit, fit.residual_rad, everywhere)
    return Contact(fit.contact.flank, ~everywhere, seated) if seated.mean() > 0.1 else fit.contact


def log_likelihood(fit: Fit) -> float:
    """Per cell, over all the ways in which the cells can be on the flanks."""
    densities = _densities(fit)
    if not fit.contact.on_both_flanks:
        return float(np.mean(np.log(densities[0])))
    priors, transition = _priors(fit), _transition(fit)
    total = markov.log_likelihood(transition, densities * priors)
    return (total - markov.log_likelihood(transition, priors)) / len(fit.cells)


def _transition(fit: Fit) -> Floats:
    """The chance of each state after each, from how often the flank has changed so far."""
    chance = float(np.clip(fit.contact.changes / len(fit.cells), *_SWITCH_CHANCES))
    return np.asarray(chance + (1 - 3 * chance) * np.eye(3))


def _crossings(fit: Fit, flank: Floats, in_gap: Bools) -> Bools:
    """The cells in the gap, and those about a change of flank that noise hides from the model."""
    changes = np.append((np.diff(flank) != 0) & (np.diff(fit.cells.stroke) == 0), False)
    nearby_rad = running_mean(fit.cells.error_rad - fit.middle_rad, min(fit.contact.reach, 2))
    crossing = in_gap | changes
    for start, stop in runs(np.abs(nearby_rad) < _MID_GAP * np.abs(fit.half_gap_rad)):
        crossing[start:stop] |= changes[start:stop].any()
    return np.asarray(crossing)


def _with_approaches(in_gap: Bools, cells: Cells) -> Bools:
    """A flight starts too near its flank to be seen, and ends in bounces. Both scale with it."""
    flying, stroke = in_gap.copy(), cells.stroke
    for (first, start), (stop, last) in pairwise(runs(~in_gap)):
        travel_rad = cells.path_rad[stop - 1] - cells.path_rad[start]
        if travel_rad > LONGEST_FLIGHT_S * np.abs(cells.speed_rad_s[start:stop]).mean():
            continue  # a slow take-up
        if stroke[start - 1] == stroke[start]:
            count = min(_TAKE_OFF * (stop - start), _MOST_TRIMMED * (start - first))
            flying[start - round(count) : start] = True
        if stroke[stop - 1] == stroke[stop]:
            count = min(_BOUNCES * (stop - start), _MOST_TRIMMED * (last - stop))
            flying[stop : stop + round(count)] = True
    return flying


def _impacts(flank: Floats, in_gap: Bools) -> Bools:
    """Brief stays between two hops off one flank. They press into it, so rest is a better guide."""
    impacts = np.zeros(len(flank), dtype=bool)
    for (first, start), (stop, last) in pairwise(runs(in_gap)):
        is_brief = stop - start < _BRIEF_STAY * (start - first + last - stop)
        impacts[start:stop] = is_brief and np.ptp(flank[first:last]) == 0
    return impacts & bool(impacts.mean() < np.mean(~in_gap & ~impacts) / 2)


def _outliers(fit: Fit, residual_rad: Floats, usable: Bools) -> Bools:
    """Cells that are far from their flank, alone or with their neighbours."""
    limit_rad = OUTLIER_SDS * _noise_rad(fit)
    nearby_rad = running_mean(np.clip(residual_rad, -limit_rad, limit_rad) * usable, NEIGHBOURS)
    far_together = np.abs(nearby_rad) > OUTLIER_SDS * max(fit.scatter_rad, fit.model_error_rad)
    if fit.contact.in_gap.mean() > _SOME_FLIGHT:  # then small hops are likely too
        outward_rad = nearby_rad * np.sign(fit.half_gap_rad) * fit.contact.flank
        noise_rad = max(mad_sd(outward_rad[usable & (outward_rad > 0)]), fit.model_error_rad)
        far_together |= outward_rad < -_HOP_SDS * noise_rad
    return np.asarray((np.abs(residual_rad) > limit_rad) | far_together)


def _noise_rad(fit: Fit) -> Floats:
    """Each cell's standard deviation about its flank.

    Ringing grows with speed, so each speed gets its own. Only residuals that point away from the
    gap count, since those that point into it may be flight.
    """
    root_weight = np.sqrt(fit.cells.weight)
    outward_rad = fit.residual_rad * np.sign(fit.half_gap_rad) * fit.contact.flank * root_weight
    if not fit.contact.on_both_flanks:
        return np.asarray(fit.cell_noise_rad / root_weight)
    usable = outward_rad > 0  # outliers too, or each round would trim more than the last
    least_rad = max(mad_sd(outward_rad[usable]), fit.least_noise_rad)
    group = fit.cells.speed_group
    sds_rad = [mad_sd(outward_rad[usable & (group == n)]) for n in range(SPEED_GROUPS)]
    return np.asarray(np.maximum(sds_rad, least_rad)[group] / root_weight)


def _densities(fit: Fit) -> Floats:
    """Of each cell's error on flank +1, in the gap, and on flank −1. Outliers count alike."""
    noise_rad = _noise_rad(fit)
    forward, reverse = (fit.residual_on(flank) / noise_rad for flank in (1.0, -1.0))
    width = forward - reverse
    narrow = np.abs(width) < 1e-3
    gap = np.where(narrow, 0.0, (ndtr(forward) - ndtr(reverse)) / np.where(narrow, 1.0, width))
    densities = np.array([_normal(forward), gap, _normal(reverse)])
    return np.asarray((densities + _normal(np.array(OUTLIER_SDS))) / noise_rad)


def _normal(sds: Floats) -> Floats:
    return np.asarray(np.exp(-(sds**2) / 2) / math.sqrt(math.tau))


def _priors(fit: Fit) -> Floats:
    forward = expit(np.clip(torque_log_odds(fit), -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
    gap = np.full(len(forward), _GAP_ODDS)
    if fit.cells.torque_nm.any():  # a mesh that is seen to carry torque is not in its gap
        gap *= (4 * forward * (1 - forward)) ** 2
    return np.array([forward, gap, 1 - forward])


def torque_log_odds(fit: Fit) -> Floats:
    """In favour of flank +1, by a logistic regression on what makes up the torque."""
    cells, position_rad = fit.cells, fit.position_rad
    causes = [np.ones(len(cells)), cells.direction, cells.acceleration_rad_s2, cells.torque_nm]
    features = np.array([*causes, np.sin(position_rad), np.cos(position_rad)])
    features /= np.sqrt(np.mean(features**2, axis=1, keepdims=True)) + 1e-300
    # Whitened, so that one ridge suits them all, even on a few degrees of travel.
    variances, axes = np.linalg.eigh(features @ features.T / len(cells))
    features = (axes / np.sqrt(np.maximum(variances, 1e-10))).T @ features
    seated = np.flatnonzero(fit.contact.seated)
    sample = seated[:: len(seated) // _LOGISTIC_CELLS + 1]
    known, forward = features[:, sample], fit.contact.flank[sample] > 0
    ridge = _LOGISTIC_RIDGE * np.eye(len(features))
    coefficients = np.zeros(len(features))
    for _ in range(_NEWTON_STEPS):
        chance = expit(coefficients @ known)
        curvature = (known * (chance * (1 - chance))) @ known.T + ridge
        gradient = known @ (forward - chance) - ridge @ coefficients
        coefficients += np.linalg.solve(curvature, gradient)
    return np.asarray(coefficients @ features)
