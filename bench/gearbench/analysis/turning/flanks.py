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

from gearbench.analysis.prepare.cells import Cells
from gearbench.analysis.robust import TINY, group_quantile, running_mean, runs
from gearbench.analysis.thresholds import CLEAR_SDS, MOST, NEIGHBOURS, RARE, SAMPLE_SIZE, ZONES
from gearbench.analysis.turning import markov
from gearbench.analysis.turning.contact import Contact
from gearbench.analysis.turning.fit import Fit
from gearbench.arrays import Bools, Floats

# These four were set on logs from a physics engine.
_GAP_ODDS = 0.2  # against the flank that the torque favours
_LEAST_CHANCE = 0.05  # of a flank: the torque is only estimated, so the cells can overrule it
_HOP_SDS = 2.0  # into the gap, for a cell and its neighbours to count as a hop
_MOST_TRIMMED = 0.4  # of a stay on a flank, at each end
_LONGEST_FLIGHT_S = 1.0  # a drag of 0.05 rad/s² stops an output within a gap of 20′ in this time
_NEWTON_STEPS = 8  # the logistic regression has converged by then


def find_contact(fit: Fit) -> Contact:
    if not fit.contact.on_both_flanks:
        return without_outliers(fit)
    priors = _priors(fit)
    forward, _, reverse = chances = markov.posteriors(_transition(fit), _densities(fit) * priors)
    flank = np.where(forward >= reverse, 1.0, -1.0)
    in_gap = chances[1] > np.maximum(forward, reverse)
    flying = in_gap
    if fit.contact.reach > 2:  # else the cells are too far apart to follow a flight
        flying = _with_approaches(_crossings(fit, flank, in_gap), fit.cells)
    is_light = priors.max(axis=0) < MOST
    if fit.cells.torque_nm.any() and is_light.mean() < 0.5:  # else the torque tells too little
        flying = flying | is_light  # a mesh that is seen to carry next to no torque is not seated
    seated = ~flying & ~_outliers(fit, flank, ~flying)
    contact = Contact(flank, in_gap, seated)
    return contact if contact.keeps_enough_of(fit.contact) else fit.contact


def without_outliers(fit: Fit) -> Contact:
    """The same flanks, less the cells that are far from them."""
    everywhere = np.ones(len(fit.cells), dtype=bool)
    return Contact.on(fit.contact.flank).without(_outliers(fit, fit.contact.flank, everywhere))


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
    chance = max(fit.contact.changes / len(fit.cells), RARE)
    odds = np.where(np.eye(3), max(1 - 2 * chance, chance), chance)
    return np.asarray(odds / odds.sum(axis=0))


def _crossings(fit: Fit, flank: Floats, in_gap: Bools) -> Bools:
    """The cells in the gap, and those about a change of flank that noise hides from the model."""
    changes = fit.cells.changes_in_mid_stroke(flank)
    nearby_rad = running_mean(fit.cells.error_rad - fit.middle_rad, min(fit.contact.reach, 2))
    crossing = in_gap | changes
    for start, stop in runs(np.abs(nearby_rad) < np.abs(fit.half_gap_rad) / 2):
        crossing[start:stop] |= changes[start:stop].any()
    return np.asarray(crossing)


def _with_approaches(in_gap: Bools, cells: Cells) -> Bools:
    """A flight starts too near its flank to be seen, and ends in bounces. Both scale with it."""
    flying, stroke = in_gap.copy(), cells.stroke
    for (first, start), (stop, last) in pairwise(runs(~in_gap)):
        travel_rad = cells.path_rad[stop - 1] - cells.path_rad[start]
        if travel_rad > _LONGEST_FLIGHT_S * np.abs(cells.speed_rad_s[start:stop]).mean():
            continue  # a slow take-up
        before, after = (
            round(min(stop - start, _MOST_TRIMMED * stay)) for stay in (start - first, last - stop)
        )
        flying[start - before : start] |= stroke[start - 1] == stroke[start]
        flying[stop : stop + after] |= stroke[stop - 1] == stroke[stop]
    return flying


