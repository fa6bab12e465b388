"""Solves the model for given terms and contact: the M-step of expectation-maximisation."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from gearbench.analysis.prepare.cells import Travel
from gearbench.analysis.prepare.rows import Jump
from gearbench.analysis.robust import mad_sd
from gearbench.analysis.setup import Setup
from gearbench.analysis.thresholds import FEW, LEAST_NOISE_RAD
from gearbench.analysis.turning.contact import Contact
from gearbench.analysis.turning.fit import Fit
from gearbench.analysis.turning.regression import NormalEquations, long_run_noise
from gearbench.analysis.turning.terms import (
    CREEP,
    HALF_PLAY,
    LAG,
    OFFSET,
    Sites,
    Step,
    Term,
)
from gearbench.analysis.turning.waves import PHASORS, Wave
from gearbench.arrays import Floats


@dataclass(frozen=True)
class Problem:
    """What stays the same throughout the search."""

    travel: Travel
    setup: Setup
    jumps: tuple[Jump, ...] = ()


def solve(problem: Problem, terms: list[Term], contact: Contact, last: Fit | None) -> Fit:
    """`last` gives the positions at which the waves are evaluated."""
    cells = problem.travel.cells
    contact = _without_step_cells(contact, terms)
    flank, weight = contact.flank, cells.weight * contact.seated
    if last:
        weight = weight * _precision(last)
    centre_rad, half_rad = _positions_rad(problem, last)
    sites = Sites(cells, centre_rad + flank * half_rad, flank)
    blocks = [term.columns(sites) for term in terms]
    edges = [0, *accumulate(map(len, blocks))]
    columns = {term: slice(*edges[n : n + 2]) for n, term in enumerate(terms)}
    design = np.array([column for block in blocks for column in block])
    equations = NormalEquations.of(design, cells.error_rad, weight)

    def noise_of(admitted: set[Term], noise_rad: float) -> float:
        coefficients, _ = equations.solve(_prior_sds(terms, admitted, contact), noise_rad)
        left_rad = cells.error_rad - coefficients @ design
        noise_rad = long_run_noise(cells, sites.position_rad, flank, left_rad, weight, edges[-1])
        return max(noise_rad, LEAST_NOISE_RAD)

    # The noise sets the weight of the priors, yet comes from the residual. So trust the log first.
    rough_rad = last.noise_rad if last else float(np.std(np.diff(cells.error_rad)))
    admitted = {term for term in terms if term.admission}
    noise_rad = noise_of(admitted, max(rough_rad / 10, LEAST_NOISE_RAD))
    # Creep has to be as large as a step that would show, and is not itself taken for noise.
    least_creep_rad = math.inf
    if last and CREEP in admitted:
        least_creep_rad = last.detrended(cells.path_rad).least_event_rad
    while True:  # backward elimination
        prior_sds = _prior_sds(terms, admitted, contact)
        coefficients, covariance = equations.solve(prior_sds, noise_rad)
        margins = {t: _margin(t, columns, coefficients, covariance, last) for t in admitted}
        if CREEP in admitted:
            crept_rad = abs(coefficients[columns[CREEP].start]) * cells.path_rad[-1]
            margins[CREEP] *= crept_rad >= least_creep_rad
        weakest = min(margins, key=lambda term: (margins[term], columns[term].start), default=None)
        if weakest is None or margins[weakest] >= 1:
            break
        admitted.remove(weakest)
    noise_rad = noise_of(admitted, noise_rad)
    coefficients, covariance = equations.solve(prior_sds, noise_rad)

    own_rad = coefficients @ design
    other_rad = np.zeros(len(cells))
    opposite = Sites(cells, centre_rad - flank * half_rad, -flank)
    for term, at in columns.items():
        if prior_sds[at].any():
            other_rad += coefficients[at] @ np.array(term.columns(opposite))
    return Fit(
        problem.travel,
        contact,
        columns,
        frozenset(admitted),
        design,
        prior_sds,
        coefficients,
        covariance,
        sites.position_rad,
        middle_rad=(own_rad + other_rad) / 2,
        half_gap_rad=flank * (own_rad - other_rad) / 2,
        weight=weight,
        noise_rad=noise_rad,
    )


def _precision(fit: Fit) -> Floats:
    """The fast cells count less if they are noisier, as the output then rings or lifts off.

    Noisy slow cells count in full: an output that sticks and jumps stays on its flank.
    """
    scaled_rad, is_fast = fit.residual_rad * np.sqrt(fit.cells.weight), fit.cells.is_fast
    least_rad = max(fit.travel.rounding_rad, fit.model_error_rad)
    fast, slow = (
        max(mad_sd(scaled_rad[~fit.contact.in_gap & part]) or fit.cell_noise_rad, least_rad)
        for part in (is_fast, ~is_fast)
    )
    return np.where(is_fast, np.clip((slow / fast) ** 2, 0.1, 1.0), 1.0)


def _without_step_cells(contact: Contact, terms: list[Term]) -> Contact:
    seated = contact.seated.copy()
    for term in terms:
        if isinstance(term, Step):
            seated[term.start : term.stop] = False
    return replace(contact, seated=seated) if seated.any() else contact


def _prior_sds(terms: list[Term], admitted: set[Term], contact: Contact) -> Floats:
    """With one flank alone, nothing that differs between the flanks can be fitted."""
    sds = []
    for term in terms:
        own = term.prior_sds(term in admitted)
        if not contact.on_both_flanks and term is HALF_PLAY:
            own = [0.0]
        elif not contact.on_both_flanks and isinstance(term, Wave):
            own[2:PHASORS] = [0.0, 0.0]
        sds += own
    return np.array(sds)


def _margin(
    term: Term,
    columns: dict[Term, slice],
    coefficients: Floats,
    covariance: Floats,
    last: Fit | None,
) -> float:
    """An optional term's Wald statistic over what admits it; zero where it makes no sense."""
    assert term.admission
    own = np.arange(columns[term].start, columns[term].stop)[:2]
    value = coefficients[own[0]]
    if term.admission.narrows_play and value * coefficients[columns[HALF_PLAY].start] >= 0:
        return 0.0
    cannot_lag = term.source == LAG.source and not term.sd
    if cannot_lag and last and (last.may_be_hopping(value) or last.contact.hopping > FEW):
        return 0.0
    sds = np.abs(coefficients[own]) / np.sqrt(covariance[own, own])
    return float(sds.max()) / term.admission.sds


