"""First guesses at the flank of each cell, for expectation-maximisation to start from."""

import math

import numpy as np

from gearbench.analysis.robust import TURN_RAD, group_quantile, runs
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import HALF_PLAY, Step
from gearbench.analysis.turning.waves import SENSOR_ORDERS
from gearbench.arrays import Floats, Ints

# The grid of loads that is tried, each as a multiple of the drag.
_WEIGHTS = (1.1, 1.4, 2, 3, 5, 10, 40)
_INERTIAS = (0, 0.7, 2, 8)
_PHASES = 48
_SAMPLE_CELLS = 1200
_MOST_STEPS_TRIED = 8
_ZONES_PER_TURN = 72
_SAME_LEVEL = 0.25  # of the distance between the two
_LEAST_GAIN = 0.05  # of the squared error that the direction of travel leaves


def by_torque(fit: Fit) -> Floats | None:
    """The flanks under the mix of drag, weight and inertia, or logged torque, that fits best.

    None where direction of travel does about as well.
    """
    return _best_mix(fit, None)[1]


def by_torque_despite_slip(fit: Fit, steps: list[Step]) -> tuple[Floats, Step] | None:
    """The same where one of these steps is slip, and the others are crossings of the gap."""
    trials = [(*_best_mix(fit, step), step) for step in steps[:_MOST_STEPS_TRIED]]
    _, flank, step = min(trials, key=lambda trial: trial[0])
    return None if flank is None else (flank, step)


def _best_mix(fit: Fit, step: Step | None) -> tuple[float, Floats | None]:
    """The squared error that it leaves, and its flanks.

    Each mix is scored by least squares with the smooth terms projected out (Frisch-Waugh-Lovell).
    """
    cells = fit.cells
    sample = np.random.default_rng(0).permutation(len(cells))[:_SAMPLE_CELLS]
    causes = np.array(
        [
            cells.direction,
            np.sin(fit.position_rad),
            np.cos(fit.position_rad),
            cells.acceleration_rad_s2 / (np.std(cells.acceleration_rad_s2) + 1e-300),
            cells.torque_nm,
            np.ones(len(cells)),
        ]
    )
    mixes = _mixes(fit)
    flanks = np.sign(mixes @ causes[:, sample]).astype(np.float32)
    basis = _smooth_basis(fit, sample, step)
    error_rad = (cells.error_rad - fit.stepped_rad(cells.time_s))[sample]
    error_rad -= basis @ (error_rad @ basis)
    unexplained = len(sample) - np.sum((flanks @ basis.astype(np.float32)) ** 2, axis=1)
    halves_rad = flanks @ error_rad.astype(np.float32) / np.maximum(unexplained, 1.0)
    left = error_rad @ error_rad - halves_rad**2 * unexplained
    best = int(left.argmin())
    if left[best] >= (1 - _LEAST_GAIN) * left[0]:
        return math.inf, None
    flank = np.where(mixes[best] @ causes >= 0, 1.0, -1.0)
    # A logged torque can have either sense. Make flank +1 the one on which the output trails.
    return float(left[best]), flank if mixes[best, 0] or halves_rad[best] < 0 else -flank


def by_steps(fit: Fit) -> Floats | None:
    """The flanks, if the steps of a fit go to and fro between two levels, as crossings do."""
    level_rad = fit.stepped_rad(fit.cells.time_s) + fit.contact.flank * fit.value(HALF_PLAY)
    share = (level_rad - level_rad.min()) / np.ptp(level_rad)
    flank = np.where(share < 0.5, 1.0, -1.0)
    between = np.minimum(share, 1 - share) > _SAME_LEVEL
    return flank if not between.any() and np.count_nonzero(np.diff(flank)) > 1 else None


def by_closed_gap(fit: Fit) -> Floats | None:
    """The flanks, if a fit's play closes in places. A weight may hold one flank there, both ways.

    It is the flank towards which the middle of the gap then seems to step.
    """
    count = min(int(_ZONES_PER_TURN * max(fit.span_rad / TURN_RAD, 1)), len(fit.cells) // 4 + 1)
    zone = ((fit.position_rad - fit.position_rad.min()) / fit.span_rad * count).astype(np.intp)
    sense = np.sign(fit.half_play_rad)
    half_rad = group_quantile(zone, sense * fit.half_gap_rad, count)
    middle_rad = group_quantile(zone, fit.middle_rad - fit.tilt_rad, count)
    closed = half_rad < np.quantile(half_rad, 0.9) / 2
    if not closed.any() or np.quantile(half_rad, 0.9) < fit.scatter_rad:
        return None
    flank = fit.cells.direction.copy()
    for start, stop in runs(closed):
        into, out_of = (middle_rad.take([n - 2, n + 1], mode="clip") for n in (start, stop))
        step_rad = np.diff(into)[0] - np.diff(out_of)[0]
        flank[(zone >= start) & (zone < stop)] = 1.0 if step_rad * sense > 0 else -1.0
    return flank


def by_residual(fit: Fit) -> Floats:
    """The side of the smooth error that each cell lies on, for a torque that nothing predicts."""
    cells = fit.cells
    basis = _smooth_basis(fit, np.arange(len(cells)))
    error_rad = cells.error_rad - fit.stepped_rad(cells.time_s)
    error_rad -= basis @ (error_rad @ basis)
    return np.where(error_rad < np.mean(np.quantile(error_rad, [0.02, 0.98])), 1.0, -1.0)


def _mixes(fit: Fit) -> Floats:
    """A row of factors on the causes for each mix. The first is drag alone."""
    # On part of a turn, the weight matters only if it changes sides on or near the travel.
    reach_rad = min(0.6 * fit.span_rad, TURN_RAD / 4)
    verticals_rad = np.linspace(-reach_rad, reach_rad, _PHASES // 2, endpoint=False)
    weights = [sense * weight / np.sin(reach_rad) for weight in _WEIGHTS for sense in (1, -1)]
    gravity = [(0.0, 0.0)]
    gravity += [(w * np.cos(at), -w * np.sin(at)) for w in weights for at in verticals_rad]
    mixes = [(1.0, *each, inertia, 0.0, 0.0) for each in gravity for inertia in _INERTIAS]
    if fit.cells.torque_nm.any():  # its zero is often off
        zeros_nm = np.quantile(fit.cells.torque_nm, np.linspace(0.01, 0.99, _PHASES))
        mixes += [(0.0, 0.0, 0.0, 0.0, 1.0, -zero_nm) for zero_nm in zeros_nm]
    return np.array(mixes)


def _smooth_basis(fit: Fit, sample: Ints, step: Step | None = None) -> Floats:
    """Orthonormal columns for the ratio, lag, the long waves, and a step or else a drift."""
    cells, position_rad = fit.cells[sample], fit.position_rad[sample]
    drift = 1.0 * (cells.time_s >= step.time_s) if step else cells.path_rad
    columns = [np.ones(len(cells)), position_rad, drift]
    if np.std(np.abs(cells.speed_rad_s)) > 0.1 * cells.top_speed_rad_s:
        columns.append(cells.speed_rad_s)  # at one speed, lag would stand in for the play
    for wave in fit.waves:
        if wave.expected and not wave.admission and wave.order > fit.bin_order / 3:
            columns += wave.at(position_rad, 1.0)[:2] * (wave.order < 8 * SENSOR_ORDERS)
    design = np.array(columns).T
    design /= np.linalg.norm(design, axis=0) + 1e-300
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return np.asarray(basis[:, sizes > 0.02])