def _outliers(fit: Fit, flank: Floats, usable: Bools) -> Bools:
    """Cells that are far from their flank, alone or with their neighbours."""
    residual_rad, limit_rad = fit.residual_on(flank), CLEAR_SDS * fit.cell_sds_rad
    outward_rad = np.clip(residual_rad, -limit_rad, limit_rad) * usable
    outward_rad *= np.sign(fit.half_gap_rad) * flank
    nearby_rad = running_mean(outward_rad, NEIGHBOURS)
    sds_rad = np.maximum(fit.outward_sds(nearby_rad * usable), fit.model_error_rad)
    least_rad = max(fit.scatter_rad, fit.travel.undithered_rad, fit.least_noise_rad)
    # Where all of a zone is off its flank, it is the model that is out, and it needs those cells.
    zone = fit.flank_zones(flank)
    level_rad = group_quantile(zone[usable], nearby_rad[usable], 2 * ZONES)[zone]
    far_together = np.abs(nearby_rad - level_rad) > CLEAR_SDS * np.maximum(sds_rad, least_rad)
    # Small hops are likely where large ones are seen, or where the load passes through zero.
    if fit.contact.in_gap.mean() > RARE or not fit.contact.follows(fit.cells.direction):
        envelope_rad = group_quantile(zone[usable], nearby_rad[usable], 2 * ZONES, MOST)[zone]
        far_together |= nearby_rad < np.minimum(envelope_rad, 0.0) - _HOP_SDS * sds_rad
    return np.asarray((np.abs(residual_rad) > limit_rad) | far_together)


def _densities(fit: Fit) -> Floats:
    """Of each cell's error on flank +1, in the gap, and on flank −1. Outliers count alike."""
    noise_rad = fit.cell_sds_rad
    forward, reverse = (fit.residual_on(flank) / noise_rad for flank in (1.0, -1.0))
    # Uniform between the flanks, and blurred by the noise.
    gap = np.abs(ndtr(forward) - ndtr(reverse)) / np.maximum(np.abs(forward - reverse), 0.1)
    densities = np.array([_normal(forward), gap, _normal(reverse)])
    return np.asarray((densities + _normal(np.array(CLEAR_SDS))) / noise_rad)


def _normal(sds: Floats) -> Floats:
    return np.asarray(np.exp(-(sds**2) / 2) / math.sqrt(math.tau))


def _priors(fit: Fit) -> Floats:
    forward = np.clip(expit(_torque_log_odds(fit)), _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    gap = np.full(len(forward), _GAP_ODDS)
    if fit.cells.torque_nm.any():  # a mesh that is seen to carry torque is not in its gap
        gap *= (4 * forward * (1 - forward)) ** 2
    return np.array([forward, gap, 1 - forward])


def _torque_log_odds(fit: Fit) -> Floats:
    """In favour of flank +1, by a logistic regression on what makes up the torque."""
    cells, position_rad = fit.cells, fit.position_rad
    causes = [np.ones(len(cells)), cells.direction, cells.acceleration_rad_s2, cells.torque_nm]
    features = np.array([*causes, np.sin(position_rad), np.cos(position_rad)])
    features /= np.sqrt(np.mean(features**2, axis=1, keepdims=True)) + TINY
    # Whitened, so that one ridge suits them all, even on a few degrees of travel.
    variances, axes = np.linalg.eigh(features @ features.T / len(cells))
    features = (axes / np.sqrt(np.maximum(variances, 1e-10))).T @ features
    seated = np.flatnonzero(fit.contact.seated)
    sample = seated[:: len(seated) // SAMPLE_SIZE + 1]
    known, forward = features[:, sample], fit.contact.flank[sample] > 0
    ridge = 0.01 * np.eye(len(features))  # or flanks that part perfectly would give infinite odds
    coefficients = np.zeros(len(features))
    for _ in range(_NEWTON_STEPS):
        chance = expit(coefficients @ known)
        curvature = (known * (chance * (1 - chance))) @ known.T + ridge
        gradient = known @ (forward - chance) - ridge @ coefficients
        coefficients += np.linalg.solve(curvature, gradient)
    return np.asarray(coefficients @ features)