def _positions_rad(problem: Problem, last: Fit | None) -> tuple[Floats, float]:
    """The output angle midway between the flanks, and how far each flank is from there.

    It follows the more accurate sensor, since a sensor's error would blur fine waves. It is always
    the model's angle and never a reading, whose noise the waves would fit.
    """
    cells = problem.travel.cells
    middle_rad = (cells.commanded_rad.min() + cells.commanded_rad.max()) / 2
    position_rad = cells.commanded_rad - middle_rad
    if last is None:
        return position_rad, 0.0
    input_accuracy_rad, output_accuracy_rad = problem.setup.accuracies_rad
    if input_accuracy_rad * abs(last.slope) <= 2 * output_accuracy_rad:
        position_rad *= last.slope / problem.travel.slope
        position_rad += last.value(LAG) * cells.speed_rad_s + last.stepped_rad(cells.time_s)
        position_rad += last.value(CREEP) * (cells.path_rad - cells.path_rad[0])
    else:
        position_rad += last.middle_rad - last.value(OFFSET)
    for jump in problem.jumps:
        # A jumped tooth was spliced out of the log, but it did turn the shaft and its sensor.
        if jump.side == "output" and not jump.to_zero:
            position_rad[cells.time_s >= jump.time_s] += jump.size_rad
    return position_rad, last.half_play_rad
