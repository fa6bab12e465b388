"""First guesses at the flank of each cell, for expectation-maximisation to start from."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.robust import TINY, TURN_RAD, group_quantile, runs
from gearbench.analysis.thresholds import FEW, NEIGHBOURS, RARE, SAMPLE_SIZE
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.terms import HALF_PLAY, Step
from gearbench.analysis.turning.waves import FINE_ORDER
from gearbench.arrays import Floats, Ints

# The grid of loads that is tried, each as a multiple of the drag.
_WEIGHTS = (1.1, 1.4, 2, 3, 5, 10, 40)
_INERTIAS = (0, 0.7, 2, 8)
_VERTICALS = 24  # places at which the weight may change sides
_ZONES_PER_TURN = 72  # finer than the change from one flank to the other


def by_torque(fit: Fit) -> list[Floats]:
    """The flanks under the mix of drag, weight and inertia, or logged torque, that fits best.

    Lag can stand in for the drag, and the other way round, so there may be a guess with it and one
    without. There is none where direction of travel does about as well.
    """
    mixes = _Mixes.of(fit)
    choices = [False] if fit.cells.at_one_speed else [True, False]
    flanks = [mixes.best(None, free_lag=free_lag)[1] for free_lag in choices]
    guesses = [flank for flank in flanks if flank is not None]
    are_alike = len(guesses) > 1 and np.mean(guesses[0] != guesses[1]) < FEW
    return guesses[:1] if are_alike else guesses


def by_torque_despite_slip(fit: Fit, steps: list[Step]) -> tuple[Floats, Step] | None:
    """The same where one of these steps is slip, and the others are crossings of the gap."""
    mixes = _Mixes.of(fit)
    trials = [(*mixes.best(step, free_lag=not fit.cells.at_one_speed), step) for step in steps]
    _, flank, step = min(trials, key=lambda trial: trial[0])
    return None if flank is None else (flank, step)


@dataclass(frozen=True)
class _Mixes:
    """The loads that may have chosen the flanks, tried on a sample of the cells."""

    fit: Fit
    causes: Floats  # a row for each, over all cells
    factors: Floats  # on the causes, a row for each mix
    sample: Ints
    flanks: Floats  # of the sample, a row for each mix

    @classmethod
    def of(cls, fit: Fit) -> "_Mixes":
        cells, position_rad = fit.cells, fit.position_rad
        inertia = cells.acceleration_rad_s2 / (np.std(cells.acceleration_rad_s2) + TINY)
        weight = np.sin(position_rad), np.cos(position_rad)
        causes = np.array([cells.direction, *weight, inertia, cells.torque_nm, np.ones(len(cells))])
        factors = _factors(fit)
        sample = np.random.default_rng(0).permutation(len(cells))[: SAMPLE_SIZE // 2]
        return cls(fit, causes, factors, sample, np.sign(factors @ causes[:, sample]))

    def best(self, step: Step | None, *, free_lag: bool) -> tuple[float, Floats | None]:
        """The squared error that the best mix leaves, and its flanks.

        Each is scored by least squares with the smooth terms projected out (Frisch-Waugh-Lovell).
        """
        basis, error_rad = _beyond_smooth(self.fit, self.sample, step, free_lag)
        unexplained = len(self.sample) - np.sum((self.flanks @ basis) ** 2, axis=1)
        halves_rad = self.flanks @ error_rad / np.maximum(unexplained, 1.0)
        left = error_rad @ error_rad - halves_rad**2 * unexplained
        best = int(left.argmin())
        if left[0] - left[best] < FEW * left[0]:
            return math.inf, None
        flank = np.where(self.factors[best] @ self.causes >= 0, 1.0, -1.0)
        # A logged torque can have either sense. Make flank +1 the one on which the output trails.
        return float(left[best]), flank if self.factors[best, 0] or halves_rad[best] < 0 else -flank


def by_steps(fit: Fit) -> Floats | None:
    """The flanks, if the steps of a fit go to and fro between two levels, as crossings do."""
    level_rad = fit.stepped_rad(fit.cells.time_s) + fit.contact.flank * fit.value(HALF_PLAY)
    side = 1 - 2 * (level_rad - level_rad.min()) / np.ptp(level_rad)
    return np.sign(side) if np.abs(side).min() > 1 / 2 else None


def by_closed_gap(fit: Fit) -> Floats | None:
    """The flanks, if a fit's play closes in places. A weight may hold one flank there, both ways.

    It is the flank towards which the middle of the gap then seems to step.
    """
    if not (is_closed := fit.narrower_than(1 / 2)).any():
        return None
    count = min(
        int(_ZONES_PER_TURN * max(fit.span_rad / TURN_RAD, 1)), len(fit.cells) // NEIGHBOURS + 1
    )
    zone, sense = fit.zones(count), np.sign(fit.half_play_rad)
    middle_rad = group_quantile(zone, fit.middle_rad - fit.tilt_rad, count)
    closed = group_quantile(zone, is_closed.astype(float), count) > 0
    flank = fit.cells.direction.copy()
    for start, stop in runs(closed):
        into, out_of = (middle_rad.take([n - 2, n + 1], mode="clip") for n in (start, stop))
        step_rad = np.diff(into)[0] - np.diff(out_of)[0]
        flank[(zone >= start) & (zone < stop)] = 1.0 if step_rad * sense > 0 else -1.0
    return flank


def by_residual(fit: Fit) -> Floats:
    """The side of the smooth error that each cell lies on, for a torque that nothing predicts."""
    _, error_rad = _beyond_smooth(fit, np.arange(len(fit.cells)), None, not fit.cells.at_one_speed)
    return np.where(error_rad < np.mean(np.quantile(error_rad, [RARE, 1 - RARE])), 1.0, -1.0)


def _factors(fit: Fit) -> Floats:
    """A row of factors on the causes for each mix. The first is drag alone."""
    # On part of a turn, the weight matters only if it changes sides on or near the travel.
    reach_rad = min(1.1 * fit.span_rad, math.pi) / 2
    verticals_rad = np.linspace(-reach_rad, reach_rad, _VERTICALS, endpoint=False)
    weights = [sense * weight / np.sin(reach_rad) for weight in _WEIGHTS for sense in (1, -1)]
    gravity = [(0.0, 0.0)]
    gravity += [(w * np.cos(at), -w * np.sin(at)) for w in weights for at in verticals_rad]
    mixes = [(1.0, *each, inertia, 0.0, 0.0) for each in gravity for inertia in _INERTIAS]
    if fit.cells.torque_nm.any():  # its zero is often off
        zeros_nm = np.quantile(fit.cells.torque_nm, np.linspace(0, 1, 2 * _VERTICALS)[1:-1])
        mixes += [(0.0, 0.0, 0.0, 0.0, 1.0, -zero_nm) for zero_nm in zeros_nm]
    return np.array(mixes)


def _beyond_smooth(
    fit: Fit, sample: Ints, step: Step | None, free_lag: bool
) -> tuple[Floats, Floats]:
    """Orthonormal columns for the ratio, lag, the long waves, and a step or else a drift.

    Then the error that they leave.
    """
    cells, position_rad = fit.cells[sample], fit.position_rad[sample]
    drift = 1.0 * (cells.time_s >= step.time_s) if step else cells.path_rad
    columns = [np.ones(len(cells)), position_rad, drift]
    if free_lag:
        columns.append(cells.speed_rad_s)
    for wave in fit.waves:
        if wave.expected and not wave.admission and fit.bin_order / 2 < wave.order < 2 * FINE_ORDER:
            columns += wave.at(position_rad, 1.0)[:2]
    design = np.array(columns).T
    design /= np.linalg.norm(design, axis=0) + TINY
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > 0.01]
    error_rad = cells.error_rad - fit.stepped_rad(cells.time_s)
    return basis, error_rad - basis @ (error_rad @ basis)
